"""How the historical studies differ: each one's line, and the spread of β₀ between them."""

import math
from collections.abc import Sequence
from typing import Self

import numpy as np
import pandas as pd
from pydantic import Field

from procova_core.base import Array, Positions
from procova_core.checked import CheckedModel, only_if_given
from procova_core.errors import InputError
from procova_core.history.privacy import MIN_GROUP
from procova_core.history.published.summaries import StudySummary, pooled_summary
from procova_core.history.source import MAX_STUDIES
from procova_core.history.summary import HistorySummary


class Study(CheckedModel):
    """One study's own fit. `slope` is None where its score is constant."""

    name: str
    """The study's name."""
    n: int
    beta0: float
    """Its mean outcome less its mean score. For a binary outcome, the working estimate that the
    forecast learns from, which lies nearer to the other studies' where events are few."""
    beta0_se: float
    """The standard error of that."""
    slope: float | None
    """Of the outcome on the score. None where its score is constant."""
    residual_sd: float
    slope_se: float | None = None
    """The standard error of that."""
    events: int | None = only_if_given()
    """For a binary outcome. Its level is then the log odds at history's central score."""

    @classmethod
    def whole(cls, history: HistorySummary) -> Self:
        """The pooled history, taken as one study."""
        squares = history.score_sum_squares
        return cls(
            name="",
            n=history.n,
            beta0=history.beta0,
            beta0_se=history.beta0_se,
            slope=history.beta2 if squares else None,
            residual_sd=history.residual_sd,
            slope_se=math.sqrt(history.residual_variance / squares) if squares else None,
        )

    @property
    def beta0_interval(self) -> tuple[float, float]:
        """The 95% t interval, for a forest plot."""
        from scipy.special import stdtrit

        half_width = float(stdtrit(self.n - 1, 0.975)) * self.beta0_se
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
    """Each study's own fit."""
    between: BetweenStudies | None
    """How the level varies between them. None with fewer than two."""
    n_too_small: int
    """The studies that are too small to describe without disclosing a patient."""

    def completed_from(self, rebuilt: "Studies") -> Self:
        """Adds what version 1.0 did not save. The rest stays: last digits differ by processor."""
        pairs = zip(self.each, rebuilt.each, strict=True)
        return self.replace(each=[old.replace(slope_se=new.slope_se) for old, new in pairs])


def large_enough_to_describe(sizes: Positions) -> Positions:
    described = np.flatnonzero(sizes >= MIN_GROUP)
    if len(described) > MAX_STUDIES:
        raise InputError(
            f"The study column has {len(described):,} studies, and the limit is {MAX_STUDIES:,}. "
            "Choose a column that names the study or the site."
        )
    return described


def describe_studies(outcome: Array, score: Array, study: pd.Categorical) -> Studies:
    sizes = np.bincount(study.codes, minlength=len(study.categories))
    described = large_enough_to_describe(sizes)
    order, ends = np.argsort(study.codes, kind="stable"), np.cumsum(sizes)
    overall_sd = float(np.std(outcome - score, ddof=1))
    each = []
    for code in described:
        rows = order[ends[code] - sizes[code] : ends[code]]
        each.append(_describe(study.categories[code], outcome[rows], score[rows], overall_sd))
    return compared(each, int(np.count_nonzero(sizes)))


def describe_published(studies: Sequence[StudySummary]) -> Studies:
    """What `describe_studies` would give for their rows."""
    whole = pooled_summary(studies)
    overall_sd = whole.beta0_se * math.sqrt(whole.n)
    each = [
        Study(
            name=study.study,
            n=study.n,
            beta0=study.outcome_mean - study.score_mean,
            beta0_se=_level_se(study.difference_sd, overall_sd, study.n),
            slope=study.slope if study.has_score else None,
            residual_sd=study.residual_sd,
            slope_se=study.residual_sd / study.score_sd / math.sqrt(study.n - 1)
            if study.has_score
            else None,
        )
        for study in studies
        if study.n >= MIN_GROUP
    ]
    return compared(each, len(studies))


def compared(each: Sequence[Study], n_studies: int) -> Studies:
    between = None
    if len(each) >= 2:
        between = BetweenStudies.of(
            np.array([one.beta0 for one in each]), np.array([one.beta0_se for one in each])
        )
    return Studies(each=tuple(each), between=between, n_too_small=n_studies - len(each))


def _level_se(own_sd: float, overall_sd: float, n: int) -> float:
    """A small study whose differences all tie would otherwise get infinite weight."""
    return (own_sd if own_sd > 1e-6 * overall_sd else overall_sd) / math.sqrt(n)


def _describe(name: str, outcome: Array, score: Array, overall_sd: float) -> Study:
    n, difference = len(outcome), outcome - score
    residuals, centred_score = outcome - outcome.mean(), score - score.mean()
    slope, spread = None, float(centred_score @ centred_score)
    if np.ptp(score) > 0:
        slope = float(centred_score @ residuals / spread)
        residuals = residuals - slope * centred_score
    residual_sd = math.sqrt(residuals @ residuals / (n - (1 if slope is None else 2)))
    return Study(
        name=name,
        n=n,
        beta0=float(difference.mean()),
        beta0_se=_level_se(float(difference.std(ddof=1)), overall_sd, n),
        slope=slope,
        residual_sd=residual_sd,
        slope_se=None if slope is None else residual_sd / math.sqrt(spread),
    )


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
