"""The logistic fit of events on score: all that the model needs from a binary history."""

import math
from typing import Any, Self

import numpy as np
import pandas as pd

from procova_core.base import Array
from procova_core.cache import cached
from procova_core.checked import CheckedModel
from procova_core.endpoints.binary.newton import EventData, chance, polished, vague
from procova_core.errors import InputError
from procova_core.history.picture import score_groups
from procova_core.history.summary import HistorySummary

FEWEST_EVENTS = 10
_FARTHEST_SHIFT = 60
# Groups shrink towards the ends, where a skewed score would otherwise lose its shape.
_CUTS = (1 + np.tanh(np.linspace(-3.6, 3.6, 45))) / 2


class ScoreGroup(CheckedModel):
    """Patients with neighbouring scores."""

    n: int
    events: int
    score_mean: float
    score_sd: float


class LogisticSummary(HistorySummary):
    """The inherited fields hold their logistic counterparts.

    `score_mean` is m̃, `residual_variance` is u and `score_sum_squares` is S_H. With no score, every
    patient's is 0, and the slope has no part in any result.
    """

    events: int
    level: float
    """The log odds at a score of m̃."""
    auc: float | None
    """Of the fitted chances, so the score may run either way. None where there is no score."""
    groups: tuple[ScoreGroup, ...]

    @classmethod
    def of_counts(cls, n: int, events: int) -> Self:
        """With no score."""
        check_events(n, events)
        rate = events / n
        return cls(
            n=n,
            outcome_mean=rate,
            score_mean=0.0,
            score_sum_squares=n,
            beta2=0.0,
            residual_variance=1 / (rate * (1 - rate)),
            events=events,
            level=math.log(events / (n - events)),
            auc=None,
            groups=(ScoreGroup(n=n, events=events, score_mean=0, score_sd=0),),
        )

    @classmethod
    def of(cls, outcome: Array, score: Array) -> Self:
        """By maximum likelihood."""
        plain = cls.of_counts(len(outcome), int(outcome.sum()))
        if not np.ptp(score):
            return plain
        if separates(outcome, score):
            raise InputError(
                "The score separates the patients with the event from those without, so its slope "
                "has no estimate.",
                "Choose a score that was predicted from baseline data alone, or add patients.",
            )
        standard = (score - score.mean()) / score.std()
        x = np.column_stack([np.ones_like(score), standard])
        data = EventData(x, np.ones((1, len(x))), outcome[None])
        ((intercept, slope),) = polished(data, vague(2), np.array([plain.level, 0])).beta
        information = (p := chance(intercept + slope * standard)) * (1 - p)
        centre, variance = np.average(score, weights=information), 1 / information.mean()
        return plain.replace(
            score_mean=centre,
            score_sum_squares=variance * information @ (score - centre) ** 2,
            beta2=slope / score.std(),
            residual_variance=variance,
            level=intercept + slope * np.average(standard, weights=information),
            auc=_auc(outcome, math.copysign(1, slope) * score),
            groups=grouped(outcome, score),
        )

    @property
    def has_score(self) -> bool:
        return self.auc is not None

    @property
    def beta0(self) -> float:
        return self.level

    @property
    def beta0_se(self) -> float:
        return math.sqrt(self.residual_variance / self.n)

    def bootstrap_shift_sd(self, trial_size: int) -> float:
        return math.sqrt(self.residual_variance / trial_size)

    @property
    def outcome_sd(self) -> float:
        return math.sqrt(self.outcome_mean * (1 - self.outcome_mean))

    @property
    def score_sd(self) -> float:
        """1 where there is no score."""
        scores, shares = as_points(self.groups)
        variance = shares @ (scores - shares @ scores) ** 2 * self.n / (self.n - 1)
        return math.sqrt(variance) or 1.0

    @property
    def correlation(self) -> float:
        """Between the event and the score, as the fitted line has it."""
        scores, shares = as_points(self.groups)
        covariance = shares @ (chance(self.log_odds(scores)) * (scores - shares @ scores))
        spread = self.score_sd * math.sqrt(1 - 1 / self.n)
        return float(covariance / spread / self.outcome_sd)

    def log_odds(self, score: Any) -> Array:
        return self.level + self.beta2 * (np.asarray(score) - self.score_mean)

    def rate(self, shift: Any = 0.0) -> Array:
        """The share of patients like these who have the event, with this added to each log odds."""
        log_odds, shares = _mixture(self)
        return chance(np.asarray(shift, dtype=float)[..., None] + log_odds) @ shares

    def shift_to(self, rate: float) -> float:
        """The inverse of `rate`."""
        log_odds, shares = _mixture(self)
        return float(at_rate(log_odds, shares, rate)[0] - log_odds[0])


@cached(entries=64)
def _mixture(summary: LogisticSummary) -> tuple[Array, Array]:
    scores, shares = as_points(summary.groups)
    return at_rate(summary.log_odds(scores), shares, summary.outcome_mean), shares


def check_events(n: int, events: int) -> None:
    if min(events, n - events) < FEWEST_EVENTS:
        raise InputError(
            f"The history has {events:,} patients with the event and {n - events:,} without, and "
            f"needs {FEWEST_EVENTS} of each. With fewer, a normal prior on the log odds would "
            "misstate what is known.",
            "Add patients or another study.",
        )


def separates(outcome: Array, score: Array) -> bool:
    """Whether one cut in the score, ties aside, tells the two outcomes apart."""
    one, other = score[outcome == 1], score[outcome == 0]
    return bool(one.min() >= other.max() or other.min() >= one.max())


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


def at_rate(log_odds: Array, shares: Array, rate: float) -> Array:
    """All moved alike, until their mean chance is this."""
    low, high = -_FARTHEST_SHIFT - log_odds.max(), _FARTHEST_SHIFT - log_odds.min()
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if shares @ chance(log_odds + middle) < rate else (low, middle)
    return log_odds + high


def _auc(outcome: Array, score: Array) -> float:
    """The chance that a patient with the event has the higher score, with ties as halves."""
    ranks, events = pd.Series(score).rank().to_numpy(), outcome.sum()
    return float((ranks @ outcome - events * (events + 1) / 2) / events / (len(outcome) - events))
