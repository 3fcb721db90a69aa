"""The posterior of the effect as a mixture of an informative and a flat component.

With prior odds α₁ / α₂ and evidences L_H and L_F, the informative component has the weight
q = α₁ L_H / (α₁ L_H + α₂ L_F) (Vanderbeek et al., 2023). Every array has one value for each trial.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np
import scipy
from scipy import special

from procova_core.core.base import Array


class PosteriorComponent(Protocol):
    """One component's posterior of the effect, and the log density of the data under it."""

    @property
    def mean(self) -> Any: ...

    @property
    def variance(self) -> Any: ...

    @property
    def log_evidence(self) -> Any: ...

    def cdf(self, effect: Any) -> Array: ...

    def density(self, effect: Any) -> Array: ...

    def quantile(self, probability: float) -> Any: ...


_Component = TypeVar("_Component", bound=PosteriorComponent, covariant=True)


class NormalPosterior(NamedTuple):
    """The normal that has a component's mean and variance."""

    mean: Array
    variance: Array
    log_evidence: Array

    def cdf(self, effect: Any) -> Array:
        return special.ndtr((effect - self.mean) / np.sqrt(self.variance))

    def density(self, effect: Any) -> Array:
        return np.exp(-((effect - self.mean) ** 2) / self.variance / 2) / np.sqrt(
            2 * np.pi * self.variance
        )

    def quantile(self, probability: float) -> Array:
        return self.mean + special.ndtri(probability) * np.sqrt(self.variance)


def mix(weight: Any, informative: Any, flat: Any) -> Array:
    """Average a figure over the two components."""
    return weight * informative + (1 - weight) * flat


@dataclass(frozen=True)
class Mixture(Generic[_Component]):
    informative: _Component
    flat: _Component
    prior_log_odds: float

    @property
    def log_bayes_factor(self) -> Array:
        return self.informative.log_evidence - self.flat.log_evidence

    @cached_property
    def informative_weight(self) -> Array:
        return special.expit(self.log_bayes_factor + self.prior_log_odds)

    def average(self, figure: Callable[[_Component], Any]) -> Array:
        return mix(self.informative_weight, figure(self.informative), figure(self.flat))

    @property
    def mean(self) -> Array:
        return self.average(lambda part: part.mean)

    @property
    def variance(self) -> Array:
        weight, gap = self.informative_weight, self.informative.mean - self.flat.mean
        return self.average(lambda part: part.variance) + weight * (1 - weight) * gap**2

    def cdf(self, effect: Any) -> Array:
        return self.average(lambda part: part.cdf(effect))

    def density(self, effect: Any) -> Array:
        return self.average(lambda part: part.density(effect))

    def quantile(self, probability: float, halvings: int = 80) -> Array:
        """Bisect between the components' own quantiles, which bracket the mixture's."""
        ends = self.informative.quantile(probability), self.flat.quantile(probability)
        low, high = np.minimum(*ends), np.maximum(*ends)
        for _ in range(halvings):
            middle = (low + high) / 2
            below = self.cdf(middle) < probability
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        return (low + high) / 2

    def simulated_interval(self) -> dict[str, Array]:
        """Give the central 95% interval, to 1 / 2,000 of the gap between the components."""
        return {"lower": self.quantile(0.025, 10), "upper": self.quantile(0.975, 10)}


def effect_at_level(
    prob_null: Callable[[Array], Array], level: float, null: float, step: float
) -> float | None:
    """Find the first observed effect at which the null's probability falls to `level`, if any.

    The search runs from harm to benefit, over 548 times `step` on each side of `null`. `step` has
    the sign of a benefit.
    """
    effects = null + step * np.sinh(np.linspace(-7, 7, 281))
    for at in np.flatnonzero(np.diff(prob_null(effects) < level))[:1]:
        return scipy.optimize.brentq(
            lambda x: prob_null(np.array([x]))[0] - level, *effects[at : at + 2]
        )
    return None
