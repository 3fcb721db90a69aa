"""Multiple imputation of the last visit from the earlier ones, under the trial's posterior."""

import math

import numpy as np

from procova_core.core.base import Array
from procova_core.endpoints.continuous.completed import CompletedTrials
from procova_core.endpoints.continuous.conjugate import (
    Conjugate,
    ReducedMatrix,
    conjugates,
    draw_mixture,
)
from procova_core.endpoints.continuous.frequentist import TTest
from procova_core.endpoints.continuous.prior import MixturePrior
from procova_core.endpoints.continuous.visits.reml import MixedModel, last_given_earlier

_MOST_IMPUTATIONS, _FEWEST_IMPUTATIONS, _MOST_VALUES = 10_000, 200, 4_000_000


def _earlier_coefficients(model: MixedModel, last: Array, rng: np.random.Generator) -> Array:
    """Draw the earlier visits' coefficients given the last one's, by draw, visit and column."""
    errors, p = model.standard_errors.ravel(), last.shape[1]
    scale = np.where(errors > 0, errors, 1)
    correlation = model.adjusted.reshape(len(scale), -1) / np.outer(scale, scale)
    gain = correlation[:-p, -p:] @ np.linalg.pinv(correlation[-p:, -p:], 1e-9, hermitian=True)
    values, directions = np.linalg.eigh(correlation[:-p, :-p] - gain @ correlation[-p:, :-p])
    noise = rng.standard_normal((len(last), len(values))) * np.sqrt(np.maximum(values, 0))
    moved = (last - model.coefficients[-1]) / scale[-p:] @ gain.T + noise @ directions.T
    return model.coefficients[:-1] + (moved * scale[:-p]).reshape(len(last), -1, p)


class Imputation:
    """The last visits of patients who lack them, missing at random, indexed by draw and patient.

    The coefficients and the last visit's variance are drawn. The correlations stay at their
    estimates, whose error Kenward and Roger's covariance of the coefficients allows for.
    """

    def __init__(
        self,
        model: MixedModel,
        posterior: tuple[Conjugate, Conjugate, float],
        completers: ReducedMatrix,
        x: Array,
        y: Array,
        seed: int,
    ) -> None:
        rng, (informative, flat, weight) = np.random.default_rng(seed), posterior
        count = max(min(_MOST_IMPUTATIONS, _MOST_VALUES // max(len(x), 1)), _FEWEST_IMPUTATIONS)
        _, self.beta, variance = draw_mixture(informative, flat, np.full(count, weight), rng)
        self.sd, self._completers, self._x = np.sqrt(variance), completers, x
        weights, sd = last_given_earlier(model.covariance, y)
        earlier = _earlier_coefficients(model, self.beta, rng).reshape(count, -1)
        explained = earlier @ (weights[:, :, None] * x[:, None]).reshape(len(x), earlier.shape[1]).T
        mean = self.beta @ x.T + np.nansum(weights * y[:, :-1], axis=1) - explained
        sd = np.outer(self.sd, sd) / math.sqrt(model.residual_variance)
        self.outcomes = mean + sd * rng.standard_normal(mean.shape)

    def jumped_to_reference(self) -> Array:
        """Give the outcomes if the treated who left lose the whole effect from then on.

        Their earlier residuals predict the last as before, but about the controls' mean (Carpenter,
        Roger and Kenward, J Biopharm Stat 2013;23:1352-71).
        """
        of_arm = [1, 3] if self._completers.interaction else [1]
        return self.outcomes - self.beta[:, of_arm] @ self._x[:, of_arm].T

    def completed(self, prior: MixturePrior, outcomes: Array | None = None) -> CompletedTrials:
        parts = conjugates(prior, self._completers)
        outcomes = self.outcomes if outcomes is None else outcomes
        return CompletedTrials.of_outcomes(parts, prior.log_odds, self._x, outcomes)

    def pooled_test(self, outcomes: Array) -> TTest:
        """Fit each completed trial by least squares, and pool them by Rubin's rules.

        The degrees of freedom are Barnard and Rubin's (Biometrika 1999;86:948-55).
        """
        seen = self._completers
        x = np.vstack([seen.x, self._x])
        inverse = np.linalg.pinv(x)
        beta = inverse[:, : len(seen.y)] @ seen.y + outcomes @ inverse[:, len(seen.y) :].T
        squares = seen.y @ seen.y + np.sum(outcomes**2, axis=1)
        rss = squares - np.sum(beta @ (x.T @ x) * beta, axis=1)
        df = len(x) - np.linalg.matrix_rank(x)
        within, between = rss.mean() / df * inverse[1] @ inverse[1], beta[:, 1].var()
        df = (df + 1) / (df + 3) * df * within / (within + between)
        return TTest(beta[:, 1].mean(), np.sqrt(within + between), df)
