"""Calling a family's kernels. The trials have the same cells in each arm, the treated first."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import special

from procova_core.core.base import Array
from procova_core.engines.glm.family import GroupedData, by_trial
from procova_core.engines.glm.newton import ConvergenceError, Mode, NormalPrior, maximise


def has_kernels(data: GroupedData) -> bool:
    return data.x.shape[1] == 3 and bool(data.family.kernel_module)


def _counts(data: GroupedData) -> tuple[Array, Array, Array]:
    return data.scores, by_trial(data.patients), by_trial(data.events)


def maximise_simulated(
    data: GroupedData, prior: NormalPrior, start: Array, *, hold_effect: bool = False
) -> Mode:
    """Use the family's kernel where it applies, and otherwise `maximise`."""
    if not has_kernels(data):
        return maximise(data, prior, start, hold_effect=hold_effect)
    arguments = (*_counts(data), prior.as_rows(), by_trial(start), hold_effect)
    rows = data.family.kernels.modes(arguments)
    mode = Mode(rows[:3].T, rows[3:12].T.reshape(-1, 3, 3), *rows[12:])
    if np.isnan(mode.log_posterior).any():
        raise ConvergenceError
    return mode


def _model(
    data: GroupedData, priors: Sequence[NormalPrior], log_odds: float, sign: int
) -> tuple[Any, ...]:
    """Give a kernel's first arguments. Its log odds include the priors' determinants."""
    rows = np.array([prior.as_rows() for prior in priors])
    log_odds += math.log(math.prod((rows[0, 1] / rows[1, 1]).tolist())) / 2
    return *_counts(data), data.family.largest_mean, rows, float(log_odds), float(sign)


def screened(
    data: GroupedData,
    point: Array,
    priors: Sequence[NormalPrior],
    log_odds: float,
    sign: int,
    levels: Sequence[float],
) -> Array:
    """Give a probability on the same side of every level as the null's, or NaN if that is unsure.

    `point` holds a level, the null's effect and a slope, for each trial or for all. `priors` are
    the informative and the flat one, with `log_odds` between them.
    """
    bounds = sorted(levels)
    between = np.array([0.0, *(sum(pair) / 2 for pair in pairwise(bounds)), 1.0])
    own = (by_trial(point), special.ndtri(bounds), between)
    return data.family.kernels.screened((*_model(data, priors, log_odds, sign), *own))[0]


def fitted_prob_null(
    data: GroupedData,
    start: Array,
    priors: Sequence[NormalPrior],
    log_odds: float,
    sign: int,
    cut: float,
) -> Array:
    """Give what `LaplacePosterior.prob_null` gives with no levels, before it corrects for ties."""
    arguments = (*_model(data, priors, log_odds, sign), by_trial(start), float(cut))
    (found,) = data.family.kernels.prob_null(arguments)
    if np.isnan(found).any():
        raise ConvergenceError
    return found
