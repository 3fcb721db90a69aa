"""The posterior of one real trial of times, with Cox's model and the log-rank test beside it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import cast

import numpy as np
from scipy import special

from procova_core.core.base import Z95, Array
from procova_core.core.messages import Message
from procova_core.endpoints.glm.fit import GlmFit
from procova_core.endpoints.glm.prior import NormalComponent
from procova_core.endpoints.interface.fit import Arm, Frequentist, Interval
from procova_core.endpoints.interface.trials import ComparatorName
from procova_core.endpoints.survival.cells import SurvivalCells
from procova_core.endpoints.survival.censored import CensoredEarly
from procova_core.endpoints.survival.cox import CoxFit, RiskSets, fit_cox, proportional_hazards_p
from procova_core.endpoints.survival.reading import had_event
from procova_core.endpoints.survival.standardised import Standardised
from procova_core.endpoints.survival.timing import Timing
from procova_core.endpoints.survival.words import SHAPE_VARIANCE
from procova_core.engines.glm.family import GroupedData
from procova_core.engines.glm.laplace import LaplacePosterior
from procova_core.engines.glm.newton import NormalPrior, maximise
from procova_core.settings.trial import ArmSizes
from procova_core.simulation.batches import Estimate

# A larger standard error shows a likelihood that has no maximum.
_LARGEST_SE = 30
_SIGNIFICANCE_LEVEL = 0.05
_MOST_FUTURES, _FEWEST_FUTURES, _FUTURE_CELLS = 4_000, 400, 3e5


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class SurvivalFit(GlmFit):
    cells: SurvivalCells = field(kw_only=False)
    timing: Timing

    def on_coefficients(self, part: NormalComponent) -> NormalPrior:
        count = self.cells.contrasts.shape[1]
        own = part.on_coefficients(self.cells.x.shape[1], self.design.interaction)
        precisions = np.append(own.precision.diagonal(), np.full(count, 1 / SHAPE_VARIANCE))
        return NormalPrior(np.append(own.mean, np.zeros(count)), np.diag(precisions))

    @cached_property
    def _risk_sets(self) -> RiskSets:
        return RiskSets(self.cells.outcome, self.cells.event)

    @cached_property
    def cox(self) -> CoxFit:
        return fit_cox(self._risk_sets, self.cells.x[:, 1:])

    @cached_property
    def proportional_hazards_p(self) -> float:
        return proportional_hazards_p(self._risk_sets, self.cells.x[:, 1:], self.cox.beta)

    def comparator(self, name: ComparatorName, level: float) -> Frequentist:
        sets, null, x, fit = self._risk_sets, self.design.null_effect, self.cells.x[:, 1:], self.cox
        if name == "unadjusted":
            x, fit = x[:, :1], fit_cox(sets, x[:, :1])
        estimate, se = fit.beta[0], math.sqrt(fit.covariance[0, 0])
        z = (estimate - null) / se
        if se > _LARGEST_SE:
            fall = fit.log_likelihood - fit_cox(sets, x, held=null).log_likelihood
            z = math.copysign(math.sqrt(2 * max(fall, 0)), z)
            finite = fit_cox(sets, x, ridge=1 / self.prior.mixture.flat.effect_variance)
            estimate, se = finite.beta[0], math.sqrt(finite.covariance[0, 0])
        if name == "unadjusted":
            z = sets.log_rank(x[:, 0], self.timing.marginal(null))
        p, ends = (
            float(special.ndtr(-self.design.sign * z)),
            estimate + Z95 * se * np.array([-1, 1]),
        )
        return Frequentist(
            estimate=estimate, sd=se, lower=ends[0], upper=ends[1], p_value=p, success=p < level
        )

    @property
    def notes(self) -> list[str]:
        notes, cells, reach = [], self.cells, self.timing.fit.followed_to
        if self.cox.covariance[0, 0] > _LARGEST_SE**2:
            notes.append(
                "An arm has no event while the other is at risk, so Cox's model has no estimate. "
                "Its p-value is the likelihood ratio's, and its estimate is shown under the "
                "prior of the effect. How far each interval reaches depends on that prior."
            )
        elif (p := self.proportional_hazards_p) < _SIGNIFICANCE_LEVEL:
            notes.append(
                Message(
                    "The hazard ratio seems to change with time (p "
                    f"{'< 0.001' if p < 1e-3 else f'= {p:.2g}'}), so each estimate is an average "
                    "over this trial's follow-up.",
                    "Compare the fitted curves with the observed ones.",
                )
            )
        if (
            reach
            and (late := int(np.sum(cells.outcome[cells.event] > reach))) > cells.event.sum() / 10
        ):
            notes.append(
                f"{late:,} of the trial's events come after the history's follow-up ends. They are "
                "compared with its last hazard, carried on."
            )
        return notes

    @cached_property
    def standardised_curves(self) -> Standardised:
        return Standardised(self.cells, self.draws)

    @property
    def finite_population(self) -> Interval:
        """The difference in restricted mean time, averaged over these patients' scores."""
        treated, control = self.standardised_curves.restricted_means
        lower, upper = np.quantile(treated - control, (0.025, 0.975))
        return Interval(
            estimate=np.mean(treated - control),
            sd=np.std(treated - control),
            lower=lower,
            upper=upper,
        )

    def _laplace(self, data: GroupedData) -> LaplacePosterior:
        mixture = self.prior.mixture
        priors = map(self.on_coefficients, (mixture.informative, mixture.flat))
        return LaplacePosterior.of(
            data, priors, mixture.log_odds, self.draws.mean(axis=0), maximise
        )

    def predictive_success(self, final: ArmSizes, level: float) -> Estimate:
        """The events to come are drawn among patients at risk who are like those so far."""
        seen, rng = self.cells.data, np.random.default_rng(self.seed)
        count = int(np.clip(_FUTURE_CELLS / len(seen.x), _FEWEST_FUTURES, _MOST_FUTURES))
        rates = seen.patients * seen.family.mean(
            self.draws[np.arange(count) % len(self.draws)] @ seen.x.T
        )
        to_come, totals = (
            max(self.timing.events - int(self.cells.event.sum()), 0),
            rates.sum(axis=1, keepdims=True),
        )
        exposure = seen.patients * (1 + rng.standard_gamma(to_come, (count, 1)) / totals)
        future = seen.with_counts(exposure, seen.events + rng.multinomial(to_come, rates / totals))
        design = self.design
        share = np.mean(
            self._laplace(future).prob_null(design.null_effect, design.sign, [level]) < level
        )
        return Estimate(np.asarray(share), np.sqrt(share * (1 - share) / count))

    @property
    def _shortest_follow_up(self) -> float:
        """The time for which the last patient to enter would have been followed."""
        return float(self.cells.outcome.max() - self.timing.accrual_time)

    def incomplete(self, treated: Arm, control: Arm) -> tuple[Arm, Arm]:
        """Add the patients who were censored sooner than the end of the trial can explain."""

        def with_early(seen: Arm, unseen: Arm) -> Arm:
            early = ~had_event(seen.others) & (seen.outcome < self._shortest_follow_up)
            terms = (
                None
                if seen.terms is None
                else np.vstack([seen.terms[early], cast(Array, unseen.terms)])
            )
            times = np.append(seen.outcome[early], np.zeros(unseen.size))
            return Arm(times, np.append(seen.score[early], unseen.score), terms)

        return with_early(self.cells.arms[0], treated), with_early(self.cells.arms[1], control)

    def imputed(self, treated: Arm, control: Arm) -> Callable[[Array, Array], Array]:
        ends = max(self._shortest_follow_up, 0), float(self.cells.outcome.max())
        early = CensoredEarly(self.cells, (treated, control), ends, self.draws.mean(axis=0))
        return early.prob_below(self._laplace, self.posterior, self.design.null_effect)
