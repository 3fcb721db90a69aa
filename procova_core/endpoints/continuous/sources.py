"""From a plan to its simulated trials."""

from procova_core.base import Progress, no_progress
from procova_core.cache import cached
from procova_core.endpoints.continuous.draws import (
    Draws,
    Population,
    normal_trials,
    resampler,
    row_trial_count,
    row_trials,
)
from procova_core.endpoints.continuous.new_studies import NewStudies, new_study_trials
from procova_core.endpoints.continuous.success import SuccessModel
from procova_core.plan.plan import Plan

# Sobol points a batch. Success rates need fewer, as one variate is integrated out.
_SUCCESS_POINTS = {"standard": 128, "fine": 1024}
_ESTIMATION_POINTS = {"standard": 512, "fine": 4096}


def success_model(
    plan: Plan, population: Population | None = None, progress: Progress = no_progress
) -> SuccessModel:
    """For trials from the plan's own source, or from another normal `population`."""
    trials = _trials(plan, population, _SUCCESS_POINTS[plan.simulation.precision], progress)
    return SuccessModel(plan.mixture, plan.design, trials)


def estimation_trials(plan: Plan, population: Population | None = None) -> Draws:
    return _trials(plan, population, _ESTIMATION_POINTS[plan.simulation.precision], no_progress)


def comparator_source(plan: Plan) -> Population | Draws:
    if plan.simulation.source == "resample":
        return estimation_trials(plan)
    return Population.like(plan.history.summary)


def new_studies(plan: Plan, spread: float = 1) -> NewStudies:
    next_study = plan.next_study if spread == 1 else plan.next_study.widened(spread)
    return NewStudies(Population.like(plan.history.summary), next_study)


def forecast_model(plan: Plan, spread: float = 1) -> SuccessModel:
    """With normal errors, whatever the plan's source."""
    design, simulation = plan.design, plan.simulation
    arms, points = (design.n_treated, design.n_control), _ESTIMATION_POINTS[simulation.precision]
    trials = new_study_trials(
        new_studies(plan, spread), *arms, design.sign, simulation.seed, points
    )
    return SuccessModel(plan.mixture, design, trials)


def target_model(plan: Plan) -> SuccessModel:
    """For the trials in which the target power must hold."""
    return forecast_model(plan) if plan.targets.power_in == "new_study" else success_model(plan)


def target_source(plan: Plan) -> Population | NewStudies:
    """The normal patients for whom the comparators must reach the target power."""
    if plan.targets.power_in == "new_study":
        return new_studies(plan)
    return Population.like(plan.history.summary)


def _trials(plan: Plan, population: Population | None, points: int, progress: Progress) -> Draws:
    design, simulation = plan.design, plan.simulation
    if population is None and simulation.source == "resample":
        return _resampled(plan.for_drawing(), progress=progress)
    population = population or Population.like(plan.history.summary)
    return normal_trials(
        population, design.n_treated, design.n_control, design.sign, simulation.seed, points
    )


@cached(megabytes=128)
def _resampled(bare: Plan, *, progress: Progress) -> Draws:
    rows = bare.history.require_rows('Simulating from the source "resample"')
    count = row_trial_count(bare.design, bare.simulation.precision)
    draw = resampler(rows.outcome, rows.score)
    return row_trials(draw, bare.design, count, bare.simulation.seed, progress)
