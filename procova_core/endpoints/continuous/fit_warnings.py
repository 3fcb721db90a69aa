"""Warnings on how well the linear model suits the history, each with its remedy."""

import math
from collections.abc import Iterator

import numpy as np

from procova_core.core.base import Array
from procova_core.core.messages import Message
from procova_core.history.picture import Picture
from procova_core.history.saved import DataWarning
from procova_core.history.summary import HistorySummary

_FEW_OUTCOME_VALUES = 7

# In residual SDs: one SD of the flat component's prior for β₀.
_FAR_OFFSET = 10

_RECALIBRATE = {"recalibrate": "Recalibrate the score"}
_RESAMPLE = 'Set the simulation\'s source to "resample", which draws the real rows.'
_RESAMPLE_ON_PAGE = (
    'Under "More", set "Simulated patients" to "Resampled", which draws the real rows.'
)


def line_warnings(summary: HistorySummary, *, is_given: bool) -> Iterator[DataWarning]:
    if not summary.has_score:
        return
    sampling_margin = 2 * summary.residual_sd / math.sqrt(summary.n - 1)
    if is_given and abs(summary.correlation) * summary.outcome_sd < sampling_margin:
        yield DataWarning(
            code="weak_score",
            message=Message(
                f"The score's correlation with the outcome is {summary.correlation:.2f}, which "
                "could be chance, so expect no gain from adjusting for it.",
                "Choose a better score, or fit one from covariates.",
            ),
        )
    if _slope_matters(summary):
        finding, remedy = "", 'Turn on "recalibrate" to replace the score by its fitted line.'
        if summary.beta2 < 0:
            finding = (
                " The slope is negative, as it is for cross-validated predictions with no "
                "signal, whose gain is not real."
            )
            remedy += " Check its sign first."
        yield DataWarning(
            code="slope_far_from_one",
            message=Message(
                f"The slope of outcome on score is {summary.beta2:.3g}, far from 1. β₀ then moves "
                "with each trial's mean score, which can inflate Type I error with no shift at "
                "all." + finding,
                remedy,
                _RECALIBRATE,
            ),
        )


def offset_warning(summary: HistorySummary) -> Iterator[DataWarning]:
    offset = abs(summary.beta0) / summary.residual_sd
    if summary.has_score and offset > _FAR_OFFSET:
        yield DataWarning(
            code="score_far_from_outcome",
            message=Message(
                f"The outcome lies {offset:,.0f} residual SDs from the score on average. The flat "
                "component expects them to agree, so it is slow to take over in a conflict, and "
                "the worst Type I error is higher than it need be.",
                'Turn on "recalibrate" to replace the score by its fitted line.',
                _RECALIBRATE,
            ),
        )


def _slope_matters(summary: HistorySummary) -> bool:
    """Whether it adds a tenth to the variance of a trial's β₀, or is clearly a quarter off."""
    gap = abs(summary.beta2 - 1)
    t = gap * math.sqrt(summary.score_sum_squares / summary.residual_variance)
    return t**2 / summary.n >= 0.1 or (gap >= 0.25 and t >= 2)


def _far_from_normal(picture: Picture, n: int) -> bool:
    """Large enough to matter, and beyond what chance gives in a normal sample of this size."""
    if picture.skewness is None or picture.excess_kurtosis is None:
        return False
    skewed = abs(picture.skewness) > max(0.75, 3 * math.sqrt(6 / n))
    return skewed or abs(picture.excess_kurtosis) > max(1.5, 4 * math.sqrt(24 / n))


def residual_warnings(outcome: Array, picture: Picture) -> Iterator[DataWarning]:
    if _far_from_normal(picture, len(outcome)):
        yield DataWarning(
            code="non_normal_residuals",
            message=Message(
                f"The residuals are far from normal (skewness {picture.skewness:.1f}, excess "
                f"kurtosis {picture.excess_kurtosis:.1f}; both are 0 for normal data), so trials "
                f"simulated with normal errors may mislead.",
                f"{_RESAMPLE} Look for wrong values too.",
                page_remedy=f"{_RESAMPLE_ON_PAGE} Look for wrong values too.",
            ),
        )
    n_values = len(np.unique(outcome))
    if 2 < n_values <= _FEW_OUTCOME_VALUES and len(outcome) >= 3 * n_values:
        yield DataWarning(
            code="few_outcome_values",
            message=Message(
                f"The outcome takes only {n_values} values, and the model is for continuous "
                f"outcomes.",
                _RESAMPLE,
                page_remedy=_RESAMPLE_ON_PAGE,
            ),
        )
