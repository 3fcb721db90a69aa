"""The regression of outcome on score: all that the model needs from history."""

import math
from abc import abstractmethod

from pydantic import Field

from procova_core.core.checked import CheckedModel


class HistorySummary(CheckedModel):
    """The historical fit, in the terms that every kind of outcome has.

    The level and the slope are on the scale of the link, and `residual_variance` is one patient's
    variance on that scale.
    """

    n: int = Field(ge=5)
    outcome_mean: float
    score_mean: float
    """The score at which the level is taken."""
    score_sum_squares: float = Field(ge=0)
    beta2: float
    residual_variance: float = Field(gt=0)

    @property
    @abstractmethod
    def has_score(self) -> bool: ...

    @property
    @abstractmethod
    def beta0(self) -> float: ...

    @property
    @abstractmethod
    def beta0_se(self) -> float: ...

    @property
    @abstractmethod
    def score_sd(self) -> float: ...

    @property
    @abstractmethod
    def outcome_sd(self) -> float: ...

    @property
    @abstractmethod
    def correlation(self) -> float: ...

    @abstractmethod
    def bootstrap_shift_sd(self, trial_size: int) -> float:
        """Give the SD of the level among trials of this size that are drawn from history."""

    def log_variance_estimate(self, residual_sd: float, df: float) -> tuple[float, float] | None:
        """Estimate one study's log variance, with its SE, where the model has a free variance."""
        return None

    @property
    def effective_n(self) -> float:
        """The patients with a whole outcome who would fix the level as precisely."""
        return self.n

    @property
    def effective_sum_squares(self) -> float:
        """One patient's variance, over that of the slope's estimate."""
        return self.score_sum_squares

    @property
    def residual_df(self) -> float:
        return self.n - 1 - self.has_score

    @property
    def residual_sd(self) -> float:
        return math.sqrt(self.residual_variance)
