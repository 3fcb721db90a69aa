"""Success rates when each trial has a true effect and a shift of its own."""

from dataclasses import replace

import numpy as np
from scipy import special

from procova_core.base import Array
from procova_core.endpoints.continuous.comparators import counted
from procova_core.endpoints.continuous.frequentist import procova_test
from procova_core.endpoints.continuous.simulated import ContinuousTrials
from procova_core.endpoints.continuous.success import SuccessModel
from procova_core.endpoints.interface.trials import Averages, Normal
from procova_core.simulation.batches import BATCHES, Estimate, pooled
from procova_core.simulation.sobol import sobol_points


def averaged(
    trials: ContinuousTrials, effect: Normal, shift: Normal, level: float, seed: int
) -> Averages:
    design, draws = trials.design, trials.finest
    if draws.treated_noise is None:
        normal = np.random.default_rng([seed, 1]).standard_normal((2, draws.count))
    else:
        normal = special.ndtri(sobol_points(seed, draws.count // BATCHES)[6:])
    shifts = shift.mean + design.sign * shift.sd * normal[0]
    effects = effect.mean + design.sign * effect.sd * normal[1]

    def success(true_effect: float | Array) -> Estimate:
        statistics = replace(
            draws.statistics,
            control_level=draws.statistics.control_level + shifts,
            treated_level=draws.statistics.treated_level + shifts + true_effect,
        )
        model = SuccessModel(trials.prior, design, replace(draws, statistics=statistics))
        return pooled(model.rates([0.0], [0.0])[0, 0])

    test = draws.procova or procova_test(draws.statistics)
    test = replace(test, estimate=test.estimate + effects - design.effect)
    procova = counted(test, design, level, draws.weight)
    return Averages(success(effects), success(design.null_effect), procova)
