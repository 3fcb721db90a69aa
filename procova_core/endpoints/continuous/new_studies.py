"""Trials that each come from a study of their own, as history says that new studies will vary."""

import math
from dataclasses import dataclass, replace

import numpy as np

from procova_core.core.base import Array
from procova_core.core.cache import cached_draws
from procova_core.endpoints.continuous.draws import Draws, Population
from procova_core.endpoints.continuous.stages import LookSizes, drawn, spare_normals
from procova_core.history.next_study import NextStudy

_REACH = 5.5


@dataclass(frozen=True)
class NewStudies:
    """Scores are history's. The level, the slope and the log variance are independent normals."""

    history: Population
    next_study: NextStudy

    @property
    def has_score(self) -> bool:
        return self.history.has_score

    def unexplained_sd(self, correlation_factor: float) -> tuple[Array, Array]:
        """Give the unexplained SD at the nodes of a quadrature over new studies, with
        their weights.
        """
        slope, log_variance = self.next_study.slope, self.next_study.log_variance
        z, weights = _normal_nodes(0.6 / log_variance.sd)
        variance = np.exp(log_variance.mean + log_variance.sd * z)
        if correlation_factor == 1 or not self.has_score:
            return np.sqrt(variance), weights
        score_sd = self.history.score_sd * math.sqrt(1 - correlation_factor**2)
        step = 0.5 * math.exp(log_variance.mean / 2) / (slope.sd * score_sd)
        z, slope_weights = _normal_nodes(step)
        variance = variance[:, None] + (score_sd * (slope.mean + slope.sd * z)) ** 2
        return np.sqrt(variance).ravel(), np.outer(weights, slope_weights).ravel()


def _normal_nodes(step: float) -> tuple[Array, Array]:
    """The trapezoid rule for a standard normal, with nodes at most `step` apart."""
    z = np.linspace(-_REACH, _REACH, 2 * math.ceil(_REACH / min(max(step, 0.1), 1.1)) + 1)
    density = np.exp(-(z**2) / 2)
    return z, density / density.sum()


@cached_draws
def new_study_trials(
    studies: NewStudies, looks: LookSizes, sign: int, seed: int, points: int
) -> Draws:
    next_study, history = studies.next_study, studies.history
    level_z, variance_z, slope_z = spare_normals(looks, seed, points, 3)
    level = next_study.level.mean + sign * next_study.level.sd * level_z
    log_variance = next_study.log_variance.mean + next_study.log_variance.sd * variance_z
    own = replace(
        history,
        outcome_mean=history.score_mean + level,
        slope=next_study.slope.mean + next_study.slope.sd * slope_z,
        residual_sd=np.exp(log_variance / 2),
    )
    return drawn(own, looks, sign, seed, points, spare=3)
