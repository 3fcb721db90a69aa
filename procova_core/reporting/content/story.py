"""The design as a short story for a clinical team. Each sentence is computed from the results."""

import numpy as np

from procova_core.planning.backtest import backtest, can_backtest
from procova_core.planning.characteristics import at_shift, full_curve, headline, success_curve
from procova_core.planning.examples import credit
from procova_core.planning.plan import Plan
from procova_core.planning.savings import savings
from procova_core.reporting.chart import Axis, Bars, Chart, Icons, Line, Points, Rule
from procova_core.reporting.content import story_words as words
from procova_core.reporting.content.backtest import gain_held
from procova_core.reporting.content.characteristics import over_any_shift_cap, over_cap
from procova_core.reporting.content.history import binned_chart
from procova_core.reporting.content.labels import amount, outcome_name, with_unit
from procova_core.reporting.content.story_words import in_100, patients, shift_words
from procova_core.reporting.document import Headline, Slide
from procova_core.reporting.palette import Role
from procova_core.text import exact_percent, percent

STEPS = ["Earlier patients", "Patients saved", "Success", "Risk", "Letting go", "Recommendation"]
_WITH, _WITHOUT, _PLAIN = "With borrowing", "Score only", "Plain comparison"
_ROLES: tuple[Role, ...] = ("unadjusted", "procova", "bayesian")
# A gain in power below this is within what the flat component alone gives.
_WORTHWHILE_GAIN = 0.015


def _history(plan: Plan) -> Slide:
    fit = plan.history.summary
    return Slide(
        f"We start from {fit.n:,} earlier patients who had the control treatment",
        [
            f"Their {outcome_name(plan)} averaged {amount(plan, fit.outcome_mean)}.",
            "A score made from what is known at the start explains "
            f"{percent(fit.correlation**2, 0)} of the differences between them.",
            "We adjust for that score, and borrow from these patients to strengthen the control "
            "arm.",
            *filter(None, [credit(plan.history.record)]),
        ],
        binned_chart(plan),
    )


def _patients(plan: Plan) -> Slide:
    saved, enrolled = savings(plan), plan.design.enrolled_total
    if saved is None:
        return Slide(
            "No saving in patients can be claimed for this design",
            ["Its chance of success is too low, or too near certainty, to compare sizes fairly."],
            headlines=[Headline("Patients to enrol", enrolled)],
        )
    spared, equal = saved.controls_spared, saved.others.procova_equal_arms
    details = [
        "For the same chance of success, adjusting for the score "
        f"{words.saving_words(saved.by_adjustment)}; borrowing then "
        f"{words.saving_words(saved.by_borrowing)}.",
        f"With borrowing, {abs(spared):,} {'fewer' if spared > 0 else 'more'} get the control "
        "treatment."
        if spared
        else "Borrowing leaves the control arm as large as it was.",
        *words.time_and_money(plan, saved),
    ]
    if equal and equal.enrolled_total < saved.procova.enrolled_total:
        details.append(
            f"With equal arms, the score alone would need {patients(equal.enrolled_total)}."
        )
    sizes = [size.enrolled_total for size in (saved.unadjusted, saved.procova, saved.own)]
    bars = [
        Bars("", [size], role, first=at, labels=[f"{size:,}"])
        for at, (size, role) in enumerate(zip(sizes, _ROLES, strict=True))
    ]
    return Slide(
        f"The trial enrols {patients(enrolled)}: borrowing "
        f"{words.saving_words(saved.by_borrowing)}",
        details,
        Chart(
            "Patients to enrol",
            Axis("Patients to enrol"),
            Axis(categories=[_PLAIN, _WITHOUT, _WITH]),
            bars,
        ),
    )


def _success(plan: Plan, shift: float) -> Slide:
    power, others = at_shift(plan, shift).power, headline(plan).comparators
    details = [
        f"That holds if {shift_words(plan, shift)}.",
        f"With the score alone, {in_100(others.procova.power)} would succeed.",
    ]
    if power < others.procova.power - 0.005:
        details.append("Here borrowing lowers the chance of success.")
    if plan.design.distance <= 0:
        details.append("These successes would be false: such an effect is no benefit.")
    icons = [
        Icons(_PLAIN, 100 * others.unadjusted.power, "unadjusted"),
        Icons(_WITHOUT, 100 * others.procova.power, "procova"),
        Icons(_WITH, 100 * power, "bayesian"),
    ]
    message = f"If {words.effect_words(plan)}, {in_100(power)} would succeed"
    return Slide(message, details, Chart("Trials in 100 that succeed", layers=icons))


def _risk(plan: Plan, shift: float) -> Slide:
    figures = headline(plan)
    aside = "" if shift else " (the worst difference that we plan for)"
    shift = shift or figures.worst_case.shift
    like, changed, worst = figures.no_shift, at_shift(plan, shift), figures.worst_case_any_shift
    icons = [
        Icons("Like earlier patients", 100 * like.type1_error),
        Icons(
            f"{words.distance(plan, shift)} "
            f"{'better' if plan.design.sign * shift >= 0 else 'worse'}",
            100 * changed.type1_error,
        ),
        Icons("At the very worst", 100 * worst.type1_error),
    ]
    return Slide(
        f"If {words.null_words(plan)}, {in_100(like.type1_error)} would wrongly succeed",
        [
            f"If {shift_words(plan, shift)}{aside}, {in_100(changed.type1_error)} would.",
            f"At the very worst, if {shift_words(plan, worst.shift)}, {in_100(worst.type1_error)} "
            "would.",
            f"Without borrowing the rate is {percent(figures.comparators.procova.type1_error)}, "
            "whatever today's patients are like.",
        ],
        Chart("Trials in 100 that wrongly succeed", layers=icons),
    )


def _letting_go(plan: Plan, shift: float) -> Slide:
    sign = plan.design.sign
    curve = sorted(full_curve(plan), key=lambda point: sign * point.shift)
    trust = np.array([point.informative_weight for point in curve])
    here, start = (
        at_shift(plan, shift).informative_weight,
        headline(plan).no_shift.informative_weight,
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
    return Slide(
        message,
        [
            f"If {shift_words(plan, shift)}, the trust placed in them averages {percent(here, 0)}.",
            *detail,
            "A difference too small to notice is still borrowed: that is where the risk lies.",
        ],
        Chart(
            "Trust in earlier patients",
            Axis(with_unit(plan, "How much better today's patients do")),
            Axis("Trust in earlier patients", percent=True, range=(0, 1.05)),
            [
                Line("", [sign * point.shift for point in curve], trust, "history", fill=True),
                Rule("No difference", "x", 0, dash="dot"),
                Points("", [sign * shift], [here], "risk"),
            ],
        ),
    )


def recommendation(plan: Plan) -> Slide:
    figures, targets = headline(plan), plan.targets
    power, procova = figures.no_shift.power, figures.comparators.procova.power
    held = gain_held(plan, backtest(plan)) if can_backtest(plan) else None
    if plan.design.distance <= 0:
        message = "Do not use this design: the effect that it plans for is no benefit"
    elif over_cap(plan, figures) or over_any_shift_cap(plan, figures):
        message = (
            "Do not use this design as it stands: its risk of a false success is over our limit"
        )
    elif power < procova - 0.005:
        message = "Use the score alone: borrowing lowers the chance of success"
    elif power < procova + _WORTHWHILE_GAIN:
        message = "Use the score alone: borrowing gains next to nothing here"
    elif power < targets.power:
        message = "Add patients: this design falls short of the chance of success that we want"
    elif held and 2 * held[0] <= held[1]:
        message = "The design meets our targets on paper, but do not count on its gain"
    else:
        message = "This design meets our targets, if today's patients resemble earlier ones"
    details = [
        f"Its chance of success is {percent(power)}, against a target of "
        f"{exact_percent(targets.power)}.",
        f"For differences up to {words.distance(plan, plan.shift_range, 3)}, false success stays "
        f"at or below {percent(figures.worst_case.type1_error)}; our limit is "
        f"{exact_percent(targets.max_type1_error)}. For any difference it can reach "
        f"{percent(figures.worst_case_any_shift.type1_error)}.",
        "Taking that first risk with the score alone would give a chance of success of "
        f"{percent(figures.comparators.procova_at_worst_case.power)}.",
    ]
    if held:
        details.append(
            f"Tried on each earlier study or site in turn, the gain held in {held[0]} of {held[1]}."
        )
    rates = [power, figures.no_shift.type1_error, figures.worst_case_any_shift.type1_error]
    names = ["Succeed, as planned", "Wrongly succeed", "Wrongly, at worst"]
    roles: list[Role] = ["bayesian", "risk", "risk"]
    icons = [Icons(*each) for each in zip(names, 100 * np.array(rates), roles, strict=True)]
    return Slide(message, details, Chart("Trials in 100", layers=icons))


def what_if_shifts(plan: Plan) -> list[float]:
    """Round shifts for the "what if" control, from worse to better."""
    shifts = success_curve(plan.replace(simulation={"shifts": None})).shifts.tolist()
    return shifts[:: plan.design.sign]


def story_step(plan: Plan, step: str, shift: float = 0.0) -> Slide:
    """`shift` is the audience's "what if"."""
    plan = plan.replace(simulation={"shifts": None})
    return {
        "Earlier patients": lambda: _history(plan),
        "Patients saved": lambda: _patients(plan),
        "Success": lambda: _success(plan, shift),
        "Risk": lambda: _risk(plan, shift),
        "Letting go": lambda: _letting_go(plan, shift),
        "Recommendation": lambda: recommendation(plan),
    }[step]()
