"""The sufficient statistics of a trial, or of a batch of trials with the same arm sizes."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from procova_core.core.base import Array, Mask
from procova_core.endpoints.interface.fit import Arm


def row_dot(left: Array, right: Array) -> Array:
    """The sum of products over each trial's patients."""
    return np.einsum("...i,...i->...", left, right)


@dataclass(frozen=True)
class TrialStatistics:
    """VᵀV, β̂ and the RSS, held as three independent readings of β: two arm means and a slope."""

    n_treated: int
    n_control: int
    control_level: Array
    """The control arm's mean outcome, less the whole trial's mean score."""
    treated_level: Array
    imbalance: Array
    """Mean score, treated minus control."""
    spread: Array
    """The score's sum of squares within arms."""
    slope: Array
    rss: Array
    has_score: bool = True
    """Whether there is a score. Without one, the imbalance, the spread and the slope are 0."""

    @classmethod
    def of(cls, treated: Arm, control: Arm) -> Self:
        treated_score, control_score = treated.score.mean(axis=-1), control.score.mean(axis=-1)
        imbalance = treated_score - control_score
        mean_score = control_score + imbalance * treated.size / (treated.size + control.size)
        one, other = treated.centred(), control.centred()
        spread = row_dot(one.score, one.score) + row_dot(other.score, other.score)
        products = row_dot(one.score, one.outcome) + row_dot(other.score, other.outcome)
        squares = row_dot(one.outcome, one.outcome) + row_dot(other.outcome, other.outcome)
        # Centring equal scores leaves rounding dust, which must not pass for a spread.
        varies = spread > (treated.size + control.size) * (1e-14 * mean_score) ** 2
        slope = np.where(varies, products / np.where(varies, spread, 1.0), 0.0)
        return cls(
            n_treated=treated.size,
            n_control=control.size,
            control_level=control.outcome.mean(axis=-1) - mean_score,
            treated_level=treated.outcome.mean(axis=-1) - mean_score,
            imbalance=imbalance,
            spread=np.where(varies, spread, 0.0),
            slope=slope,
            rss=np.maximum(squares - slope * products, 0.0),
            has_score=bool(treated.score.any() or control.score.any()),
        )

    @property
    def size(self) -> int:
        return self.n_treated + self.n_control

    @property
    def residual_df(self) -> int:
        return self.size - 2 - self.has_score

    @property
    def fittable(self) -> Mask:
        """Whether least squares has an estimate, which needs any score to vary within arms."""
        return (self.spread > 0) | (not self.has_score)

    @property
    def effect(self) -> Array:
        """The least-squares estimate of β₁: PROCOVA's."""
        return self.treated_level - self.control_level - self.slope * self.imbalance

    @property
    def effect_variance_factor(self) -> Array:
        """The effect's entry of (VᵀV)⁻¹; infinite where the score does not vary within arms."""
        penalty = np.divide(
            self.imbalance**2,
            self.spread,
            out=np.full_like(self.spread, np.inf if self.has_score else 0),
            where=self.spread > 0,
        )
        return 1 / self.n_treated + 1 / self.n_control + penalty

    @property
    def reference_variance(self) -> Array:
        """V₁: the posterior variance of β₁ under the reference prior."""
        return (
            np.where(self.fittable, self.rss, 1)
            / (self.residual_df - 2)
            * self.effect_variance_factor
        )
