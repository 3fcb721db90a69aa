"""The exact posterior of one real trial, with its comparators and its checks."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special

from procova_core.base import Array
from procova_core.endpoints.continuous.frequentist import procova_hc3, unadjusted_test
from procova_core.endpoints.continuous.gibbs import Conjugate, draw_mixture, gibbs
from procova_core.endpoints.continuous.posterior import EffectPosterior, MixtureUpdate
from procova_core.endpoints.continuous.prior_view import ContinuousPrior
from procova_core.endpoints.continuous.student import t_critical
from procova_core.endpoints.continuous.sufficient import TrialStatistics
from procova_core.endpoints.interface.fit import Arm, Conflict, EffectDensity, Frequentist, Interval
from procova_core.endpoints.interface.trials import ComparatorName
from procova_core.errors import InputError
from procova_core.history.regression import binary_outcome_error
from procova_core.settings.blocks import Design
from procova_core.settings.prior import PriorSettings

_IMPUTATIONS = 200_000


def check_trial(treated: Arm, control: Arm, outcome_name: str) -> None:
    trial, outcomes = (
        TrialStatistics.of(treated, control),
        np.append(treated.outcome, control.outcome),
    )
    if len(np.unique(outcomes)) == 2:
        raise binary_outcome_error(outcome_name)
    if trial.spread == 0:
        raise InputError("The score does not vary within the trial's arms. Check its column.")
    if trial.rss <= 1e-12 * outcomes.var() * len(outcomes) or np.ptp(outcomes) == 0:
        raise InputError(f'The arm and the score give "{outcome_name}" exactly. Check the columns.')


@dataclass(frozen=True, repr=False, eq=False)
class ContinuousFit:
    prior: ContinuousPrior
    design: Design
    seed: int
    treated: Arm
    control: Arm
    trial: TrialStatistics

    @classmethod
    def of(
        cls, prior: ContinuousPrior, design: Design, seed: int, treated: Arm, control: Arm
    ) -> Self:
        return cls(prior, design, seed, treated, control, TrialStatistics.of(treated, control))

    def under(self, prior: PriorSettings) -> Self:
        return replace(self, prior=self.prior.with_settings(prior))

    @cached_property
    def _posterior(self) -> EffectPosterior:
        return MixtureUpdate.of(self.prior.mixture, self.trial).posterior()

    @cached_property
    def effect(self) -> Interval:
        return Interval(
            estimate=float(self._posterior.mean),
            sd=math.sqrt(self._posterior.variance),
            lower=float(self._posterior.quantile(0.025)),
            upper=float(self._posterior.quantile(0.975)),
        )

    @property
    def informative_weight(self) -> float:
        return float(self._posterior.informative_weight)

    @property
    def log_bayes_factor(self) -> float:
        return float(self._posterior.log_bayes_factor)

    @property
    def trial_ess(self) -> float:
        return float(self.trial.size * self.trial.reference_variance / self._posterior.variance)

    def prob_below(self, effect: float, *, borrowing: bool = True) -> float:
        return float((self._posterior if borrowing else self._posterior.flat).cdf(effect))

    @property
    def density(self) -> EffectDensity:
        posterior, weight = self._posterior, self.informative_weight
        x = np.linspace(posterior.quantile(1e-4), posterior.quantile(1 - 1e-4), 301)
        informative, flat = posterior.informative.density(x), posterior.flat.density(x)
        return EffectDensity(x, weight * informative, (1 - weight) * flat)

    def comparator(self, name: ComparatorName, level: float) -> Frequentist:
        if name == "procova":
            test = procova_hc3(self.treated, self.control, self.trial)
        else:
            test = unadjusted_test(self.trial)
        design, estimate, se = self.design, float(test.estimate), float(test.se)
        half = t_critical(test.df, 0.025) * se
        p = float(special.stdtr(test.df, -(design.sign * estimate + design.margin) / se))
        ends = {"lower": estimate - half, "upper": estimate + half}
        return Frequentist(estimate=estimate, sd=se, **ends, p_value=p, success=p < level)

    @cached_property
    def chains(self) -> dict[str, Array]:
        return gibbs(self.prior.mixture, self.treated, self.control, seed=self.seed)

    @cached_property
    def conflict(self) -> Conflict:
        prior, trial = self.prior.mixture.informative, self.trial
        score = -trial.imbalance * trial.n_treated / trial.size

        def p_value(gap: Array, variance: Array) -> float:
            return float(
                2 * special.stdtr(prior.df, -abs(gap) / np.sqrt(variance * prior.variance))
            )

        df = trial.size - 3
        ratio = trial.rss / df / prior.variance
        tails = special.fdtr(df, prior.df, ratio), special.fdtrc(df, prior.df, ratio)
        return Conflict(
            control_mean=p_value(
                trial.control_level - prior.intercept - prior.slope * score,
                1 / trial.n_control + prior.k_intercept + score**2 * prior.k_slope,
            ),
            slope=p_value(trial.slope - prior.slope, prior.k_slope + 1 / trial.spread),
            residual_variance=float(2 * min(tails)),
        )

    @cached_property
    def finite_population(self) -> Interval:
        """The imputations' sum is drawn at once: given β and σ², it is normal."""
        rng, prior, trial = (
            np.random.default_rng(self.seed),
            self.prior.mixture,
            self.trial,
        )
        parts = [Conjugate(c, self.treated, self.control) for c in (prior.informative, prior.flat)]
        _, beta, variance = draw_mixture(
            parts[0], parts[1], np.full(_IMPUTATIONS, self.informative_weight), rng
        )
        n1, n0, n = trial.n_treated, trial.n_control, trial.size
        seen = n1 * trial.treated_level - n0 * trial.control_level
        imputed = beta @ np.array([n0 - n1, n0, -2 * n1 * n0 / n * trial.imbalance])
        effects = (seen + imputed + np.sqrt(n * variance) * rng.standard_normal(_IMPUTATIONS)) / n
        lower, upper = np.quantile(effects, [0.025, 0.975])
        return Interval(estimate=effects.mean(), sd=effects.std(), lower=lower, upper=upper)
