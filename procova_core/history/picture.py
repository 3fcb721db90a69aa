"""The history drawn in bins, for plans and reports, from which no row can be recovered."""

from typing import Self

import numpy as np
from numpy.typing import NDArray

from procova_core.core.base import Array, Positions
from procova_core.core.checked import CheckedModel
from procova_core.history.privacy import MIN_GROUP

_MAX_SCORE_BINS = 20


class ScoreBin(CheckedModel):
    """Patients with neighbouring scores."""

    n: int
    score_mean: float
    outcome_mean: float
    outcome_sd: float


class Picture(CheckedModel):
    """Outcome against score, and the shape of the residuals about the fitted line."""

    score_bins: tuple[ScoreBin, ...]
    skewness: float | None
    """The residuals' skewness. It is None, as is the kurtosis, if there never were rows."""
    excess_kurtosis: float | None

    @classmethod
    def of(cls, outcome: Array, score: Array, residuals: Array) -> Self:
        standard = residuals / residuals.std()
        squares = standard * standard
        return cls(
            score_bins=_bin_by_score(outcome, score),
            skewness=float(np.mean(squares * standard)),
            excess_kurtosis=float(np.mean(squares * squares)) - 3,
        )


NO_PICTURE = Picture(score_bins=(), skewness=None, excess_kurtosis=None)
"""The picture of a history whose summary holds its own groups."""


def score_groups(score: Array, shares: Array) -> Positions:
    """Give each patient's group of neighbouring scores, cut at these quantiles where that
    is safe.
    """
    # Cutting at values, not at ranks, keeps tied scores together whatever the file's order.
    cuts = np.quantile(score, shares)
    place = np.searchsorted(cuts, score)
    ends = _merge_small_bins(np.bincount(place))
    return np.searchsorted(ends, np.arange(len(cuts) + 1), side="right")[place]


def _bin_by_score(outcome: Array, score: Array) -> tuple[ScoreBin, ...]:
    n_bins = min(_MAX_SCORE_BINS, max(2, len(score) // (2 * MIN_GROUP)))
    group = score_groups(score, np.arange(1, n_bins) / n_bins)
    sizes = np.bincount(group)
    score_means = np.bincount(group, score) / sizes
    outcome_means = np.bincount(group, outcome) / sizes
    sds = np.sqrt(np.bincount(group, (outcome - outcome_means[group]) ** 2) / (sizes - 1))
    return tuple(
        ScoreBin(n=n, score_mean=score_mean, outcome_mean=outcome_mean, outcome_sd=sd)
        for n, score_mean, outcome_mean, sd in zip(
            sizes.tolist(), score_means, outcome_means, sds, strict=True
        )
    )


def _merge_small_bins(counts: NDArray[np.intp]) -> list[int]:
    """Find where each run of neighbouring bins ends, so that every run has enough patients."""
    ends, gathered = [], 0
    for position, count in enumerate(counts.tolist(), start=1):
        gathered += count
        if gathered >= MIN_GROUP:
            ends.append(position)
            gathered = 0
    ends[-1] = len(counts)
    return ends
