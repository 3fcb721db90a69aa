"""The one account of what a design saves, against analyses that are given the same power."""

import math
from typing import Literal

from pydantic import Field
from scipy import special

from procova_core.core.cache import cached
from procova_core.core.checked import CheckedModel, only_if_given
from procova_core.design.characteristics import flat_component_power, key_figures, promise
from procova_core.design.forecast import target_trials
from procova_core.design.looks import (
    StoppingProbabilities,
    procova_stopping,
    stopping_probabilities,
)
from procova_core.design.performance import Performance
from procova_core.design.sizing import (
    ComparatorSizes,
    TrialSize,
    comparator_sizes,
    completers_size,
    procova_size,
    smallest_with_flat_prior,
    trial_size,
    unadjusted_size,
    with_equal_arms,
    with_smaller_arm,
)
from procova_core.plan.plan import Plan
from procova_core.settings.blocks import PowerIn
from procova_core.settings.trial import Design

# The size search keeps about this much power in hand, against simulation error.
_POWER_IN_HAND = 0.0025
# A Type I error that exceeds the nominal level by less than this share of it buys no patient.
_NEGLIGIBLE_EXCESS = 0.04
_NEGLIGIBLE_WEIGHT = 0.05


class StoppingSavings(CheckedModel):
    """Patients fewer than a trial's own full size, on average. None of them is from borrowing."""

    with_effect: int
    """The design's expected size at its effect."""
    without_effect: int
    """The design's expected size in null trials."""
    procova_with_effect: int
    """The expected size of PROCOVA with equal arms and the same looks, at the design's effect."""
    procova_without_effect: int
    """The expected size of PROCOVA with equal arms and the same looks, in null trials."""
    added_by_looks: int
    """What the looks add to PROCOVA's full size, for the same power."""


class TimeSavings(CheckedModel):
    """The saving of a trial that ends at its events, against the unadjusted one of `baseline`."""

    baseline_events: int
    """The events that the unadjusted trial needs."""
    baseline_duration: float
    """The time at which it expects them."""
    events: int
    """The design's events, and as many more as only an excess error or the flat component saves."""
    duration_with_baseline_patients: float
    """The time at which those events are expected, with the unadjusted trial's patients."""


class SavingStep(CheckedModel):
    """One change to the trial, and the patients to enrol that it saves."""

    step: Literal[
        "earlier_visits",
        "adjustment",
        "allocation",
        "looks",
        "excess_error",
        "flat_component",
        "borrowing",
    ]
    """The step's name. In order they are `earlier_visits`, `adjustment`, `allocation`, `looks`,
    `excess_error`, `flat_component` and `borrowing`."""
    saved: int
    """The patients that the step saves, which are negative for a cost."""
    total: int
    """The patients to enrol after this step."""


class Savings(CheckedModel):
    """Counts are of patients to enrol, and negative for a loss."""

    adjustment: int
    """PROCOVA against the unadjusted analysis, both with equal arms."""
    borrowing: int
    """The design against PROCOVA with equal arms, less `from_excess_error` and
    `from_flat_component`. It is 0 for a design that borrows nothing."""
    borrowing_same_ratio: int
    """The saving from borrowing against PROCOVA at the design's ratio, which pages give."""
    controls_spared: int
    """Against PROCOVA with equal arms."""
    from_excess_error: int
    """Patients fewer only because Type I error is above the nominal level. They are no saving."""
    from_flat_component: int
    """Patients fewer that the flat component alone would give. They are not from history."""
    baseline: int
    """The patients that the unadjusted analysis needs, with equal arms and no interim look.
    Of several visits, it uses the last alone."""
    steps: tuple[SavingStep, ...]
    """The steps from `baseline` to the plan's own size, without any that changes nothing."""
    power: float
    """The power at which sizes are compared: the target if that is just met, or else its own."""
    power_in: PowerIn
    """The trials in which that power holds: `no_shift` or `new_study`."""
    design: TrialSize
    """The plan's own size."""
    procova: TrialSize
    unadjusted: TrialSize
    stopping: StoppingSavings | None = only_if_given()
    """The saving from stopping early. All else compares full sizes, with the same looks."""
    in_time: TimeSavings | None = only_if_given()
    """For a time to an event, the same saving as fewer events, or as an earlier answer."""
    same_ratio: ComparatorSizes = Field(exclude=True)
    """Private: for the table of sizes."""

    def step(self, name: str) -> int:
        """The patients that one of the steps saves."""
        return sum(each.saved for each in self.steps if each.step == name)


def _just_meets(plan: Plan, power: float) -> bool:
    """Whether one patient fewer in the smaller arm would miss the target, by the normal law."""
    arm = min(plan.design.n_treated, plan.design.n_control)
    critical = -special.ndtri(plan.nominal_level)
    # Where power rises in a sawtooth, the search passes over sizes that meet the target by luck.
    kept = max(1 - (1 + max(plan.endpoint.size_steps, default=0)) / arm, 0)
    smaller = special.ndtr((special.ndtri(power) + critical) * math.sqrt(kept) - critical)
    return smaller - _POWER_IN_HAND < plan.targets.power <= power


def _from_excess_error(plan: Plan, own: Performance, procova: TrialSize, design: TrialSize) -> int:
    """Count the patients saved against `procova` that any test with this Type I error would save.

    A small trial's flat component, a lax threshold and a biased prior all raise Type I error.
    """
    fewer = max(procova.enrolled_total - design.enrolled_total, 0)
    if own.informative_weight < _NEGLIGIBLE_WEIGHT:
        return fewer
    if own.type1_error - 2 * own.type1_error_se <= (1 + _NEGLIGIBLE_EXCESS) * plan.nominal_level:
        return 0
    as_lax = procova_size(plan, own.type1_error) or procova
    return min(procova.enrolled_total - as_lax.enrolled_total, fewer)


def _from_flat_component(plan: Plan, procova: TrialSize) -> int:
    """The patients fewer than `procova` that the design would need with no weight on history."""
    flat = smallest_with_flat_prior(plan) if flat_component_power(plan) else None
    return max(procova.enrolled_total - flat.enrolled_total, 0) if flat else 0


def _steps(plan: Plan, procova: TrialSize, excess: int, flat: int) -> tuple[int, list[SavingStep]]:
    """`procova` has the design's ratio and looks. Each step changes one thing alone."""
    fixed = plan.replace(design={"interims": ()}) if plan.design.interims else plan
    equal, level = with_equal_arms(fixed), plan.nominal_level
    at_ratio = procova if fixed is plan else procova_size(fixed, level) or procova
    even = plan.design.n_treated == plan.design.n_control
    at_equal = at_ratio if even else procova_size(equal, level) or at_ratio
    plain = (unadjusted_size(equal) if plan.has_score else None) or at_equal
    baseline = (completers_size(equal) or plain).enrolled_total
    totals = {
        "earlier_visits": plain.enrolled_total,
        "adjustment": at_equal.enrolled_total,
        "allocation": at_ratio.enrolled_total,
        "looks": procova.enrolled_total,
        "excess_error": procova.enrolled_total - excess,
        "flat_component": procova.enrolled_total - excess - flat,
        "borrowing": plan.design.enrolled_total,
    }
    befores = [baseline, *totals.values()]
    return baseline, [
        SavingStep.from_dict({"step": step, "saved": before - total, "total": total})
        for (step, total), before in zip(totals.items(), befores, strict=False)
        if before != total
    ]


def _stopping(plan: Plan, equal_arms: Plan, procova: TrialSize) -> StoppingSavings | None:
    if not plan.design.interims:
        return None

    def saved(own: Plan, stops: StoppingProbabilities, *, null: bool) -> int:
        """Compare with the patients at the last look, as the events may come before all are in."""
        full = target_trials(own).look_times(0.0, null=null).patients[-1]
        expected = stops.expected_size_null if null else stops.expected_size
        return round((full - expected) / (1 - plan.design.dropout))

    arms = equal_arms.design.resized(procova.n_treated, procova.n_control)
    other = equal_arms.replace(design=arms, simulation={"source": "normal"})
    own, theirs = stopping_probabilities(plan), procova_stopping(other)
    fixed = procova_size(equal_arms.replace(design={"interims": ()}), plan.nominal_level) or procova
    return StoppingSavings(
        with_effect=saved(plan, own, null=False),
        without_effect=saved(plan, own, null=True),
        procova_with_effect=saved(other, theirs, null=False),
        procova_without_effect=saved(other, theirs, null=True),
        added_by_looks=max(procova.enrolled_total - fixed.enrolled_total, 0),
    )


def _in_time(plan: Plan, baseline: int, unearned: int) -> TimeSavings | None:
    design, duration = plan.design, plan.schedule.duration

    def with_total(total: int) -> Design:
        return with_smaller_arm(
            design, max(round(total * min(design.arms) / design.size), design.smallest_arm)
        )

    if not (own := duration(with_total(design.size + unearned) if unearned else design)):
        return None
    plain = duration(design.replace(interims=()).resized(baseline // 2, baseline // 2))
    sooner = duration(with_total(baseline), own.events)
    assert plain is not None
    assert sooner is not None
    return TimeSavings(
        baseline_events=plain.events,
        baseline_duration=plain.time,
        events=own.events,
        duration_with_baseline_patients=sooner.time,
    )


def adjustment_is_unproven(plan: Plan, saved: Savings) -> bool:
    """Whether the score saves patients only because the forecast's slope is uncertain."""
    is_weak = any(warning.code == "weak_score" for warning in plan.history.record.warnings)
    return is_weak and saved.power_in == "new_study" and saved.step("adjustment") > 0


@cached
def savings(plan: Plan) -> Savings | None:
    """Compute the savings, or None where power is so extreme that no size corresponds to it.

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
    design = trial_size(plan, plan.design, own.power, worst)
    excess = ratio_excess = flat = 0
    at_ratio = same_ratio.procova
    if plan.borrows:
        excess = _from_excess_error(equal_arms, own, procova, design)
        ratio_excess = _from_excess_error(matched, own, at_ratio, design)
        fewer = max(at_ratio.enrolled_total - design.enrolled_total, 0)
        flat = min(_from_flat_component(matched, at_ratio), fewer)
        if own.informative_weight < _NEGLIGIBLE_WEIGHT:
            excess, ratio_excess = max(excess - flat, 0), ratio_excess - flat
        else:
            flat = max(flat - ratio_excess, 0)
    else:
        at_ratio = design.replace(level=plan.nominal_level)
        same_ratio = same_ratio.replace(procova=at_ratio)
        procova = at_ratio if plan.design.n_treated == plan.design.n_control else procova
    baseline, steps = _steps(matched, at_ratio, ratio_excess, flat)
    borrowing = procova.enrolled_total - design.enrolled_total - excess - flat
    return Savings(
        adjustment=unadjusted.enrolled_total - procova.enrolled_total if plan.has_score else 0,
        borrowing=borrowing if plan.borrows else 0,
        borrowing_same_ratio=at_ratio.enrolled_total - design.enrolled_total - ratio_excess - flat,
        controls_spared=procova.enrolled_control - design.enrolled_control - (excess + flat) // 2,
        from_excess_error=excess,
        from_flat_component=flat,
        baseline=baseline,
        steps=tuple(steps),
        power=matched.targets.power,
        power_in=plan.targets.power_in,
        design=design,
        procova=procova,
        unadjusted=unadjusted,
        stopping=_stopping(plan, equal_arms, procova),
        in_time=_in_time(plan, baseline, ratio_excess + flat) if design.events else None,
        same_ratio=same_ratio,
    )
