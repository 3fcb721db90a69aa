"""A trial's posterior after further patients, for each of many draws of their outcomes."""

import math
from collections.abc import Callable
from typing import Self

import numpy as np
from scipy import optimize, special

from procova_core.core.base import Array
from procova_core.core.progress import repeat_progress
from procova_core.endpoints.continuous.conjugate import Conjugate
from procova_core.endpoints.continuous.posterior import EffectPosterior, TabulatedPosterior
from procova_core.endpoints.interface.fit import Interval
from procova_core.engines.mixture import Mixture


class _Updated:
    """One component's posterior, updated by further rows whose outcomes vary."""

    def __init__(self, seen: Conjugate, x: Array, rest: Array, size: float) -> None:
        self._seen, self._x = seen, x
        self._squares, self._df = seen.squares + rest, seen.df + size
        covariance = seen.covariance
        spread = np.eye(len(x)) + x @ covariance @ x.T
        self._precision = np.linalg.inv(spread)
        self._gain = covariance[1] @ x.T @ self._precision
        self._effect_variance = covariance[1, 1] - self._gain @ x @ covariance[1]
        self._log_constant = (
            seen.log_evidence
            + special.gammaln(self._df / 2)
            - special.gammaln(seen.df / 2)
            + seen.df / 2 * np.log(seen.squares)
            - np.linalg.slogdet(spread)[1] / 2
        )

    def given(self, outcomes: Array) -> TabulatedPosterior:
        surprise = outcomes - self._x @ self._seen.mean
        squares = self._squares + np.einsum("ij,ij->i", surprise @ self._precision, surprise)
        return TabulatedPosterior(
            mean=self._seen.mean[1] + surprise @ self._gain,
            scale=np.sqrt(self._effect_variance * squares / self._df),
            df=self._df,
            log_evidence=self._log_constant - self._df / 2 * np.log(squares),
        )


class CompletedTrials:
    """The further patients are rotated into a few rows `x`, and the `rest`, a sum of squares.

    `outcomes` is indexed by draw and row. The two `directions` are what adding 1 to each treated
    outcome, and to each control one, adds to a draw.
    """

    def __init__(
        self,
        seen: tuple[Conjugate, Conjugate],
        log_odds: float,
        x: Array,
        outcomes: Array,
        rest: Array,
        size: float,
        directions: Array | None = None,
    ) -> None:
        self._parts = [_Updated(part, x, rest, size) for part in seen]
        self._log_odds, self._outcomes = log_odds, outcomes
        self._directions = np.zeros((2, len(x))) if directions is None else directions

    @classmethod
    def of_outcomes(
        cls, seen: tuple[Conjugate, Conjugate], log_odds: float, x: Array, outcomes: Array
    ) -> Self:
        """Rotate the rows of single patients, whose second column is the arm."""
        basis, rotated = np.linalg.qr(np.column_stack([x, x[:, 1], 1 - x[:, 1]]))
        along = outcomes @ basis
        rest = np.sum((outcomes - along @ basis.T) ** 2, axis=1)
        return cls(seen, log_odds, rotated[:, :-2], along, rest, len(x), rotated[:, -2:].T)

    def posterior(self, added: Array | None = None) -> EffectPosterior:
        outcomes = self._outcomes if added is None else self._outcomes + added @ self._directions
        informative, flat = (part.given(outcomes) for part in self._parts)
        return Mixture(informative, flat, self._log_odds)

    def below(self, effect: float, added: Array | None = None) -> float:
        """Give the probability of less than `effect`, averaged over the draws."""
        repeat_progress()
        return float(np.mean(self.posterior(added).cdf(effect)))

    def on_grid(self, effect: float) -> Callable[[Array, Array], Array]:
        """Give `below` as a function of what is added to the treated and to the controls."""

        def below(to_treated: Array, to_control: Array) -> Array:
            pairs = np.stack(np.broadcast_arrays(to_treated, to_control), axis=-1)
            return np.apply_along_axis(lambda added: self.below(effect, added), -1, pairs)

        return below

    def interval(self) -> Interval:
        """Sum up the effect's posterior, averaged over the draws."""
        each = self.posterior()
        mean, sd = each.mean.mean(), math.sqrt(each.variance.mean() + each.mean.var())
        lower, upper = (
            optimize.brentq(
                lambda x, p: each.cdf(x).mean() - p, mean - 7 * sd, mean + 7 * sd, (p,), 1e-6 * sd
            )
            for p in (0.025, 0.975)
        )
        return Interval(estimate=mean, sd=sd, lower=lower, upper=upper)
