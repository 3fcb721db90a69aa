"""One component's posterior in one real trial, by numerical integration.

At each of a grid of effects, the other coefficients are integrated about their own mode. The
logarithm of the result is smooth, so a spline carries it to a fine grid.
"""

import math
from functools import cache, cached_property
from itertools import product
from typing import Any

import numpy as np
import scipy
from scipy import special

from procova_core.core.base import Array
from procova_core.core.progress import repeat_progress
from procova_core.engines.glm.family import EFFECT, GroupedData
from procova_core.engines.glm.newton import Maximiser, NormalPrior, maximise
from procova_core.simulation.batches import BATCHES
from procova_core.simulation.sobol import sobol_points

# The grid ends where the log density has fallen by this, which leaves under 1e-13 beyond it.
_FALL = 32
_REACHES = np.geomspace(0.5, 400, 30)
_STEPS_A_SIDE, _FINE_STEPS = 16, 128
# Such a posterior has longer tails than the normal at its mode.
_WIDENING = 1.2
_MOST_HALVINGS, _WIDEST_STEP = 10, 1.5
_CELLS_AT_ONCE = 400_000


@cache
def _hermite_rule(order: int) -> tuple[Array, Array]:
    nodes, weights = np.polynomial.hermite_e.hermegauss(order)
    return np.array(list(product(nodes, nodes))), np.log(np.outer(weights, weights).ravel())


def _widening(dimensions: int) -> float:
    return 1 + (_WIDENING - 1) * min(1, 2 / math.sqrt(dimensions))


def _sobol_rule(count: int, dimensions: int) -> tuple[Array, Array]:
    """Give mirrored and widened Sobol nodes, with weights that are exact for a normal posterior."""
    half = special.ndtri(sobol_points(0, count // (2 * BATCHES), dimensions)).T
    nodes = np.vstack([half, -half])
    if len(half) > 2 * dimensions:
        nodes = nodes @ np.linalg.inv(np.linalg.cholesky(nodes.T @ nodes / len(nodes))).T
    widening = _widening(dimensions) if count >= 512 else 1.0
    return widening * nodes, -(widening**2 - 1) * np.sum(nodes**2, axis=1) / 2


def _rule(data: GroupedData) -> tuple[Array, Array]:
    """Nodes of a standard normal, and the logarithms of their weights."""
    cells, width = data.x.shape
    if width == 3:
        fewest = data.fewest_events[0]
        nodes, logs = _hermite_rule(5 if fewest >= 15 else 9 if fewest >= 4 else 18)
    else:
        nodes, logs = _sobol_rule(2 ** int(np.clip(math.log2(1.3e5 / cells), 6, 11)), width - 1)
    return nodes, logs - special.logsumexp(logs)


class EffectMarginal:
    """The effect's posterior on a fine grid, from the log density with the rest integrated out."""

    def __init__(self, grid: Array, logs: Array) -> None:
        places = np.linspace(0, len(grid) - 1, _FINE_STEPS * (len(grid) - 1) + 1)
        self.effects = np.interp(places, np.arange(len(grid)), grid)
        spline = scipy.interpolate.CubicSpline(grid, logs)(self.effects)
        # Beside a steep fall, a spline can swing far above both of its neighbours.
        ceiling = np.maximum(logs[np.floor(places).astype(int)], logs[np.ceil(places).astype(int)])
        density = np.exp(np.minimum(spline, ceiling + 1) - logs.max())
        masses = (density[1:] + density[:-1]) / 2 * np.diff(self.effects)
        self._density, self.below = (
            density / masses.sum(),
            np.append(0, np.cumsum(masses)) / masses.sum(),
        )
        self.log_evidence = float(logs.max() + math.log(masses.sum()))

    def cdf(self, effect: float | Array) -> Array:
        return np.asarray(np.interp(effect, self.effects, self.below))

    def density(self, effect: Array) -> Array:
        return np.interp(effect, self.effects, self._density, left=0, right=0)

    def quantile(self, probability: Any) -> Array:
        return np.interp(probability, self.below, self.effects)

    @cached_property
    def mean(self) -> float:
        return float(np.trapezoid(self.effects * self._density, self.effects))

    @cached_property
    def variance(self) -> float:
        return float(np.trapezoid((self.effects - self.mean) ** 2 * self._density, self.effects))


class IntegratedComponent:
    """One component's posterior in one data set, with the effect's as its `marginal`."""

    def __init__(
        self, data: GroupedData, prior: NormalPrior, maximiser: Maximiser = maximise
    ) -> None:
        self._data, self._prior = data, prior
        self.mode = mode = maximiser(data, prior, prior.mean)
        centre, sd = mode.beta[0, EFFECT], mode.effect_sd[0]

        def held_at(effects: Array) -> tuple[Array, Array, Array]:
            starts = np.tile(mode.beta, (len(effects), 1))
            near = np.abs(effects - centre) < 4
            starts[near] = mode.given_effect(effects[near])
            starts[:, EFFECT] = effects
            held = maximiser(data.take([0] * len(starts)), prior, starts, hold_effect=True)
            return held.beta, held.covariance, held.log_posterior

        def reach(side: int) -> float:
            """Go outwards in stages, as a fit far beyond the fall would take too many steps."""
            for reaches in np.split(_REACHES, 5):
                fallen = mode.log_posterior - held_at(centre + side * sd * reaches)[2] > _FALL
                if fallen.any():
                    return reaches[fallen.argmax()]
            return _REACHES[-1]

        low, high = reach(-1), reach(1)
        # Closer together near the mode, where the density matters most.
        steps = np.linspace(0, 1, _STEPS_A_SIDE + 1)[1:] ** 1.5
        self._grid = centre + sd * np.concatenate([-low * steps[::-1], [0], high * steps])
        for _ in range(_MOST_HALVINGS):
            self._centres, covariances, log_posteriors = held_at(grid := self._grid)
            matters = (
                mode.log_posterior - np.maximum(log_posteriors[1:], log_posteriors[:-1]) < _FALL
            )
            # Where one outcome is nearly absent, the density is flat and then falls steeply.
            wide = np.diff(grid) > np.maximum(_WIDEST_STEP, np.abs(grid[1:]) / 3)
            coarse = matters & ((np.abs(np.diff(log_posteriors)) > _FALL / 3) | wide)
            if not coarse.any():
                break
            self._grid = np.union1d(grid, (grid[1:] + grid[:-1])[coarse] / 2)
        self._grid = grid
        others = np.arange(len(prior.mean)) != EFFECT
        self._roots = np.linalg.cholesky(covariances)[:, :, others]
        nodes, log_weights = _rule(data)
        ratios = [self._log_ratio(at, nodes, centres) for at, centres in enumerate(self._centres)]
        logs = special.logsumexp(np.array(ratios) + log_weights, axis=1)
        normaliser = np.linalg.slogdet(prior.precision)[1] - math.log(2 * math.pi)
        self.marginal = EffectMarginal(self._grid, logs + normaliser / 2)

    def _log_ratio(self, at: int, nodes: Array, centres: Array) -> Array:
        """Give the log ratio of the joint density to the normal about the grid's mode `at`."""
        root, beta = self._roots[at], centres + nodes @ self._roots[at].T
        step = max(1, _CELLS_AT_ONCE // len(self._data.x))
        repeat_progress()
        parts = [self._data.loglike(beta[i : i + step]) for i in range(0, len(beta), step)]
        volume = np.log(np.diag(np.delete(root, EFFECT, axis=0))).sum()
        return (
            np.concatenate(parts) + self._prior.log_kernel(beta) + np.sum(nodes**2, 1) / 2 + volume
        )

    def weighted_draws(self, uniform: Array) -> tuple[Array, Array]:
        """Draw all the coefficients by importance sampling. `uniform` has a row for each."""
        effects = self.marginal.quantile(uniform[0])
        widening = _widening(len(uniform) - 1)
        normal = special.ndtri(uniform[1:]).T
        centres = np.column_stack([np.interp(effects, self._grid, c) for c in self._centres.T])
        nearest = np.abs(effects[:, None] - self._grid).argmin(axis=1)
        beta, logs = np.empty_like(centres), np.empty(len(effects))
        for at in np.unique(nearest).tolist():
            some = nearest == at
            beta[some] = centres[some] + widening * normal[some] @ self._roots[at].T
            logs[some] = self._log_ratio(at, widening * normal[some], centres[some])
        logs -= (widening**2 - 1) * np.sum(normal**2, 1) / 2 + np.log(
            self.marginal.density(effects)
        )
        return beta, special.softmax(logs)
