"""Simulated trials whose analysis has extra terms."""

import math
from collections.abc import Callable

import numpy as np

from procova_core.core.base import Array
from procova_core.endpoints.glm.strata import Strata
from procova_core.endpoints.shared.matrix import term_basis
from procova_core.engines.glm.family import Family, GroupedData
from procova_core.engines.glm.newton import NormalPrior, maximise_precisely

_MOST_STRATA = 120
_MOST_ROWS_FITTED = 20_000


def strata_with_columns(
    family: Family,
    score: Array,
    columns: Array,
    variance: float,
    fit: Callable[[Array, slice, NormalPrior], Array],
) -> Strata:
    """Give history's patients, with the η of its own fit to the score and the columns.

    `variance` is that of a prior which keeps the fit finite in a stratum with no event. `fit` gives
    the coefficients, from the model's matrix for some of the rows and from that prior.
    """
    some = slice(None, None, 1 + len(score) // _MOST_ROWS_FITTED)
    score, basis = score[some], term_basis(columns[some], score[some])
    x = np.column_stack(
        [np.ones_like(score), score, math.sqrt(len(score)) * basis[:, basis.any(0)]]
    )
    prior = NormalPrior(
        np.zeros(x.shape[1]), np.diag([1e-8, 1e-8, *[1 / variance] * (x.shape[1] - 2)])
    )
    beta = fit(x, some, prior)
    rows, counts = np.unique(x.round(9), axis=0, return_counts=True)
    if len(rows) > _MOST_STRATA:
        # Evenly spread through the columns' part of the risk, and then through the score.
        order = np.lexsort([score, (x[:, 2:] @ beta[2:]).round(9)])
        chosen = order[((np.arange(_MOST_STRATA) + 0.5) * len(x) / _MOST_STRATA).astype(int)]
        rows, counts = x[chosen], np.ones(_MOST_STRATA, int)
    return Strata(family, rows[:, 1], counts / counts.sum(), rows @ beta, rows[:, 2:])


def fitter(
    family: Family, events: Array, exposure: Array
) -> Callable[[Array, slice, NormalPrior], Array]:
    def fit(x: Array, some: slice, prior: NormalPrior) -> Array:
        data = GroupedData(family, x, exposure[None, some], events[None, some])
        return maximise_precisely(data, prior, prior.mean).beta[0]

    return fit


def centred_in_each_trial(prior: NormalPrior, data: GroupedData, first: int) -> NormalPrior:
    """The prior of a model whose columns, from `first` on, each trial makes orthogonal itself.

    That changes what the coefficients mean, so it can be put into the prior and leave the cells.
    """
    x, width = data.x, data.x.shape[1]
    if width == first:
        return prior
    line, columns = np.array([0, 2]), np.arange(first, width)
    shares = data.patients / data.patients.sum(axis=1, keepdims=True)
    products = (shares @ (x[:, :, None] * x[:, None]).reshape(len(x), -1)).reshape(-1, width, width)
    across = products[:, line[:, None], columns]
    along = np.linalg.solve(products[:, line[:, None], line] + 1e-10 * np.eye(2), across)
    change = np.tile(np.eye(width), (len(shares), 1, 1))
    change[:, line[:, None], columns] = along
    own = np.tile(prior.precision, (len(shares), 1, 1))
    spread = products[:, first:, first:] - across.mT @ along + 1e-6 * np.eye(len(columns))
    own[:, first:, first:] = spread * prior.precision[first, first]
    return NormalPrior(prior.mean, change.mT @ own @ change)
