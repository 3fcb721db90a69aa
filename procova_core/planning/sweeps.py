"""One plan varied along a line or over a grid: by size, by γ and by two prior settings."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from procova_core.base import Array, Progress, no_progress
from procova_core.cache import cached
from procova_core.errors import InputError
from procova_core.planning import tuning
from procova_core.planning.characteristics import at_shift
from procova_core.planning.comparators import procova_comparator, unadjusted_comparator
from procova_core.planning.plan import Plan
from procova_core.planning.prior_ranges import prior_range
from procova_core.planning.settings import MIN_ARM
from procova_core.planning.simulation import comparator_source, success_model
from procova_core.planning.sizing import SizeSearch, procova_size, with_smaller_arm
from procova_core.planning.trials import Population
from procova_core.planning.worst_case import worst_type1_error

Metric = Literal["power", "type1_error", "worst_case", "worst_case_any_shift", "variance_reduction"]


def measure(plan: Plan, metric: Metric) -> float:
    """One figure of a plan; those that are no worst case are at no shift."""
    if metric == "variance_reduction":
        return at_shift(plan, 0.0).variance_reduction
    model = success_model(plan)
    if metric == "worst_case":
        return worst_type1_error(model, plan.shift_range).type1_error
    if metric == "worst_case_any_shift":
        return worst_type1_error(model).type1_error
    effect = plan.design.effect if metric == "power" else plan.design.null_effect
    return float(model.rates([0.0], [effect]).mean())


@dataclass(frozen=True)
class PowerBySize:
    """Under normal errors. The Bayesian power is NaN where no prior meets the caps."""

    totals: Array
    bayesian: Array
    procova: Array
    unadjusted: Array


@cached(entries=32)
def power_by_size(
    plan: Plan, vary: tuple[tuning.Vary, ...], *, progress: Progress = no_progress
) -> PowerBySize:
    """With the prior retuned at each size."""
    plan = plan.replace(simulation={"source": "normal"})
    population, search = Population.like(plan.history.summary), SizeSearch(plan, vary)
    guide = procova_size(plan, plan.design.level, correlation_factor=0) or plan.design
    reach = min(1.15 * min(guide.n_treated, guide.n_control) + 10, search.most)
    arms = np.unique(np.maximum(reach * np.linspace(0.25, 1, 12) ** 2, MIN_ARM).astype(int))
    rows = []
    for done, arm in enumerate(arms.tolist()):
        progress(done / len(arms), "Tuning the prior at each size")
        design, found = with_smaller_arm(plan.design, arm), search.at(arm)
        rows.append(
            (
                design.size,
                found.power if found.feasible else math.nan,
                procova_comparator(design, population).power,
                unadjusted_comparator(design, population).power,
            )
        )
    return PowerBySize(*np.array(rows).T)


@dataclass(frozen=True)
class Frontier:
    """As γ rises from 1. Gains are in power at no shift, over PROCOVA at the nominal level."""

    gamma: Array
    worst_type1_error: Array
    gain: Array
    procova_gain: Array
    """What PROCOVA would gain from the same Type I error."""


@cached(entries=32)
def frontier(plan: Plan, *, progress: Progress = no_progress) -> Frontier:
    source = comparator_source(plan)
    base = procova_comparator(plan.design, source).power
    gammas = np.geomspace(1, 10 * plan.history.summary.n, 24)
    rows = []
    for done, gamma in enumerate(gammas.tolist()):
        progress(done / len(gammas), "Tracing the frontier")
        moved = plan.replace(prior={"gamma": gamma, "k0": None})
        worst = measure(moved, "worst_case")
        matched = procova_comparator(plan.design, source, worst).power
        rows.append((gamma, worst, measure(moved, "power") - base, matched - base))
    return Frontier(*np.array(rows).T)


@dataclass(frozen=True)
class PriorMap:
    """`values[row, column]` belongs to `y[row]` and `x[column]`."""

    x_key: str
    y_key: str
    metric: Metric
    x: Array
    y: Array
    values: Array


@cached(entries=32)
def prior_map(
    plan: Plan, x_key: str, y_key: str, metric: Metric, *, progress: Progress = no_progress
) -> PriorMap:
    """A 20 × 20 grid. The capped range is held, and K₀,H follows a varied γ or shift SD."""
    keys = {x_key, y_key}
    moves_k0 = bool(keys & {"gamma", "shift_sd"})
    if len(keys) == 1 or keys == {"k0", "shift_sd"}:
        raise InputError("These two settings move the same thing. Choose another pair.")
    base = plan.replace(
        targets={"shift_range": plan.shift_range}, prior={"k0": None} if moves_k0 else {}
    )
    x, y = (prior_range(plan, key).grid(20) for key in (x_key, y_key))
    values = np.empty((len(y), len(x)))
    for row, y_value in enumerate(y.tolist()):
        progress(row / len(y), "Filling the map")
        values[row] = [
            measure(base.replace(prior={x_key: x_value, y_key: y_value}), metric)
            for x_value in x.tolist()
        ]
    return PriorMap(x_key, y_key, metric, x, y, values)
