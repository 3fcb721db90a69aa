"""Calling a family's kernels. The trials have the same cells in each arm, the treated first."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy import special

from procova_core.core.base import Array
from procova_core.engines.glm.family import GroupedData, by_trial
from procova_core.engines.glm.newton import ConvergenceError, Mode, NormalPrior, maximise
from procova_core.engines.mixture import mix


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
    bounds, rows = sorted(levels), np.array([prior.as_rows() for prior in priors])
    between = np.array([0.0, *(sum(pair) / 2 for pair in pairwise(bounds)), 1.0])
    trials = (*_counts(data), data.family.largest_mean, by_trial(point))
    log_odds += np.log(rows[0, 1] / rows[1, 1]).sum() / 2
    model = (rows, log_odds, float(sign), special.ndtri(bounds), between)
    return data.family.kernels.screened((*trials, *model))[0]


def component_fits(
    data: GroupedData, prior: NormalPrior, start: Array, cut: float, sign: int
) -> Array:
    """Fit one component as `LaplacePosterior.prob_null` does with no levels.

    The rows are the three coefficients, the log evidence and the null's probability.
    """
    rows = prior.as_rows()
    model = (data.family.largest_mean, rows, by_trial(start), float(cut), float(sign))
    fits = data.family.kernels.components((*_counts(data), *model))
    if np.isnan(fits[4]).any():
        raise ConvergenceError
    fits[3] += np.log(rows[1]).sum() / 2
    return fits


def mixed_prob_null(
    data: GroupedData,
    flat_fits: Array,
    informative: NormalPrior,
    log_odds: float,
    cut: float,
    sign: int,
) -> Array:
    """Fit the informative component, and mix it with the `component_fits` of the flat one."""
    fits = component_fits(data, informative, flat_fits[:3].T, cut, sign)
    return mix(special.expit(log_odds + fits[3] - flat_fits[3]), fits[4], flat_fits[4])
