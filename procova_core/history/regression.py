"""From checked values to the score that the model uses, and the line of outcome on it."""

from dataclasses import dataclass

import numpy as np

from procova_core.core.base import Array, Progress, no_progress
from procova_core.core.checked import CheckedModel
from procova_core.core.errors import InputError
from procova_core.history.rows import Observations
from procova_core.history.score.fit import fit_score
from procova_core.history.score.frozen import FittedScore
from procova_core.history.studies import Studies
from procova_core.history.summary import HistorySummary

MIN_PATIENTS = 10
# Sums of squares, and their products in the model, must stay within floating point.
_LARGEST_VALUE, _SMALLEST_SPREAD = 1e30, 1e-30


class Recalibration(CheckedModel):
    """The model's score is intercept + slope × the original score."""

    intercept: float
    """The intercept of the line that replaces the score."""
    slope: float
    """The slope of that line, on the original score."""

    def apply(self, score: Array) -> Array:
        return self.intercept + self.slope * score


@dataclass(frozen=True, eq=False, repr=False)
class Regression:
    """The history's scores, their summary, and the way to score other patients alike."""

    score: Array
    summary: HistorySummary
    fitted_score: FittedScore | None
    recalibration: Recalibration | None
    studies: Studies | None


def fit_regression(observations: Observations, progress: Progress = no_progress) -> Regression:
    source, outcome = observations.source, observations.outcome
    source.check_outcome(observations)
    for name, values in observations.predictors.items():
        if isinstance(values, np.ndarray):
            check_size(values, name)

    fitted = None
    if not source.predictors:
        score = np.zeros_like(outcome)
    elif source.score is None:
        study = None if observations.study is None else observations.study.codes.astype(np.intp)
        target = source.working_outcome(observations)
        fitted, score = fit_score(observations.predictors, target, study, source.seed, progress)
    else:
        (score,) = observations.predictors.values()
        if is_constant(score):
            raise InputError(
                f'The score "{source.score}" is constant in the rows used, so it predicts nothing.',
                "Choose a score that varies between patients, or fit one from covariates.",
            )
    return source.fit(observations, score, fitted)


def check_size(values: Array, name: str) -> None:
    values = values[~np.isnan(values)]
    if len(values) and (
        np.abs(values).max() > _LARGEST_VALUE or 0 < np.ptp(values) < _SMALLEST_SPREAD
    ):
        raise InputError(
            f'The column "{name}" has values too large or too small to compute with (beyond '
            f"{_LARGEST_VALUE:g} or {_SMALLEST_SPREAD:g}).",
            "Correct them, or change its unit.",
        )


def is_constant(values: Array) -> bool:
    return bool(np.ptp(values) <= 1e-13 * np.abs(values).max())
