"""The reduction of simulated patient rows to each trial's statistics, compiled."""

import math

import numpy as np

from procova_core.core.base import Array
from procova_core.simulation.compiling import inlined, kernel


@inlined
def _sums(outcome: Array, score: Array) -> tuple[float, float, float, float, float]:
    """One arm's two means, and its centred sums of squared scores, products and outcomes."""
    outcome_mean = score_mean = 0.0
    for at in range(len(score)):
        outcome_mean += outcome[at]
        score_mean += score[at]
    outcome_mean, score_mean = outcome_mean / len(score), score_mean / len(score)
    spread = products = squares = 0.0
    for at in range(len(score)):
        y, m = outcome[at] - outcome_mean, score[at] - score_mean
        spread += m * m
        products += m * y
        squares += y * y
    return outcome_mean, score_mean, spread, products, squares


@inlined
def _hc3(
    outcome: Array,
    score: Array,
    means: tuple[float, float],
    slope: float,
    per_spread: float,
    imbalance: float,
) -> float:
    """One arm's part of the HC3 variance. `imbalance` is its mean score less the other arm's."""
    total, share = 0.0, 1 / len(score)
    for at in range(len(score)):
        m = score[at] - means[1]
        unexplained = max(1 - share - m * m * per_spread, 1e-8)
        residual = outcome[at] - means[0] - slope * m
        total += ((share - imbalance * m * per_spread) * residual / unexplained) ** 2
    return total


@kernel
def reduced_rows(
    treated_outcome: Array, treated_score: Array, control_outcome: Array, control_score: Array
) -> Array:
    """Reduce arrays by trial and patient to the six fields of `TrialStatistics`, and the
    HC3 error.
    """
    count, n_treated = treated_score.shape
    size = n_treated + control_score.shape[1]
    found = np.empty((7, count))
    for at in range(count):
        one = _sums(treated_outcome[at], treated_score[at])
        other = _sums(control_outcome[at], control_score[at])
        imbalance, spread, products = one[1] - other[1], one[2] + other[2], one[3] + other[3]
        mean_score = other[1] + imbalance * n_treated / size
        # Centring equal scores leaves rounding dust, which must not pass for a spread.
        spread = spread if spread > size * (1e-14 * mean_score) ** 2 else 0.0
        per_spread = 1 / spread if spread else 0.0
        slope = products * per_spread
        variance = _hc3(
            treated_outcome[at], treated_score[at], (one[0], one[1]), slope, per_spread, imbalance
        ) + _hc3(
            control_outcome[at],
            control_score[at],
            (other[0], other[1]),
            slope,
            per_spread,
            -imbalance,
        )
        found[0, at], found[1, at] = other[0] - mean_score, one[0] - mean_score
        found[2, at], found[3, at], found[4, at] = imbalance, spread, slope
        found[5, at] = max(one[4] + other[4] - slope * products, 0.0)
        found[6, at] = math.sqrt(variance)
    return found
