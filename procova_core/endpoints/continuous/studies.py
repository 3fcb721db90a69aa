"""Each historical study's own least-squares line."""

import math

import numpy as np
import pandas as pd

from procova_core.core.base import Array
from procova_core.history.studies import Studies, Study, compared, large_enough_to_describe


def describe_studies(outcome: Array, score: Array, study: pd.Categorical) -> Studies:
    sizes = np.bincount(study.codes, minlength=len(study.categories))
    described = large_enough_to_describe(sizes)
    order, ends = np.argsort(study.codes, kind="stable"), np.cumsum(sizes)
    overall_sd = float(np.std(outcome - score, ddof=1))
    each = []
    for code in described:
        rows = order[ends[code] - sizes[code] : ends[code]]
        each.append(_describe(study.categories[code], outcome[rows], score[rows], overall_sd))
    return compared(each, int(np.count_nonzero(sizes)))


def level_se(own_sd: float, overall_sd: float, n: int) -> float:
    """A small study whose differences all tie would otherwise get infinite weight."""
    return (own_sd if own_sd > 1e-6 * overall_sd else overall_sd) / math.sqrt(n)


def _describe(name: str, outcome: Array, score: Array, overall_sd: float) -> Study:
    n, difference = len(outcome), outcome - score
    residuals, centred_score = outcome - outcome.mean(), score - score.mean()
    slope, spread = None, float(centred_score @ centred_score)
    if np.ptp(score) > 0:
        slope = float(centred_score @ residuals / spread)
        residuals = residuals - slope * centred_score
    residual_sd = math.sqrt(residuals @ residuals / (n - (1 if slope is None else 2)))
    return Study(
        name=name,
        n=n,
        beta0=float(difference.mean()),
        beta0_se=level_se(float(difference.std(ddof=1)), overall_sd, n),
        slope=slope,
        residual_sd=residual_sd,
        slope_se=None if slope is None else residual_sd / math.sqrt(spread),
    )
