"""Where the mixture starts to succeed, between the points at which its two components do.

Each draw's bracket is mapped to [0, 1] and its sums of squares are taken relative to the start.
Every term is then of modest size, so single precision suffices.
"""

from dataclasses import dataclass

import numpy as np

from procova_core.base import Array
from procova_core.endpoints.shared.student import fast_t_cdf

_TOLERANCE = 2e-3  # in posterior SDs; the step that falls below it is still taken
WIDEST_BRACKET = 2e3  # in posterior SDs; single precision cannot resolve a wider one
_MOST_STEPS = 40
_TERMS = ("start", "rise", "linear", "quadratic")


@dataclass(frozen=True)
class BracketTerms:
    """One component, as the share u of the bracket is crossed.

    Its sum of squares grows by the factor 1 + u (linear + u quadratic), and its t statistic is
    (start + u rise) over the root of that factor.
    """

    df: float
    start: Array
    rise: Array
    linear: Array
    quadratic: Array


def crossing(informative: BracketTerms, flat: BracketTerms, log_odds: Array, level: float) -> Array:
    """The share u at which the posterior probability of the null falls to `level`.

    `log_odds` of the informative component are those at the start.
    """
    sides = (informative, flat)
    rows = [[getattr(side, name) for side in sides] for name in _TERMS]
    tolerance = _TOLERANCE / np.maximum(flat.rise, 1e-9)
    terms: np.ndarray = np.array([*rows, [log_odds, tolerance]], np.float32)
    half_dfs = np.array([[side.df / 2] for side in sides], np.float32)

    def excess(terms: np.ndarray, share: float | np.ndarray) -> np.ndarray:
        start, rise, linear, quadratic, (log_odds, _) = terms
        growth = share * (linear + share * quadratic)
        t = -(start + share * rise) / np.sqrt(1 + growth)
        # log(1 + growth), to 2e-4 in the odds for all the growth that a safe drift allows.
        loss = half_dfs * growth / (1 + growth / 2)
        odds = np.exp(log_odds - loss[0] + loss[1])
        doubt = odds * fast_t_cdf(t[0], informative.df) + fast_t_cdf(t[1], flat.df)
        return np.log(doubt / (level * (1 + odds)) + 1e-6)

    # False position with the Anderson-Björck rule, on ever fewer draws.
    old, new = np.zeros_like(terms[0, 0]), np.ones_like(terms[0, 0])
    # The ends bracket the root in theory; rounding must not undo that.
    old_excess = np.maximum(excess(terms, 0.0), 1e-12)
    new_excess = np.minimum(excess(terms, 1.0), -1e-12)
    shares, open_draws = np.empty_like(old), np.arange(len(old))
    for _ in range(_MOST_STEPS):
        guess = new - new_excess * (new - old) / (new_excess - old_excess)
        shares[open_draws] = guess
        keep = np.flatnonzero(np.abs(guess - new) > terms[-1, 1])
        if len(keep) == 0:
            break
        # Setting the finished draws aside pays only once they are many.
        if len(keep) < 0.7 * len(guess):
            terms, open_draws = terms.take(keep, axis=-1), open_draws[keep]
            guess, old, old_excess, new, new_excess = (
                each[keep] for each in (guess, old, old_excess, new, new_excess)
            )
        found = excess(terms, guess)
        found[found == 0] = 1e-15
        crossed = (found > 0) != (new_excess > 0)
        damping = 1 - found / new_excess
        damped = old_excess * np.where(damping > 0.05, damping, 0.5)
        old, old_excess = np.where(crossed, new, old), np.where(crossed, new_excess, damped)
        new, new_excess = guess, found
    return shares
