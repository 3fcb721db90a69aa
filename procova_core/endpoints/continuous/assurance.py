"""Success rates when each trial has a true effect and a shift of its own."""

import numpy as np

from procova_core.core.base import Array
from procova_core.endpoints.continuous.comparators import comparator
from procova_core.endpoints.continuous.simulated import ContinuousTrials
from procova_core.endpoints.continuous.stages import spare_normals
from procova_core.endpoints.continuous.success import Case, SuccessModel
from procova_core.endpoints.interface.trials import Averages, Normal
from procova_core.simulation.batches import BATCHES, Estimate, pooled


def own_truths(
    trials: ContinuousTrials, effect: Normal, shift: Normal, seed: int
) -> tuple[Array, Array]:
    """An effect and a shift for each of the finest draws."""
    design, draws = trials.designs.effective, trials.finest
    if draws.treated_noise is None:
        normal = np.random.default_rng([seed, 1]).standard_normal((2, draws.count))
    else:
        normal = spare_normals(design.looks, seed, draws.count // BATCHES, 2)
    return (
        effect.mean + design.sign * effect.sd * normal[1],
        shift.mean + design.sign * shift.sd * normal[0],
    )


def averaged(
    trials: ContinuousTrials, effect: Normal, shift: Normal, level: float, seed: int
) -> Averages:
    design, draws = trials.designs.effective, trials.finest
    effects, shifts = own_truths(trials, effect, shift, seed)

    def success(true_effect: float | Array, obeys_futility: bool) -> Estimate:
        model = SuccessModel(trials.prior, design, draws.moved(shifts, true_effect))
        return pooled(model.success_rates([0.0], [Case(0.0, obeys_futility)])[0, 0])

    procova = comparator("procova", design, draws.moved(0, effects - design.effect), level)
    return Averages(success(effects, True), success(design.null_effect, False), procova)
