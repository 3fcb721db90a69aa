"""The posterior mode under a normal prior, by Newton's method, for a batch of data sets."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from procova_core.core.base import Array
from procova_core.core.errors import InputError
from procova_core.engines.glm.family import EFFECT, GroupedData

MOST_STEPS = 2_000
"""A separated fit takes about 25 steps, and the far tail of the widest prior some hundreds."""
SMALL_STEP = 0.005
"""A simulated fit stops once no η moves by more than this, as the next step would be its square."""


class ConvergenceError(InputError):
    """A fit took the most steps that are allowed, and had not settled."""

    def __init__(
        self, finding: str = "A fit of the model did not converge, so it gives no result."
    ) -> None:
        super().__init__(
            finding, "Look for extreme values of the score, or make the prior less extreme."
        )


class NormalPrior(NamedTuple):
    """A normal prior on the coefficients. Each data set may have a precision matrix of its own."""

    mean: Array
    precision: Array

    def take(self, some: Any) -> "NormalPrior":
        return self if self.precision.ndim == 2 else NormalPrior(self.mean, self.precision[some])

    def as_rows(self) -> Array:
        """Give the means and the precisions of a prior whose coefficients are independent."""
        return np.array([self.mean, self.precision.diagonal()])

    def gradient(self, beta: Array) -> Array:
        return np.einsum("...ij,...j->...i", self.precision, self.mean - beta)

    def log_kernel(self, beta: Array) -> Array:
        return np.sum((beta - self.mean) * self.gradient(beta), axis=-1) / 2


def vague(width: int) -> NormalPrior:
    """Give a prior that leaves a maximum of the likelihood where it is, and makes sure of one."""
    return NormalPrior(np.zeros(width), 1e-8 * np.eye(width))


class Mode(NamedTuple):
    """The maximum in each data set, which is the first index of every array.

    Where the effect is held fixed, the covariance and its determinant are those of the other
    coefficients.
    """

    beta: Array
    covariance: Array
    log_determinant: Array
    log_posterior: Array
    """The log likelihood plus the prior's log kernel."""
    effect_gradient: Array
    """The derivative of the log posterior in the effect, which is 0 unless that is held."""

    def take(self, some: Any) -> "Mode":
        return Mode(*(each[some] for each in self))

    @property
    def effect_sd(self) -> Array:
        return np.sqrt(self.covariance[:, EFFECT, EFFECT])

    def given_effect(self, effect: Array) -> Array:
        """Give the conditional mean of the coefficients at this effect, were they normal."""
        along = self.covariance[:, EFFECT] / self.covariance[:, EFFECT, EFFECT, None]
        return self.beta + along * (effect - self.beta[:, EFFECT])[:, None]


Maximiser = Callable[..., Mode]


def maximise(
    data: GroupedData, prior: NormalPrior, start: Array, *, hold_effect: bool = False
) -> Mode:
    """Find the mode for any number of coefficients, or raise `ConvergenceError`."""
    x, width, family = data.x, data.x.shape[1], data.family
    count = max(len(data.patients), len(start) if start.ndim > 1 else 1)
    data = data.with_counts(
        *(np.broadcast_to(a, (count, len(x))) for a in (data.patients, data.events))
    )
    beta = np.array(np.broadcast_to(start, (count, width)))
    hessians, gradients = np.empty((count, width, width)), np.empty(count)
    free = np.arange(width) != (EFFECT if hold_effect else -1)
    products = (x[:, :, None] * x[:, None]).reshape(len(x), -1)
    moving = np.arange(count)
    for _ in range(MOST_STEPS):
        own, belief = data.take(moving), prior.take(moving)
        score, information = family.derivatives(
            own.events, own.patients, family.mean(beta[moving] @ x.T)
        )
        gradient = score @ x + belief.gradient(beta[moving])
        hessian = (information @ products).reshape(-1, width, width) + belief.precision
        held = np.where(free & free[:, None], hessian, np.eye(width))
        step = np.linalg.solve(held, (gradient * free)[..., None])[..., 0]
        size = np.abs(step @ x.T).max(axis=-1)
        # A long step is cut to its logarithm, as the curvature can grow exponentially along it.
        long = np.maximum(size, 1)
        beta[moving] += step * ((1 + np.log(long)) / long)[:, None]
        hessians[moving] = held
        gradients[moving] = gradient[:, EFFECT] - np.sum(hessian[:, EFFECT] * step, axis=-1)
        gain = np.sum(step * gradient, axis=-1)
        if not len(moving := moving[~(size * np.maximum(gain, 1) <= SMALL_STEP)]):
            break
    else:
        raise ConvergenceError
    log_posterior = data.loglike(beta) + prior.log_kernel(beta)
    covariances = np.asarray(np.linalg.inv(hessians), float)
    return Mode(beta, covariances, -np.linalg.slogdet(hessians)[1], log_posterior, gradients)


def maximise_precisely(
    data: GroupedData, prior: NormalPrior, start: Array, *, hold_effect: bool = False
) -> Mode:
    """Take two further steps, which bring the mode of a real data set to its last digits."""
    for _ in range(3):
        mode = maximise(data, prior, start, hold_effect=hold_effect)
        start = mode.beta
    return mode
