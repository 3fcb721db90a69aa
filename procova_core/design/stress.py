"""What happens when the new trial's patients differ from the historical ones."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import scipy

from procova_core.core.base import Array, Progress, no_progress, part_of
from procova_core.core.cache import cached
from procova_core.core.checked import CheckedModel
from procova_core.core.errors import InputError, suggest_name
from procova_core.design.characteristics import (
    comparator_powers,
    no_shift_performance,
    success_curve,
)
from procova_core.design.performance import POWER_TOLERANCE, Performance
from procova_core.design.worst_case import worst_power, worst_type1_error
from procova_core.endpoints.interface.trials import SimulatedTrials
from procova_core.plan.plan import Plan
from procova_core.simulation.batches import pooled

SHIFT = "shift"
_STEPS_AT_ONCE = 4
# Of the trials that the source "resample" draws.
_SHARE_OF_ROWS = 0.25


class StressResult(Performance):
    """How the design fares in one changed world, and at worst with a shift in range on top."""

    worst_type1_error: float
    worst_power: float
    """The lowest power, with a shift within the range on top."""


class Risk(NamedTuple):
    """The part of a result that the verdict weighs, which takes a third of the time."""

    type1_error: float
    worst_type1_error: float


def _risk(plan: Plan, trials: SimulatedTrials) -> Risk:
    error = float(pooled(trials.success_rates([0.0], ["type1_error"])[0, 0]).value)
    worst = worst_type1_error(trials, plan.shift_range).type1_error if plan.shift_range else 0
    return Risk(error, max(error, worst))


@cached
def changed_risk(plan: Plan, *changes: tuple[str, float]) -> Risk:
    return _risk(plan, plan.endpoint.changed(dict(changes)))


@cached
def shape_risk(plan: Plan, shape: str, *, progress: Progress = no_progress) -> Risk:
    return _risk(plan, plan.endpoint.with_errors(shape, _SHARE_OF_ROWS, progress))


class Powers(NamedTuple):
    """The design's power with no shift, and PROCOVA's."""

    power: float
    procova_power: float

    @property
    def deficit(self) -> float:
        return self.procova_power - self.power


@cached
def changed_powers(plan: Plan, *changes: tuple[str, float]) -> Powers:
    trials = plan.endpoint.changed(dict(changes))
    (procova,) = trials.comparator_powers("procova", plan.nominal_level, [0.0])
    return Powers(float(trials.success_rates([0.0], ["power"]).mean()), float(procova))


def stressed(plan: Plan, trials: SimulatedTrials, risk: Risk | None = None) -> StressResult:
    """`risk` is that of these trials, where it is known already."""
    found = Performance.of(trials, plan.nominal_level)
    lowest = worst_power(trials, plan.shift_range).power if plan.shift_range else 1
    return StressResult(
        **dict(found),
        worst_type1_error=(risk or _risk(plan, trials)).worst_type1_error,
        worst_power=min(found.power, lowest),
    )


def factor_names(plan: Plan) -> dict[str, str]:
    """Give each factor's name by its key: the shift, and then the endpoint's own."""
    return {SHIFT: "Shift"} | {key: own.name for key, own in plan.endpoint.stress_factors.items()}


def unchanged_value(plan: Plan, factor: str) -> float:
    return 0.0 if factor == SHIFT else plan.endpoint.stress_factors[factor].unchanged


def factor_values(plan: Plan, factor: str, count: int = 21) -> Array:
    if factor != SHIFT:
        own = plan.endpoint.stress_factors[factor]
        return own.span.grid(min(count, own.steps))
    reach = np.abs(success_curve(plan).shifts).max() or plan.history.summary.residual_sd
    return np.linspace(-1, 1, count) * float(reach)


def changed_result(plan: Plan, changes: dict[str, float]) -> StressResult:
    """Evaluate changed patients under the model's own errors.

    A given shift is the only one tried.
    """
    own = {factor: value for factor, value in changes.items() if factor != SHIFT}
    trials = plan.endpoint.changed(own)
    if SHIFT not in changes:
        return stressed(plan, trials, changed_risk(plan, *own.items()))
    found = Performance.of(trials, plan.nominal_level, changes[SHIFT])
    return StressResult(**dict(found), worst_type1_error=found.type1_error, worst_power=found.power)


def as_headlined(plan: Plan) -> StressResult:
    """The plan's main figures, for patients like history's."""
    curve = success_curve(plan)
    return StressResult(
        **dict(no_shift_performance(plan)),
        worst_type1_error=curve.worst_case.type1_error,
        worst_power=curve.worst_power.power,
    )


@cached
def example_changes(plan: Plan) -> dict[str, StressResult]:
    """Evaluate the design with no change, and then with a few named changes of each factor."""
    results = {"Like history": changed_result(plan, {})}
    for key, factor in plan.endpoint.stress_factors.items():
        results |= {name: changed_result(plan, {key: x}) for name, x in factor.examples.items()}
    return results


@dataclass(frozen=True)
class Sweep:
    """`results[row][column]` belongs to `values[0][column]`, and in a pair `values[1][row]`."""

    factors: tuple[str, ...]
    values: tuple[Array, ...]
    results: tuple[tuple[StressResult, ...], ...]

    @property
    def points(self) -> list[tuple[float, StressResult]]:
        """The value and the result at each point of a sweep over one factor."""
        (values,), (results,) = self.values, self.results
        return list(zip(values.tolist(), results, strict=True))

    def figure(self, name: str) -> Array:
        return np.array([[getattr(result, name) for result in row] for row in self.results])


@cached
def sweep(plan: Plan, factors: tuple[str, ...], *, progress: Progress = no_progress) -> Sweep:
    """Vary one factor, or a pair."""
    for factor in set(factors) - (known := factor_names(plan)).keys():
        raise InputError(f'There is no factor "{factor}".', suggest_name(str(factor), known))
    if len(set(factors)) < len(factors):
        raise InputError("The two changes are the same.", "Choose another second one.")
    values = tuple(
        factor_values(plan, f, 13) if len(factors) > 1 else factor_values(plan, f) for f in factors
    )
    rows = [{factors[1]: value} for value in values[1].tolist()] if len(factors) > 1 else [{}]
    results = []
    for done, row in enumerate(rows):
        progress(done / len(rows), "Simulating changed trials")
        results.append(
            tuple(changed_result(plan, row | {factors[0]: x}) for x in values[0].tolist())
        )
    return Sweep(factors, values, tuple(results))


@cached
def error_shapes(plan: Plan, *, progress: Progress = no_progress) -> dict[str, StressResult]:
    """Evaluate the design on patient rows with each shape of errors, and PROCOVA on HC3 errors."""
    results, shapes = {}, plan.endpoint.error_shapes
    for done, shape in enumerate(shapes):
        stage = part_of(progress, done / len(shapes), (done + 1) / len(shapes))
        risk = shape_risk(plan, shape, progress=stage)
        results[shape] = stressed(plan, plan.endpoint.with_errors(shape, _SHARE_OF_ROWS), risk)
    return results


class Edge(CheckedModel):
    """One end of the safe range. It has no cause if the search ended before the range did."""

    shift: float
    cause: Literal["cap", "power"] | None
    """What breaks there: `cap` or `power`. None where the search ended first."""


class SafeRange(CheckedModel):
    """The shifts around 0 at which the design is no weaker than PROCOVA, and within the cap."""

    low: Edge
    """The end of the safe shifts below 0."""
    high: Edge
    """The end of the safe shifts above 0."""

    @property
    def empty(self) -> bool:
        return self.low.shift == self.high.shift


@cached
def safe_range(plan: Plan) -> SafeRange:
    trials = plan.endpoint.like_history()
    # The worst case is on the grid, so that no step can pass over a narrow breach of the cap.
    peak = success_curve(plan).worst_case_any_shift.shift
    reach = max(10 * trials.shift_scale.near, plan.shift_range, abs(peak))
    steps = np.unique([*trials.shift_scale.near * np.arange(0, 10, 0.25), abs(peak), reach])

    def room(shifts: Array) -> Array:
        """Give the room under the cap, and over PROCOVA's power, at each shift."""
        null, power = trials.success_rates(shifts, ["type1_error", "power"]).mean(axis=-1)
        procova = comparator_powers(plan, "procova", shifts)
        return np.array([plan.targets.max_type1_error - null, power - procova + POWER_TOLERANCE])

    def edge(shifts: Array) -> Edge:
        rooms = np.empty((2, 0))
        while rooms.shape[1] < len(shifts) and rooms.min(initial=0) >= 0:
            rooms = np.hstack([rooms, room(shifts[rooms.shape[1] :][:_STEPS_AT_ONCE])])
        broken = np.flatnonzero(rooms.min(axis=0) < 0)
        if len(broken) == 0:
            return Edge(shift=shifts[-1], cause=None)
        first, shift = broken[0], 0.0
        if first > 0:
            inner, outer = shifts[first - 1 : first + 1]
            shift = scipy.optimize.brentq(
                lambda x: room(np.array([x])).min(),
                inner,
                outer,
                xtol=trials.shift_scale.resolution * abs(outer - inner),
            )
        by_cap = room(np.array([shift])).argmin() == 0 if first else rooms[0, 0] < 0
        return Edge(shift=shift, cause="cap" if by_cap else "power")

    return SafeRange(low=edge(-steps), high=edge(steps))
