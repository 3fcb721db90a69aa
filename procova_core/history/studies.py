"""How the historical studies differ: each one's line, and the spread of β₀ between them."""

import math
from collections.abc import Sequence
from operator import not_
from typing import Self

import numpy as np
from pydantic import Field

from procova_core.core.base import Array, Positions
from procova_core.core.checked import CheckedModel, only_if_given
from procova_core.core.errors import InputError
from procova_core.history.privacy import MIN_GROUP
from procova_core.history.source import MAX_STUDIES
from procova_core.history.summary import HistorySummary


class Study(CheckedModel):
    """One study's own fit. `slope` is None where its score is constant."""

    name: str
    """The study's name."""
    n: int
    beta0: float
    """The mean outcome less the mean score. For a binary outcome, the working estimate that the
    forecast learns from, which lies nearer to the other studies' where events are few."""
    beta0_se: float
    """The standard error of that."""
    slope: float | None
    """The slope of the outcome on the score, or None where the study's score is constant."""
    residual_sd: float
    slope_se: float | None = None
    """The standard error of that."""
    events: int | None = only_if_given()
    """The events of a binary outcome, whose level is the log odds at history's central score."""
    df: float | None = only_if_given()
    """The degrees of freedom of its residual SD, where a mixed model gives them."""

    @classmethod
    def whole(cls, history: HistorySummary) -> Self:
        """The pooled history, taken as one study."""
        squares, df = history.effective_sum_squares, history.residual_df
        return cls(
            name="",
            n=history.n,
            beta0=history.beta0,
            beta0_se=history.beta0_se,
            slope=history.beta2 if squares else None,
            residual_sd=history.residual_sd,
            slope_se=math.sqrt(history.residual_variance / squares) if squares else None,
            df=df,
        )

    @property
    def beta0_interval(self) -> tuple[float, float]:
        """The 95% t interval, for a forest plot."""
        from scipy.special import stdtrit

        half_width = (
            float(stdtrit(self.n - 1 if self.df is None else self.df, 0.975)) * self.beta0_se
        )
        return self.beta0 - half_width, self.beta0 + half_width


class BetweenStudies(CheckedModel):
    """Paule and Mandel's random-effects fit of β₀. The SD's 95% interval is the Q-profile."""

    sd: float = Field(ge=0)
    """Paule and Mandel's between-study SD of the level."""
    sd_lower: float
    """The lower end of its 95% interval."""
    sd_upper: float
    """The upper end."""
    mean: float
    """The random-effects mean of the level."""
    mean_se: float
    """The standard error of that."""

    @classmethod
    def of(cls, estimates: Array, standard_errors: Array) -> Self:
        from scipy.special import chdtri

        df = len(estimates) - 1
        variances = standard_errors**2
        sd, lower, upper = (
            _sd_where_q_is(float(q), estimates, variances)
            for q in (df, chdtri(df, 0.025), chdtri(df, 0.975))
        )
        weights = 1 / (variances + sd**2)
        return cls(
            sd=sd,
            sd_lower=lower,
            sd_upper=upper,
            mean=float(np.average(estimates, weights=weights)),
            mean_se=float(weights.sum() ** -0.5),
        )


class Studies(CheckedModel):
    """The studies large enough to describe. `between` needs two of them."""

    each: tuple[Study, ...]
    """The fit of each study on its own."""
    between: BetweenStudies | None
    """How the level varies between them. None with fewer than two."""
    n_too_small: int
    """The studies that are too small to describe without disclosing a patient."""
    left_out: tuple[str, ...] = Field(default=(), exclude_if=not_)
    """The names of any others that could not be fitted alone. It is absent if there is none."""

    @property
    def count(self) -> int:
        return len(self.each) + self.n_too_small + len(self.left_out)

    def completed_from(self, rebuilt: "Studies") -> Self:
        """Adds what version 1.0 did not save. The rest stays: last digits differ by processor."""
        pairs = zip(self.each, rebuilt.each, strict=True)
        return self.replace(each=[old.replace(slope_se=new.slope_se) for old, new in pairs])


def large_enough_to_describe(sizes: Positions) -> Positions:
    described = np.flatnonzero(sizes >= MIN_GROUP)
    if len(described) > MAX_STUDIES:
        raise InputError(
            f"The study column has {len(described):,} studies, and the limit is {MAX_STUDIES:,}.",
            "Choose a column that names the study or the site.",
        )
    return described


def compared(each: Sequence[Study], n_studies: int) -> Studies:
    between = None
    if len(each) >= 2:
        between = BetweenStudies.of(
            np.array([one.beta0 for one in each]), np.array([one.beta0_se for one in each])
        )
    return Studies(each=tuple(each), between=between, n_too_small=n_studies - len(each))


def between_study_sd(estimates: Array, variances: Array) -> float:
    """Paule and Mandel's."""
    return _sd_where_q_is(len(estimates) - 1, estimates, variances)


def _sd_where_q_is(target: float, estimates: Array, variances: Array) -> float:
    """Cochran's Q falls as the between-study SD rises: find where it meets `target`, or 0."""

    def exceeds(sd: float) -> bool:
        weights = 1 / (variances + sd**2)
        deviations = estimates - weights @ estimates / weights.sum()
        return bool(weights @ deviations**2 > target)

    if not exceeds(0.0):
        return 0.0
    # Q is at most Σ(estimate − mean)² / sd². Bisection spares the import of scipy.optimize.
    low, high = 0.0, math.sqrt(len(estimates) * estimates.var() / target)
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if exceeds(middle) else (low, middle)
    return high
