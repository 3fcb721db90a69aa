"""The conjugate update of all the coefficients and the variance, from a model matrix."""

from typing import NamedTuple

import numpy as np
from scipy import special

from procova_core.core.base import Array
from procova_core.endpoints.continuous.posterior import ComponentPosterior
from procova_core.endpoints.continuous.prior import Component, MixturePrior
from procova_core.endpoints.shared.matrix import ModelMatrix


class ReducedMatrix(NamedTuple):
    """A few rows that stand for `size` patients, whose further residuals have the squares `rss`."""

    x: Array
    y: Array
    interaction: bool
    size: float
    rss: float


class Conjugate:
    """One component's prior and posterior of (β, σ²), from the design matrix."""

    def __init__(
        self, prior: Component, mixture: MixturePrior, matrix: ModelMatrix | ReducedMatrix
    ) -> None:
        v, y = matrix.x, matrix.y
        self._centre, self._k = _prior_of(matrix, prior, mixture)
        self._prior_df, self._prior_squares = prior.df, float(prior.df * prior.variance)
        precision = v.T @ v + np.diag(1 / self._k)
        # Scaled to a unit diagonal, as the slope's entries carry the outcome's unit.
        scale = np.sqrt(np.diag(precision))
        root = np.linalg.cholesky(precision / np.outer(scale, scale))
        self._spread = np.linalg.inv(root) / scale
        self.mean = self._centre + self._spread.T @ self._spread @ v.T @ (y - v @ self._centre)
        self.df = prior.df + matrix.size
        rss = matrix.rss + np.sum((y - v @ self.mean) ** 2)
        self.squares = float(rss + self._penalty(self.mean))
        self.log_evidence = (
            self._log_normaliser(self._prior_df, self._prior_squares)
            - self._log_normaliser(self.df, self.squares)
            - matrix.size / 2 * np.log(2 * np.pi)
            - np.log(np.sqrt(self._k) * np.diag(root) * scale).sum()
        )

    @property
    def covariance(self) -> Array:
        """The covariance of β given σ², divided by σ²."""
        return self._spread.T @ self._spread

    @property
    def effect(self) -> ComponentPosterior:
        scale = np.sqrt(self.covariance[1, 1] * self.squares / self.df)
        return ComponentPosterior(self.mean[1], scale, self.df, self.log_evidence)

    @staticmethod
    def _log_normaliser(df: float, squares: float) -> float:
        return df / 2 * np.log(squares / 2) - special.gammaln(df / 2)

    def _penalty(self, beta: Array) -> Array:
        return self._prior_squares + np.sum((beta - self._centre) ** 2 / self._k, axis=-1)

    def log_prior(self, beta: Array, variance: Array) -> Array:
        return (
            self._log_normaliser(self._prior_df, self._prior_squares)
            - np.log(2 * np.pi * self._k).sum() / 2
            - (self._prior_df + 2 + len(self._k)) / 2 * np.log(variance)
            - self._penalty(beta) / (2 * variance)
        )

    def draw(self, rng: np.random.Generator, count: int) -> tuple[Array, Array]:
        variance = self.squares / rng.chisquare(self.df, count)
        noise = rng.standard_normal((count, len(self._k))) @ self._spread
        return self.mean + np.sqrt(variance)[:, None] * noise, variance


def _prior_of(
    matrix: ModelMatrix | ReducedMatrix, part: Component, prior: MixturePrior
) -> tuple[Array, Array]:
    """One component's means of the coefficients, and their variances over σ²."""
    extra = [prior.flat.k_slope] if matrix.interaction else []
    extra += [prior.flat.k_intercept] * (matrix.x.shape[1] - 3 - matrix.interaction)
    centre = [part.intercept, 0, part.slope, *(0 for _ in extra)]
    variances = [part.k_intercept, part.k_effect, part.k_slope, *extra]
    return np.array(centre, dtype=float), np.array(variances, dtype=float)


def conjugates(
    prior: MixturePrior, matrix: ModelMatrix | ReducedMatrix
) -> tuple[Conjugate, Conjugate]:
    return Conjugate(prior.informative, prior, matrix), Conjugate(prior.flat, prior, matrix)


def draw_mixture(
    informative: Conjugate, flat: Conjugate, weight: Array, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    """Steps 2 to 4, once for each weight: the component, then β and σ² from it."""
    chosen = rng.random(len(weight)) < weight
    (beta, variance), (flat_beta, flat_variance) = (
        p.draw(rng, len(weight)) for p in (informative, flat)
    )
    return (
        chosen.astype(float),
        np.where(chosen[:, None], beta, flat_beta),
        np.where(chosen, variance, flat_variance),
    )
