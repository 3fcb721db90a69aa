"""The one account of what a design saves, against analyses that are given the same power."""

import math

from pydantic import Field
from scipy import special

from procova_core.cache import cached
from procova_core.checked import CheckedModel, only_if_given
from procova_core.design.characteristics import key_figures, promise
from procova_core.design.looks import procova_stopping, stopping_chances
from procova_core.design.performance import Performance
from procova_core.design.sizing import (
    ComparatorSizes,
    TrialSize,
    comparator_sizes,
    procova_size,
    trial_size,
    unadjusted_size,
    with_equal_arms,
)
from procova_core.plan.plan import Plan
from procova_core.settings.blocks import PowerIn

# The size search keeps about this much power in hand, against simulation error.
_POWER_IN_HAND = 0.0025
# A Type I error that exceeds the nominal level by less than this share of it buys no patient.
_NEGLIGIBLE_EXCESS = 0.04
_NEGLIGIBLE_WEIGHT = 0.05


class StoppingSavings(CheckedModel):
    """Patients fewer than a trial's own full size, on average. None of them is from borrowing."""

    with_effect: int
    """For the design, at its effect."""
    without_effect: int
    """For the design, in null trials."""
    procova_with_effect: int
    """For PROCOVA with equal arms and the same looks, at the design's effect."""
    procova_without_effect: int
    """For that, in null trials."""
    added_by_looks: int
    """What the looks add to PROCOVA's full size, for the same power."""


class Savings(CheckedModel):
    """Counts are of patients to enrol, and negative for a loss."""

    adjustment: int
    """PROCOVA against the unadjusted analysis, both with equal arms."""
    borrowing: int
    """The design against PROCOVA with equal arms, less `from_excess_error`."""
    borrowing_same_ratio: int
    """The same, with PROCOVA held to the design's allocation ratio."""
    controls_spared: int
    """Against PROCOVA with equal arms."""
    from_excess_error: int
    """Patients fewer only because Type I error is above the nominal level. They are no saving."""
    power: float
    """At which sizes are compared: the target where the design just meets it, or else its own."""
    power_in: PowerIn
    """Where that power holds: `no_shift` or `new_study`."""
    design: TrialSize
    """The plan's own size."""
    procova: TrialSize
    unadjusted: TrialSize
    stopping: StoppingSavings | None = only_if_given()
    """With looks: what stopping early saves. All else compares full sizes, with the same looks."""
    same_ratio: ComparatorSizes = Field(exclude=True)
    """Private: for the table of sizes."""


def _just_meets(plan: Plan, power: float) -> bool:
    """Whether one patient fewer in the smaller arm would miss the target, by the normal law."""
    arm = min(plan.design.n_treated, plan.design.n_control)
    critical = -special.ndtri(plan.nominal_level)
    smaller = special.ndtr((special.ndtri(power) + critical) * math.sqrt(1 - 1 / arm) - critical)
    return smaller - _POWER_IN_HAND < plan.targets.power <= power


def _from_excess_error(plan: Plan, own: Performance, procova: TrialSize, design: TrialSize) -> int:
    """Of the patients that the design needs fewer than `procova`, those that any test would save.

    A small trial's flat component, a lax threshold and a biased prior all raise Type I error.
    """
    fewer = max(procova.enrolled_total - design.enrolled_total, 0)
    if own.informative_weight < _NEGLIGIBLE_WEIGHT:
        return fewer
    if own.type1_error - 2 * own.type1_error_se <= (1 + _NEGLIGIBLE_EXCESS) * plan.nominal_level:
        return 0
    as_lax = procova_size(plan, own.type1_error) or procova
    return min(procova.enrolled_total - as_lax.enrolled_total, fewer)


def _stopping(plan: Plan, equal_arms: Plan, procova: TrialSize) -> StoppingSavings | None:
    if not plan.design.interims:
        return None

    def saved(full: int, expected: float) -> int:
        return round((full - expected) / (1 - plan.design.dropout))

    arms = {"n_treated": procova.n_treated, "n_control": procova.n_control}
    own = stopping_chances(plan)
    theirs = procova_stopping(equal_arms.replace(design=arms, simulation={"source": "normal"}))
    fixed = procova_size(equal_arms.replace(design={"interims": ()}), plan.nominal_level) or procova
    return StoppingSavings(
        with_effect=saved(plan.design.size, own.expected_size),
        without_effect=saved(plan.design.size, own.expected_size_null),
        procova_with_effect=saved(procova.total, theirs.expected_size),
        procova_without_effect=saved(procova.total, theirs.expected_size_null),
        added_by_looks=max(procova.enrolled_total - fixed.enrolled_total, 0),
    )


@cached(entries=128)
def savings(plan: Plan) -> Savings | None:
    """None where power is so near 100%, or the nominal level, that no size corresponds to it.

    Always at fine precision, so that a page and a report give the same count.
    """
    plan = plan.at_fine_precision()
    own, worst = promise(plan), key_figures(plan).worst_case.type1_error
    just_meets = _just_meets(plan, own.power)
    if not (just_meets or 2 * plan.nominal_level < own.power < 0.999):
        return None
    matched = plan if just_meets else plan.replace(targets={"power": own.power})
    same_ratio, equal_arms = comparator_sizes(matched, worst), with_equal_arms(matched)
    procova, unadjusted = same_ratio.procova, same_ratio.unadjusted
    if plan.design.n_treated != plan.design.n_control:
        procova, unadjusted = same_ratio.procova_equal_arms, unadjusted_size(equal_arms)
    if procova is None or unadjusted is None or same_ratio.procova is None:
        return None
    design = trial_size(plan.design, own.power, worst)
    excess = _from_excess_error(equal_arms, own, procova, design)
    ratio_excess = _from_excess_error(matched, own, same_ratio.procova, design)
    return Savings(
        adjustment=unadjusted.enrolled_total - procova.enrolled_total,
        borrowing=procova.enrolled_total - design.enrolled_total - excess,
        borrowing_same_ratio=same_ratio.procova.enrolled_total
        - design.enrolled_total
        - ratio_excess,
        controls_spared=procova.enrolled_control - design.enrolled_control - excess // 2,
        from_excess_error=excess,
        power=matched.targets.power,
        power_in=plan.targets.power_in,
        design=design,
        procova=procova,
        unadjusted=unadjusted,
        stopping=_stopping(plan, equal_arms, procova),
        same_ratio=same_ratio,
    )
