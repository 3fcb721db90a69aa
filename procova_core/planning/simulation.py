"""From a plan to its simulated trials."""

from procova_core.base import Progress, no_progress
from procova_core.cache import cached
from procova_core.planning.plan import Plan
from procova_core.planning.success import SuccessModel
from procova_core.planning.trials import (
    Population,
    Trials,
    normal_trials,
    resampler,
    row_trial_count,
    row_trials,
)

# Sobol points a batch. Success rates need fewer, as one variate is integrated out.
_SUCCESS_POINTS = {"standard": 128, "fine": 1024}
_ESTIMATION_POINTS = {"standard": 512, "fine": 4096}


def success_model(
    plan: Plan, population: Population | None = None, progress: Progress = no_progress
) -> SuccessModel:
    """For trials from the plan's own source, or from another normal `population`."""
    trials = _trials(plan, population, _SUCCESS_POINTS[plan.simulation.precision], progress)
    return SuccessModel(plan.mixture, plan.design, trials)


def estimation_trials(plan: Plan, population: Population | None = None) -> Trials:
    return _trials(plan, population, _ESTIMATION_POINTS[plan.simulation.precision], no_progress)


def comparator_source(plan: Plan) -> Population | Trials:
    if plan.simulation.source == "resample":
        return estimation_trials(plan)
    return Population.like(plan.history.summary)


def _trials(plan: Plan, population: Population | None, points: int, progress: Progress) -> Trials:
    design, simulation = plan.design, plan.simulation
    if population is None and simulation.source == "resample":
        return _resampled(plan.for_drawing(), progress=progress)
    population = population or Population.like(plan.history.summary)
    return normal_trials(
        population, design.n_treated, design.n_control, design.sign, simulation.seed, points
    )


@cached(megabytes=128)
def _resampled(bare: Plan, *, progress: Progress) -> Trials:
    rows = bare.history.require_rows('Simulating from the source "resample"')
    count = row_trial_count(bare.design, bare.simulation.precision)
    draw = resampler(rows.outcome, rows.score)
    return row_trials(draw, bare.design, count, bare.simulation.seed, progress)
