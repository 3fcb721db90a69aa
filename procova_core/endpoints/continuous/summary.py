"""The fitted line of outcome on score: all that the linear model needs from history."""

import math
from typing import Self

import numpy as np
from pydantic import Field
from scipy import special

from procova_core.core.base import Array
from procova_core.core.checked import CheckedModel, only_if_given
from procova_core.history.summary import HistorySummary


class MixedPrecision(CheckedModel):
    """The precision that a mixed model gives the last visit's line, as a history of completers."""

    n: float = Field(gt=0)
    sum_squares: float = Field(ge=0)
    df: float = Field(gt=0)


class LinearSummary(HistorySummary):
    """Sufficient statistics of the controls. With no score, every score is 0."""

    mixed: MixedPrecision | None = only_if_given()

    @classmethod
    def of(cls, outcome: Array, score: Array) -> Self:
        """Fit the line. The caller has checked that it can be fitted, or gives scores of 0."""
        if not score.any():
            return cls.without_score(len(outcome), outcome.mean(), outcome.var(ddof=1))
        centred_outcome, centred_score = outcome - outcome.mean(), score - score.mean()
        score_sum_squares = float(np.sum(centred_score**2))
        slope = float(np.sum(centred_score * centred_outcome)) / score_sum_squares
        residuals = centred_outcome - slope * centred_score
        return cls(
            n=len(outcome),
            outcome_mean=float(outcome.mean()),
            score_mean=float(score.mean()),
            score_sum_squares=score_sum_squares,
            beta2=slope,
            residual_variance=float(np.sum(residuals**2)) / (len(outcome) - 2),
        )

    @classmethod
    def without_score(cls, n: int, mean: float, variance: float) -> Self:
        """The summary of an outcome that has no score to be regressed on."""
        line = {"score_mean": 0, "score_sum_squares": 0, "beta2": 0}
        return cls.from_dict({"n": n, "outcome_mean": mean, "residual_variance": variance} | line)

    @property
    def has_score(self) -> bool:
        return self.score_sum_squares > 0

    @property
    def beta0(self) -> float:
        return self.outcome_mean - self.score_mean

    @property
    def score_sd(self) -> float:
        return math.sqrt(self.score_sum_squares / (self.n - 1))

    @property
    def outcome_sd(self) -> float:
        return math.sqrt(self._sum_squares_about(0.0) / (self.n - 1))

    @property
    def correlation(self) -> float:
        return self.beta2 * self.score_sd / self.outcome_sd

    @property
    def beta0_se(self) -> float:
        return math.sqrt(self._sum_squares_about(1.0, lost=True) / (self.n - 1) / self.n)

    @property
    def effective_n(self) -> float:
        return self.mixed.n if self.mixed else self.n

    @property
    def effective_sum_squares(self) -> float:
        return self.mixed.sum_squares if self.mixed else self.score_sum_squares

    @property
    def residual_df(self) -> float:
        return self.mixed.df if self.mixed else super().residual_df

    def bootstrap_shift_sd(self, trial_size: int) -> float:
        """The limit of the paper's bootstrap SD of β₀ = mean(y − m) in a trial of this size."""
        return math.sqrt(self._sum_squares_about(1.0, lost=True) / self.n / trial_size)

    def log_variance_estimate(self, residual_sd: float, df: float) -> tuple[float, float]:
        """Estimate log σ² without bias, from the moments of the logarithm of a χ²."""
        estimate = math.log(residual_sd**2 * df / 2) - special.digamma(df / 2)
        return estimate, math.sqrt(special.polygamma(1, df / 2))

    def _sum_squares_about(self, slope: float, *, lost: bool = False) -> float:
        """With `lost`, the residuals' part grows by what dropout costs the level."""
        residual = super().residual_df * self.residual_variance
        residual *= self.n / self.effective_n if lost else 1
        return residual + (self.beta2 - slope) ** 2 * self.score_sum_squares
