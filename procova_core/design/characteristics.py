"""A plan's operating characteristics: what its prior buys, and what it risks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from procova_core.core.base import Array, Progress, no_progress, part_of
from procova_core.core.cache import cached
from procova_core.core.checked import CheckedModel, only_if_given
from procova_core.design.forecast import forecast, target_trials
from procova_core.design.performance import POWER_TOLERANCE, Performance
from procova_core.design.worst_case import (
    WorstCase,
    WorstPower,
    worst_of,
    worst_power,
    worst_type1_error,
    worst_with_enough_events,
)
from procova_core.endpoints.interface.prior import PriorEss
from procova_core.endpoints.interface.trials import (
    Comparator,
    ComparatorName,
    ShiftScale,
    SimulatedTrials,
    expected_duration,
    expected_size,
)
from procova_core.plan.plan import Plan
from procova_core.simulation.batches import Estimate, pooled

_CURVE_POINTS = 41
_DEFICIT_POINTS = 9


class CurvePoint(CheckedModel):
    """The operating characteristics at one shift. `_se` marks a simulation's standard error.

    All but `power` are for trials whose true effect lies on the boundary of the null hypothesis.
    """

    shift: float
    type1_error: float
    type1_error_se: float
    power: float
    power_se: float
    variance_reduction: float
    variance_reduction_se: float
    mse_reduction: float
    mse_reduction_se: float
    bias: float
    bias_se: float
    coverage: float
    coverage_se: float
    informative_weight: float
    informative_weight_se: float
    trial_ess: float
    trial_ess_se: float
    control_rate: float | None = only_if_given()
    """The control arm's rate at this shift, for a binary outcome or a count."""
    control_median: float | None = only_if_given()
    """The control arm's median at this shift, for a time to an event whose history reaches one."""
    expected_duration: float | None = only_if_given()
    """For a time to an event, the mean time until the trial stops, at the design's effect."""
    type1_error_with_futility: float | None = only_if_given()
    """The Type I error of a design with looks, if the trial does stop for futility."""
    type1_error_by_look: tuple[float, ...] | None = only_if_given()
    """The part of `type1_error` that a design with looks spends at each."""
    expected_size: float | None = only_if_given()
    """The mean number of patients with an outcome, at the effect of a design with looks."""
    expected_size_se: float | None = only_if_given()
    expected_size_null: float | None = only_if_given()
    """The mean number of patients with an outcome, in null trials with looks."""
    expected_size_null_se: float | None = only_if_given()


@dataclass(frozen=True)
class SuccessCurve:
    """Type I error and power against shift, with the worst cases."""

    shifts: Array
    type1_error: Estimate
    power: Estimate
    worst_case: WorstCase
    worst_case_any_shift: WorstCase
    worst_case_enough_events: WorstCase
    worst_power: WorstPower


class PowerDeficit(CheckedModel):
    """The shift within the range at which the design's power is furthest below PROCOVA's."""

    shift: float
    power: float
    procova_power: float

    @property
    def size(self) -> float:
        """The deficit, which is negative if the design is the stronger at every shift in
        the range.
        """
        return self.procova_power - self.power


class Comparators(CheckedModel):
    """Frequentist analyses of the same trial."""

    unadjusted: Comparator
    procova: Comparator
    procova_at_worst_case: Comparator
    """PROCOVA, allowed the design's worst Type I error within the shift range."""
    procova_at_worst_case_any_shift: Comparator
    """PROCOVA, allowed the design's worst Type I error at any shift."""
    ancova: Comparator | None = only_if_given()
    """Ordinary ANCOVA under normal errors, where the history has a baseline or covariates."""


class KeyFigures(CheckedModel):
    """The figures that sum a design up."""

    ess: PriorEss
    no_shift: CurvePoint
    new_study: Performance | None
    worst_case: WorstCase
    worst_case_any_shift: WorstCase
    worst_case_enough_events: WorstCase
    worst_power: WorstPower
    largest_power_deficit: PowerDeficit
    comparators: Comparators


def _cases(shifts: Array, type1_error: Estimate) -> list[WorstCase]:
    return [
        WorstCase(shift=shift, type1_error=value, type1_error_se=se)
        for shift, value, se in zip(shifts, *type1_error, strict=True)
    ]


def _shifts(plan: Plan, peak: WorstCase, trials: SimulatedTrials) -> Array:
    if plan.simulation.shifts is None:
        return _curve_shifts(plan, peak.shift, trials.shift_scale)
    return np.array(plan.simulation.shifts)


def _worst_within(plan: Plan, trials: SimulatedTrials, found: list[WorstCase]) -> WorstCase:
    # No point on the curve may stand above the reported worst case, even by simulation noise.
    within = (case for case in found if abs(case.shift) <= plan.shift_range)
    return worst_of(worst_type1_error(trials, plan.shift_range), *within)


def worst_in_range(plan: Plan) -> WorstCase:
    """Give the worst case that `success_curve` would report, without the rest of the curve."""
    trials = plan.endpoint.like_history()
    found = [peak := worst_type1_error(trials)]
    shifts = _shifts(plan, peak, trials)
    if len(shifts := shifts[np.abs(shifts) <= plan.shift_range]):
        found += _cases(shifts, pooled(trials.success_rates(shifts, ["type1_error"])[0]))
    return _worst_within(plan, trials, found)


@cached
def success_curve(plan: Plan, *, progress: Progress = no_progress) -> SuccessCurve:
    trials = plan.endpoint.like_history(part_of(progress, 0, 0.1))
    shifts = _shifts(plan, peak := worst_type1_error(trials), trials)
    rates = trials.success_rates(shifts, ["type1_error", "power"], part_of(progress, 0.1, 1))
    type1_error, power = map(pooled, rates)
    found = [peak, *_cases(shifts, type1_error)]
    within = _worst_within(plan, trials, found)
    lowest = worst_power(trials, plan.shift_range)
    for i in np.flatnonzero(np.abs(shifts) <= plan.shift_range):
        if power.value[i] < lowest.power:
            lowest = WorstPower(shift=shifts[i], power=power.value[i], power_se=power.se[i])
    anywhere = enough = worst_of(within, *found)
    if trials.enough_events:
        enough = worst_of(within, _fine_peak(plan.at_fine_precision()))
    return SuccessCurve(shifts, type1_error, power, within, anywhere, enough, lowest)


@cached
def _fine_peak(plan: Plan) -> WorstCase:
    """Find the worst case with enough events at fine precision, as counted events are noisy."""
    return worst_with_enough_events(plan.endpoint.like_history())


def _curve_shifts(plan: Plan, peak: float, scale: ShiftScale) -> Array:
    """Round shifts that span the capped range and, unless it is very far out, the peak."""
    wanted = max(min(1.6 * abs(peak), 16 * scale.near), 5 * scale.near)
    reach = max(1.15 * plan.shift_range, min(wanted, scale.widest_curve))
    half = _CURVE_POINTS // 2
    decade = math.floor(math.log10(reach / half))
    step = next(s for s in (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10) if s * 10.0**decade * half >= reach)
    return np.array([float(f"{i * step}e{decade}") for i in range(-half, half + 1)])


def _points(
    plan: Plan, shifts: Array, type1_error: Estimate, power: Estimate, progress: Progress
) -> list[CurvePoint]:
    trials = plan.endpoint.like_history()
    figures = trials.accuracy(list(shifts), progress)
    columns, estimates = {"shift": shifts}, {"type1_error": type1_error, "power": power} | figures
    columns |= plan.scale.shift_figures(shifts)
    if plan.design.interims:
        rates = trials.stopping_by_look(shifts)
        columns["type1_error_with_futility"] = rates.null.success.sum(axis=0).mean(axis=-1)
        columns["type1_error_by_look"] = rates.type1_error.mean(axis=-1).T
        estimates["expected_size"] = expected_size(trials, rates, shifts, null=False)
        estimates["expected_size_null"] = expected_size(trials, rates, shifts, null=True)
    if plan.schedule.duration(plan.design):
        columns["expected_duration"] = np.array([expected_duration(trials, x) for x in shifts])
    for name, estimate in estimates.items():
        columns[name], columns[f"{name}_se"] = estimate
    return [
        CurvePoint(**{name: column[i].tolist() for name, column in columns.items()})
        for i in range(len(shifts))
    ]


@cached
def at_shift(plan: Plan, shift: float) -> CurvePoint:
    rates = plan.endpoint.like_history().success_rates([shift], ["type1_error", "power"])
    return _points(plan, np.array([shift]), pooled(rates[0]), pooled(rates[1]), no_progress)[0]


@cached
def full_curve(plan: Plan, *, progress: Progress = no_progress) -> tuple[CurvePoint, ...]:
    curve = success_curve(plan)
    return tuple(_points(plan, curve.shifts, curve.type1_error, curve.power, progress))


@cached
def no_shift_performance(plan: Plan) -> Performance:
    procova = plan.endpoint.like_history().comparator("procova", plan.nominal_level)
    values = dict(at_shift(plan, 0.0)) | {f"procova_{name}": value for name, value in procova}
    return Performance(**{name: values[name] for name in Performance.model_fields})


def comparator_powers(plan: Plan, name: ComparatorName, shifts: Sequence[float] | Array) -> Array:
    """Give a frequentist test's power at each shift."""
    return plan.endpoint.like_history().comparator_powers(name, plan.nominal_level, shifts)


def _largest_deficit(plan: Plan, lowest: WorstPower) -> PowerDeficit:
    """Find the largest deficit of power. It need not lie at the design's lowest power."""
    shifts = np.append(np.linspace(-1, 1, _DEFICIT_POINTS) * plan.shift_range, lowest.shift)
    procova = comparator_powers(plan, "procova", shifts)
    powers = np.full(len(shifts), lowest.power)
    at = -1
    if plan.endpoint.shift_matters_to_tests:
        powers[:-1] = (
            plan.endpoint.like_history().success_rates(shifts[:-1], ["power"])[0].mean(axis=-1)
        )
        at = int(np.argmax(procova - powers))
    return PowerDeficit(shift=shifts[at], power=powers[at], procova_power=procova[at])


@cached
def flat_component_power(plan: Plan) -> float | None:
    """The power with no weight on history, where that alone is clearly above PROCOVA's.

    What a higher Type I error explains does not count. A binary outcome's flat component is centred
    on history, and shrinks the effect, so it can gain power with nothing borrowed.
    """
    flat = plan.with_flat_prior()
    trials = target_trials(flat)
    error, power = trials.success_rates([0.0], ["type1_error", "power"]).mean(axis=(1, 2))
    usual = trials.comparator("procova", plan.nominal_level).type1_error
    as_lax = trials.comparator("procova", plan.nominal_level * max(error / (usual or 1), 1))
    return float(power) if power > as_lax.power + 2 * POWER_TOLERANCE else None


def promise(plan: Plan) -> Performance:
    """What the design achieves where its target power must hold."""
    in_new_study = forecast(plan) if plan.targets.power_in == "new_study" else None
    return in_new_study or no_shift_performance(plan)


@cached
def key_figures(plan: Plan, *, progress: Progress = no_progress) -> KeyFigures:
    curve = success_curve(plan, progress=progress)
    comparator = plan.endpoint.like_history().comparator
    return KeyFigures(
        ess=plan.endpoint.prior.ess,
        no_shift=at_shift(plan, 0.0),
        new_study=forecast(plan),
        worst_power=curve.worst_power,
        worst_case=curve.worst_case,
        worst_case_any_shift=curve.worst_case_any_shift,
        worst_case_enough_events=curve.worst_case_enough_events,
        largest_power_deficit=_largest_deficit(plan, curve.worst_power),
        comparators=Comparators(
            ancova=model.ancova(plan.nominal_level) if (model := plan.least_squares) else None,
            unadjusted=comparator("unadjusted", plan.nominal_level),
            procova=comparator("procova", plan.nominal_level),
            procova_at_worst_case=comparator("procova", curve.worst_case.type1_error),
            procova_at_worst_case_any_shift=comparator(
                "procova", curve.worst_case_any_shift.type1_error
            ),
        ),
    )
