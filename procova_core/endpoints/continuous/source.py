"""The `history` block for a continuous outcome, and the record that it gives."""

from collections.abc import Mapping
from operator import not_
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from procova_core.core.base import Array, Mask
from procova_core.core.checked import only_if_given
from procova_core.core.errors import InputError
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
from procova_core.endpoints.continuous.visits import history as visit_history
from procova_core.endpoints.continuous.visits.reading import VisitKeys, read_visits, visit_name
from procova_core.endpoints.continuous.visits.record import VisitFit
from procova_core.files.options import fold
from procova_core.history.outcome_values import few_values
from procova_core.history.outcomes import Outcomes
from procova_core.history.picture import NO_PICTURE, Picture, ScoreBin
from procova_core.history.prepare.conditions import Filter
from procova_core.history.prepare.table import PreparedTable
from procova_core.history.regression import MIN_PATIENTS, Regression
from procova_core.history.rows import Observations, PatientRows
from procova_core.history.saved import DataWarning, HistoryRecord
from procova_core.history.score.covariates import Columns
from procova_core.history.score.frozen import FittedScore
from procova_core.history.source import MAX_STUDIES, HistorySource, TrialColumn, TrialOutcome


class LinearRecord(HistoryRecord):
    summary: LinearSummary
    visit_fit: VisitFit | None = only_if_given()

    decide_results = (*HistoryRecord.decide_results, "visit_fit")

    @property
    def own_figures(self) -> dict[str, Any]:
        return {"by_visit": self.visit_fit and self.visit_fit.to_dict()}

    @property
    def all_warnings(self) -> tuple[DataWarning, ...]:
        saved = {warning.code for warning in self.warnings}
        return (*self.warnings, *(w for w in offset_warning(self.summary) if w.code not in saved))


def resampled_outcome(seen: Observations, score: Array) -> tuple[Array, LinearSummary]:
    """Give an outcome for every patient, to be resampled, and the summary of these patients."""
    if seen.others is None:
        return seen.outcome, LinearSummary.of(seen.outcome, score)
    return visit_history.completed(seen, score)


def visits_of(record: HistoryRecord) -> VisitFit | None:
    return record.visit_fit if isinstance(record, LinearRecord) else None


class ContinuousSource(VisitKeys, HistorySource):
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

    @property
    def filters(self) -> dict[str, Filter]:
        return super().filters | self.last_visit

    @property
    def visit_names(self) -> list[str]:
        if self.visit:
            return [visit_name(self.visit, value) for value in self.visits]
        return [*self.earlier_outcomes, self.outcome]

    def read_outcomes(self, table: PreparedTable, rows: Mask) -> Outcomes:
        if self.n_visits == 1:
            return super().read_outcomes(table, rows)
        if self.visit and table.find(self.visit) in map(table.find, self.where):
            raise InputError(
                f'"{self.visit}" names the visits, and is filtered too.', "Remove that filter."
            )
        return read_visits(self, table, self.outcome, rows, self, self.predictors)

    def read_trial_outcome(self, trial: TrialColumn, record: HistoryRecord) -> TrialOutcome:
        others = {k: v for k, v in trial.keys.items() if k not in VisitKeys.model_fields}
        if others or self.n_visits == 1:
            return super().read_trial_outcome(trial._replace(keys=others), record)
        keys = self.in_trial(trial.keys)
        return TrialOutcome(
            read_visits(keys, trial.table, trial.name, trial.rows, trial.steps, trial.fixed)
        )

    @property
    def outcome_columns(self) -> tuple[str, ...]:
        return self.trial_columns({})

    def trial_columns(self, keys: Mapping[str, Any]) -> tuple[str, ...]:
        own = self.in_trial(keys)
        return (own.visit,) if own.visit else own.earlier_outcomes

    def trial_filters(self, keys: Mapping[str, Any]) -> dict[str, Any]:
        return self.in_trial(keys).last_visit

    def has_outcome_words(self, title: str) -> str:
        return "Has a value at any visit" if self.n_visits > 1 else super().has_outcome_words(title)

    def working_outcome(self, seen: Observations) -> Array:
        if self.n_visits == 1:
            return seen.outcome
        return visit_history.expected_last_visit(seen, self.visit_names)

    def identity(self, record: HistoryRecord) -> list[Any]:
        return [list(map(fold, self.visit_names))] if self.n_visits > 1 else []

    def check_outcome(self, seen: Observations) -> None:
        if len(known := seen.outcome[~np.isnan(seen.outcome)]) >= MIN_PATIENTS:
            check_measured(known, self.outcome)

    def fit(self, seen: Observations, score: Array, fitted: FittedScore | None) -> Regression:
        if self.n_visits > 1:
            return visit_history.fit_visits(seen, score, fitted, self.recalibrate, self.visit_names)
        return fit_line(seen, score, fitted, self.recalibrate)

    def record(self, rows: PatientRows | None, **shared: Any) -> LinearRecord:
        if rows is None:
            return self._published_record(shared)
        summary, fitted = shared["summary"], shared["fitted_score"]
        seen, outcome = rows.observations, resampled_outcome(rows.observations, rows.score)[0]
        picture = Picture.of(outcome, rows.score, outcome - fitted_outcome(summary, rows.score))
        has_line = fitted is None or fitted.has_signal
        warnings = (
            *(line_warnings(summary, is_given=fitted is None) if has_line else ()),
            *offset_warning(summary),
            *residual_warnings(rows.outcome[~np.isnan(rows.outcome)], picture),
        )
        if self.n_visits > 1:
            visits = shared["visit_fit"] = visit_history.visit_fit(
                seen, rows.score, self.visit_names
            )
            warnings += tuple(visit_history.visit_warnings(visits, shared["studies"]))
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
