"""The verdict and the savings, as the core has judged them."""

from collections.abc import Callable

from procova_core.design.savings import Savings
from procova_core.design.verdict import Judgement
from procova_core.design.verdict.reason import Reason
from procova_core.plan.plan import Plan
from procova_core.reporting.content.labels import PROCOVA
from procova_core.reporting.document import Block, Bullets, Callout, Headline, Headlines, Paragraph
from procova_core.settings.blocks import POWER_IN
from procova_core.text import exact_percent, percent

_NO_SAVING = "Power is too low, or too near certainty, for sizes to be compared fairly."


def patients(count: int) -> str:
    return f"{abs(count):,} {'patient' if abs(count) == 1 else 'patients'}"


def saving_words(saved: int) -> str:
    if saved == 0:
        return "saves no patients"
    return f"saves {patients(saved)}" if saved > 0 else f"costs {patients(saved)} more"


def matched_power(plan: Plan, saved: Savings) -> str:
    """Such as "80% power in a new study"."""
    at_target = saved.power == plan.targets.power
    power = exact_percent(saved.power) if at_target else percent(saved.power)
    return f"{power} power {POWER_IN[saved.power_in]}"


def _doubt(judged: Judgement) -> str:
    """What qualifies a saving that the verdict does not stand behind."""
    return {"sound": "", "untested": "untested", "on_paper": "on paper only"}[judged.saving_is]


def saving_sentences(plan: Plan, judged: Judgement) -> list[str]:
    if (saved := judged.savings) is None:
        return [_NO_SAVING]
    doubt = f" ({_doubt(judged)})" if _doubt(judged) and saved.borrowing > 0 else ""
    same_looks = " and the same looks" if saved.stopping else ""
    sentences = [
        f"For {matched_power(plan, saved)}, PROCOVA with equal arms{same_looks} needs "
        f"{patients(saved.procova.enrolled_total)}, and this design enrols "
        f"{saved.design.enrolled_total:,}: borrowing {saving_words(saved.borrowing)}{doubt}."
    ]
    if saved.from_excess_error:
        sentences.append(
            f"Of that difference, {saved.from_excess_error:,} "
            f"{'is' if saved.from_excess_error == 1 else 'are'} no saving: the cause is a Type I "
            f"error above the nominal {exact_percent(plan.nominal_level)}, and not history."
        )
    if plan.design.n_treated != plan.design.n_control:
        same = saved.borrowing_same_ratio
        sentences.append(
            "If PROCOVA were held to this design's allocation ratio, the "
            f"{'saving' if same >= 0 else 'loss'} would be {abs(same):,}."
        )
    if (ancova := saved.same_ratio.ancova) and ancova.enrolled_total < saved.design.enrolled_total:
        sentences.append(
            f"Ordinary ANCOVA, with no borrowing, would need only {ancova.enrolled_total:,}."
        )
    if spared := saved.controls_spared:
        sentences.append(
            f"The control arm has {abs(spared):,} {'fewer' if spared > 0 else 'more'} than "
            "in PROCOVA with equal arms."
        )
    return sentences


def stopping_sentences(saved: Savings | None) -> list[str]:
    if not (stopping := saved and saved.stopping):
        return []
    added = f" The looks add {patients(stopping.added_by_looks)} to PROCOVA's full size."
    return [
        f"Apart from that, stopping early {saving_words(stopping.with_effect)} on average if the "
        f"treatment works as planned, and {stopping.without_effect:,} if it does not.",
        f"PROCOVA's own looks would save it {stopping.procova_with_effect:,} and "
        f"{stopping.procova_without_effect:,}, so this is not counted as a gain from borrowing."
        + added
        * bool(stopping.added_by_looks),
    ]


def saving_figures(plan: Plan, judged: Judgement) -> Headlines:
    design, saved = plan.design, judged.savings
    arms = f"{design.enrolled(design.n_treated):,} treated, {design.enrolled(design.n_control):,}"
    items = [Headline("Patients to enrol", design.enrolled_total, f"{arms} control")]
    if saved is None:
        return Headlines(items)
    status = _doubt(judged) if saved.borrowing > 0 else "a loss" if saved.borrowing else ""
    equal = f"against {PROCOVA}, equal arms"
    items.append(
        Headline("Saved by borrowing", saved.borrowing, f"{status}; {equal}" if status else equal)
    )
    if design.n_treated != design.n_control:
        items.append(
            Headline("At the same ratio", saved.borrowing_same_ratio, f"against {PROCOVA}")
        )
    items.append(Headline("Controls spared", saved.controls_spared, equal))
    if plan.has_score:
        items.append(Headline("Saved by adjustment", saved.adjustment, "against no adjustment"))
    if saved.stopping:
        remark = f"on average; {saved.stopping.without_effect:,} in null trials"
        items.append(Headline("Saved by stopping early", saved.stopping.with_effect, remark))
    return Headlines(items)


def verdict_callout(judged: Judgement) -> Callout:
    text = f"{judged.message}."
    return Callout(text, warning=judged.level != "meets", title=f"Verdict ({judged.level})")


def _with_cure(reason: Reason) -> str:
    return reason.text if reason.counts_against else reason.message


def reason_blocks(
    plan: Plan, judged: Judgement, told: Callable[[Reason], str] = _with_cure
) -> list[Block]:
    against = [told(reason) for reason in judged.reasons if reason.counts_against]
    others = [told(reason) for reason in judged.reasons if not reason.counts_against]
    blocks: list[Block] = [Paragraph("Against the design:"), Bullets(against)] if against else []
    if others:
        blocks += [Paragraph("Also weighed:" if against else "The reasons:"), Bullets(others)]
    sentences = [*saving_sentences(plan, judged), *stopping_sentences(judged.savings)]
    return [*blocks, Paragraph(" ".join(sentences))]


def verdict_blocks(plan: Plan, judged: Judgement) -> list[Block]:
    return [verdict_callout(judged), saving_figures(plan, judged), *reason_blocks(plan, judged)]
