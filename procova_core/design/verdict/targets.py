"""Does the design keep its caps and reach its power, and does borrowing gain anything?"""

import math
from collections.abc import Iterator

from procova_core.core.text import exact_percent, percent
from procova_core.design.characteristics import (
    flat_component_power,
    key_figures,
    promise,
)
from procova_core.design.performance import is_weaker
from procova_core.design.savings import Savings
from procova_core.design.verdict.extras import live_reasons
from procova_core.design.verdict.reason import Reason, advice
from procova_core.plan.plan import Plan
from procova_core.settings.blocks import POWER_IN

WORTHWHILE_GAIN = 0.015
"""A gain in power below this is within what the flat component alone gives."""
# An exact test sits on a cap that equals its level.
_ROUNDING = 1e-12
_CLEARLY_HIGHER = 0.02


def beside_procova(plan: Plan, power: float) -> str:
    """The end of a sentence that compares a design's power. It is empty where none is borrowed."""
    return f", against {percent(power)} for {plan.comparator}" if plan.borrows else ""


def target_reasons(plan: Plan) -> Iterator[Reason]:
    """Quick enough to follow a slider."""
    yield _power(plan)
    yield from cap_reasons(plan)


def _power(plan: Plan) -> Reason:
    design, targets, own = plan.design, plan.targets, promise(plan)
    if design.distance <= 0:
        return Reason(
            code="no_benefit",
            level="fails",
            message=f"{plan.no_benefit_phrase}, so the power shown is a rate of false success.",
            detail=advice("Check the effect and the direction."),
        )
    met = own.power >= targets.power
    # A power that is just short must not be shown as the target itself.
    places = next((n for n in (1, 2, 3) if met or round(own.power, n + 2) < targets.power), 4)
    return Reason(
        code="power_met" if met else "low_power",
        level="meets" if met else "fails",
        message=f"Power {POWER_IN[targets.power_in]} is {percent(own.power, places)}, "
        f"{'which meets' if met else 'below'} the target of {exact_percent(targets.power)}"
        + (f"; {plan.comparator} has {percent(own.procova_power)}." if plan.borrows else "."),
    )


def cap_reasons(plan: Plan) -> Iterator[Reason]:
    figures, targets = key_figures(plan), plan.targets
    within, anywhere = figures.worst_case.type1_error, figures.worst_case_enough_events
    over = within > targets.max_type1_error + _ROUNDING
    cap_words = f"{'over' if over else 'within'} the {exact_percent(targets.max_type1_error)} cap"
    message = (
        f"With {plan.phrases.with_range}, and no other change, Type I error "
        f"reaches {percent(within)}, {cap_words}. {lowest_power_sentence(plan)}"
    )
    if not (shift_matters := plan.endpoint.like_history().shift_matters):
        message = peak_sentence(plan) + (f" That is {cap_words}." if over else "")
    yield Reason(
        code="over_cap" if over else "within_cap",
        level="fails" if over else "meets",
        message=message,
    )
    if (cap := targets.max_type1_error_any_shift) and anywhere.type1_error > cap + _ROUNDING:
        yield Reason(
            code="over_any_shift_cap",
            level="fails",
            message=peak_sentence(plan, f", over the {exact_percent(cap)} cap for any shift"),
        )
    elif shift_matters:
        yield Reason(
            code="any_shift", level="meets" if cap else "note", message=peak_sentence(plan)
        )
    yield from _sparse_peak(plan)
    mean = figures.new_study
    if (cap := targets.max_mean_type1_error) and mean and mean.type1_error > cap + _ROUNDING:
        yield Reason(
            code="over_mean_cap",
            level="fails",
            message=f"Type I error in a new study is {percent(mean.type1_error, 2)}, over its cap "
            f"of {exact_percent(cap)}.",
        )


def peak_sentence(plan: Plan, ending: str = "") -> str:
    """State the highest Type I error at any shift that is not decided by the prior alone."""
    peak, where = key_figures(plan).worst_case_enough_events, plan.phrases.worst_shift
    if not (plan.borrows or plan.endpoint.shift_matters_to_tests):
        return (
            f"Type I error is {percent(peak.type1_error)}, however the trial differs from "
            f"history{ending}."
        )
    return (
        f"At the worst {where}, {plan.scale.shift_value(peak.shift)}, Type I error reaches "
        f"{percent(peak.type1_error)}{ending}."
    )


def lowest_power_sentence(plan: Plan) -> str:
    """The lowest power within the range, and the largest deficit against PROCOVA there."""
    figures = key_figures(plan)
    lowest, gap = figures.worst_power, figures.largest_power_deficit
    start = f"Within the capped range, power can fall to {percent(lowest.power)}"
    if not plan.borrows:
        return f"With a shift alone, power within the range is at least {percent(lowest.power)}."
    if gap.shift == lowest.shift:
        return f"{start}{beside_procova(plan, gap.procova_power)}."
    if not is_weaker(gap.power, gap.procova_power):
        return f"{start}, and {plan.comparator} is nowhere stronger."
    return (
        f"{start}. Its largest deficit is at {plan.scale.shift_phrase(gap.shift)}: "
        f"{percent(gap.power)}{beside_procova(plan, gap.procova_power)}."
    )


def _sparse_peak(plan: Plan) -> Iterator[Reason]:
    """The worst case of all, where it lies among so few events that it is no headline."""
    figures = key_figures(plan)
    worst, usual = figures.worst_case_any_shift, figures.worst_case_enough_events
    low, high = plan.endpoint.like_history().enough_events or (-math.inf, math.inf)
    if worst.type1_error > usual.type1_error and not low <= worst.shift <= high:
        cause = "the prior decides alone" if plan.borrows else "no test keeps to its level"
        yield Reason(
            code="few_events_peak",
            level="note",
            message=f"At {plan.scale.shift_phrase(worst.shift)}, Type I error reaches "
            f"{percent(worst.type1_error)}. {plan.scale.few_events}, and "
            f"{cause}.",
        )


def higher_peak_sentence(plan: Plan) -> str:
    """State the worst case among few events, or nothing unless it is clearly above the headline."""
    figures = key_figures(plan)
    above = figures.worst_case_any_shift.type1_error - figures.worst_case_enough_events.type1_error
    return "".join(reason.message for reason in _sparse_peak(plan) if above > _CLEARLY_HIGHER)


def robust_error_reasons(plan: Plan) -> Iterator[Reason]:
    """Judge a primary test whose power is computed with other standard errors than its own."""
    where, model = plan.targets.power_in, plan.least_squares
    if model is None or (where, plan.simulation.source) == ("no_shift", "resample"):
        return
    power = model.robust_power(plan.nominal_level, where)
    if is_weaker(power, promise(plan).power):
        yield Reason(
            code="robust_errors",
            level="note",
            message="Power is computed for the t test with least-squares errors. The analysis uses "
            f"the more cautious HC3 errors, with which it is about {percent(power, 0)}.",
        )


def gain_reasons(plan: Plan, saved: Savings | None) -> Iterator[Reason]:
    """Judge the gain of a design that borrows."""
    own, where, other = promise(plan), POWER_IN[plan.targets.power_in], plan.comparator
    powers = f"power {where} is {percent(own.power)}, against {percent(own.procova_power)}"
    flat = flat_component_power(plan)
    if flat is not None:
        yield Reason(
            code="flat_component_gain",
            level="note",
            message=f"With no weight on history, power {where} would be {percent(flat)}, against "
            f"{percent(own.procova_power)} for {other}. That gain comes from the flat component, "
            "and is not credited to borrowing.",
        )
    if own.weaker:
        finding = "weaker", f"The design is weaker than {other}: {powers}."
    elif own.gain < WORTHWHILE_GAIN:
        finding = "no_gain", f"Borrowing gains next to nothing over {other}: {powers}."
    elif flat is not None and own.power - flat < WORTHWHILE_GAIN:
        finding = (
            "no_gain",
            f"Borrowing gains next to nothing over the flat component alone: power {where} is "
            f"{percent(own.power)}, against {percent(flat)}.",
        )
    elif saved is None or saved.borrowing_same_ratio > 0:
        return
    elif saved.step("excess_error"):
        finding = (
            "gain_from_error",
            f"The gain over {other} comes from a Type I error of {percent(own.type1_error)} in "
            f"place of {exact_percent(plan.nominal_level)}, and not from history.",
        )
    else:
        finding = "no_saving", f"Borrowing saves no patients against {other}."
    yield Reason(code=finding[0], level="doubtful", message=finding[1])


def missed_targets(plan: Plan) -> list[str]:
    """Name each target that the plan misses, in a few words, with what to do about it."""
    figures, targets = key_figures(plan), plan.targets
    mean = figures.new_study.type1_error if figures.new_study else 0
    caps = {
        "over_cap": (
            "in the capped range",
            figures.worst_case.type1_error,
            targets.max_type1_error,
        ),
        "over_any_shift_cap": (
            "at its worst",
            figures.worst_case_enough_events.type1_error,
            targets.max_type1_error_any_shift,
        ),
        "over_mean_cap": ("on average", mean, targets.max_mean_type1_error),
    }
    missed = []
    for reason in (each for each in target_reasons(plan) if each.counts_against):
        if reason.code in caps:
            where, error, cap = caps[reason.code]
            cure = "borrow less" if plan.borrows else "lower the level"
            missed.append(
                f"Type I error {where} is {percent(error)}, over the {exact_percent(cap or 0)} "
                f"cap: {cure}."
            )
        elif reason.code == "low_power":
            missed.append(
                f"Power is below the target of {exact_percent(targets.power)}: add patients."
            )
        else:
            missed.append(reason.text)
    return missed


def design_warnings(plan: Plan) -> list[str]:
    """Warn of each target that the plan misses, and of each figure that could mislead."""
    missed = [reason.text for reason in target_reasons(plan) if reason.counts_against]
    return [*missed, *filter(None, [plan.history.cannot_learn]), *cautions(plan)]


def cautions(plan: Plan) -> list[str]:
    return [*plan.endpoint.cautions, *(reason.text for reason in live_reasons(plan))]
