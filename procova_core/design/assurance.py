"""The chance of success, averaged over beliefs about the effect and the shift."""

from dataclasses import replace

import numpy as np
from scipy import special

from procova_core.base import Array
from procova_core.cache import cached
from procova_core.checked import CheckedModel
from procova_core.design.forecast import new_study_shift
from procova_core.endpoints.continuous.comparators import counted
from procova_core.endpoints.continuous.frequentist import procova_test
from procova_core.endpoints.continuous.sources import estimation_trials
from procova_core.endpoints.continuous.success import SuccessModel
from procova_core.plan.plan import Plan
from procova_core.simulation.batches import BATCHES, Estimate, pooled
from procova_core.simulation.sobol import sobol_points


class Assurance(CheckedModel):
    """The beliefs in force, and the averages under them."""

    effect_mean: float
    effect_sd: float
    shift_mean: float
    shift_sd: float
    assurance: float
    assurance_se: float
    procova_assurance: float
    procova_assurance_se: float
    average_type1_error: float
    average_type1_error_se: float


def _believed_shift(plan: Plan) -> tuple[float, float]:
    """Its mean and SD. Under the learnt prior, they are the forecast's unless they are set."""
    belief, mean, sd = plan.settings.belief, 0.0, plan.shift_range / 4
    if plan.learnt:
        shift = new_study_shift(plan)
        mean, sd = shift.mean, shift.sd
    return (
        mean if belief.shift_mean is None else belief.shift_mean,
        sd if belief.shift_sd is None else belief.shift_sd,
    )


def narrow_belief_warning(plan: Plan) -> str | None:
    believed, prior = _believed_shift(plan)[1], plan.prior_values["shift_sd"]
    if believed >= 0.99 * prior:
        return None
    return (
        f"Assurance uses a shift SD of {plan.amount(believed)}, which is narrower than the "
        f"prior's {plan.amount(prior)}. That flatters assurance and the average Type I error. "
        "Give the belief a shift SD at least as wide as the prior's."
    )


@cached(entries=64)
def assurance(plan: Plan) -> Assurance:
    """Each simulated trial draws its own true effect and shift."""
    design, belief, seed = plan.design, plan.settings.belief, plan.simulation.seed
    effect_mean = design.effect if belief.effect_mean is None else belief.effect_mean
    effect_sd = abs(design.distance) / 2 if belief.effect_sd is None else belief.effect_sd
    shift_mean, shift_sd = _believed_shift(plan)
    trials = estimation_trials(plan)
    if trials.treated_noise is None:
        normal = np.random.default_rng([seed, 1]).standard_normal((2, trials.count))
    else:
        normal = special.ndtri(sobol_points(seed, trials.count // BATCHES)[6:])
    shifts = shift_mean + design.sign * shift_sd * normal[0]
    effects = effect_mean + design.sign * effect_sd * normal[1]

    def success(effect: float | Array) -> Estimate:
        statistics = replace(
            trials.statistics,
            control_level=trials.statistics.control_level + shifts,
            treated_level=trials.statistics.treated_level + shifts + effect,
        )
        model = SuccessModel(plan.mixture, design, replace(trials, statistics=statistics))
        return pooled(model.rates([0.0], [0.0])[0, 0])

    test = trials.procova or procova_test(trials.statistics)
    test = replace(test, estimate=test.estimate + effects - design.effect)
    procova = counted(test, design, plan.nominal_level, trials.weight)
    bayesian, null = success(effects), success(design.null_effect)
    return Assurance(
        effect_mean=effect_mean,
        effect_sd=effect_sd,
        shift_mean=shift_mean,
        shift_sd=shift_sd,
        assurance=float(bayesian.value),
        assurance_se=float(bayesian.se),
        procova_assurance=procova.power,
        procova_assurance_se=procova.power_se,
        average_type1_error=float(null.value),
        average_type1_error_se=float(null.se),
    )
