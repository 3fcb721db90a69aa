"""From checked values to the score that the model uses, and the line of outcome on it."""

from dataclasses import dataclass

import numpy as np

from procova_core.base import Array, Progress, no_progress
from procova_core.checked import CheckedModel
from procova_core.errors import InputError
from procova_core.history.names import sounds_after_baseline
from procova_core.history.rates.studies import describe_rates
from procova_core.history.rates.summary import LogisticSummary, check_events
from procova_core.history.rows import Observations
from procova_core.history.score.fit import fit_score
from procova_core.history.score.frozen import FittedScore
from procova_core.history.studies import Studies, describe_studies
from procova_core.history.summary import HistorySummary

MIN_PATIENTS = 10
# Sums of squares, and their products in the model, must stay within floating point.
_LARGEST_VALUE, _SMALLEST_SPREAD = 1e30, 1e-30
# A line that leaves less of the outcome's variance than this leaves only rounding.
_EXACT_FIT = 1e-6


class Recalibration(CheckedModel):
    """The model's score is intercept + slope × the original score."""

    intercept: float
    """Of the line that replaces the score."""
    slope: float
    """Of that line, on the original score."""

    def apply(self, score: Array) -> Array:
        return self.intercept + self.slope * score


@dataclass(frozen=True, eq=False, repr=False)
class Regression:
    """The history's scores, their summary, and the way to score other patients alike."""

    score: Array
    summary: HistorySummary
    fitted_score: FittedScore | None
    recalibration: Recalibration | None

    def studies(self, observations: Observations) -> Studies | None:
        if (study := observations.study) is None:
            return None
        if isinstance(self.summary, LogisticSummary):
            return describe_rates(observations.outcome, self.score, study, self.summary)
        return describe_studies(observations.outcome, self.score, study)


def fit_regression(observations: Observations, progress: Progress = no_progress) -> Regression:
    source, outcome = observations.source, observations.outcome
    if source.is_binary:
        check_events(len(outcome), int(outcome.sum()))
    else:
        _check_outcome(outcome, source.outcome)
    for name, values in observations.predictors.items():
        if isinstance(values, np.ndarray):
            check_size(values, name)

    fitted = None
    if not source.predictors:
        score = np.zeros_like(outcome)
    elif source.score is None:
        study = None if observations.study is None else observations.study.codes.astype(np.intp)
        fitted, score = fit_score(observations.predictors, outcome, study, source.seed, progress)
    else:
        (score,) = observations.predictors.values()
        if _is_constant(score):
            raise InputError(
                f'The score "{source.score}" is constant in the rows used, so it predicts nothing. '
                "Choose a score that varies between patients, or fit one from covariates."
            )
    if source.is_binary:
        if fitted is not None and not fitted.has_signal:
            fitted, score = fitted.as_constant(), np.zeros_like(outcome)
        return Regression(score, LogisticSummary.of(outcome, score), fitted, None)
    if not source.predictors:
        return Regression(score, HistorySummary.of(outcome, score), None, None)
    if 1 - np.corrcoef(outcome, score)[0, 1] ** 2 < _EXACT_FIT:
        raise InputError(_exact_fit_message(observations))

    summary = HistorySummary.of(outcome, score)
    if fitted is not None and not fitted.has_signal:
        # Its slope is 0 by construction, so there is no line to recalibrate to.
        flat = summary.replace(beta2=0.0, score_mean=summary.outcome_mean)
        return Regression(score, flat, fitted, None)
    if source.recalibrate:
        on_the_line, recalibration = recalibrated(summary)
        return Regression(recalibration.apply(score), on_the_line, fitted, recalibration)
    return Regression(score, summary, fitted, None)


def recalibrated(summary: HistorySummary) -> tuple[HistorySummary, Recalibration]:
    """The summary once the score is replaced by its fitted line, and that line."""
    if abs(summary.correlation) < 1e-6:
        raise InputError(
            "The score is uncorrelated with the outcome, so recalibrating it would give every "
            'patient the same value. Turn "recalibrate" off, or choose another score.'
        )
    recalibration = Recalibration(
        intercept=summary.outcome_mean - summary.beta2 * summary.score_mean, slope=summary.beta2
    )
    on_the_line = summary.replace(
        score_mean=summary.outcome_mean,
        score_sum_squares=summary.beta2**2 * summary.score_sum_squares,
        beta2=1.0,
    )
    return on_the_line, recalibration


def binary_outcome_error(name: str) -> InputError:
    return InputError(
        f'The outcome "{name}" takes only two values, so it is binary. Set "endpoint" to '
        '"binary", with the value that is the "event", or choose a measurement.'
    )


def _check_outcome(outcome: Array, name: str) -> None:
    check_size(outcome, name)
    if _is_constant(outcome):
        raise InputError(
            f'The outcome "{name}" is constant in the rows used. Choose another column, or check '
            "that the filters keep a visit after baseline."
        )
    if np.all((outcome == outcome.min()) | (outcome == outcome.max())):
        raise binary_outcome_error(name)


def check_size(values: Array, name: str) -> None:
    values = values[~np.isnan(values)]
    if len(values) and (
        np.abs(values).max() > _LARGEST_VALUE or 0 < np.ptp(values) < _SMALLEST_SPREAD
    ):
        raise InputError(
            f'The column "{name}" has values too large or too small to compute with (beyond '
            f"{_LARGEST_VALUE:g} or {_SMALLEST_SPREAD:g}). Correct them, or change its unit."
        )


def _is_constant(values: Array) -> bool:
    return bool(np.ptp(values) <= 1e-13 * np.abs(values).max())


def _exact_fit_message(observations: Observations) -> str:
    source = observations.source
    if source.score is not None:
        return (
            f'The score "{source.score}" equals the outcome "{source.outcome}", or is a rescaled '
            "copy of it, so no residual variance is left. Choose a score that was predicted from "
            "baseline data alone."
        )
    suspects = [f'"{name}"' for name in observations.predictors if sounds_after_baseline(name)]
    hint = f", such as {', '.join(suspects)}" if suspects else ""
    return (
        f'The covariates give the outcome "{source.outcome}" exactly, so no residual variance is '
        f"left. Remove any that was measured after baseline or derived from the outcome{hint}."
    )


def fitted_outcome(summary: HistorySummary, score: Array) -> Array:
    """The historical line's height at each score."""
    return summary.outcome_mean + summary.beta2 * (score - summary.score_mean)
