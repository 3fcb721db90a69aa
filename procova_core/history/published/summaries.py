"""History from a published table: a row of summary statistics for each study."""

import math
from collections.abc import Callable, Iterator, Sequence
from operator import not_
from statistics import median, median_high, median_low
from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_serializer, model_validator

from procova_core.checked import CheckedModel
from procova_core.files.wording import quoted
from procova_core.history.summary import HistorySummary
from procova_core.text import number

_Mean = Annotated[float, Field(ge=-1e30, le=1e30)]
_Spread = Annotated[float, Field(ge=1e-30, le=1e30)]
SCORE_FIGURES = ("score_mean", "score_sd", "correlation")
_FEWEST_IN_A_STUDY = 3
# Few measurements vary by less than this share of their mean between patients.
_LEAST_VARIATION = 0.018
_TIGHTLY_REGULATED = {
    "blood pH": (6.9, 7.6, 0.02),
    "temperature in °C": (34.5, 42, 0.2),
    "temperature in °F, or oxygen saturation": (94, 106, 0.4),
    "sodium": (128, 150, 1.8),
    "osmolality": (270, 310, 3),
}
"""Those that do, each with the range of its mean and its least plausible SD."""


class PublishedStudy(CheckedModel):
    study: str = Field(min_length=1, max_length=120)
    n: int = Field(ge=_FEWEST_IN_A_STUDY, le=10**9)

    @field_validator("study", mode="before")
    @classmethod
    def _name(cls, study: Any) -> Any:
        return str(study).strip() if isinstance(study, str | int | float) else study


class EventCount(PublishedStudy):
    """One study's control arm, for a binary outcome."""

    events: int = Field(ge=0)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.events > self.n:
            raise ValueError(
                f'"{self.study}" has {self.events:,} events in {self.n:,} patients. Give the '
                "number of patients who had the event."
            )
        return self


class StudySummary(PublishedStudy):
    """One study's control arm. With these figures, its rows would add nothing to the model."""

    outcome_mean: _Mean
    outcome_sd: _Spread
    score_mean: _Mean = 0.0
    score_sd: _Spread = 0.0
    """It is 0, as are the score's mean and the correlation, where the three are left out."""
    correlation: float = Field(default=0.0, gt=-1, lt=1)
    correlation_assumed: bool = Field(default=False, exclude_if=not_)

    @model_validator(mode="after")
    def _whole_score(self) -> Self:
        lacking = [key for key in SCORE_FIGURES if key not in self.model_fields_set]
        if 0 < len(lacking) < len(SCORE_FIGURES):
            raise ValueError(
                f'"{self.study}" has no value for {quoted(lacking)}. Give all three figures of '
                "the score, or none for a model with no score."
            )
        return self

    @model_serializer(mode="wrap")
    def _as_given(self, usual: Callable[[Self], dict[str, Any]]) -> dict[str, Any]:
        # A mean or a correlation of 0 is a figure, which must not be dropped as a default.
        values = {k: v for k, v in usual(self).items() if k not in SCORE_FIGURES}
        return values | {key: getattr(self, key) for key in SCORE_FIGURES if self.has_score}

    @property
    def has_score(self) -> bool:
        return self.score_sd > 0

    @property
    def slope(self) -> float:
        return self.correlation * self.outcome_sd / self.score_sd if self.has_score else 0.0

    @property
    def residual_sd(self) -> float:
        unexplained = (1 - self.correlation**2) * (self.n - 1) / (self.n - 1 - self.has_score)
        return self.outcome_sd * math.sqrt(unexplained)

    @property
    def difference_sd(self) -> float:
        """Of outcome − score."""
        product = 2 * (1 - self.correlation) * self.outcome_sd * self.score_sd
        return math.sqrt((self.outcome_sd - self.score_sd) ** 2 + product)

    def rescored(self, intercept: float, slope: float) -> Self:
        """With intercept + slope × score as the score."""
        return self.replace(
            score_mean=intercept + slope * self.score_mean,
            score_sd=abs(slope) * self.score_sd,
            correlation=math.copysign(1, slope) * self.correlation,
        )


def pooled_summary(studies: Sequence[StudySummary]) -> HistorySummary:
    """The line through all their patients: sums of squares within studies, plus those between."""
    n = sum(study.n for study in studies)
    outcome_mean = math.fsum(study.n * study.outcome_mean for study in studies) / n
    if not studies[0].has_score:
        squares = math.fsum(
            (s.n - 1) * s.outcome_sd**2 + s.n * (s.outcome_mean - outcome_mean) ** 2
            for s in studies
        )
        return HistorySummary.without_score(n, outcome_mean, squares / (n - 1))
    score_mean = math.fsum(study.n * study.score_mean for study in studies) / n
    score_squares = products = 0.0
    for study in studies:
        within, gap = (study.n - 1) * study.score_sd**2, study.score_mean - score_mean
        score_squares += within + study.n * gap**2
        products += within * study.slope + study.n * gap * (study.outcome_mean - outcome_mean)
    slope = products / score_squares
    residual_squares = math.fsum(
        (s.n - 2) * s.residual_sd**2
        + (s.n - 1) * (s.score_sd * (s.slope - slope)) ** 2
        + s.n * (s.outcome_mean - outcome_mean - slope * (s.score_mean - score_mean)) ** 2
        for s in studies
    )
    return HistorySummary.from_dict(
        {
            "n": n,
            "outcome_mean": outcome_mean,
            "score_mean": score_mean,
            "score_sum_squares": score_squares,
            "beta2": slope,
            "residual_variance": residual_squares / (n - 2),
        }
    )


def standard_error_doubts(studies: Sequence[StudySummary]) -> Iterator[str]:
    """Each SD that would fit in better if it were a standard error."""
    for study in studies:
        for role in ("outcome", "score") if study.has_score else ("outcome",):
            if reason := _why_too_small(study, role, studies):
                sd = getattr(study, f"{role}_sd")
                yield (
                    f'the {role} SD of {number(sd)} in "{study.study}" {reason} (as a standard '
                    f"error it would give an SD of {number(sd * math.sqrt(study.n))})"
                )


def may_be_skewed(studies: Sequence[StudySummary]) -> bool:
    """Tell a positive outcome with a long tail, whose SD one patient can multiply."""
    return all(0 < 0.4 * study.outcome_mean < study.outcome_sd for study in studies)


def _why_too_small(study: StudySummary, role: str, studies: Sequence[StudySummary]) -> str | None:
    from scipy.special import chdtr

    sd, mean = getattr(study, f"{role}_sd"), getattr(study, f"{role}_mean")

    def fits_better(expected: float, gap: float, reach: float) -> bool:
        """It is under `expected` by `gap` times and beyond chance, and √n times it is near."""
        # Skewed data and unlike units give ratios that √n does not mend.
        if expected <= sd * gap or not 1 / reach < sd * math.sqrt(study.n) / expected < reach:
            return False
        return bool(chdtr(study.n - 1, (study.n - 1) * (sd / expected) ** 2) < 1e-4)

    others = [other for other in studies if other is not study]
    spreads = [getattr(other, f"{role}_sd") for other in others]
    # One outlier can inflate the higher of two middle SDs, so that one must fit closely.
    if others and (
        fits_better(median_low(spreads), 2.5, 2) or fits_better(median_high(spreads), 5, 1.25)
    ):
        return "is far below that of the other studies"
    # A predicted score may well vary much less than the outcome, where it correlates little.
    expected = study.score_sd if role == "outcome" else abs(study.correlation) * study.outcome_sd
    if fits_better(expected, 3, 3):
        return f"is far below the {'score' if role == 'outcome' else 'outcome'}'s"
    means = [getattr(other, f"{role}_mean") for other in others]
    if role == "outcome" and means and median(abs(mean - other) for other in means) > 1.5 * sd:
        return "is less than the gap between the studies' means"
    if others or any(
        low <= mean <= high and sd >= least for low, high, least in _TIGHTLY_REGULATED.values()
    ):
        return None
    return "is tiny beside its mean" if sd < _LEAST_VARIATION * abs(mean) else None
