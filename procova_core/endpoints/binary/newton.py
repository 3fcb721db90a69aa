"""The peak of a logistic likelihood times a normal prior, for one data set or a batch."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from procova_core.base import Array

EFFECT = 1
"""The column whose coefficient can be held fixed."""
MOST_STEPS = 200
SMALL_STEP = 0.005
"""Newton's method stops once no log odds moves by more, as the next step would be its square."""


@dataclass(frozen=True, repr=False, eq=False)
class EventData:
    """Cells of like patients. All data sets share the cells, and run along the first axis."""

    x: Array
    patients: Array
    events: Array

    def take(self, some: Any) -> "EventData":
        return EventData(self.x, self.patients[some], self.events[some])

    @cached_property
    def by_arm(self) -> tuple[Array, Array]:
        """The patients with the event, and those without: the treated first, by data set."""
        arms = np.array([self.x[:, EFFECT], 1 - self.x[:, EFFECT]])
        events = arms @ self.events.T
        return events, arms @ self.patients.T - events

    @property
    def fewest_cases(self) -> Array:
        """The smallest of those four counts."""
        return np.minimum(*self.by_arm).min(axis=0)

    def log_likelihood(self, beta: Array) -> Array:
        odds = beta @ self.x.T
        return np.sum(self.events * odds - self.patients * softplus(odds), axis=-1)


class Gaussian(NamedTuple):
    """A normal prior. Each data set may have a precision of its own."""

    mean: Array
    precision: Array

    def take(self, some: Any) -> "Gaussian":
        return self if self.precision.ndim == 2 else Gaussian(self.mean, self.precision[some])

    def pull(self, beta: Array) -> Array:
        return np.einsum("...ij,...j->...i", self.precision, beta - self.mean)

    def log_kernel(self, beta: Array) -> Array:
        return -np.sum((beta - self.mean) * self.pull(beta), axis=-1) / 2


class Peak(NamedTuple):
    """With the effect held fixed, the covariance and its determinant are of the other terms."""

    beta: Array
    covariance: Array
    log_determinant: Array
    height: Array
    """The log likelihood, plus the prior's log kernel."""
    effect_gradient: Array

    def take(self, some: Any) -> "Peak":
        return Peak(*(each[some] for each in self))

    @property
    def nbytes(self) -> int:
        return sum(each.nbytes for each in self)

    @property
    def effect_sd(self) -> Array:
        return np.sqrt(self.covariance[:, EFFECT, EFFECT])

    def moved_to(self, effect: Array) -> Array:
        """Where the other terms would peak at this effect, were the likelihood normal."""
        along = self.covariance[:, EFFECT] / self.covariance[:, EFFECT, EFFECT, None]
        return self.beta + along * (effect - self.beta[:, EFFECT])[:, None]


def softplus(x: Array) -> Array:
    return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))


def chance(log_odds: Any) -> Array:
    """The logistic function, without the import of SciPy."""
    return 1 / (1 + np.exp(-np.maximum(log_odds, -700)))


def maximise(data: EventData, prior: Gaussian, start: Array, *, hold_effect: bool = False) -> Peak:
    x, width = data.x, data.x.shape[1]
    count = max(len(data.patients), len(start) if start.ndim > 1 else 1)
    data = EventData(
        x, *(np.broadcast_to(a, (count, len(x))) for a in (data.patients, data.events))
    )
    beta = np.array(np.broadcast_to(start, (count, width)))
    hessians, gradients = np.empty((count, width, width)), np.empty(count)
    free = np.arange(width) != (EFFECT if hold_effect else -1)
    products = (x[:, :, None] * x[:, None]).reshape(len(x), -1)
    moving = np.arange(count)
    for _ in range(MOST_STEPS):
        own, belief = data.take(moving), prior.take(moving)
        p = chance(beta[moving] @ x.T)
        expected = own.patients * p
        gradient = (own.events - expected) @ x - belief.pull(beta[moving])
        hessian = (expected * (1 - p) @ products).reshape(-1, width, width) + belief.precision
        held = np.where(free & free[:, None], hessian, np.eye(width))
        step = np.linalg.solve(held, (gradient * free)[..., None])[..., 0]
        size = np.abs(step @ x.T).max(axis=-1)
        # A long step is cut to its logarithm, which is sure to climb a logistic likelihood.
        long = np.maximum(size, 1)
        beta[moving] += step * ((1 + np.log(long)) / long)[:, None]
        hessians[moving] = held
        gradients[moving] = gradient[:, EFFECT] - np.sum(hessian[:, EFFECT] * step, axis=-1)
        gain = np.sum(step * gradient, axis=-1)
        if not len(moving := moving[size * np.maximum(gain, 1) > SMALL_STEP]):
            break
    height = data.log_likelihood(beta) + prior.log_kernel(beta)
    covariances = np.asarray(np.linalg.inv(hessians), float)
    return Peak(beta, covariances, -np.linalg.slogdet(hessians)[1], height, gradients)


def polished(data: EventData, prior: Gaussian, start: Array, *, hold_effect: bool = False) -> Peak:
    """To the last digits, for a real data set."""
    for _ in range(3):
        peak = maximise(data, prior, start, hold_effect=hold_effect)
        start = peak.beta
    return peak


def vague(width: int) -> Gaussian:
    """It leaves a likelihood's peak where it is, and keeps one that has none from running off."""
    return Gaussian(np.zeros(width), 1e-8 * np.eye(width))
