"""Does the design keep its caps and reach its power, and does borrowing gain anything?"""

from collections.abc import Iterator

import numpy as np

from procova_core.design.characteristics import (
    key_figures,
    procova_at_worst_power,
    promise,
    success_curve,
)
from procova_core.design.savings import Savings
from procova_core.design.verdict.extras import live_reasons
from procova_core.design.verdict.reason import Reason
from procova_core.plan.plan import Plan
from procova_core.settings.blocks import POWER_IN
from procova_core.text import exact_percent, percent

WORTHWHILE_GAIN = 0.015
"""A gain in power below this is within what the flat component alone gives."""
_FEW_CASES = 3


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
            detail="Check its sign.",
        )
    met = own.power >= targets.power
    return Reason(
        code="power_met" if met else "low_power",
        level="meets" if met else "fails",
        message=f"Power {POWER_IN[targets.power_in]} is {percent(own.power)}, "
        f"{'which meets' if met else 'below'} the target of {exact_percent(targets.power)}; "
        f"PROCOVA has {percent(own.procova_power)}.",
        detail="" if met else "Add patients.",
    )


def cap_reasons(plan: Plan) -> Iterator[Reason]:
    figures, targets = key_figures(plan), plan.targets
    within, anywhere = figures.worst_case.type1_error, figures.worst_case_any_shift
    over = within > targets.max_type1_error
    reach = f"a shift from history of up to {plan.amount(plan.shift_range)}"
    yield Reason(
        code="over_cap" if over else "within_cap",
        level="fails" if over else "meets",
        message=f"With {plan.range_phrase if plan.rates else reach}, and no other "
        f"change, Type I error reaches {percent(within)}, {'over' if over else 'within'} the "
        f"{exact_percent(targets.max_type1_error)} cap. Power can fall to "
        f"{percent(figures.worst_power.power)}, against PROCOVA's "
        f"{percent(procova_at_worst_power(plan))}.",
        detail="Borrow less, or tune the prior." if over else "",
    )
    peak = (
        f"At the worst {'control rate' if plan.rates else 'shift'} of all, "
        f"{plan.shift_value(anywhere.shift)}, Type I error reaches {percent(anywhere.type1_error)}"
    )
    peak += _sparse_peak_words(plan)
    if (cap := targets.max_type1_error_any_shift) and anywhere.type1_error > cap:
        yield Reason(
            code="over_any_shift_cap",
            level="fails",
            message=f"{peak}, over the {exact_percent(cap)} cap for any shift.",
            detail="Lower the prior weight on history, by raising α₂.",
        )
    else:
        yield Reason(code="any_shift", level="meets" if cap else "note", message=f"{peak}.")
    mean = figures.new_study
    if (cap := targets.max_mean_type1_error) and mean and mean.type1_error > cap:
        yield Reason(
            code="over_mean_cap",
            level="fails",
            message=f"Type I error in a new study is {percent(mean.type1_error, 2)}, over its cap "
            f"of {exact_percent(cap)}.",
            detail="Borrow less, or tune the prior.",
        )


def _sparse_peak_words(plan: Plan) -> str:
    """A binary design's worst case can lie where it says nothing about borrowing."""
    if plan.rates is None:
        return ""
    curve = success_curve(plan)
    rates = plan.rates.rate([curve.worst_case_any_shift.shift, *curve.shifts])
    sparse = np.minimum(rates, 1 - rates) * plan.design.n_control < _FEW_CASES
    if not sparse[0]:
        return ""
    words = ", as nearly all patients then have the same outcome"
    if sparse.all():
        return words
    at = np.where(sparse[1:], -1, curve.type1_error.value).argmax()
    return (
        f"{words}. Where both outcomes are expected, the curve peaks at "
        f"{percent(curve.type1_error.value[at])}, at {plan.shift_phrase(curve.shifts[at])}"
    )


def gain_reasons(plan: Plan, saved: Savings | None) -> Iterator[Reason]:
    own, where = promise(plan), POWER_IN[plan.targets.power_in]
    powers = f"power {where} is {percent(own.power)}, against {percent(own.procova_power)}"
    if own.weaker:
        yield Reason(
            code="weaker",
            level="doubtful",
            message=f"The design is weaker than PROCOVA: {powers}.",
        )
    elif own.gain < WORTHWHILE_GAIN:
        yield Reason(
            code="no_gain",
            level="doubtful",
            message=f"Borrowing gains next to nothing over PROCOVA: {powers}.",
        )
    elif saved and saved.borrowing_same_ratio <= 0 and own.type1_error > plan.nominal_level:
        yield Reason(
            code="gain_from_error",
            level="doubtful",
            message=f"The gain over PROCOVA comes from a Type I error of "
            f"{percent(own.type1_error)} in place of {exact_percent(plan.nominal_level)}, and not "
            "from history.",
        )
    elif saved and saved.borrowing <= 0:
        yield Reason(
            code="no_saving",
            level="doubtful",
            message="Borrowing saves no patients against PROCOVA with equal arms.",
        )


def design_warnings(plan: Plan) -> list[str]:
    """Each target that the plan misses, and each figure that could mislead."""
    missed = [reason.text for reason in target_reasons(plan) if reason.counts_against]
    return [*missed, *filter(None, [plan.history.cannot_learn]), *cautions(plan)]


def cautions(plan: Plan) -> list[str]:
    return [*plan.endpoint.cautions, *(reason.text for reason in live_reasons(plan))]
