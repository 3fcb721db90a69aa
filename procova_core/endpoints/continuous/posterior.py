"""The exact posterior of the treatment effect: a mixture of two Student t.

Each component takes in the slope, the control mean and the treated mean in turn. That equals the
paper's N × N algebra, needs no matrix inverse, and subtracts no variances, so it stays accurate at
extreme settings. A shift or an effect only moves the two residuals.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from procova_core.core.base import Array
from procova_core.endpoints.continuous.prior import Component, MixturePrior
from procova_core.endpoints.continuous.sufficient import TrialStatistics
from procova_core.engines.mixture import Mixture
from procova_core.engines.student import fast_t_cdf, t_log_density


@dataclass(frozen=True)
class ComponentPosterior:
    """One component's posterior of β₁, a Student t, and the log density of the data under it."""

    mean: Array
    scale: Array
    df: float
    log_evidence: Array

    @property
    def variance(self) -> Array:
        return self.scale**2 * self.df / (self.df - 2)

    def cdf(self, effect: float | Array) -> Array:
        return special.stdtr(self.df, (effect - self.mean) / self.scale)

    def density(self, effect: Array) -> Array:
        return np.exp(t_log_density((effect - self.mean) / self.scale, self.df)) / self.scale

    def quantile(self, probability: float) -> Array:
        return self.mean + self.scale * special.stdtrit(self.df, probability)


class TabulatedPosterior(ComponentPosterior):
    """A component's posterior whose CDF is read from a table, for simulations."""

    def cdf(self, effect: float | Array) -> Array:
        return fast_t_cdf((effect - self.mean) / self.scale, self.df)


@dataclass(frozen=True)
class ComponentUpdate:
    """One component's view of a trial, in the terms that a shift or an effect leaves alone."""

    df: float
    log_constant: Array
    sum_squares: Array
    """The sum of squares from the prior on σ², the residuals and the slope's departure."""
    control_residual: Array
    control_variance: Array
    treated_residual: Array
    """The treated mean, less what the prior, the slope and the controls predict without effect."""
    treated_variance: Array
    shift_carried: Array
    """The share of a shift that the controls fail to explain, and that so looks like an effect."""
    shrinkage: Array
    effect_variance: Array
    """Var(β₁ | σ², data) / σ²."""

    @classmethod
    def of(cls, prior: Component, trial: TrialStatistics) -> Self:
        n, k0, k1 = trial.size, prior.k_intercept, prior.k_effect
        slope_gain = 1 + prior.k_slope * trial.spread
        k2 = prior.k_slope / slope_gain
        slope_surprise = trial.slope - prior.slope
        slope = prior.slope + k2 * trial.spread * slope_surprise

        control_score = -trial.imbalance * trial.n_treated / n
        treated_score = trial.imbalance * trial.n_control / n
        control_residual = trial.control_level - prior.intercept - control_score * slope
        control_variance = 1 / trial.n_control + k0 + control_score**2 * k2
        carried = (1 / trial.n_control - control_score * trial.imbalance * k2) / control_variance
        # β₁ is read from the treated mean, with this variance (in units of σ²).
        noise = (k0 + treated_score**2 * k2) / trial.n_control + k0 * k2 * trial.imbalance**2
        noise = noise / control_variance + 1 / trial.n_treated
        difference = trial.treated_level - trial.control_level - trial.imbalance * slope
        treated_variance = noise + k1

        prior_squares = prior.df * prior.variance
        determinant = trial.n_control * control_variance * trial.n_treated * treated_variance
        log_constant = (
            special.gammaln((prior.df + n) / 2)
            - special.gammaln(prior.df / 2)
            + prior.df / 2 * np.log(prior_squares)
            - (n * np.log(np.pi) + np.log(slope_gain) + np.log(determinant)) / 2
        )
        return cls(
            df=prior.df + n,
            log_constant=log_constant,
            sum_squares=prior_squares + trial.rss + trial.spread * slope_surprise**2 / slope_gain,
            control_residual=control_residual,
            control_variance=control_variance,
            treated_residual=difference + carried * control_residual,
            treated_variance=treated_variance,
            shift_carried=carried,
            shrinkage=k1 / treated_variance,
            effect_variance=k1 * noise / treated_variance,
        )

    def shifted(self, shift: float | Array) -> tuple[Array, Array]:
        """Move all outcomes, and give the sum of squares before the treated mean, and
        its residual.
        """
        squares = self.sum_squares + (self.control_residual + shift) ** 2 / self.control_variance
        return squares, self.treated_residual + self.shift_carried * shift

    def posterior(
        self, shift: float | Array = 0.0, effect: float | Array = 0.0
    ) -> ComponentPosterior:
        """The posterior with `shift` added to every outcome and `effect` to the treated ones."""
        squares, residual = self.shifted(shift)
        residual = residual + effect
        squares = squares + residual**2 / self.treated_variance
        return ComponentPosterior(
            mean=self.shrinkage * residual,
            scale=np.sqrt(self.effect_variance / self.df * squares),
            df=self.df,
            log_evidence=self.log_constant - self.df / 2 * np.log(squares),
        )


EffectPosterior = Mixture[ComponentPosterior]


@dataclass(frozen=True)
class MixtureUpdate:
    """The update of both components by one trial."""

    informative: ComponentUpdate
    flat: ComponentUpdate
    prior_log_odds: float

    @classmethod
    def of(cls, prior: MixturePrior, trial: TrialStatistics) -> Self:
        return cls(
            ComponentUpdate.of(prior.informative, trial),
            ComponentUpdate.of(prior.flat, trial),
            prior.log_odds,
        )

    def posterior(self, shift: float | Array = 0.0, effect: float | Array = 0.0) -> EffectPosterior:
        """The posterior with `shift` added to every outcome and `effect` to the treated ones."""
        informative, flat = (
            part.posterior(shift, effect) for part in (self.informative, self.flat)
        )
        return Mixture(informative, flat, self.prior_log_odds)

    def tabulated(self, shift: float | Array, effect: float | Array) -> EffectPosterior:
        parts = (part.posterior(shift, effect) for part in (self.informative, self.flat))
        informative, flat = (TabulatedPosterior(**vars(part)) for part in parts)
        return Mixture(informative, flat, self.prior_log_odds)
