"""The posterior of one real trial with a binary outcome, its comparators and its checks."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special

from procova_core.base import Z95, Array
from procova_core.checked import CheckedModel
from procova_core.endpoints.binary.frequentist import log_odds_ratio, signed_root, without_score
from procova_core.endpoints.binary.laplace import gaussian
from procova_core.endpoints.binary.newton import EFFECT, chance, polished
from procova_core.endpoints.binary.prior import BinaryPrior, NormalComponent
from procova_core.endpoints.binary.quadrature import EffectMarginal, IntegratedPart
from procova_core.endpoints.binary.trial import TrialCells, as_cells
from procova_core.endpoints.binary.unseen import UnseenEvents
from procova_core.endpoints.interface.fit import Arm, Conflict, EffectDensity, Frequentist, Interval
from procova_core.endpoints.interface.trials import ComparatorName
from procova_core.endpoints.shared.imputing import anchored
from procova_core.settings.prior import PriorSettings
from procova_core.settings.trial import ArmSizes, Design
from procova_core.simulation.batches import BATCHES, Estimate
from procova_core.simulation.sobol import sobol_points

_ENDS = (0.025, 0.975)
_CELLS_DRAWN = 4e6


class Measure(CheckedModel):
    estimate: float
    """The posterior mean; for a ratio, the exponential of its logarithm's mean."""
    lower: float
    """The lower end of the central 95% interval."""
    upper: float
    """The upper end."""


class Risks(CheckedModel):
    """All but the odds ratio are marginal: averaged over the scores of all patients analysed."""

    odds_ratio: Measure
    """Conditional: between patients with the same score."""
    treated: Measure
    """The risk of the event, had all been treated."""
    control: Measure
    """The same, had none been."""
    difference: Measure
    """Treated less control."""
    ratio: Measure
    """Treated over control."""


@dataclass(frozen=True, repr=False, eq=False)
class BinaryFit:
    prior: BinaryPrior
    design: Design
    seed: int
    cells: TrialCells
    integrated: dict[NormalComponent, IntegratedPart] = field(default_factory=dict)
    """Shared with the same trial under other priors, which often have a component in common."""

    @classmethod
    def of(cls, prior: BinaryPrior, design: Design, seed: int, treated: Arm, control: Arm) -> Self:
        return cls(
            prior, design, seed, TrialCells(prior.history, treated, control, design.interaction)
        )

    def under(self, prior: PriorSettings) -> Self:
        return replace(self, prior=self.prior.with_settings(prior))

    @cached_property
    def _parts(self) -> tuple[IntegratedPart, IntegratedPart]:
        data, mixture = self.cells.data, self.prior.mixture
        for part in {mixture.informative, mixture.flat} - self.integrated.keys():
            prior = gaussian(part, data.x.shape[1], self.design.interaction)
            self.integrated[part] = IntegratedPart(data, prior, prior.mean)
        return self.integrated[mixture.informative], self.integrated[mixture.flat]

    @property
    def _marginals(self) -> list[EffectMarginal]:
        return [part.marginal for part in self._parts]

    @property
    def log_bayes_factor(self) -> float:
        return self._marginals[0].log_evidence - self._marginals[1].log_evidence

    @property
    def informative_weight(self) -> float:
        return float(special.expit(self.prior.mixture.log_odds + self.log_bayes_factor))

    def _mixed(self, of_part: Callable[[EffectMarginal], Array | float]) -> Array:
        weight, (informative, flat) = self.informative_weight, map(of_part, self._marginals)
        return np.asarray(weight * informative + (1 - weight) * flat)

    def _quantiles(self, shares: tuple[float, float]) -> Array:
        effects = np.union1d(*(part.effects for part in self._marginals))
        return np.interp(shares, self._mixed(lambda part: part.cdf(effects)), effects)

    @cached_property
    def effect(self) -> Interval:
        mean = float(self._mixed(lambda part: part.moment(1)))
        variance, (lower, upper) = (
            self._mixed(lambda part: part.moment(2, mean)),
            self._quantiles(_ENDS),
        )
        return Interval(estimate=mean, sd=math.sqrt(variance), lower=lower, upper=upper)

    @property
    def trial_ess(self) -> float:
        flat = self._marginals[1]
        return len(self.cells.arm) * flat.moment(2, flat.moment(1)) / self.effect.sd**2

    def prob_below(self, effect: float, *, borrowing: bool = True) -> float:
        below = (
            self._mixed(lambda part: part.cdf(effect))
            if borrowing
            else self._marginals[1].cdf(effect)
        )
        return float(np.clip(below, 0, 1))

    @property
    def density(self) -> EffectDensity:
        low, high = self._quantiles((1e-4, 1 - 1e-4))
        x, weight, (informative, flat) = (
            np.linspace(low, high, 301),
            self.informative_weight,
            self._marginals,
        )
        return EffectDensity(x, weight * informative.pdf(x), (1 - weight) * flat.pdf(x))

    def comparator(self, name: ComparatorName, level: float) -> Frequentist:
        data, null = self.cells.data, self.design.null_effect
        if name == "unadjusted":
            rates = self.prior.history.rate([null, 0])
            data, null = without_score(data), null and float(np.subtract(*special.logit(rates)))
        start = np.zeros(data.x.shape[1])
        (estimate,), (se,), _ = log_odds_ratio(data, start)
        p = float(special.ndtr(-self.design.sign * signed_root(data, null, start, polished)[0]))
        ends = {"lower": estimate - Z95 * se, "upper": estimate + Z95 * se}
        return Frequentist(estimate=estimate, sd=se, **ends, p_value=p, success=p < level)

    @property
    def notes(self) -> list[str]:
        if not log_odds_ratio(self.cells.data, self._parts[1].peak.beta[0]).corrected[0]:
            return []
        cause = "The arm and the score separate the patients with the event from the rest"
        if self.cells.data.fewest_cases[0] == 0:
            cause = "In an arm, no patient has the event, or all do"
        return [
            f"{cause}, so logistic regression has no estimate. A comparator that has none is shown "
            "with half a patient with the event and half without, in each arm. No p-value needs "
            "that, nor does the posterior, but how far its interval reaches depends on the prior's "
            "variances."
        ]

    @cached_property
    def conflict(self) -> Conflict:
        """From how much better the trial is fitted once the prior on one coefficient is let go."""
        data, part, own = self.cells.data, self.prior.mixture.informative, self._parts[0].peak

        def p_value(name: str) -> float:
            free = gaussian(part._replace(**{name: 1e6}), data.x.shape[1], self.design.interaction)
            gain = polished(data, free, own.beta[0]).height[0] - own.height[0]
            return float(special.chdtrc(1, 2 * max(gain, 0)))

        return Conflict(
            control_mean=p_value("level_variance"),
            slope=p_value("slope_variance") if self.prior.history.has_score else None,
            residual_variance=None,
        )

    @cached_property
    def _weighted_draws(self) -> tuple[Array, Array]:
        cells, width = self.cells.data.x.shape
        points = 2 ** int(np.clip(math.log2(_CELLS_DRAWN / BATCHES / cells), 7, 10))
        uniform, weight = sobol_points(self.seed, points, width), self.informative_weight
        (one, ones), (other, others) = (part.weighted_draws(uniform) for part in self._parts)
        return np.vstack([one, other]), np.append(weight * ones, (1 - weight) * others)

    @cached_property
    def _draws(self) -> Array:
        """Of equal weight, in random order."""
        (beta, weights), rng = self._weighted_draws, np.random.default_rng(self.seed)
        steps = (np.arange(len(beta) // 2) + 0.5) / (len(beta) // 2)
        return beta[rng.permutation(np.searchsorted(np.cumsum(weights)[:-1], steps))]

    @cached_property
    def risks(self) -> Risks:
        beta, weights = self._weighted_draws

        def standardised(arm: int) -> Array:
            own = as_cells(self.cells.as_arm(arm), self.cells.outcome)
            parts = np.array_split(beta, 1 + len(beta) * len(own.x) // 400_000)
            return np.concatenate([chance(b @ own.x.T) @ own.patients[0] for b in parts]) / len(
                self.cells.arm
            )

        def measure(values: Array, back: Callable[[Array], Array] = np.asarray) -> Measure:
            ends = np.quantile(values, _ENDS, weights=weights, method="inverted_cdf")
            return _measure(back(np.append(weights @ values, ends)))

        treated, control, effect = standardised(1), standardised(0), self.effect
        return Risks(
            odds_ratio=_measure(
                np.exp(np.minimum([effect.estimate, effect.lower, effect.upper], 700))
            ),
            treated=measure(treated),
            control=measure(control),
            difference=measure(treated - control),
            ratio=measure(np.log(treated) - np.log(control), lambda x: np.exp(np.minimum(x, 700))),
        )

    @cached_property
    def finite_population(self) -> Interval:
        """As a risk difference."""
        cells, rng, total = self.cells, np.random.default_rng(self.seed), 0
        beta, other = self._draws, as_cells(cells.as_arm(1 - cells.arm), cells.outcome)
        # A binned cell holds half of its bin's patients, so one of each pair is rounded up.
        counts = np.diff(np.ceil(np.cumsum(other.patients[0])), prepend=0).astype(int)
        for x, n in zip(other.x, counts, strict=True):
            total += (2 * x[EFFECT] - 1) * rng.binomial(n, chance(beta @ x))
        effects = np.asarray((2 * cells.arm - 1) @ cells.outcome + total) / len(cells.arm)
        lower, upper = np.quantile(effects, _ENDS)
        return Interval(estimate=effects.mean(), sd=effects.std(), lower=lower, upper=upper)

    def _unseen(self) -> UnseenEvents:
        return UnseenEvents(self.prior.mixture, self.design, self.cells, self._draws, self.seed)

    def predictive_success(self, final: ArmSizes, level: float) -> Estimate:
        return self._unseen().predictive_success(final, level)

    def imputed(self, treated: Arm, control: Arm) -> Callable[[Array, Array], Array]:
        own = self.prob_below(self.design.null_effect)
        return anchored(self._unseen().imputed(treated, control), own)

    @property
    def chains(self) -> dict[str, Array]:
        """No sampler is needed: these are resampled from the integration, as four chains."""
        beta = self._draws[:, :3] / [1, 1, self.prior.history.score_sd]
        return {f"beta{at}": beta[:, at].reshape(4, -1) for at in range(3)}


def _measure(values: Array) -> Measure:
    return Measure(estimate=values[0], lower=values[1], upper=values[2])
