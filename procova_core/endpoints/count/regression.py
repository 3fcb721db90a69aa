"""The negative binomial family, and its regression at given dispersions."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special

from procova_core.core.base import Array
from procova_core.core.cache import cached_draws
from procova_core.engines.glm.family import EFFECT
from procova_core.engines.glm.newton import ConvergenceError, NormalPrior
from procova_core.engines.glm.poisson import Poisson

LOG_DISPERSIONS = (-12.0, 8.0)
_MOST_STEPS = 300


def dispersion_log_prior(log_dispersion: Any) -> Any:
    """Give the log density of log κ, which is N(0, 2²), but for a constant."""
    return -(log_dispersion**2) / 8


@dataclass(frozen=True)
class NegativeBinomial(Poisson):
    """One patient's count has the mean μ = `exposure` × exp(η), and the variance μ + κμ²."""

    dispersion: float
    exposure: float = 1.0
    log_dispersion_sd: float = 0.0
    """The SD of log κ between simulated trials."""

    kernel_module = ""

    def mean(self, eta: Any) -> Array:
        return self.exposure * super().mean(eta)

    def link(self, mean: Any) -> Array:
        return np.log(mean / self.exposure)

    def loglike_weights(self, eta: Array) -> tuple[Array, Array]:
        logs = np.log1p(self.dispersion * self.mean(eta))
        return eta - logs, logs / self.dispersion

    def information(self, mean: Array) -> Array:
        return mean / (1 + self.dispersion * mean)

    def derivatives(self, events: Array, patients: Array, mean: Array) -> tuple[Array, Array]:
        """Give the score, and the expected information."""
        score = (events - patients * mean) / (1 + self.dispersion * mean)
        return score, patients * self.information(mean)

    def dispersions(self, count: int) -> Array:
        normals = spread_normals(count, (5**0.5 - 1) / 2) if self.log_dispersion_sd else np.zeros(1)
        return self.dispersion * np.exp(self.log_dispersion_sd * normals)


@cached_draws
def spread_normals(count: int, step: float) -> Array:
    """Give normal variates, which an irrational `step` spreads evenly (Weyl)."""
    return special.ndtri((0.5 + np.arange(count) * step) % 1)


class Modes(NamedTuple):
    """The fit to each of a batch of data sets."""

    beta: Array
    covariance: Array
    """The covariance of the coefficients that were free."""
    log_posterior: Array

    @property
    def log_evidence(self) -> Array:
        """Laplace's integral over the free coefficients, but for a constant."""
        return self.log_posterior + np.linalg.slogdet(self.covariance)[1] / 2


class CountRows(NamedTuple):
    """The model's rows, with each patient's count and exposure. `y` may have a row by data set."""

    x: Array
    y: Array
    exposure: Array

    def means(self, beta: Array) -> Array:
        return self.exposure * np.exp(np.clip(beta @ self.x.T, -200, 200))

    @property
    def start(self) -> Array:
        level = np.log(max(np.atleast_2d(self.y)[0].sum(), 0.5) / self.exposure.sum())
        return np.append(level, np.zeros(self.x.shape[1] - 1))

    def fit(
        self,
        prior: NormalPrior,
        log_dispersion: Any,
        start: Array | None = None,
        *,
        hold_effect: bool = False,
    ) -> Modes:
        """Find the modes by Newton's method, for each κ, start or row of `y`."""
        size, y = np.exp(-np.reshape(log_dispersion, (-1, 1))), np.atleast_2d(self.y)
        beta = (self.start if start is None else start) + 0 * size + 0 * y[:, :1]
        free = np.flatnonzero(np.arange(len(prior.mean)) != (EFFECT if hold_effect else -1))
        x, precision = self.x[:, free], prior.precision[np.ix_(free, free)]
        squares = (x[:, :, None] * x[:, None]).reshape(len(x), -1)
        longest, last = np.ones((len(beta), 1)), 0 * beta[:, free]
        for _ in range(_MOST_STEPS):
            means = self.means(beta)
            share = means / (size + means)
            information = (y + size) * share * size / (size + means) @ squares
            covariance = np.linalg.inv(information.reshape(-1, *precision.shape) + precision)
            gradient = (y - (y + size) * share) @ x + (prior.mean - beta)[:, free] @ precision
            step = (covariance @ gradient[..., None])[..., 0]
            if np.sum(step * gradient, axis=1).max() < 1e-10:
                terms = special.gammaln(y + size) - special.gammaln(size) + special.xlogy(y, share)
                total = np.sum(terms - size * np.log1p(means / size), axis=1)
                return Modes(beta, covariance.astype(float), total + prior.log_kernel(beta))
            # Where the likelihood is nearly straight, full steps can swing from side to side.
            lengths = np.abs(step).max(axis=1, keepdims=True)
            swings = (np.sum(step * last, axis=1, keepdims=True) < 0) & (lengths > longest)
            longest = longest / (1 + swings)
            last = step / np.maximum(lengths / longest, 1)
            beta[:, free] += last
        raise ConvergenceError

    def best_dispersion(self, prior: NormalPrior, *, with_prior: bool) -> float:
        """Give the log κ at which the fit is highest, with κ's prior or by likelihood alone."""

        def fall(log: float) -> float:
            return -self.fit(prior, log).log_posterior[0] - (
                dispersion_log_prior(log) if with_prior else 0
            )

        found = optimize.minimize_scalar(
            fall, bounds=LOG_DISPERSIONS, method="bounded", options={"xatol": 1e-6}
        )
        return float(found.x)
