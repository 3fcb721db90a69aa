"""The historical line of outcome on score, and its recalibration."""

import numpy as np

from procova_core.core.base import Array
from procova_core.core.errors import InputError
from procova_core.core.messages import Message
from procova_core.endpoints.continuous.studies import describe_studies
from procova_core.endpoints.continuous.summary import LinearSummary
from procova_core.history.names import sounds_after_baseline
from procova_core.history.regression import Recalibration, Regression, check_size, is_constant
from procova_core.history.rows import Observations
from procova_core.history.score.frozen import FittedScore
from procova_core.history.summary import HistorySummary

# A line that leaves less of the outcome's variance than this leaves only rounding.
_EXACT_FIT = 1e-6


def recalibrated(summary: HistorySummary) -> tuple[HistorySummary, Recalibration]:
    """The summary once the score is replaced by its fitted line, and that line."""
    if abs(summary.correlation) < 1e-6:
        raise InputError(
            "The score is uncorrelated with the outcome, so recalibrating it would give every "
            "patient the same value.",
            'Turn "recalibrate" off, or choose another score.',
            {"recalibrate": "Recalibrate the score"},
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


def without_signal(summary: HistorySummary) -> HistorySummary:
    """Give the summary for a fitted score that predicts nothing, whose slope is 0 by its making."""
    return summary.replace(beta2=0.0, score_mean=summary.outcome_mean)


def two_values_error(name: str) -> InputError:
    return InputError(
        Message(
            f'The outcome "{name}" takes only two values, so it is binary.',
            'Set "endpoint" to "binary", with the value that is the "event", or choose a '
            "measurement.",
            page_remedy='Choose its "Event", or choose a measurement.',
        )
    )


def check_measured(outcome: Array, name: str) -> None:
    check_size(outcome, name)
    if is_constant(outcome):
        raise InputError(
            f'The outcome "{name}" is constant in the rows used.',
            "Choose another column, or check that the filters keep a visit after baseline.",
        )
    if np.all((outcome == outcome.min()) | (outcome == outcome.max())):
        raise two_values_error(name)


def _exact_fit_message(observations: Observations) -> str:
    source = observations.source
    if source.score is not None:
        return Message(
            f'The score "{source.score}" equals the outcome "{source.outcome}", or is a rescaled '
            "copy of it, so no residual variance is left.",
            "Choose a score that was predicted from baseline data alone.",
        )
    suspects = [f'"{name}"' for name in observations.predictors if sounds_after_baseline(name)]
    hint = f", such as {', '.join(suspects)}" if suspects else ""
    return Message(
        f'The covariates give the outcome "{source.outcome}" exactly, so no residual variance is '
        f"left.",
        f"Remove any that was measured after baseline or derived from the outcome{hint}.",
    )


def fitted_outcome(summary: HistorySummary, score: Array) -> Array:
    """The historical line's height at each score."""
    return summary.outcome_mean + summary.beta2 * (score - summary.score_mean)


def fit_line(
    seen: Observations, score: Array, fitted: FittedScore | None, recalibrate: bool
) -> Regression:
    outcome, recalibration = seen.outcome, None
    if seen.predictors and 1 - np.corrcoef(outcome, score)[0, 1] ** 2 < _EXACT_FIT:
        raise InputError(_exact_fit_message(seen))
    summary: HistorySummary = LinearSummary.of(outcome, score)
    if fitted is not None and not fitted.has_signal:
        summary = without_signal(summary)
    elif recalibrate:
        summary, recalibration = recalibrated(summary)
        score = recalibration.apply(score)
    studies = None if seen.study is None else describe_studies(outcome, score, seen.study)
    return Regression(score, summary, fitted, recalibration, studies)
