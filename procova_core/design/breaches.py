"""Where the stress tests break the cap, or leave the design weaker than PROCOVA."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from procova_core.core.base import Array, Progress, no_progress
from procova_core.core.parallel import side_by_side
from procova_core.design import stress
from procova_core.design.characteristics import comparator_powers, success_curve
from procova_core.design.performance import POWER_TOLERANCE, is_weaker
from procova_core.plan.plan import Plan

# A tuned prior sits on its cap, so some change always takes it just over.
_CLEARLY_OVER = 1.1
_CLEARLY_WEAKER = 0.05
_SHIFTS_SHADED = 801

Runs = list[tuple[float, float]]
"""The first and last value of each run of values."""
Stretches = dict[str, Runs]
"""The stretches of values, for each factor that has any."""


@dataclass(frozen=True)
class ChangeBreaches:
    """The changes that break a design.

    They come from sweeps, as a breach can lie between values.
    """

    nearest: dict[str, float]
    """The value of each factor that breaks the cap and is nearest to history's."""
    highest: float
    serious: bool
    """The cap breaks with no shift at all, or a small change clearly breaks it."""


@dataclass(frozen=True)
class ShapeBreaches:
    over_cap: list[str]
    highest: float
    serious: bool
    at_no_shift: dict[str, float]
    """The Type I error under each shape. A plan with no score may have none."""


class Deficit(NamedTuple):
    """A change that leaves the design with clearly less power than PROCOVA has."""

    factor: str
    value: float
    powers: stress.Powers


def _runs(values: Sequence[float], holds: Callable[[float], bool]) -> Runs:
    runs = (list(run) for inside, run in groupby(values, holds) if inside)
    return [(run[0], run[-1]) for run in runs]


def breaking_runs(plan: Plan, sweep: stress.Sweep) -> tuple[Runs, Runs]:
    """Find where one factor breaks the cap, and where it leaves the design weaker than PROCOVA."""
    cap, results = plan.targets.max_type1_error, dict(sweep.points)
    over_cap = _runs(list(results), lambda x: results[x].worst_type1_error > cap)
    return over_cap, _runs(list(results), lambda x: results[x].weaker)


def _breaking_runs_of(plan: Plan, factor: str) -> tuple[Runs, Runs]:
    """Give what `breaking_runs` gives for the factor's sweep, without its other figures."""
    cap, values = plan.targets.max_type1_error, stress.factor_values(plan, factor).tolist()
    return (
        _runs(values, lambda x: stress.changed_risk(plan, (factor, x)).worst_type1_error > cap),
        _runs(values, lambda x: is_weaker(*stress.changed_powers(plan, (factor, x)))),
    )


def failing_shifts(plan: Plan) -> tuple[Runs, Runs]:
    """The stretches of the curve that break the cap, and those that are weaker than PROCOVA."""
    curve = success_curve(plan)
    order = np.argsort(curve.shifts)
    shifts, procova = curve.shifts[order], comparator_powers(plan, "procova", curve.shifts[order])
    fine = np.linspace(shifts[0], shifts[-1], _SHIFTS_SHADED)

    def runs(excess: Array) -> Runs:
        edges = np.flatnonzero(
            np.diff(np.interp(fine, shifts, excess) > 0, prepend=False, append=False)
        )
        return [(fine[start], fine[end - 1]) for start, end in edges.reshape(-1, 2)]

    return (
        runs(curve.type1_error.value[order] - plan.targets.max_type1_error),
        runs(procova - curve.power.value[order] - POWER_TOLERANCE),
    )


def breaking_stretches(
    plan: Plan, *, progress: Progress = no_progress
) -> tuple[Stretches, Stretches]:
    """Find the stretches of every factor but the shift that break the cap, or lose to PROCOVA."""
    runs, factors = {}, plan.endpoint.stress_factors
    for done, factor in enumerate(factors):
        progress(done / len(factors), "Simulating changed trials")
        runs[factor] = _breaking_runs_of(plan, factor)
    over_cap = {factor: over for factor, (over, _) in runs.items() if over}
    return over_cap, {factor: weaker for factor, (_, weaker) in runs.items() if weaker}


def change_breaches(plan: Plan, *, progress: Progress = no_progress) -> ChangeBreaches:
    cap, factors = plan.targets.max_type1_error, plan.endpoint.stress_factors
    nearest, highest, serious = dict[str, float](), 0.0, False
    for done, (key, factor) in enumerate(factors.items()):
        progress(done / len(factors), "Simulating changed trials")
        values = sorted(
            stress.factor_values(plan, key).tolist(), key=lambda x: abs(x - factor.unchanged)
        )
        for value in values:
            risk = stress.changed_risk(plan, (key, value))
            if risk.worst_type1_error > cap:
                nearest.setdefault(key, value)
            highest = max(highest, risk.worst_type1_error)
            small = abs(value - factor.unchanged) <= factor.small
            serious |= small and risk.worst_type1_error > _CLEARLY_OVER * cap
            serious |= risk.type1_error > cap
    return ChangeBreaches(nearest, highest, serious)


def largest_deficit(plan: Plan) -> Deficit | None:
    """Find the named change at which the design is furthest behind PROCOVA, if it clearly is."""
    each = [
        Deficit(key, value, stress.changed_powers(plan, (key, value)))
        for key, factor in plan.endpoint.stress_factors.items()
        for value in factor.examples.values()
    ]
    clear = [one for one in each if one.powers.deficit > _CLEARLY_WEAKER]
    return max(clear, key=lambda one: one.powers.deficit, default=None)


def shape_breaches(plan: Plan, *, progress: Progress = no_progress) -> ShapeBreaches:
    shapes, cap = plan.endpoint.error_shapes, plan.targets.max_type1_error
    parts = [partial(stress.shape_risk, plan, shape) for shape in shapes]
    risks = dict(zip(shapes, side_by_side(parts, progress), strict=True))
    return ShapeBreaches(
        over_cap=[name for name, risk in risks.items() if risk.worst_type1_error > cap],
        highest=max((risk.worst_type1_error for risk in risks.values()), default=0.0),
        serious=any(risk.type1_error > cap for risk in risks.values()),
        at_no_shift={name: risk.type1_error for name, risk in risks.items()},
    )
