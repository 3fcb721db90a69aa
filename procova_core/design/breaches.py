"""Where the stress tests break the cap, or leave the design weaker than PROCOVA."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import groupby

from procova_core.base import Progress, no_progress
from procova_core.design import stress
from procova_core.design.stress import StressResult
from procova_core.plan.plan import Plan

# A tuned prior sits on its cap, so some change always takes it just over.
_CLEARLY_OVER = 1.1

Runs = list[tuple[float, float]]
"""The first and last value of each run of values."""
Stretches = dict[str, Runs]
"""For each factor that has any."""


@dataclass(frozen=True)
class ChangeBreaches:
    """From whole sweeps, as a breach can lie between any few chosen values."""

    over_cap: Stretches
    """With a shift in range on top."""
    weaker: Stretches
    nearest: dict[str, float]
    """Of each factor's values that break the cap, the one nearest to history's."""
    highest: float
    serious: bool
    """The cap breaks with no shift at all, or a small change clearly breaks it."""


@dataclass(frozen=True)
class ShapeBreaches:
    over_cap: list[str]
    weaker: list[str]
    highest: float
    serious: bool
    worst_at_no_shift: tuple[str, float]


def _runs(points: list[tuple[float, StressResult]], holds: Callable[[StressResult], bool]) -> Runs:
    runs = (list(run) for inside, run in groupby(points, lambda p: holds(p[1])) if inside)
    return [(run[0][0], run[-1][0]) for run in runs]


def breaking_runs(plan: Plan, sweep: stress.Sweep) -> tuple[Runs, Runs]:
    """Where one factor breaks the cap, and where it leaves the design weaker than PROCOVA."""
    cap = plan.targets.max_type1_error
    over_cap = _runs(sweep.points, lambda result: result.worst_type1_error > cap)
    return over_cap, _runs(sweep.points, lambda result: result.weaker)


def change_breaches(plan: Plan, *, progress: Progress = no_progress) -> ChangeBreaches:
    cap, factors = plan.targets.max_type1_error, plan.endpoint.stress_factors
    over_cap, weaker, nearest, highest, serious = {}, {}, {}, 0.0, False
    for done, factor in enumerate(factors):
        progress(done / len(factors), "Simulating changed trials")
        sweep, start = stress.sweep(plan, (factor,)), stress.unchanged_value(plan, factor)
        points, (over, below) = sweep.points, breaking_runs(plan, sweep)
        if over:
            over_cap[factor] = over
            broken = (value for value, result in points if result.worst_type1_error > cap)
            nearest[factor] = min((abs(value - start), value) for value in broken)[1]
        if below:
            weaker[factor] = below
        for value, result in points:
            highest = max(highest, result.worst_type1_error)
            small = abs(value - start) <= factors[factor].small
            serious |= small and result.worst_type1_error > _CLEARLY_OVER * cap
            serious |= result.type1_error > cap
    return ChangeBreaches(over_cap, weaker, nearest, highest, serious)


def shape_breaches(plan: Plan, *, progress: Progress = no_progress) -> ShapeBreaches:
    results, cap = stress.error_shapes(plan, progress=progress), plan.targets.max_type1_error
    worst = max(results, key=lambda name: results[name].type1_error)
    return ShapeBreaches(
        over_cap=[name for name, result in results.items() if result.worst_type1_error > cap],
        weaker=[name for name, result in results.items() if result.weaker],
        highest=max(result.worst_type1_error for result in results.values()),
        serious=results[worst].type1_error > cap,
        worst_at_no_shift=(worst, results[worst].type1_error),
    )
