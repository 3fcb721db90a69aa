"""What the historical studies say of the next one: its level, its slope and its residual variance.

Each has its own normal random-effects model, as in a meta-analytic-predictive prior.
"""

import math
from typing import Self

import numpy as np

from procova_core.core.base import Z95, Array
from procova_core.core.cache import cached
from procova_core.core.checked import CheckedModel
from procova_core.history.studies import Studies, Study
from procova_core.history.summary import HistorySummary

FEWEST_TO_LEARN = 10
DEFAULT_HETEROGENEITY = 0.25
_NODES = 2_000
# A study that the line fits this closely has tied outcomes, and says nothing of slope or spread.
_TIED = 1e-6


class Predictive(CheckedModel):
    """The mean and SD of one quantity in a new study."""

    mean: float
    """The quantity's mean over new studies."""
    sd: float
    """The quantity's SD over new studies."""

    @classmethod
    def of(cls, estimates: Array, errors: Array, scale: float) -> Self:
        """A flat prior on the mean, and a half-normal one of this `scale` on τ."""
        origin = float(estimates.mean())
        values, variances = (estimates - origin) / scale, (errors / scale) ** 2
        # The trapezoid rule on a sinh scale resolves τ both near 0 and far out in its prior's tail.
        finest = min(1.0, math.sqrt(variances.min())) / 10
        steps = np.linspace(0, math.asinh(10 * (1 + np.ptp(values)) / finest), _NODES)
        tau = finest * np.sinh(steps)
        precisions = 1 / (variances + tau[:, None] ** 2)
        total = precisions.sum(axis=1)
        means = precisions @ values / total
        misfit = (precisions * (values - means[:, None]) ** 2).sum(axis=1)
        log_density = (np.log(precisions).sum(axis=1) - np.log(total) - misfit - tau**2) / 2
        weights = np.exp(log_density - log_density.max()) * np.cosh(steps)
        weights[0] /= 2
        weights /= weights.sum()
        mean = weights @ means
        variance = weights @ (tau**2 + 1 / total + (means - mean) ** 2)
        return cls(mean=origin + scale * mean, sd=scale * math.sqrt(variance))

    @property
    def likely(self) -> tuple[float, float]:
        """The range in which 95% of new studies fall."""
        return self.mean - Z95 * self.sd, self.mean + Z95 * self.sd


class NextStudy(CheckedModel):
    """The level is a study's mean outcome less its mean score."""

    studies: int
    """How many were learnt from. With one, the heterogeneity alone sets the spread."""
    heterogeneity: float
    """How far studies were expected to differ, in residual SDs."""
    level: Predictive
    """A new study's mean outcome less its mean score."""
    slope: Predictive
    """A new study's slope of the outcome on the score."""
    log_variance: Predictive
    """The logarithm of its residual variance. For a binary outcome it is log u, with no spread."""

    def widened(self, factor: float) -> Self:
        names = ("level", "slope", "log_variance")
        return self.replace(**{name: {"sd": factor * getattr(self, name).sd} for name in names})


def _large(studies: Studies | None) -> list[Study]:
    return [study for study in studies.each if study.n >= FEWEST_TO_LEARN] if studies else []


def few_learnt_from(history: HistorySummary, studies: Studies | None) -> str:
    """Says so where most patients are in studies too small to learn from; else it is empty."""
    used = sum(study.n for study in _large(studies))
    if not 0 < used < history.n / 2:
        return ""
    return (
        f"The forecast rests on {used:,} of the {history.n:,} earlier patients: the rest are in "
        f"studies of fewer than {FEWEST_TO_LEARN}."
    )


def can_learn(studies: Studies | None) -> bool:
    """Plans saved by version 1.0 lack the standard errors of the studies' slopes."""
    return all(study.slope is None or study.slope_se is not None for study in _large(studies))


@cached
def learn(history: HistorySummary, studies: Studies | None, heterogeneity: float) -> NextStudy:
    whole, large = Study.whole(history), _large(studies)
    varied = [study for study in large if study.residual_sd > _TIED * history.residual_sd]
    levels = [(s.beta0, s.beta0_se) for s in large or [whole]]
    slopes = [(s.slope, s.slope_se) for s in [s for s in varied if s.slope is not None] or [whole]]

    def predictive(pairs: list, scale: float) -> Predictive:
        estimates, errors = np.array(pairs).T
        return Predictive.of(estimates, errors, heterogeneity * scale)

    log_variance = Predictive(mean=math.log(history.residual_variance), sd=0)
    slope = Predictive(mean=0, sd=0)
    variances = [
        history.log_variance_estimate(
            study.residual_sd, study.df or study.n - 1 - (study.slope is not None)
        )
        for study in varied or [whole]
    ]
    if all(variances):
        log_variance = predictive(variances, 2)
    if history.has_score:
        slope = predictive(slopes, history.residual_sd / history.score_sd)
    return NextStudy(
        studies=len(levels),
        heterogeneity=heterogeneity,
        level=predictive(levels, history.residual_sd),
        slope=slope,
        log_variance=log_variance,
    )
