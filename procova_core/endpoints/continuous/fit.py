"""The exact posterior of one real trial, with its comparators and its checks."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import special

from procova_core.core.base import Array
from procova_core.core.errors import InputError
from procova_core.endpoints.continuous.conjugate import conjugates, draw_mixture
from procova_core.endpoints.continuous.draws import Draws
from procova_core.endpoints.continuous.frequentist import (
    TTest,
    procova_hc3,
    robust_test,
    tested,
    unadjusted_test,
)
from procova_core.endpoints.continuous.gibbs import gibbs
from procova_core.endpoints.continuous.line import two_values_error
from procova_core.endpoints.continuous.posterior import EffectPosterior
from procova_core.endpoints.continuous.prior import Component
from procova_core.endpoints.continuous.prior_view import ContinuousPrior
from procova_core.endpoints.continuous.sufficient import TrialStatistics
from procova_core.endpoints.continuous.terms import TermStatistics
from procova_core.endpoints.continuous.unseen import Unseen
from procova_core.endpoints.interface.fit import Arm, Conflict, Frequentist, Interval, TrialFit
from procova_core.endpoints.interface.trials import ComparatorName
from procova_core.endpoints.shared.imputing import anchored
from procova_core.endpoints.shared.matrix import ModelMatrix, both_arms
from procova_core.settings.prior import PriorSettings
from procova_core.settings.trial import ArmSizes, Design
from procova_core.simulation.batches import Estimate

_IMPUTATIONS = 200_000


def check_trial(treated: Arm, control: Arm, outcome_name: str, *, has_score: bool) -> None:
    trial, outcomes = (
        TrialStatistics.of(treated, control),
        np.append(treated.outcome, control.outcome),
    )
    if len(np.unique(outcomes)) == 2:
        raise two_values_error(outcome_name)
    if has_score and trial.spread == 0:
        raise InputError("The score does not vary within the trial's arms.", "Check its column.")
    if trial.rss <= 1e-12 * outcomes.var() * len(outcomes) or np.ptp(outcomes) == 0:
        raise InputError(
            f'The arm and the score give "{outcome_name}" exactly.', "Check the columns."
        )


def conflict_with(
    prior: Component,
    level: tuple[Any, Any],
    slope: tuple[Any, Any] | None,
    variance: tuple[Any, Any],
) -> Conflict:
    """Test a trial against what one component predicts.

    `level` and `slope` each hold a gap and its variance over σ². `variance` holds the residual
    variance and its degrees of freedom.
    """

    def p_value(gap: Array, k: Array) -> float:
        return float(2 * special.stdtr(prior.df, -abs(gap) / np.sqrt(k * prior.variance)))

    arguments = variance[1], prior.df, variance[0] / prior.variance
    return Conflict(
        control_mean=p_value(*level),
        slope=slope and p_value(*slope),
        residual_variance=float(2 * min(special.fdtr(*arguments), special.fdtrc(*arguments))),
    )


@dataclass(frozen=True, repr=False, eq=False)
class ContinuousFit(TrialFit):
    prior: ContinuousPrior
    design: Design
    seed: int
    treated: Arm
    control: Arm
    trial: TrialStatistics
    terms: TermStatistics | None

    @property
    def notes(self) -> list[str]:
        return []

    @classmethod
    def of(
        cls, prior: ContinuousPrior, design: Design, seed: int, treated: Arm, control: Arm
    ) -> Self:
        terms = (
            TermStatistics.of(treated, control, design.interaction) if design.has_terms else None
        )
        return cls(
            prior, design, seed, treated, control, TrialStatistics.of(treated, control), terms
        )

    def under(self, prior: PriorSettings) -> Self:
        return replace(self, prior=self.prior.with_settings(prior))

    @cached_property
    def posterior(self) -> EffectPosterior:
        return Draws(self.trial, terms=self.terms).update(self.prior.mixture).posterior()

    @cached_property
    def _matrix(self) -> ModelMatrix:
        return ModelMatrix(self.treated, self.control, self.design.interaction)

    @property
    def trial_ess(self) -> float:
        fitted = self.terms or self.trial
        return float(fitted.size * fitted.reference_variance / self.posterior.variance)

    def _test(self, name: ComparatorName) -> TTest:
        if name == "unadjusted" and (self.trial.has_score or self.terms):
            return unadjusted_test(self.trial)
        if name != "ancova":
            return (
                self.terms.test
                if self.terms
                else procova_hc3(self.treated, self.control, self.trial)
            )
        assert self.treated.covariates is not None and self.control.covariates is not None
        outcome, arm, _, columns = both_arms(self.treated, self.control)
        covariates = np.vstack([self.treated.covariates, self.control.covariates])
        return robust_test(outcome, arm, np.hstack([covariates, columns]))[0]

    def comparator(self, name: ComparatorName, level: float) -> Frequentist:
        return tested(self._test(name), self.design, level)

    def _unseen(self) -> Unseen:
        return Unseen(
            self.prior.mixture, self.design, self._matrix, self.informative_weight, self.seed
        )

    def predictive_success(self, final: ArmSizes, level: float) -> Estimate:
        return self._unseen().predictive_success(final, level)

    def imputed(self, treated: Arm, control: Arm) -> Callable[[Array, Array], Array]:
        own = self.prob_below(self.design.null_effect)
        return anchored(self._unseen().imputed(treated, control), own)

    @cached_property
    def chains(self) -> dict[str, Array]:
        draws = gibbs(self.prior.mixture, self._matrix, seed=self.seed)
        return {name: x for name, x in draws.items() if name != "beta2" or self.trial.has_score}

    @cached_property
    def conflict(self) -> Conflict:
        prior, trial = self.prior.mixture.informative, self.trial
        score = -trial.imbalance * trial.n_treated / trial.size

        df, rss = (
            (self.terms.test.df, self.terms.rss) if self.terms else (trial.residual_df, trial.rss)
        )
        # With an interaction, history's slope is that of the controls alone.
        sloped = (
            TrialStatistics.of(self.control, self.control) if self.design.interaction else trial
        )
        spread = sloped.spread / (2 if self.design.interaction else 1)
        level = trial.control_level - prior.intercept - prior.slope * score
        slope = sloped.slope - prior.slope, prior.k_slope + 1 / np.maximum(spread, 1e-300)
        return conflict_with(
            prior,
            (level, 1 / trial.n_control + prior.k_intercept + score**2 * prior.k_slope),
            slope if trial.has_score else None,
            (rss / df, df),
        )

    @cached_property
    def finite_population(self) -> Interval:
        """The imputations' sum is drawn at once: given β and σ², it is normal."""
        rng, matrix, n = np.random.default_rng(self.seed), self._matrix, self.trial.size
        parts = conjugates(self.prior.mixture, matrix)
        _, beta, variance = draw_mixture(
            *parts, np.full(_IMPUTATIONS, self.informative_weight), rng
        )
        signs = 2 * matrix.arm - 1
        seen = signs @ matrix.y
        imputed = beta @ (-signs @ matrix.rows(1 - matrix.arm, matrix.score, matrix.columns))
        effects = (seen + imputed + np.sqrt(n * variance) * rng.standard_normal(_IMPUTATIONS)) / n
        lower, upper = np.quantile(effects, [0.025, 0.975])
        return Interval(estimate=effects.mean(), sd=effects.std(), lower=lower, upper=upper)
