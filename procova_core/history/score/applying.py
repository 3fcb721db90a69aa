"""Score patients who took no part in building the history: a trial's, or a study left out."""

import numpy as np
import pandas as pd

from procova_core.core.base import Array, Mask, Progress, no_progress
from procova_core.core.cache import cached
from procova_core.core.errors import InputError, suggest_name
from procova_core.core.messages import Message
from procova_core.files.wording import quoted, rows_phrase
from procova_core.history.controls import History
from procova_core.history.origin import read_column
from procova_core.history.prepare.table import PreparedTable
from procova_core.history.regression import MIN_PATIENTS, Recalibration, check_size, fit_regression
from procova_core.history.rows import Observations
from procova_core.history.saved import HistoryRecord
from procova_core.history.score.covariates import Columns
from procova_core.history.score.frozen import FittedScore
from procova_core.history.source import HistorySource
from procova_core.history.studies import Studies
from procova_core.history.summary import HistorySummary


def score_patients(
    table: PreparedTable,
    source: HistorySource,
    record: HistoryRecord,
    rows_mask: Mask | None = None,
) -> Array:
    """The model's score for each chosen row, NaN where a given score is missing."""
    if not record.describes(source):
        raise InputError(
            "The plan's history settings were changed after its summary and score were saved.",
            "Undo the change, or supply the historical data so that they can be built again.",
        )
    fitted = record.fitted_score
    if not source.predictors:
        return np.zeros(table.n_rows if rows_mask is None else np.count_nonzero(rows_mask))
    if fitted is None:
        given = source.read_score(table, str(source.score), rows_mask)
        return _score({"": given}, None, record.recalibration)
    columns = _read_covariates(table, fitted, rows_mask)
    row_numbers = table.row_numbers if rows_mask is None else table.row_numbers[rows_mask]
    for covariate in fitted.covariates:
        values = columns[covariate.name]
        if isinstance(values, np.ndarray):
            check_size(values, covariate.name)
        elif (
            covariate.kind == "category"
            and not covariate.has_rare
            and (unseen := covariate.unnamed(values))
        ):
            raise InputError(
                f'The covariate "{covariate.name}" has {quoted(unseen)} in '
                f"{rows_phrase(row_numbers[values.isin(unseen)])}, a category that the score "
                f"never saw. It knows {quoted((covariate.reference, *covariate.levels))}.",
                "Recode those cells, or leave them empty to count as missing.",
            )
    return _score(columns, fitted, record.recalibration)


def scoring_notes(
    table: PreparedTable, record: HistoryRecord, rows_mask: Mask | None = None
) -> list[str]:
    """Name each way in which `score_patients` stands in for a value that the score cannot use."""
    if (fitted := record.fitted_score) is None:
        return []
    columns, notes = _read_covariates(table, fitted, rows_mask), []
    row_numbers = table.row_numbers if rows_mask is None else table.row_numbers[rows_mask]
    for covariate in fitted.covariates:
        name, values = covariate.name, columns[covariate.name]
        if missing := int(pd.isna(values).sum()):
            notes.append(
                f'"{name}" is missing for {missing:,} patients, and was filled in for the score.'
            )
        if covariate.kind == "category" and (unnamed := covariate.unnamed(values)):
            rows = row_numbers[pd.Categorical(values).isin(unnamed)]
            notes.append(
                Message(
                    f'In {rows_phrase(rows)}, "{name}" is none of the categories that the score '
                    f"knows: {quoted((covariate.reference, *covariate.levels))}. Like history's "
                    "rare "
                    f'ones, it counts as "{covariate.reference}".',
                    "Check its spelling.",
                )
            )
    return notes


def frozen_scores(history: History) -> Array:
    """The scores that the historical patients would get in a trial, and so not out of fold."""
    record, rows = history.record, history.require_rows("Scoring the history")
    if record.fitted_score is None:
        return rows.score
    return _score(rows.observations.predictors, record.fitted_score, record.recalibration)


def leave_out(
    history: History, study: str, progress: Progress = no_progress
) -> tuple[HistorySummary, Studies, Observations, Array]:
    """Give the other studies, pooled and one by one, and then this one's rows and scores.

    Any fitted score and recalibration are rebuilt from the other studies alone. A category that
    only this study has counts as the commonest one.
    """
    rows = history.require_rows("The back-test")
    if rows.study is None:
        raise InputError("The back-test needs studies.", "Choose a study column, or pool files.")
    if study not in rows.study.categories:
        raise InputError(
            f'No study is called "{study}".', suggest_name(study, rows.study.categories)
        )
    is_left_out = np.asarray(rows.study == study)
    if (n_rest := np.count_nonzero(~is_left_out)) < MIN_PATIENTS:
        raise InputError(
            f'Without "{study}" the history has {n_rest} patients, and needs at least '
            f"{MIN_PATIENTS}.",
            "Add another study.",
        )
    summary, others, fitted, recalibration = _fit_without(history, study, progress=progress)
    left_out = rows.observations.subset(is_left_out)
    if not left_out.predictors:
        return summary, others, left_out, np.zeros_like(left_out.outcome)
    return summary, others, left_out, _score(left_out.predictors, fitted, recalibration)


@cached
def _fit_without(
    history: History, study: str, *, progress: Progress
) -> tuple[HistorySummary, Studies, FittedScore | None, Recalibration | None]:
    """Fitting a score takes most of a back-test's time, and does not depend on the design."""
    rows = history.require_rows("The back-test")
    rest = rows.observations.subset(np.asarray(rows.study != study))
    line = fit_regression(rest, progress)
    assert line.studies is not None
    return line.summary, line.studies, line.fitted_score, line.recalibration


def _read_covariates(table: PreparedTable, fitted: FittedScore, rows_mask: Mask | None) -> Columns:
    return {
        covariate.name: read_column(table, covariate.name, rows_mask, covariate.kind == "number")
        for covariate in fitted.covariates
    }


def _score(
    predictors: Columns, fitted: FittedScore | None, recalibration: Recalibration | None
) -> Array:
    score = next(iter(predictors.values())) if fitted is None else fitted.predict(predictors)
    return score if recalibration is None else recalibration.apply(score)
