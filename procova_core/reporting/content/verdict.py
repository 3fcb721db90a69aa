"""The verdict and the savings, as the core has judged them."""

from collections.abc import Callable

from procova_core.core.text import exact_percent, number, percent
from procova_core.descriptions.chart import Axis, Bars, Chart
from procova_core.descriptions.document import (
    Block,
    Bullets,
    Callout,
    Headline,
    Headlines,
    Paragraph,
)
from procova_core.descriptions.palette import Role
from procova_core.design.characteristics import key_figures
from procova_core.design.savings import Savings, adjustment_is_unproven
from procova_core.design.verdict import Judgement
from procova_core.design.verdict.reason import Reason
from procova_core.design.verdict.targets import higher_peak_sentence
from procova_core.plan.plan import Plan
from procova_core.settings.blocks import POWER_IN

_UNPROVEN = "only if the score predicts better than it did in history"
_NO_SAVING = "Power is too low, or too near certainty, for sizes to be compared fairly."


_EVERYDAY_STEPS = {
    "earlier_visits": "Using every visit",
    "adjustment": "Using the score",
    "allocation": "Unequal groups",
    "looks": "Looking early",
    "excess_error": "More false successes",
    "flat_component": "Another kind of test",
    "borrowing": "Borrowing",
}


def patients(count: int) -> str:
    return f"{abs(count):,} {'patient' if abs(count) == 1 else 'patients'}"


def saving_words(saved: int) -> str:
    if saved == 0:
        return "saves no patients"
    return f"saves {patients(saved)}" if saved > 0 else f"costs {patients(saved)} more"


def matched_power(plan: Plan, saved: Savings) -> str:
    """Write the power at which sizes are compared, such as "80% power in a new study"."""
    at_target = saved.power == plan.targets.power
    power = exact_percent(saved.power) if at_target else percent(saved.power)
    return f"{power} power {POWER_IN[saved.power_in]}"


def _saving_status(judged: Judgement) -> str:
    """What qualifies a saving that the verdict does not stand behind."""
    return {"sound": "", "untested": "untested", "doubted": "not to be counted on"}[
        judged.saving_is
    ]


def _step_names(plan: Plan) -> dict[str, str]:
    return {
        "earlier_visits": "Using the earlier visits",
        "adjustment": "Adjusting for the score",
        "allocation": "Unequal arms",
        "looks": "Interim looks",
        "excess_error": f"Type I error above {exact_percent(plan.nominal_level)}",
        "flat_component": "The flat component",
        "borrowing": "Borrowing",
    }


def time_sentences(plan: Plan, judged: Judgement) -> list[str]:
    """Tell the saving in events, and as an earlier answer, where the trial ends at its events."""
    saved, own = judged.savings, plan.schedule.duration(plan.design)
    if not (saved and saved.in_time and own):
        return []
    time = saved.in_time
    sentences = [
        f"It needs {own.events:,} events, in about {own.span}, where the unadjusted trial needs "
        f"{time.baseline_events:,}."
    ]
    sooner = time.baseline_duration - time.duration_with_baseline_patients
    doubted = saved.step("borrowing") > 0 and judged.saving_is == "doubted"
    if time.events < time.baseline_events and sooner > 0 and not doubted:
        sentences.append(
            f"Or it could enrol all {saved.baseline:,} in the same time, and answer about "
            f"{number(sooner, 2)} {own.unit} sooner."
        )
    return sentences


def saving_sentences(plan: Plan, judged: Judgement) -> list[str]:
    """The steps from the unadjusted design to the plan. Their counts add up."""
    if (saved := judged.savings) is None:
        return [_NO_SAVING]
    status = _saving_status(judged) if saved.step("borrowing") > 0 else ""
    names, fixed = _step_names(plan), " and no interim look" if plan.design.interims else ""
    fixed += " that uses the last visit alone" if saved.step("earlier_visits") else ""
    sentences = [
        f"For {matched_power(plan, saved)}, an unadjusted trial with equal arms{fixed} needs "
        f"{patients(saved.baseline)}."
    ]
    for each in saved.steps:
        verb = "save" if each.saved > 0 else "cost"
        verb += "" if each.step in ("allocation", "looks") else "s"
        end = {
            "adjustment": f", but {_UNPROVEN}" if adjustment_is_unproven(plan, saved) else "",
            "excess_error": ", as it would for any test",
            "flat_component": ", with no weight on history",
            "borrowing": f" ({status})" if status else "",
        }.get(each.step, "")
        name = names[each.step]
        name = f"A {name}" if each.step == "excess_error" else name
        sentences.append(f"{name} {verb} {abs(each.saved):,}{end}.")
    if plan.borrows and not saved.step("borrowing"):
        sentences.append("Borrowing saves none.")
    sentences.append(f"This design enrols {saved.design.enrolled_total:,}.")
    sentences += time_sentences(plan, judged)
    if (ancova := saved.same_ratio.ancova) and ancova.enrolled_total < saved.design.enrolled_total:
        sentences.append(
            f"Ordinary ANCOVA, with no borrowing, would need only {ancova.enrolled_total:,}."
        )
    if plan.design.n_treated != plan.design.n_control and (spared := saved.controls_spared):
        sentences.append(
            f"Its control arm has {abs(spared):,} {'fewer' if spared > 0 else 'more'} than "
            f"{plan.comparator} needs with equal arms."
        )
    return sentences


def saving_chart(plan: Plan, saved: Savings, *, everyday: bool = False) -> Chart:
    """A bar for the patients needed after each step. `everyday` words are for clinicians."""
    names = _EVERYDAY_STEPS if everyday else _step_names(plan)
    start = "Plain comparison" if everyday else "Unadjusted, equal arms"
    if saved.step("earlier_visits") and not everyday:
        start += ", last visit"
    roles: dict[str, Role] = {
        "adjustment": "procova",
        "borrowing": "bayesian",
        "excess_error": "risk",
    }
    bars = [Bars("", [saved.baseline], "unadjusted", labels=[f"{saved.baseline:,}"])]
    for at, each in enumerate(saved.steps, start=1):
        label = f"{each.total:,} ({abs(each.saved):,} {'fewer' if each.saved > 0 else 'more'})"
        bars.append(
            Bars("", [each.total], roles.get(each.step, "neutral"), first=at, labels=[label])
        )
    return Chart(
        f"Patients needed for {matched_power(plan, saved)}, step by step",
        Axis("Patients to enrol"),
        Axis(categories=[start, *(names[each.step] for each in saved.steps)]),
        bars,
    )


def stopping_sentences(plan: Plan, saved: Savings | None) -> list[str]:
    if not (stopping := saved and saved.stopping):
        return []
    sentences = [
        f"Apart from that, stopping early {saving_words(stopping.with_effect)} on average if the "
        f"treatment works as planned, and {stopping.without_effect:,} if it does not."
    ]
    if plan.borrows:
        sentences.append(
            f"The same looks would save {plan.comparator} {stopping.procova_with_effect:,} and "
            f"{stopping.procova_without_effect:,}, so this is not counted as a gain from borrowing."
        )
    return sentences


def main_savings(plan: Plan, judged: Judgement) -> list[Headline]:
    """The patients to enrol, and what the score and borrowing each save."""
    design, saved = plan.design, judged.savings
    arms = f"{design.enrolled(design.n_treated):,} treated, {design.enrolled(design.n_control):,}"
    items = [Headline("Patients to enrol", design.enrolled_total, f"{arms} control")]
    if duration := plan.schedule.duration(design):
        items.append(Headline("Events", duration.events, f"in about {duration.span}"))
    if saved and (count := saved.step("earlier_visits")):
        items.append(Headline("Saved by earlier visits", count, "against completers"))
    if saved and plan.has_score:
        items.append(
            Headline(
                "Saved by adjustment",
                saved.step("adjustment"),
                "only if the score does better than in history"
                if adjustment_is_unproven(plan, saved)
                else f"at {percent(saved.power)} power",
            )
        )
    if saved and plan.borrows:
        count = saved.step("borrowing")
        status = _saving_status(judged) if count > 0 else "a loss" if count else ""
        items.append(Headline("Saved by borrowing", count, status or f"against {plan.comparator}"))
    return items


def saving_figures(plan: Plan, judged: Judgement) -> Headlines:
    items, saved = main_savings(plan, judged), judged.savings
    if saved and (cost := -saved.step("allocation")):
        items.append(Headline("Added by unequal arms", cost, "against equal arms"))
    if saved and saved.stopping:
        remark = f"on average; {saved.stopping.without_effect:,} in null trials"
        items.append(Headline("Saved by stopping early", saved.stopping.with_effect, remark))
    return Headlines(items)


def verdict_callout(judged: Judgement) -> Callout:
    text = f"{judged.message}."
    return Callout(text, title=f"Verdict ({judged.level})", level=judged.level)


def _with_remedy(reason: Reason) -> str:
    return reason.text if reason.counts_against else reason.message


def risk_sentence(plan: Plan) -> str:
    """The design's main risk, in one sentence."""
    figures = key_figures(plan.at_fine_precision())
    usual = percent((figures.new_study or figures.no_shift).type1_error)
    worst = percent(figures.worst_case_enough_events.type1_error)
    if usual == worst:
        return f"A false success has a chance of {usual}, however the trial differs from history."
    where = "on average" if figures.new_study else "if the trial is just like history"
    proviso = ", extreme cases aside" if higher_peak_sentence(plan.at_fine_precision()) else ""
    return f"A false success has a chance of {usual} {where}, and {worst} at worst{proviso}."


def reason_blocks(judged: Judgement, told: Callable[[Reason], str] = _with_remedy) -> list[Block]:
    against = list(map(told, judged.objections))
    others = [told(reason) for reason in judged.reasons if not reason.counts_against]
    blocks: list[Block] = [Paragraph("Against the design:"), Bullets(against)] if against else []
    if others:
        blocks += [Paragraph("Also weighed:" if against else "What was weighed:"), Bullets(others)]
    return blocks


def saving_in_full(plan: Plan, judged: Judgement) -> list[str]:
    return [*saving_sentences(plan, judged), *stopping_sentences(plan, judged.savings)]


def saving_paragraph(plan: Plan, judged: Judgement) -> Paragraph:
    return Paragraph(" ".join(saving_in_full(plan, judged)))


def verdict_blocks(plan: Plan, judged: Judgement) -> list[Block]:
    return [
        verdict_callout(judged),
        Paragraph(risk_sentence(plan)),
        saving_figures(plan, judged),
        *reason_blocks(judged),
        saving_paragraph(plan, judged),
    ]
