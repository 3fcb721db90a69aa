"""Simulated trials with no shift and no effect. One set serves every prior, shift and effect."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import special

from procova_core.core.base import Array
from procova_core.core.cache import cached_draws
from procova_core.endpoints.continuous.frequentist import TTest
from procova_core.endpoints.continuous.posterior import MixtureUpdate
from procova_core.endpoints.continuous.prior import MixturePrior
from procova_core.endpoints.continuous.sufficient import TrialStatistics
from procova_core.endpoints.continuous.terms import TermStatistics
from procova_core.history.summary import HistorySummary
from procova_core.settings.trial import ArmSizes
from procova_core.simulation.batches import BATCHES, batch_means
from procova_core.simulation.sobol import sobol_points

# False successes come from unusual control arms, so those are drawn more often, and weigh less.
WIDENING = 1.2
_QUANTILES = np.linspace(-6.4, 6.4, 257)


@dataclass(frozen=True)
class Population:
    """Normal scores, and normal outcomes about a fixed line through the two means.

    Arrays give each trial of a batch its own line.
    """

    outcome_mean: float | Array
    score_mean: float
    score_sd: float
    slope: float | Array
    residual_sd: float | Array

    @classmethod
    def like(cls, history: HistorySummary) -> Self:
        return cls(
            history.outcome_mean,
            history.score_mean,
            history.score_sd,
            history.beta2,
            history.residual_sd,
        )

    @property
    def has_score(self) -> bool:
        return self.score_sd > 0

    def unexplained_sd(self, correlation_factor: float) -> tuple[Array, Array]:
        """The SD that is left with the score's correlation so scaled, and its probability: 1."""
        lost = (1 - correlation_factor**2) * (self.slope * self.score_sd) ** 2
        return np.atleast_1d(np.sqrt(self.residual_sd**2 + lost)), np.ones(1)


@dataclass(frozen=True)
class NormalNoise:
    """The part of each treated mean that is normal given all else, and so can be integrated out."""

    sd: Array
    uniform: Array
    value: Array


@dataclass(frozen=True)
class Draws:
    """Independent batches of trials, end to end."""

    statistics: TrialStatistics
    treated_noise: NormalNoise | None = None
    procova: TTest | None = None
    """PROCOVA's fit with HC3 errors, for trials that were drawn as rows."""
    weight: float | Array = 1.0
    """The weight of each trial in an average. The mean in each batch is 1."""
    terms: TermStatistics | None = None
    """The statistics of an analysis that has extra terms."""
    interims: tuple["Draws", ...] = ()
    """The draws of the same trials at each look before the last."""

    @property
    def looks(self) -> tuple["Draws", ...]:
        return (*self.interims, self)

    def update(self, prior: MixturePrior) -> MixtureUpdate:
        return self.terms.update(prior) if self.terms else MixtureUpdate.of(prior, self.statistics)

    def without_terms(self) -> "Draws":
        return replace(self, terms=None, interims=tuple(map(Draws.without_terms, self.interims)))

    def with_least_squares_errors(self) -> "Draws":
        """Give the trials with least-squares errors for their tests, in place of HC3 errors."""
        terms = self.terms and self.terms.with_least_squares_errors()
        interims = tuple(map(Draws.with_least_squares_errors, self.interims))
        return replace(self, procova=None, terms=terms, interims=interims)

    def moved(self, shift: float | Array, effect: float | Array) -> "Draws":
        """Add `shift` to every outcome, and `effect` to the treated ones."""
        assert self.terms is None
        own, test = self.statistics, self.procova
        levels = own.control_level + shift, own.treated_level + shift + effect
        return replace(
            self,
            statistics=replace(own, control_level=levels[0], treated_level=levels[1]),
            procova=test and replace(test, estimate=test.estimate + effect),
            interims=tuple(look.moved(shift, effect) for look in self.interims),
        )

    def average(self, values: Array) -> Array:
        """Give each batch's mean of a value that every trial has."""
        if isinstance(self.weight, float):
            return batch_means(values)
        weights = self.weight.reshape(BATCHES, -1)
        return np.vecdot(values.reshape(*values.shape[:-1], *weights.shape), weights) / len(
            weights.T
        )

    @property
    def count(self) -> int:
        return len(self.statistics.rss)

    @property
    def nbytes(self) -> int:
        """A bound on the size, from ten columns a look and sixty more with extra terms."""
        return (70 if self.terms else 10) * len(self.looks) * self.statistics.rss.nbytes

    def first(self, count: int) -> "Draws":
        return take(self, slice(count))


def take(record: Any, index: Any) -> Any:
    """Index every array of a dataclass."""
    if isinstance(record, np.ndarray):
        return record[index]
    if isinstance(record, tuple):
        return tuple(take(each, index) for each in record)
    if not hasattr(record, "__dataclass_fields__"):
        return record
    return type(record)(**{name: take(value, index) for name, value in vars(record).items()})


def end_to_end(records: Sequence[Any]) -> Any:
    """Join the arrays of several dataclasses of one type."""
    first = records[0]
    if isinstance(first, np.ndarray):
        return np.concatenate(records)
    if isinstance(first, tuple):
        return tuple(map(end_to_end, zip(*records, strict=True)))
    if not hasattr(first, "__dataclass_fields__"):
        return first
    return type(first)(**{n: end_to_end([getattr(r, n) for r in records]) for n in vars(first)})


def direct_trials(
    population: Population, arms: ArmSizes, sign: int, sobol: tuple[int, ...]
) -> Draws:
    """Draw the statistics directly. `sobol` holds the arguments of `sobol_points`.

    `sign` mirrors the draws, so that a mirrored endpoint gives the very same digits.
    """
    n_treated, n_control = arms
    n, sd = n_treated + n_control, population.residual_sd
    uniform = sobol_points(*sobol)
    control_z, slope_z, imbalance_z, treated_z = special.ndtri(uniform[[0, 2, 3, 4]])
    imbalance = sign * imbalance_z * population.score_sd * math.sqrt(1 / n_treated + 1 / n_control)
    spread = population.score_sd**2 * chi_square(n - 2, sobol, 5)

    # The trial's mean score moves both arms alike, unless the slope is 1.
    shared = ((population.slope - 1) * population.score_sd) ** 2 / n
    control_variance = sd**2 / n_control + shared
    control_error = sign * WIDENING * control_z * np.sqrt(control_variance)
    treated_sd = np.sqrt(sd**2 / n_treated + shared * sd**2 / n_control / control_variance)
    noise = NormalNoise(
        treated_sd * np.ones_like(treated_z), uniform[4], sign * treated_z * treated_sd
    )
    treated_error = control_error * shared / control_variance + noise.value

    level = population.outcome_mean - population.score_mean
    statistics = TrialStatistics(
        n_treated=n_treated,
        n_control=n_control,
        control_level=level - population.slope * imbalance * n_treated / n + control_error,
        treated_level=level + population.slope * imbalance * n_control / n + treated_error,
        imbalance=imbalance,
        spread=spread,
        slope=population.slope + slope_z * sd / np.sqrt(spread) if population.has_score else spread,
        rss=sd**2 * chi_square(n - 2 - population.has_score, sobol, 1),
        has_score=population.has_score,
    )
    return Draws(statistics, treated_noise=noise, weight=widening_weight(control_z))


def widening_weight(control_z: Array) -> Array:
    weight = np.exp(-(WIDENING**2 - 1) * control_z**2 / 2)
    return weight / np.repeat(batch_means(weight), len(weight) // BATCHES)


@cached_draws
def chi_square(df: float, sobol: tuple[int, ...], dimension: int) -> Array:
    """The cube root is so nearly linear in the normal quantile that a short table serves."""
    roots = np.cbrt(2 * special.gammaincinv(df / 2, special.ndtr(_QUANTILES)))
    return np.interp(special.ndtri(sobol_points(*sobol)[dimension]), _QUANTILES, roots) ** 3
