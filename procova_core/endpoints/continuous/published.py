"""History from a published table: a row of summary statistics for each study."""

import math
from collections.abc import Callable, Iterator, Sequence
from operator import not_
from statistics import median, median_high, median_low
from typing import Annotated, Any, NamedTuple, Self

from pydantic import Field, model_serializer, model_validator

from procova_core.core.errors import InputError
from procova_core.core.messages import Message
from procova_core.core.text import number
from procova_core.endpoints.continuous.line import recalibrated
from procova_core.endpoints.continuous.studies import level_se
from procova_core.endpoints.continuous.summary import LinearSummary
from procova_core.files.wording import listing, quoted
from procova_core.history.privacy import MIN_GROUP
from procova_core.history.published.form import SCORE_FIGURES, PublishedForm, PublishedStudy
from procova_core.history.regression import MIN_PATIENTS, Recalibration
from procova_core.history.saved import DataWarning
from procova_core.history.studies import Studies, Study, compared
from procova_core.history.summary import HistorySummary

_Mean = Annotated[float, Field(ge=-1e30, le=1e30)]
_Spread = Annotated[float, Field(ge=1e-30, le=1e30)]
# Few measurements vary by less than this share of their mean between patients.
_LEAST_VARIATION = 0.018
_TIGHTLY_REGULATED = {
    "blood pH": (6.9, 7.6, 0.02),
    "temperature in °C": (34.5, 42, 0.2),
    "temperature in °F, or oxygen saturation": (94, 106, 0.4),
    "sodium": (128, 150, 1.8),
    "osmolality": (270, 310, 3),
}
"""The measurements that vary little, with the range of the mean and the least plausible SD."""


class StudySummary(PublishedStudy):
    """One study's control arm. With these figures, its rows would add nothing to the model."""

    outcome_mean: _Mean
    outcome_sd: _Spread
    score_mean: _Mean = 0.0
    score_sd: _Spread = 0.0
    """The score's SD. It is 0, as are its mean and correlation, where the three are left out."""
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
        """The SD of the outcome less the score."""
        product = 2 * (1 - self.correlation) * self.outcome_sd * self.score_sd
        return math.sqrt((self.outcome_sd - self.score_sd) ** 2 + product)

    def with_assumed_correlation_moved(self, change: float) -> Self:
        """Strengthen a correlation that is only assumed by `change`, and keep its sign."""
        if not (self.correlation_assumed and change):
            return self
        strength = min(max(abs(self.correlation) + change, 0), 0.99)
        return self.replace(correlation=math.copysign(strength, self.correlation))

    def rescored(self, intercept: float, slope: float) -> Self:
        """Give the same study with intercept + slope × score as its score."""
        return self.replace(
            score_mean=intercept + slope * self.score_mean,
            score_sd=abs(slope) * self.score_sd,
            correlation=math.copysign(1, slope) * self.correlation,
        )


def pooled_summary(studies: Sequence[StudySummary]) -> LinearSummary:
    """The line through all their patients: sums of squares within studies, plus those between."""
    n = sum(study.n for study in studies)
    outcome_mean = math.fsum(study.n * study.outcome_mean for study in studies) / n
    if not studies[0].has_score:
        squares = math.fsum(
            (s.n - 1) * s.outcome_sd**2 + s.n * (s.outcome_mean - outcome_mean) ** 2
            for s in studies
        )
        return LinearSummary.without_score(n, outcome_mean, squares / (n - 1))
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
    return LinearSummary.from_dict(
        {
            "n": n,
            "outcome_mean": outcome_mean,
            "score_mean": score_mean,
            "score_sum_squares": score_squares,
            "beta2": slope,
            "residual_variance": residual_squares / (n - 2),
        }
    )


def suspected_standard_errors(studies: Sequence[StudySummary]) -> Iterator[str]:
    """Name each SD that would fit in better if it were a standard error."""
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
        """Tell whether the SD is significantly under `expected` by `gap` times, and √n times it
        is near.
        """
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


class PublishedFit(NamedTuple):
    summary: HistorySummary
    recalibration: Recalibration | None

    def scored(self, studies: Sequence[StudySummary]) -> list[StudySummary]:
        """Give the studies with the score that the model uses."""
        line = self.recalibration
        return [s.rescored(line.intercept, line.slope) if line else s for s in studies]


def fit_published(studies: Sequence[StudySummary], recalibrate: bool) -> PublishedFit:
    if (n := sum(study.n for study in studies)) < MIN_PATIENTS:
        raise InputError(
            f"The history needs at least {MIN_PATIENTS} patients, and has {n}.",
            "Add another study.",
        )
    summary = pooled_summary(studies)
    return PublishedFit(*recalibrated(summary)) if recalibrate else PublishedFit(summary, None)


def table_warnings(studies: Sequence[StudySummary]) -> Iterator[DataWarning]:
    if suspects := list(suspected_standard_errors(studies)):
        yield DataWarning(
            code="small_sd"
            if may_be_skewed(studies) and len(studies) > 2
            else "standard_error_as_sd",
            message=Message(
                f"A standard error may have been typed as an SD: {listing(suspects)}. That "
                "would make the trial far too small.",
                "Check the source: the SD is the standard error × √n.",
            ),
        )
    if assumed := [study.study for study in studies if study.correlation_assumed]:
        yield DataWarning(
            code="assumed_correlation",
            message=Message(
                f"The correlation is assumed, not reported, in {quoted(assumed)}. The gain "
                "from the score and the prior's residual SD both rest on it.",
                "Ask the authors for it, or plan on a cautious value.",
            ),
        )


def describe_published(studies: Sequence[StudySummary]) -> Studies:
    """What `describe_studies` would give for their rows."""
    whole = pooled_summary(studies)
    overall_sd = whole.beta0_se * math.sqrt(whole.n)
    each = [
        Study(
            name=study.study,
            n=study.n,
            beta0=study.outcome_mean - study.score_mean,
            beta0_se=level_se(study.difference_sd, overall_sd, study.n),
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


def _total(studies: Sequence[StudySummary]) -> str:
    pooled = pooled_summary(studies)
    return (
        f"with a mean outcome of {number(pooled.outcome_mean)} and an SD of "
        f"{number(pooled.outcome_sd)}"
    )


MEANS = PublishedForm(
    endpoint="continuous",
    title="Means and SDs",
    study=StudySummary,
    figures=("n", "outcome_mean", "outcome_sd"),
    usual_roles=("study", "n", "outcome_mean", "outcome_sd", *SCORE_FIGURES, "correlation_assumed"),
    sample="Study, N, Outcome mean (SD), Baseline mean (SD), Correlation\n"
    "Study A, 120, 24.1 (9.8), 22.0 (8.9), 0.78",
    needs_rows="These figures fix the fit, so the prior, the operating characteristics and the "
    "sample size are those that the rows would give. The back-test draws normal trials. "
    "Resampling, fitting a score, filtering patients and checking the residuals need rows.",
    total=_total,
)
