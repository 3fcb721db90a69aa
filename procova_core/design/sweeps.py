"""One plan varied along a line or over a grid: by size, by γ and by two prior settings."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from procova_core.core.base import Array, Progress, no_progress
from procova_core.core.cache import cached
from procova_core.core.errors import InputError, suggest_name
from procova_core.design import tuning
from procova_core.design.characteristics import at_shift, comparator_powers, promise
from procova_core.design.forecast import target_trials
from procova_core.design.sizing import SizeSearch, procova_size, with_smaller_arm
from procova_core.design.worst_case import worst_power, worst_type1_error, worst_with_enough_events
from procova_core.endpoints.interface.trials import SuccessRate
from procova_core.plan.plan import Plan

Metric = Literal[
    "new_study_power",
    "new_study_type1_error",
    "power",
    "type1_error",
    "variance_reduction",
    "worst_case",
    "worst_power",
    "worst_case_any_shift",
]


def measure(plan: Plan, metric: Metric) -> float:
    """One figure of a plan: at no shift, unless its name says otherwise."""
    if metric == "variance_reduction":
        return at_shift(plan, 0.0).variance_reduction
    endpoint = plan.endpoint
    trials = endpoint.new_study() if metric.startswith("new_study") else endpoint.like_history()
    if metric == "worst_case":
        return worst_type1_error(trials, plan.shift_range).type1_error
    if metric == "worst_power":
        return worst_power(trials, plan.shift_range).power
    if metric == "worst_case_any_shift":
        return worst_with_enough_events(trials).type1_error
    kind: SuccessRate = "power" if metric.endswith("power") else "type1_error"
    return float(trials.success_rates([0.0], [kind]).mean())


@dataclass(frozen=True)
class SizeCurves:
    """Power against size, under normal errors.

    The Bayesian one is NaN where no prior meets the caps.
    """

    totals: Array
    bayesian: Array
    procova: Array
    unadjusted: Array


@cached
def power_by_size(
    plan: Plan, vary: tuple[tuning.Vary, ...], *, progress: Progress = no_progress
) -> SizeCurves:
    """Compute power against size, with the prior retuned at each size."""
    plan = plan.with_analysis("bayesian").replace(simulation={"source": "normal"})
    level, search = plan.nominal_level, SizeSearch(plan, vary)
    guide = procova_size(plan, level, correlation_factor=0) or plan.design
    reach = min(1.15 * min(guide.n_treated, guide.n_control) + 10, search.most)
    arms = np.unique(
        np.maximum(reach * np.linspace(0.25, 1, 12) ** 2, plan.design.smallest_arm).astype(int)
    )
    rows = []
    for done, arm in enumerate(arms.tolist()):
        progress(done / len(arms), "Tuning the prior at each size")
        design, found = with_smaller_arm(plan.design, arm), search.at(arm)
        rows.append(
            (
                design.size,
                found.power if found.feasible else math.nan,
                plan.endpoint.model_power("procova", design, level, plan.targets.power_in),
                plan.endpoint.model_power("unadjusted", design, level, plan.targets.power_in),
            )
        )
    return SizeCurves(*np.array(rows).T)


@dataclass(frozen=True)
class FrontierCurve:
    """The trade-off as γ rises from 1.

    Gains are in power over PROCOVA, where the target must hold.
    """

    gamma: Array
    worst_type1_error: Array
    gain: Array
    procova_gain: Array
    """What PROCOVA would gain from the same Type I error."""
    worst_gain: Array
    """The gain at the lowest power in the range."""


@cached
def frontier(plan: Plan, *, progress: Progress = no_progress) -> FrontierCurve:
    plan.require_borrowing("The frontier")
    trials, base, prior = target_trials(plan), promise(plan).procova_power, plan.endpoint.prior
    gammas = prior.ranges["gamma"].grid(24)
    rows = []
    for done, gamma in enumerate(gammas.tolist()):
        progress(done / len(gammas), "Tracing the frontier")
        moved = plan.replace(prior=prior.discounted(gamma))
        worst = measure(moved, "worst_case")
        matched = trials.comparator("procova", worst).power
        lowest = worst_power(moved.endpoint.like_history(), moved.shift_range)
        (there,) = comparator_powers(plan, "procova", [lowest.shift])
        gain, worst_gain = tuning.target_power(moved) - base, lowest.power - there
        rows.append((gamma, worst, gain, matched - base, worst_gain))
    return FrontierCurve(*np.array(rows).T)


@dataclass(frozen=True)
class PriorMap:
    """`values[row, column]` belongs to `y[row]` and `x[column]`."""

    x_key: str
    y_key: str
    metric: Metric
    x: Array
    y: Array
    values: Array


@cached
def prior_map(
    plan: Plan, x_key: str, y_key: str, metric: Metric, *, progress: Progress = no_progress
) -> PriorMap:
    """A 20 × 20 grid. The capped range is held, and K₀,H follows a varied γ or shift SD."""
    plan.require_borrowing("A heat map of the prior")
    ranges = plan.endpoint.prior.ranges
    for name in {x_key, y_key} - ranges.keys():
        raise InputError(f'The prior has no setting "{name}".', suggest_name(str(name), ranges))
    if metric not in (metrics := get_args(Metric)):
        raise InputError(f'There is no figure "{metric}".', suggest_name(str(metric), metrics))
    keys = {x_key, y_key}
    moves_k0 = bool(keys & {"gamma", "shift_sd"})
    if len(keys) == 1 or keys == {"k0", "shift_sd"}:
        raise InputError("These two settings move the same thing.", "Choose another pair.")
    base = plan.replace(
        targets={"shift_range": plan.shift_range}, prior={"k0": None} if moves_k0 else {}
    )
    x, y = (ranges[key].grid(20) for key in (x_key, y_key))
    values = np.empty((len(y), len(x)))
    for row, y_value in enumerate(y.tolist()):
        progress(row / len(y), "Filling the map")
        values[row] = [
            measure(base.replace(prior={x_key: x_value, y_key: y_value}), metric)
            for x_value in x.tolist()
        ]
    return PriorMap(x_key, y_key, metric, x, y, values)
