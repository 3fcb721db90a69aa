"""The `history` block for a continuous outcome, and the record that it gives."""

from operator import not_
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from procova_core.core.base import Array, Mask
from procova_core.endpoints.continuous.fit_warnings import (
    line_warnings,
    offset_warning,
    residual_warnings,
)
from procova_core.endpoints.continuous.line import (
    check_measured,
    fit_line,
    fitted_outcome,
    two_values_error,
)
from procova_core.endpoints.continuous.published import (
    StudySummary,
    describe_published,
    fit_published,
    table_warnings,
)
from procova_core.endpoints.continuous.summary import LinearSummary
from procova_core.files.options import fold
from procova_core.history.outcome_values import few_values
from procova_core.history.picture import NO_PICTURE, Picture, ScoreBin
from procova_core.history.prepare.table import PreparedTable
from procova_core.history.regression import Regression
from procova_core.history.rows import Observations, PatientRows
from procova_core.history.saved import DataWarning, HistoryRecord
from procova_core.history.score.covariates import Columns
from procova_core.history.score.frozen import FittedScore
from procova_core.history.source import MAX_STUDIES, HistorySource


class LinearRecord(HistoryRecord):
    summary: LinearSummary

    @property
    def all_warnings(self) -> tuple[DataWarning, ...]:
        saved = {warning.code for warning in self.warnings}
        return (*self.warnings, *(w for w in offset_warning(self.summary) if w.code not in saved))


class ContinuousSource(HistorySource):
    endpoint: Literal["continuous"] = "continuous"
    summaries: tuple[StudySummary, ...] = Field(default=(), max_length=MAX_STUDIES, exclude_if=not_)
    baseline: str | None = None
    """A column for ordinary ANCOVA, which is then among the comparators."""
    recalibrate: bool = False

    with_summaries = (*HistorySource.with_summaries, "recalibrate")

    @model_validator(mode="after")
    def _check_own_keys(self) -> Self:
        scored = {study.has_score for study in self.summaries}
        if len(scored) > 1:
            raise ValueError(
                'Some of the "summaries" have a score and others have none. Give "score_mean", '
                '"score_sd" and "correlation" for every study, or for none.'
            )
        if scored == {True} and self.score is None:
            raise ValueError('Give "score": the name of that column in the trial\'s data.')
        if scored == {False} and self.score is not None:
            raise ValueError('These "summaries" say nothing of a "score". Remove it.')
        if self.recalibrate and not self.predictors:
            raise ValueError(
                '"recalibrate" needs a "score" or "covariates". Give one, or remove it.'
            )
        if self.baseline and fold(self.baseline) == fold(self.outcome):
            raise ValueError(
                '"baseline" is the outcome itself. Name a column from before treatment.'
            )
        return self

    def read_outcome(self, table: PreparedTable, name: str, rows: Mask) -> Array:
        if not table.is_numeric(name) and len(few_values([table], name, [rows])) == 2:
            raise two_values_error(name)
        return table.numbers(name, rows)

    def check_outcome(self, outcome: Array) -> None:
        check_measured(outcome, self.outcome)

    def fit(self, seen: Observations, score: Array, fitted: FittedScore | None) -> Regression:
        return fit_line(seen, score, fitted, self.recalibrate)

    def record(self, rows: PatientRows | None, **shared: Any) -> LinearRecord:
        if rows is None:
            return self._published_record(shared)
        summary, fitted = shared["summary"], shared["fitted_score"]
        residuals = rows.outcome - fitted_outcome(summary, rows.score)
        picture = Picture.of(rows.outcome, rows.score, residuals)
        has_line = fitted is None or fitted.has_signal
        warnings = (
            *(line_warnings(summary, is_given=fitted is None) if has_line else ()),
            *offset_warning(summary),
            *residual_warnings(rows.outcome, picture),
        )
        return LinearRecord(picture=picture, warnings=warnings, **shared)

    def _published_record(self, shared: dict[str, Any]) -> LinearRecord:
        fit = fit_published(self.summaries, self.recalibrate)
        scored, keys = fit.scored(self.summaries), ScoreBin.model_fields
        bins = (
            ScoreBin(**{key: getattr(study, key) for key in keys})
            for study in sorted(scored, key=lambda study: study.score_mean)
        )
        warnings = (
            *table_warnings(self.summaries),
            *line_warnings(fit.summary, is_given=True),
            *offset_warning(fit.summary),
        )
        return LinearRecord(
            **fit._asdict(),
            studies=describe_published(scored),
            picture=NO_PICTURE.replace(score_bins=tuple(bins)),
            warnings=warnings,
            **shared,
        )

    def ancova_columns(self, rows: PatientRows) -> Columns:
        """Take the baseline column if one is named, or else the covariates of a fitted score."""
        if self.baseline:
            return rows.origin.columns([self.baseline])
        return rows.observations.predictors if self.covariates else {}

    @property
    def comparator_columns(self) -> tuple[str, ...]:
        return (self.baseline,) if self.baseline else ()
