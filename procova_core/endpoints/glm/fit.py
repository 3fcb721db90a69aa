"""The posterior of one real trial, with its comparators and its checks."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special

from procova_core.core.base import Z95, Array
from procova_core.endpoints.glm.prior import GlmPrior, NormalComponent
from procova_core.endpoints.glm.trial import TrialCells
from procova_core.endpoints.glm.unseen import UnseenOutcomes
from procova_core.endpoints.interface.fit import (
    Arm,
    Conflict,
    Frequentist,
    Interval,
    TrialFit,
)
from procova_core.endpoints.interface.trials import ComparatorName
from procova_core.endpoints.shared.imputing import anchored
from procova_core.engines.glm.family import EFFECT
from procova_core.engines.glm.likelihood_ratio import (
    effect_estimate,
    one_sided_p,
    without_score,
)
from procova_core.engines.glm.newton import NormalPrior, maximise_precisely
from procova_core.engines.glm.quadrature import EffectMarginal, IntegratedComponent
from procova_core.engines.mixture import Mixture
from procova_core.settings.prior import PriorSettings
from procova_core.settings.trial import ArmSizes, Design
from procova_core.simulation.batches import BATCHES, Estimate
from procova_core.simulation.sobol import sobol_points

_ENDS = (0.025, 0.975)
_CELLS_DRAWN = 4e6


@dataclass(frozen=True, repr=False, eq=False)
class GlmFit(TrialFit):
    prior: GlmPrior
    design: Design
    seed: int
    cells: TrialCells
    integrated: dict[NormalComponent, IntegratedComponent] = field(default_factory=dict)
    """The components integrated so far, which the same trial under other priors can reuse."""

    @classmethod
    def of(cls, prior: GlmPrior, design: Design, seed: int, treated: Arm, control: Arm) -> Self:
        return cls(
            prior, design, seed, TrialCells(prior.history, treated, control, design.interaction)
        )

    def under(self, prior: PriorSettings) -> Self:
        return replace(self, prior=self.prior.with_settings(prior))

    def on_coefficients(self, part: NormalComponent) -> NormalPrior:
        return part.on_coefficients(self.cells.data.x.shape[1], self.design.interaction)

    def _integrate(self, prior: NormalPrior) -> IntegratedComponent:
        return IntegratedComponent(self.cells.data, prior)

    def _highest(self, prior: NormalPrior) -> float:
        """Give the highest log posterior under a prior, without the prior's constant."""
        start = self._parts[0].mode.beta[0]
        return maximise_precisely(self.cells.data, prior, start).log_posterior[0]

    @cached_property
    def _parts(self) -> tuple[IntegratedComponent, IntegratedComponent]:
        mixture = self.prior.mixture
        for part in {mixture.informative, mixture.flat} - self.integrated.keys():
            self.integrated[part] = self._integrate(self.on_coefficients(part))
        return self.integrated[mixture.informative], self.integrated[mixture.flat]

    @cached_property
    def posterior(self) -> Mixture[EffectMarginal]:
        informative, flat = (part.marginal for part in self._parts)
        return Mixture(informative, flat, self.prior.mixture.log_odds)

    @property
    def trial_ess(self) -> float:
        return len(self.cells.arm) * self.posterior.flat.variance / self.effect.sd**2

    def comparator(self, name: ComparatorName, level: float) -> Frequentist:
        data, null = self.cells.data, self.design.null_effect
        if name == "unadjusted":
            rates = self.prior.history.rate([null, 0])
            data, null = without_score(data), null and float(np.subtract(*data.family.link(rates)))
        start = np.zeros(data.x.shape[1])
        (estimate,), (se,), _ = effect_estimate(data, start)
        p = float(one_sided_p(data, null, self.design.sign, start, maximise_precisely)[0])
        ends = {"lower": estimate - Z95 * se, "upper": estimate + Z95 * se}
        return Frequentist(estimate=estimate, sd=se, **ends, p_value=p, success=p < level)

    @property
    def notes(self) -> list[str]:
        if not effect_estimate(self.cells.data, self._parts[1].mode.beta[0]).corrected[0]:
            return []
        alike, separated = self.prior.words.no_estimate
        return [separated if self.cells.data.fewest_events[0] else alike]

    @cached_property
    def conflict(self) -> Conflict:
        """The p-values for how much better the trial fits once one coefficient's prior is freed."""
        part = self.prior.mixture.informative
        own = self._highest(self.on_coefficients(part))

        def p_value(name: str) -> float:
            free = self.on_coefficients(part._replace(**{name: 1e6}))
            gain = self._highest(free) - own
            return float(special.chdtrc(1, 2 * max(gain, 0)))

        return Conflict(
            control_mean=p_value("level_variance"),
            slope=p_value("slope_variance") if self.prior.history.has_score else None,
            residual_variance=None,
        )

    @cached_property
    def weighted_draws(self) -> tuple[Array, Array]:
        cells, width = self.cells.data.x.shape
        points = 2 ** int(np.clip(math.log2(_CELLS_DRAWN / BATCHES / cells), 7, 10))
        uniform, weight = sobol_points(self.seed, points, width), self.informative_weight
        (one, ones), (other, others) = (part.weighted_draws(uniform) for part in self._parts)
        return np.vstack([one, other]), np.append(weight * ones, (1 - weight) * others)

    @cached_property
    def draws(self) -> Array:
        """Posterior draws of equal weight, in random order."""
        (beta, weights), rng = self.weighted_draws, np.random.default_rng(self.seed)
        steps = (np.arange(len(beta) // 2) + 0.5) / (len(beta) // 2)
        return beta[rng.permutation(np.searchsorted(np.cumsum(weights)[:-1], steps))]

    def standardised(self, arm: int) -> Array:
        """Give the mean outcome at each weighted draw, had all patients been in this arm."""
        beta, own = self.weighted_draws[0], self.cells.grouped(self.cells.as_arm(arm))
        parts = np.array_split(beta, 1 + len(beta) * len(own.x) // 400_000)
        totals = [own.family.mean(some @ own.x.T) @ own.patients[0] for some in parts]
        return np.concatenate(totals) / len(self.cells.arm)

    @cached_property
    def finite_population(self) -> Interval:
        """The difference in the mean outcome, and not in η."""
        cells, rng, total = self.cells, np.random.default_rng(self.seed), np.zeros(())
        beta, other = self.draws, cells.grouped(cells.as_arm(1 - cells.arm))
        # A binned cell holds half of its bin's patients, so one of each pair is rounded up.
        counts = np.diff(np.ceil(np.cumsum(other.patients[0])), prepend=0).astype(int)
        for x, n in zip(other.x, counts, strict=True):
            total = (
                total + (2 * x[EFFECT] - 1) * cells.family.sample(rng, n, beta @ x[:, None])[:, 0]
            )
        effects = np.asarray((2 * cells.arm - 1) @ cells.outcome + total) / len(cells.arm)
        lower, upper = np.quantile(effects, _ENDS)
        return Interval(estimate=effects.mean(), sd=effects.std(), lower=lower, upper=upper)

    def _unseen(self) -> UnseenOutcomes:
        return UnseenOutcomes(self.prior.mixture, self.design, self.cells, self.draws, self.seed)

    def predictive_success(self, final: ArmSizes, level: float) -> Estimate:
        return self._unseen().predictive_success(final, level)

    def imputed(self, treated: Arm, control: Arm) -> Callable[[Array, Array], Array]:
        own = self.prob_below(self.design.null_effect)
        return anchored(self._unseen().imputed(treated, control), own)

    @property
    def chains(self) -> dict[str, Array]:
        """Four chains of draws, which are resampled from the integration and need no sampler."""
        beta = self.draws[:, :3] / [1, 1, self.prior.history.score_sd]
        return {f"beta{at}": beta[:, at].reshape(4, -1) for at in range(3)}
