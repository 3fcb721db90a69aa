"""What happens when the new trial's patients differ from the historical ones."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy

from procova_core.base import Array, Progress, no_progress, part_of
from procova_core.cache import cached
from procova_core.checked import CheckedModel
from procova_core.design.characteristics import success_curve
from procova_core.design.performance import POWER_TOLERANCE, Performance
from procova_core.design.worst_case import conflict_scale, worst_power, worst_type1_error
from procova_core.endpoints.continuous.comparators import Source, procova_comparator
from procova_core.endpoints.continuous.draws import Draws, Population, row_trial_count, row_trials
from procova_core.endpoints.continuous.sources import comparator_source, success_model
from procova_core.endpoints.continuous.success import SuccessModel
from procova_core.endpoints.continuous.sufficient import Arm
from procova_core.errors import InputError
from procova_core.plan.plan import Plan

Factor = Literal["shift", "residual_sd", "slope", "correlation", "score_mean", "score_sd"]
_Errors = Callable[[np.random.Generator, tuple[int, int]], Array]


class StressResult(Performance):
    """How the design fares in one changed world, and at worst with a shift in range on top."""

    worst_type1_error: float
    worst_power: float


def _result(plan: Plan, model: SuccessModel, source: Source, shift: float | None) -> StressResult:
    """With a `shift` given, no other is added."""
    found = Performance.of(model, source, plan.nominal_level, shift or 0.0)
    error, power = found.type1_error, found.power
    if shift is None and plan.shift_range:
        error = max(error, worst_type1_error(model, plan.shift_range).type1_error)
        power = min(power, worst_power(model, plan.shift_range).power)
    return StressResult(**dict(found), worst_type1_error=error, worst_power=power)


def unchanged_value(plan: Plan, factor: Factor) -> float:
    """Ratios are to history; `score_mean` moves in score SDs; `correlation` has no sign."""
    if factor == "correlation":
        return abs(plan.history.summary.correlation)
    return 0.0 if factor in ("shift", "score_mean") else 1.0


def factor_values(plan: Plan, factor: Factor, count: int) -> Array:
    steps = np.linspace(-1, 1, count)
    if factor == "shift":
        return steps * float(
            np.abs(success_curve(plan).shifts).max() or plan.history.summary.residual_sd
        )
    if factor == "correlation":
        return np.linspace(0, max(0.95, unchanged_value(plan, factor)), count)
    return {"slope": 1 + steps, "score_mean": steps}.get(factor, 2**steps)


def changed_population(plan: Plan, changes: dict[Factor, float]) -> Population:
    """A new slope turns the line about the historical means; a new mean score slides along it."""
    history = plan.history.summary
    score_sd = history.score_sd * changes.get("score_sd", 1)
    slope = history.beta2 * changes.get("slope", 1)
    residual_sd = history.residual_sd * changes.get("residual_sd", 1)
    if "correlation" in changes:
        # The outcome keeps its SD, and the score explains another share of it.
        correlation = changes["correlation"]
        slope = math.copysign(correlation * history.outcome_sd / score_sd, history.beta2)
        residual_sd = history.outcome_sd * math.sqrt(1 - correlation**2)
    moved = changes.get("score_mean", 0) * history.score_sd
    return Population(
        history.outcome_mean + slope * moved,
        history.score_mean + moved,
        score_sd,
        slope,
        residual_sd,
    )


def changed_result(plan: Plan, changes: dict[Factor, float]) -> StressResult:
    """Under normal errors, whatever the plan's source."""
    return outcome_among(plan, changed_population(plan, changes), changes.get("shift"))


def outcome_among(plan: Plan, population: Population, shift: float | None = None) -> StressResult:
    return _result(plan, success_model(plan, population), population, shift)


@dataclass(frozen=True)
class Sweep:
    """`results[row][column]` belongs to `values[0][column]`, and in a pair `values[1][row]`."""

    factors: tuple[Factor, ...]
    values: tuple[Array, ...]
    results: tuple[tuple[StressResult, ...], ...]

    def figure(self, name: str) -> Array:
        return np.array([[getattr(result, name) for result in row] for row in self.results])


@cached(entries=64)
def sweep(plan: Plan, factors: tuple[Factor, ...], *, progress: Progress = no_progress) -> Sweep:
    """Vary one factor, or a pair."""
    if len(set(factors)) < len(factors):
        raise InputError("The two changes are the same. Choose another second one.")
    if "correlation" in factors and {"slope", "residual_sd"} & set(factors):
        raise InputError(
            "A new correlation sets both the slope and the residual SD. Choose another pair."
        )
    values = tuple(factor_values(plan, f, 21 if len(factors) == 1 else 13) for f in factors)
    rows = [{factors[1]: value} for value in values[1].tolist()] if len(factors) > 1 else [{}]
    results = []
    for done, row in enumerate(rows):
        progress(done / len(rows), "Simulating changed trials")
        results.append(
            tuple(changed_result(plan, row | {factors[0]: x}) for x in values[0].tolist())
        )
    return Sweep(factors, values, tuple(results))


def _normal(rng: np.random.Generator, shape: tuple[int, int]) -> Array:
    return rng.standard_normal(shape)


# Each has mean 0 and SD 1; the number is the treated arm's SD over the control arm's.
ERROR_SHAPES: dict[str, tuple[_Errors, float]] = {
    "Normal": (_normal, 1),
    "Skewed high (exponential)": (lambda rng, shape: rng.standard_exponential(shape) - 1, 1),
    "Skewed low (exponential)": (lambda rng, shape: 1 - rng.standard_exponential(shape), 1),
    "Heavy tails (t, 3 df)": (lambda rng, shape: rng.standard_t(3, shape) / math.sqrt(3), 1),
    **{f"Treated SD × {ratio}": (_normal, ratio) for ratio in (1.5, 2, 2.5)},
    **{f"Treated SD ÷ {ratio}": (_normal, 1 / ratio) for ratio in (1.5, 2, 2.5)},
}


@cached(megabytes=80)
def _shaped_trials(bare: Plan, shape: str, *, progress: Progress) -> Draws:
    history, (errors, treated_ratio) = Population.like(bare.history.summary), ERROR_SHAPES[shape]

    def draw(rng: np.random.Generator, size: tuple[int, int], treated: bool) -> Arm:
        score = history.score_sd * rng.standard_normal(size)
        noise = history.residual_sd * (treated_ratio if treated else 1) * errors(rng, size)
        return Arm(history.outcome_mean + history.slope * score + noise, history.score_mean + score)

    count = row_trial_count(bare.design, bare.simulation.precision, share=0.25)
    return row_trials(draw, bare.design, count, bare.simulation.seed, progress)


@cached(entries=32)
def error_shapes(plan: Plan, *, progress: Progress = no_progress) -> dict[str, StressResult]:
    """From patient rows, with PROCOVA on HC3 errors."""
    results = {}
    for done, shape in enumerate(ERROR_SHAPES):
        stage = part_of(progress, done / len(ERROR_SHAPES), (done + 1) / len(ERROR_SHAPES))
        trials = _shaped_trials(plan.for_drawing(), shape, progress=stage)
        model = SuccessModel(plan.mixture, plan.design, trials)
        results[shape] = _result(plan, model, trials, None)
    return results


class Edge(CheckedModel):
    """Where the safe range ends. No cause: it reaches the end of the search."""

    shift: float
    cause: Literal["cap", "power"] | None


class SafeRange(CheckedModel):
    """The shifts around 0 at which the design is no weaker than PROCOVA, and within the cap."""

    low: Edge
    high: Edge

    @property
    def empty(self) -> bool:
        return self.low.shift == self.high.shift


@cached(entries=64)
def safe_range(plan: Plan) -> SafeRange:
    model, design = success_model(plan), plan.design
    procova = procova_comparator(design, comparator_source(plan), plan.nominal_level).power
    # The worst case is on the grid, so that no step can pass over a narrow breach of the cap.
    peak = success_curve(plan).worst_case_any_shift.shift
    reach = max(10 * conflict_scale(model), plan.shift_range, abs(peak))
    steps = np.unique([*conflict_scale(model) * np.arange(0, 10, 0.25), abs(peak), reach])

    def room(shifts: Array) -> Array:
        """Under the cap, and over PROCOVA's power, at each shift."""
        null, power = model.rates(shifts, [design.null_effect, design.effect]).mean(axis=-1)
        return np.array([plan.targets.max_type1_error - null, power - procova + POWER_TOLERANCE])

    def edge(shifts: Array) -> Edge:
        rooms = room(shifts)
        broken = np.flatnonzero(rooms.min(axis=0) < 0)
        if len(broken) == 0:
            return Edge(shift=shifts[-1], cause=None)
        first, shift = broken[0], 0.0
        if first > 0:
            inner, outer = shifts[first - 1 : first + 1]
            shift = scipy.optimize.brentq(
                lambda x: room(np.array([x])).min(), inner, outer, xtol=1e-4 * abs(outer - inner)
            )
        by_cap = room(np.array([shift])).argmin() == 0 if first else rooms[0, 0] < 0
        return Edge(shift=shift, cause="cap" if by_cap else "power")

    return SafeRange(low=edge(-steps), high=edge(steps))
