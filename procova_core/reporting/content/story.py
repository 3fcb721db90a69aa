"""The design as a short story for a clinical team. Each sentence is computed from the results."""

from collections.abc import Sequence

import numpy as np

from procova_core.design.characteristics import (
    at_shift,
    full_curve,
    key_figures,
    promise,
    success_curve,
)
from procova_core.design.forecast import target_trials
from procova_core.design.performance import is_weaker
from procova_core.design.verdict import judge
from procova_core.plan.examples import credit
from procova_core.plan.plan import Plan
from procova_core.reporting.chart import Axis, Chart, Icons, Line, Points, Rule
from procova_core.reporting.content import story_words as words
from procova_core.reporting.content.history import binned_chart
from procova_core.reporting.content.labels import outcome_name, rate, with_unit
from procova_core.reporting.content.shifts import on_axis
from procova_core.reporting.content.story_stopping import stopping_slide
from procova_core.reporting.content.story_words import ANY_STUDY, in_100, shift_words
from procova_core.reporting.content.verdict import (
    patients,
    saving_chart,
    saving_sentences,
    saving_words,
)
from procova_core.reporting.document import Headline, Slide
from procova_core.reporting.palette import Role
from procova_core.settings.blocks import POWER_IN
from procova_core.text import exact_percent, percent, upper_first

_WITH, _WITHOUT, _PLAIN = "With borrowing", "Score only (PROCOVA)", "Plain comparison"
_ROLES: tuple[Role, ...] = ("unadjusted", "procova", "bayesian")
# Told even where they do not count against the design. A cap is never told without its breaches.
_ALWAYS_TOLD = (
    "within_cap",
    "stress_over_cap",
    "backtest_gain_held",
    "backtest_score_gain_held",
    "backtest_over_cap_by_chance",
    "backtest_small_over_cap",
    "pooled_power",
    "early_excess",
)


def _analyses(plan: Plan, values: Sequence[float]) -> list[tuple[str, float, Role]]:
    """From the unadjusted analysis's, PROCOVA's and the design's. With no score, two are one."""
    each = list(zip((_PLAIN, _WITHOUT, _WITH), values, _ROLES, strict=True))
    each = each if plan.has_score else each[::2]
    return each if plan.borrows else each[:-1]


def _history(plan: Plan) -> Slide:
    fit, codes = plan.history.summary, {warning.code for warning in plan.data_warnings}
    mixed = "several_arms" in codes
    who = ", but some of them may have been treated" if mixed else " who had the control treatment"
    facts = [
        f"Their {outcome_name(plan)} averaged {plan.amount(fit.outcome_mean)}.",
        "A score made from what is known at the start explains "
        f"{percent(fit.correlation**2, 0)} of the differences between them.",
    ]
    facts = facts if plan.has_score else facts[:1]
    if rates := plan.rates:
        facts = [
            f"For {outcome_name(plan)}, {rates.events:,} of them ({plan.shift_value(0)}) had the "
            "event."
        ]
        if rates.auc is not None:
            facts.append(
                "Of a patient with the event and one without, a score made from what is known at "
                f"the start picks the right one {percent(rates.auc, 0)} of the "
                "time. Guessing would give 50%."
            )
    adjust = "adjust for that score, and " * plan.has_score
    use = f"We {adjust}borrow from these patients to strengthen the control arm."
    if not plan.borrows:
        use = f"We {adjust}use these patients only to plan the trial."
    return Slide(
        f"We start from {fit.n:,} earlier patients{who}",
        [
            *facts,
            use,
            *filter(None, [credit(plan.history.record)]),
        ],
        binned_chart(plan),
    )


def _patients(plan: Plan) -> Slide:
    judged, enrolled = judge(plan), plan.design.enrolled_total
    if (saved := judged.savings) is None:
        return Slide(
            "No saving in patients can be claimed for this design",
            saving_sentences(plan, judged),
            headlines=[Headline("Patients to enrol", enrolled)],
        )
    up_to = "up to " if plan.design.interims else ""
    count, details = saved.step("borrowing"), saving_sentences(plan, judged)
    claim = f": borrowing {saving_words(count)}"
    if not plan.borrows:
        count = saved.step("adjustment")
        claim = f": the score {saving_words(count)}" if plan.has_score else ""
    if count > 0 and judged.saving_is == "on_paper":
        claim = ": as it stands, it can claim no saving"
        details.insert(0, f"{judged.message}.")
    else:
        details += words.time_and_money(plan, count)
        if count > 0 and judged.saving_is == "untested":
            claim = f": borrowing should save {count:,}, but that is untested"
    message = f"The trial enrols {up_to}{patients(enrolled)}{claim}"
    return Slide(message, details, saving_chart(plan, saved))


def _in_new_study(plan: Plan, shift: float) -> bool:
    """With no "what if" chosen, the story is told where the plan's target power must hold."""
    return shift == 0 and plan.targets.power_in == "new_study"


def _beside(plan: Plan, supposing: str, power: float, procova: float) -> str:
    if not plan.borrows:
        return f"If instead {supposing}, the chance is {percent(power, 0)}."
    return (
        f"If instead {supposing}, the chance is {percent(power, 0)}, against "
        f"{percent(procova, 0)} {words.without_borrowing(plan)}."
    )


def _success(plan: Plan, shift: float) -> Slide:
    figures = key_figures(plan)
    power, trials = at_shift(plan, shift).power, plan.endpoint.like_history()
    procova = trials.comparator("procova", plan.nominal_level, shift).power
    plain = trials.comparator("unadjusted", plan.nominal_level, shift)
    supposing, aside = shift_words(plan, shift), []
    if _in_new_study(plan, shift):
        aside = [_beside(plan, supposing, power, procova)]
        power, procova, supposing = promise(plan).power, promise(plan).procova_power, ANY_STUDY
        plain = target_trials(plan).comparator("unadjusted", plan.nominal_level)
    elif figures.new_study and shift == 0:
        aside = [_beside(plan, ANY_STUDY, figures.new_study.power, figures.new_study.procova_power)]
    details = [f"That holds if {supposing}."]
    if plan.borrows:
        without = words.without_borrowing(plan).capitalize()
        details.append(f"{without}, {in_100(procova)} would succeed.")
    if is_weaker(power, procova):
        details.append("Here borrowing lowers the chance of success.")
    if plan.design.distance <= 0:
        details.append("These successes would be false: such an effect is no benefit.")
    each = _analyses(plan, [plain.power, procova, power])
    icons = [Icons(name, 100 * chance, role) for name, chance, role in each]
    stand_in = " (a placeholder)" * ("effect" in plan.settings.placeholders)
    message = f"If {words.effect_words(plan, shift)}{stand_in}, {in_100(power)} would succeed"
    return Slide(message, details + aside, Chart("Trials in 100 that succeed", layers=icons))


def _risk(plan: Plan, shift: float) -> Slide:
    figures = key_figures(plan)
    planned, worst, lowest = (
        figures.worst_case,
        figures.worst_case_enough_events,
        figures.worst_power,
    )
    error, supposing, name = at_shift(plan, shift).type1_error, "", "Like earlier patients"
    details = [f"That holds if {shift_words(plan, 0)}."]
    if shift:
        supposing, name = (
            f" and {shift_words(plan, shift)}",
            upper_first(words.shift_label(plan, shift)),
        )
        details = [f"If {shift_words(plan, 0)}, {in_100(figures.no_shift.type1_error)} would."]
    elif _in_new_study(plan, shift):
        error, name = promise(plan).type1_error, "In a new study"
        details = [f"That rate, {percent(error)}, holds if {ANY_STUDY}."]
    elif figures.new_study:
        details.append(f"If {ANY_STUDY}, {in_100(figures.new_study.type1_error)} would.")
    message = (
        f"If {words.null_words(plan, shift)}{supposing}, {in_100(error)} would wrongly succeed"
    )
    title = "Trials in 100 that wrongly succeed"
    if not plan.borrows:
        unbiased = (
            "Nothing is borrowed, so a difference from earlier patients cannot bias the result."
        )
        return Slide(message, [unbiased], Chart(title, layers=[Icons(name, 100 * error)]))
    steady = "" if plan.rates else ", whatever today's patients are like"
    icons = [
        Icons(name, 100 * error),
        Icons("Worst planned for", 100 * planned.type1_error),
        Icons("At the very worst", 100 * worst.type1_error),
    ]
    return Slide(
        message,
        [
            *details,
            f"We plan for {words.range_words(plan)}. If "
            f"nothing else changes, {in_100(planned.type1_error)} could then wrongly succeed, and "
            f"the chance of a true success could fall to {percent(lowest.power, 0)}.",
            f"At the very worst, if {shift_words(plan, worst.shift)}, {in_100(worst.type1_error)} "
            "would wrongly succeed.",
            f"Without borrowing the rate is {percent(figures.comparators.procova.type1_error)}"
            f"{steady}.",
        ],
        Chart(title, layers=icons),
    )


def _letting_go(plan: Plan, shift: float) -> Slide:
    sign = plan.design.sign
    curve = sorted(full_curve(plan), key=lambda point: sign * point.shift)
    trust = np.array([point.informative_weight for point in curve])
    here, start = (
        at_shift(plan, shift).informative_weight,
        key_figures(plan).no_shift.informative_weight,
    )
    dropped = [p.shift for p in curve if sign * p.shift > 0 and p.informative_weight < 0.5]
    if start < 0.5:
        message, detail = (
            "This design puts little trust in earlier patients, even when they agree",
            [],
        )
    elif dropped:
        message = "When the trial disagrees with earlier patients, the method lets go of them"
        detail = [f"Trust falls below half by the time {shift_words(plan, dropped[0])}."]
    else:
        message, detail = "This design is slow to let go of earlier patients", []
    axis, side = Axis(with_unit(plan, "How much better today's patients do")), sign
    if plan.rates:
        axis, side = Axis("Today's controls who have the event", percent=True), 1
    x, (middle, chosen) = (
        on_axis(plan, [side * p.shift for p in curve]),
        on_axis(plan, [0, side * shift]),
    )
    return Slide(
        message,
        [
            f"If {shift_words(plan, shift)}, the trust placed in them averages {percent(here, 0)}.",
            *detail,
            "A difference too small to notice is still borrowed: that is where the risk lies.",
        ],
        Chart(
            "Trust in earlier patients",
            axis,
            Axis("Trust in earlier patients", percent=True, range=(0, 1.05)),
            [
                Line("", x, trust, "history", fill=True),
                Rule("No difference", "x", middle, dash="dot"),
                Points("", [chosen], [here], "risk"),
            ],
        ),
    )


def _recommendation(plan: Plan) -> Slide:
    judged, fine = judge(plan), plan.at_fine_precision()
    told = [r for r in judged.reasons if r.counts_against or r.code in _ALWAYS_TOLD]
    figures, where = key_figures(fine), POWER_IN[plan.targets.power_in]
    usual, worst = figures.new_study or figures.no_shift, figures.worst_case_enough_events
    target = f"{where}; target {exact_percent(plan.targets.power)}"
    cards = [
        Headline("Success (power)", rate(promise(fine).power), target),
        Headline(
            "False success (Type I error)",
            rate(usual.type1_error),
            POWER_IN["new_study" if figures.new_study else "no_shift"],
        ),
        Headline("False success, at worst", rate(worst.type1_error), "at any shift from history"),
    ]
    return Slide(judged.message, [reason.message for reason in told], headlines=cards)


def steps(plan: Plan) -> list[str]:
    stopping = ["Stopping early"] if plan.design.interims else []
    return [
        "Earlier patients",
        "Patients saved",
        *stopping,
        "Success",
        "Risk",
        *(["Letting go"] if plan.borrows else []),
        "Recommendation",
    ]


def story_plan(plan: Plan) -> Plan:
    return plan.replace(simulation={"shifts": None, "precision": "fine"})


def what_if_shifts(plan: Plan) -> list[float]:
    """Round shifts for the "what if" control, from worse to better."""
    shifts = success_curve(story_plan(plan)).shifts.tolist()
    return shifts[:: plan.design.sign]


def story_step(plan: Plan, step: str, shift: float = 0.0) -> Slide:
    """`shift` is the audience's "what if". Fine precision keeps the page and the slides alike."""
    fine = story_plan(plan)
    return {
        "Earlier patients": lambda: _history(plan),
        "Patients saved": lambda: _patients(plan),
        "Stopping early": lambda: stopping_slide(fine),
        "Success": lambda: _success(fine, shift),
        "Risk": lambda: _risk(fine, shift),
        "Letting go": lambda: _letting_go(fine, shift),
        "Recommendation": lambda: _recommendation(plan),
    }[step]()
