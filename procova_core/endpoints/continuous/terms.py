"""The model with extra terms: further columns, and the score's interaction with treatment.

Once those terms are integrated out, the rest is a reading of the level and one of the effect, as it
is without them. So the same `ComponentUpdate` serves, and with it every simulation.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from procova_core.core.base import Array
from procova_core.endpoints.continuous.frequentist import TTest, robust_test
from procova_core.endpoints.continuous.posterior import ComponentUpdate, MixtureUpdate
from procova_core.endpoints.continuous.prior import Component, MixturePrior
from procova_core.endpoints.interface.fit import Arm
from procova_core.endpoints.shared.matrix import both_arms, term_basis
from procova_core.history.terms import rank

_OUTCOME, _ONE, _ARM, _SCORE, _INTERACTION = range(5)


@dataclass(frozen=True)
class TermStatistics:
    """The sufficient statistics with extra terms, of a trial or of each of a batch."""

    size: int
    level: Array
    """The mean outcome less the mean score."""
    products: Array
    """The sums of products of the centred outcome, 1, the arm, the score and the interaction."""
    explained: Array
    """The part of those that lies in the span of the further columns."""
    n_columns: Array
    test: TTest
    """Least squares with the same terms, and HC3 errors."""
    rss: Array
    arm_squares: Array
    """What the other terms leave of the arm's sum of squares; 0 where the effect cannot be told."""

    @classmethod
    def of(cls, treated: Arm, control: Arm, interaction: bool) -> Self:
        outcome, arm, score, columns = both_arms(treated, control)
        basis = term_basis(columns, score)
        y, m = (x - x.mean(axis=-1, keepdims=True) for x in (outcome, score))
        main = np.stack(np.broadcast_arrays(y, 1.0, arm, m, interaction * arm * m), axis=-1)
        along, others = basis.mT @ main, np.concatenate([main[..., _SCORE:], basis], axis=-1)
        return cls(
            len(arm),
            (outcome - score).mean(axis=-1),
            main.mT @ main,
            along.mT @ along,
            rank(basis),
            *robust_test(y, arm, others),
        )

    @property
    def effect(self) -> Array:
        return self.test.estimate

    @property
    def reference_variance(self) -> Array:
        """The variance of β₁ under the reference prior."""
        squares = np.where(self.arm_squares > 0, self.arm_squares, 1)
        return self.rss / max(self.test.df - 2, 1) / squares

    def with_least_squares_errors(self) -> Self:
        squares = np.where(self.arm_squares > 0, self.arm_squares, np.nan)
        se = np.nan_to_num(np.sqrt(self.rss / self.test.df / squares), nan=np.inf)
        return replace(self, test=replace(self.test, se=se))

    def update(self, prior: MixturePrior) -> MixtureUpdate:
        """Update both components, in which the extra terms have the flat one's variances."""
        informative, flat = (self._update(c, prior.flat) for c in (prior.informative, prior.flat))
        return MixtureUpdate(informative, flat, prior.log_odds)

    def _update(self, prior: Component, flat: Component) -> ComponentUpdate:
        n, k0, k1, gain = self.size, prior.k_intercept, prior.k_effect, self.size * flat.k_intercept
        about_prior = np.eye(5)
        about_prior[_OUTCOME, _SCORE] = -prior.slope
        sums = about_prior @ (self.products - gain / (1 + gain) * self.explained) @ about_prior.T
        log_determinant = self.n_columns * np.log1p(gain)
        for term, k in ((_SCORE, prior.k_slope), (_INTERACTION, flat.k_slope)):
            own = np.maximum(sums[..., term, term], 0)
            sums = _swept(sums, term, own + 1 / k)
            log_determinant = log_determinant + np.log1p(k * own)

        arm = np.maximum(sums[..., _ARM, _ARM], 1e-13 * n)
        treated, overlap = sums[..., _ARM, _OUTCOME] / arm, sums[..., _ARM, _ONE] / arm
        sums = _swept(sums, _ARM, arm)
        one = np.maximum(sums[..., _ONE, _ONE], 1e-13 * n)
        level = sums[..., _ONE, _OUTCOME] / one
        squares = np.maximum(_swept(sums, _ONE, one)[..., _OUTCOME, _OUTCOME], 0)

        control_residual, control_variance = level + self.level - prior.intercept, 1 / one + k0
        carried = overlap / (one * control_variance)
        noise = 1 / arm + overlap * carried * k0
        log_determinant += np.log(one * control_variance * arm * (noise + k1))
        prior_squares = prior.df * prior.variance
        return ComponentUpdate(
            df=prior.df + n,
            log_constant=special.gammaln((prior.df + n) / 2)
            - special.gammaln(prior.df / 2)
            + prior.df / 2 * np.log(prior_squares)
            - (n * np.log(np.pi) + log_determinant) / 2,
            sum_squares=prior_squares + squares,
            control_residual=control_residual,
            control_variance=control_variance,
            treated_residual=treated - overlap * level + carried * control_residual,
            treated_variance=noise + k1,
            shift_carried=carried,
            shrinkage=k1 / (noise + k1),
            effect_variance=k1 * noise / (noise + k1),
        )


def _swept(sums: Array, term: int, pivot: Array) -> Array:
    """The sums of products, with one term's share taken out."""
    column = sums[..., :, term]
    return sums - column[..., :, None] * column[..., None, :] / np.asarray(pivot)[..., None, None]
