"""The historical fit of a generalised linear model, with the distribution of its score."""

import math
from typing import Any, ClassVar, Self

import numpy as np

from procova_core.core.base import Array
from procova_core.core.cache import cached
from procova_core.core.checked import CheckedModel
from procova_core.engines.glm.family import Family, GroupedData
from procova_core.engines.glm.newton import maximise_precisely, vague
from procova_core.history.picture import score_groups
from procova_core.history.summary import HistorySummary

_EVENTS_FOR_A_SLOPE = 10
# Groups shrink towards the ends, where a skewed score would otherwise lose its shape.
_CUTS = (1 + np.tanh(np.linspace(-3.6, 3.6, 45))) / 2


class ScoreGroup(CheckedModel):
    """Patients with neighbouring scores."""

    n: int
    events: int
    score_mean: float
    score_sd: float


class GlmSummary(HistorySummary):
    """The fit by maximum likelihood, where i is each patient's information at that fit.

    `score_mean` is m₀, the mean score weighted by i. `residual_variance` is u = 1 / mean(i), and
    `score_sum_squares` is S = u Σ i (m − m₀)². With no score, every patient's is 0, and the slope
    has no part in any result.
    """

    family: ClassVar[Family]

    events: int
    level: float
    """The linear predictor at a score of m₀."""
    groups: tuple[ScoreGroup, ...]

    @classmethod
    def of_counts(cls, n: int, events: int, **own: Any) -> Self:
        """Fit a history that has no score. `own` holds any fields that a subclass adds."""
        mean = events / n
        return cls(
            n=n,
            outcome_mean=mean,
            score_mean=0.0,
            score_sum_squares=n,
            beta2=0.0,
            residual_variance=1 / float(cls.family.information(np.asarray(mean))),
            events=events,
            level=float(cls.family.link(mean)),
            groups=(ScoreGroup(n=n, events=events, score_mean=0, score_sd=0),),
            **own,
        )

    @classmethod
    def of(cls, outcome: Array, score: Array) -> Self:
        plain, family = cls.of_counts(len(outcome), int(outcome.sum())), cls.family
        if not np.ptp(score):
            return plain
        standard = (score - score.mean()) / score.std()
        x = np.column_stack([np.ones_like(score), standard])
        data = GroupedData(family, x, np.ones((1, len(x))), outcome[None])
        ((intercept, slope),) = maximise_precisely(data, vague(2), np.array([plain.level, 0])).beta
        information = family.information(family.mean(intercept + slope * standard))
        centre, variance = np.average(score, weights=information), 1 / information.mean()
        return plain.replace(
            score_mean=centre,
            score_sum_squares=variance * information @ (score - centre) ** 2,
            beta2=slope / score.std(),
            residual_variance=variance,
            level=intercept + slope * np.average(standard, weights=information),
            groups=grouped(outcome, score),
        )

    @classmethod
    def has_slope(cls, outcome: Array, score: Array) -> bool:
        """Tell whether these patients are enough to estimate a slope from."""
        return bool(np.ptp(score) and outcome.sum() >= _EVENTS_FOR_A_SLOPE)

    @property
    def has_score(self) -> bool:
        return len(self.groups) > 1 or self.groups[0].score_sd > 0

    @property
    def flat_variance(self) -> float:
        """The unit of the prior variances of the effect, and of the flat component's level."""
        return self.residual_variance

    @property
    def beta0(self) -> float:
        return self.level

    @property
    def beta0_se(self) -> float:
        return math.sqrt(self.residual_variance / self.effective_n)

    def bootstrap_shift_sd(self, trial_size: int) -> float:
        return math.sqrt(self.residual_variance / trial_size)

    @property
    def score_sd(self) -> float:
        """The SD of the scores, or 1 where there is no score."""
        scores, shares = as_points(self.groups)
        variance = shares @ (scores - shares @ scores) ** 2 * self.n / (self.n - 1)
        return math.sqrt(variance) or 1.0

    @property
    def correlation(self) -> float:
        """The correlation of the outcome with the score, as the fitted line has it."""
        scores, shares = as_points(self.groups)
        covariance = shares @ (self.family.mean(self.eta(scores)) * (scores - shares @ scores))
        spread = self.score_sd * math.sqrt(1 - 1 / self.n)
        return float(covariance / spread / self.outcome_sd)

    def eta(self, score: Any) -> Array:
        """Give the linear predictor at each score."""
        return self.level + self.beta2 * (np.asarray(score) - self.score_mean)

    def rate(self, shift: Any = 0.0) -> Array:
        """Give the mean outcome of patients like these, with `shift` added to each one's η."""
        eta, shares = _calibrated(self)
        return self.family.mean(np.asarray(shift, dtype=float)[..., None] + eta) @ shares

    def shift_to(self, rate: float) -> float:
        """Give the shift at which `rate` has this value."""
        return self.family.shift_to(*_calibrated(self), rate)


@cached
def _calibrated(summary: GlmSummary) -> tuple[Array, Array]:
    """Give η at the grouped scores, moved to give history's own mean, and the share at each."""
    scores, shares = as_points(summary.groups)
    eta = summary.eta(scores)
    return eta + summary.family.shift_to(eta, shares, summary.outcome_mean), shares


def grouped(outcome: Array, score: Array) -> tuple[ScoreGroup, ...]:
    group = score_groups(score, _CUTS)
    sizes, events = np.bincount(group), np.bincount(group, outcome)
    means = np.bincount(group, score) / sizes
    sds = np.sqrt(np.bincount(group, (score - means[group]) ** 2) / sizes)
    return tuple(
        ScoreGroup(n=n, events=round(e), score_mean=mean, score_sd=sd)
        for n, e, mean, sd in zip(sizes.tolist(), events.tolist(), means, sds, strict=True)
    )


def as_points(groups: tuple[ScoreGroup, ...]) -> tuple[Array, Array]:
    """The scores' distribution: two points a group, which keep its mean and its SD."""
    n, mean, sd = np.array([(g.n, g.score_mean, g.score_sd) for g in groups]).T
    return np.append(mean - sd, mean + sd), np.tile(n, 2) / (2 * n.sum())
