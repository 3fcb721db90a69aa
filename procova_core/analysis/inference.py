"""What the trial says of the effect, under the plan's prior and under others."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import optimize, special

from procova_core.analysis.size_reached import plan_at_size
from procova_core.analysis.trial_data import TrialData
from procova_core.base import Array
from procova_core.checked import CheckedModel
from procova_core.endpoints.continuous.frequentist import TTest, procova_hc3, unadjusted_test
from procova_core.endpoints.continuous.gibbs import Conjugate, draw_mixture, gibbs
from procova_core.endpoints.continuous.posterior import EffectPosterior, MixtureUpdate
from procova_core.endpoints.continuous.student import t_critical
from procova_core.endpoints.continuous.sufficient import TrialStatistics
from procova_core.plan.plan import Plan
from procova_core.settings.blocks import Design

_IMPUTATIONS = 200_000
_NEGLIGIBLE_WEIGHT = 0.01


class Interval(CheckedModel):
    """An estimate of the effect with its SD or standard error, and its central 95% interval."""

    estimate: float
    sd: float
    lower: float
    upper: float


class Frequentist(Interval):
    """The p-value is one-sided, against the plan's null hypothesis."""

    p_value: float
    success: bool


class Conflict(CheckedModel):
    """Two-sided p-values under what the informative component predicts."""

    control_mean: float
    slope: float
    residual_variance: float


@dataclass(frozen=True)
class Sensitivity:
    """The probability of benefit along one setting, and where the decision changes."""

    values: Array
    prob_benefit: Array
    tipping_points: tuple[float, ...]


def prob_benefit(posterior: EffectPosterior, design: Design) -> float:
    below = float(posterior.cdf(design.null_effect))
    return 1 - below if design.sign > 0 else below


class Inference:
    """The plan's prior is resolved at the planned size, whatever size the trial reached."""

    def __init__(self, plan: Plan, data: TrialData) -> None:
        self.plan, self.data = plan, data
        self.trial = TrialStatistics.of(data.treated, data.control)
        self.posterior = self._under(plan)
        self.prob_benefit = prob_benefit(self.posterior, plan.design)
        self.success = self.prob_benefit > plan.design.threshold
        self.weight = float(self.posterior.informative_weight)
        self.effect = Interval(
            estimate=float(self.posterior.mean),
            sd=math.sqrt(self.posterior.variance),
            lower=float(self.posterior.quantile(0.025)),
            upper=float(self.posterior.quantile(0.975)),
        )
        self.procova = self._frequentist(procova_hc3(data.treated, data.control, self.trial))
        self.unadjusted = self._frequentist(unadjusted_test(self.trial))
        self.trial_ess = float(
            self.trial.size * self.trial.reference_variance / self.posterior.variance
        )
        prior = plan.mixture
        self.omega_mean = (prior.alpha1 + self.weight) / (prior.alpha1 + prior.alpha2 + 1)
        self.plan_reached = plan_at_size(plan, self.trial.n_treated, self.trial.n_control)

    @property
    def rests_on_history(self) -> bool:
        """Whether the flat component alone would reach the other decision."""
        flat_alone = replace(self.posterior, informative_weight=np.zeros(()))
        success = prob_benefit(flat_alone, self.plan.design) > self.plan.design.threshold
        return success != self.success and self.weight > _NEGLIGIBLE_WEIGHT

    def _under(self, plan: Plan) -> EffectPosterior:
        return MixtureUpdate.of(plan.mixture, self.trial).posterior()

    def _frequentist(self, test: TTest) -> Frequentist:
        design, estimate, se = self.plan.design, float(test.estimate), float(test.se)
        half = t_critical(test.df, 0.025) * se
        p = float(special.stdtr(test.df, -(design.sign * estimate + design.margin) / se))
        ends = {"lower": estimate - half, "upper": estimate + half}
        return Frequentist(
            estimate=estimate, sd=se, **ends, p_value=p, success=p < self.plan.nominal_level
        )

    @cached_property
    def gibbs(self) -> dict[str, Array]:
        arms = self.data.treated, self.data.control
        return gibbs(self.plan.mixture, *arms, seed=self.plan.simulation.seed)

    @cached_property
    def conflict(self) -> Conflict:
        prior, trial = self.plan.mixture.informative, self.trial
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
        """The mean effect in these very patients, with each one's unseen outcome imputed.

        The imputations' sum is drawn at once: given β and σ², it is normal.
        """
        rng, prior, trial = (
            np.random.default_rng(self.plan.simulation.seed),
            self.plan.mixture,
            self.trial,
        )
        parts = [
            Conjugate(c, self.data.treated, self.data.control)
            for c in (prior.informative, prior.flat)
        ]
        _, beta, variance = draw_mixture(
            parts[0], parts[1], np.full(_IMPUTATIONS, self.weight), rng
        )
        n1, n0, n = trial.n_treated, trial.n_control, trial.size
        seen = n1 * trial.treated_level - n0 * trial.control_level
        imputed = beta @ np.array([n0 - n1, n0, -2 * n1 * n0 / n * trial.imbalance])
        effects = (seen + imputed + np.sqrt(n * variance) * rng.standard_normal(_IMPUTATIONS)) / n
        lower, upper = np.quantile(effects, [0.025, 0.975])
        return Interval(estimate=effects.mean(), sd=effects.std(), lower=lower, upper=upper)

    @cached_property
    def by_weight(self) -> Sensitivity:
        reach = max(12, abs(self.plan.mixture.log_odds))
        return self._along(
            np.linspace(-reach, reach, 121),
            lambda x: {"alpha1": math.exp(x / 2), "alpha2": math.exp(-x / 2)},
            special.expit,
        )

    @cached_property
    def by_gamma(self) -> Sensitivity:
        """K₀,H and K₂,H follow γ here, even if the plan sets them."""
        logs = np.linspace(0, math.log(100 * self.plan.history.summary.n), 121)
        return self._along(logs, lambda x: {"gamma": math.exp(x), "k0": None, "k2": None}, np.exp)

    def _along(self, grid: Array, change: Callable[[float], dict], value: Callable) -> Sensitivity:
        design = self.plan.design

        def surplus(x: float) -> float:
            return (
                prob_benefit(self._under(self.plan.replace(prior=change(x))), design)
                - design.threshold
            )

        found = np.array([surplus(x) for x in grid])
        flips = np.flatnonzero(np.diff(found > 0))
        points = (float(value(optimize.brentq(surplus, grid[i], grid[i + 1]))) for i in flips)
        return Sensitivity(value(grid), found + design.threshold, tuple(points))
