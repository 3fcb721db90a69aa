"""What the trial says of the effect, under the plan's prior and under others."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize, special

from procova_core.analysis.look import look_reached
from procova_core.analysis.missing import MissingOutcomes, missing_outcomes
from procova_core.analysis.size_reached import plan_as_run
from procova_core.analysis.trial_data import TrialData
from procova_core.core.base import Array
from procova_core.endpoints.interface.fit import TrialFit
from procova_core.endpoints.interface.views import ResultView
from procova_core.plan.plan import Plan
from procova_core.settings.trial import ArmSizes, Design
from procova_core.simulation.batches import Estimate

_NEGLIGIBLE_WEIGHT = 0.01


@dataclass(frozen=True)
class Sensitivity:
    """The probability of benefit along one setting, and where the decision changes."""

    values: Array
    prob_benefit: Array
    tipping_points: tuple[float, ...]


def prob_benefit(fit: TrialFit, design: Design, *, borrowing: bool = True) -> float:
    below = fit.prob_below(design.null_effect, borrowing=borrowing)
    return 1 - below if design.sign > 0 else below


class Inference:
    """The plan's prior is resolved at the planned size, whatever size the trial reached.

    `look`, `decision` and `success` are those of the primary analysis.
    """

    def __init__(
        self,
        plan: Plan,
        data: TrialData,
        look: int | None = None,
        earlier_sizes: Sequence[int] = (),
    ) -> None:
        self.plan, self.data = plan, data
        self.arms = ArmSizes(data.treated.size, data.control.size)
        analysed, counts = (data.treated, data.control), (data.counts.treated, data.counts.control)
        amount = plan.schedule.reached(analysed)
        self.as_run = plan.schedule.as_run(analysed, [arm.missing_outcome for arm in counts])
        self.look = look_reached(plan, amount, look, earlier_sizes)
        self.fit = plan.endpoint.fit(data.treated, data.control)
        self.prob_benefit = prob_benefit(self.fit, plan.design)
        self.bayesian_look = look_reached(
            plan.with_analysis("bayesian"), amount, look, earlier_sizes
        )
        self.bayesian_decision = self.bayesian_look.decision(self.prob_benefit)
        level = self.look.comparator_level
        self.procova = self.fit.comparator("procova", level)
        # A test's bounds are those of the posterior, on 1 less its p-value.
        self.evidence = self.prob_benefit if plan.borrows else 1 - self.procova.p_value
        self.decision = self.look.decision(self.evidence)
        self.success = self.decision == "success"
        self.unadjusted = self.fit.comparator("unadjusted", level)
        self.ancova = (
            None if data.treated.covariates is None else self.fit.comparator("ancova", level)
        )
        alpha1, alpha2 = plan.prior.alpha1, plan.prior.alpha2
        self.omega_mean = (alpha1 + self.fit.informative_weight) / (alpha1 + alpha2 + 1)
        self.plan_reached = plan_as_run(plan, self.as_run, self.look)

    @property
    def rests_on_history(self) -> bool:
        """Whether the flat component alone would reach the other Bayesian decision."""
        flat = prob_benefit(self.fit, self.plan.design, borrowing=False)
        differs = self.bayesian_look.decision(flat) != self.bayesian_decision
        return differs and self.fit.informative_weight > _NEGLIGIBLE_WEIGHT

    @cached_property
    def view(self) -> ResultView:
        return self.plan.kind.result_view(self.plan.scale, self.fit, self.data.unseen)

    @property
    def decision_holds(self) -> dict[str, bool]:
        """Whether each named sensitivity analysis for missing outcomes has the same decision."""
        evidence = self.view.missing_evidence
        return {name: self.look.decision(x) == self.decision for name, x in evidence.items()}

    @cached_property
    def _primary_fit(self) -> TrialFit:
        """The posterior that unseen outcomes are drawn from. It borrows only if the plan does."""
        return self.fit if self.plan.borrows else self.fit.under(self.plan.with_flat_prior().prior)

    @cached_property
    def predictive(self) -> Estimate | None:
        """Give the probability of success at the last look, if this look is an interim one."""
        if self.look.is_last:
            return None
        return self._primary_fit.predictive_success(self.plan.design.arms, self.look.final_level)

    @cached_property
    def missing(self) -> MissingOutcomes | None:
        bound, _ = self.look.bound_near(self.evidence)
        tested = None if self.plan.borrows else self.evidence
        incomplete = self.fit.incomplete(*self.data.unseen)
        return missing_outcomes(self.plan, self._primary_fit, *incomplete, bound, tested)

    @cached_property
    def by_weight(self) -> Sensitivity:
        reach = max(12, abs(math.log(self.plan.prior.alpha1 / self.plan.prior.alpha2)))
        return self._along(
            np.linspace(-reach, reach, 121),
            lambda x: {"alpha1": math.exp(x / 2), "alpha2": math.exp(-x / 2)},
            special.expit,
        )

    @cached_property
    def by_gamma(self) -> Sensitivity:
        """K₀,H and K₂,H follow γ here, even if the plan sets them."""
        prior = self.plan.endpoint.prior
        logs = np.linspace(0, math.log(prior.largest_gamma), 25)
        return self._along(logs, lambda x: prior.discounted(math.exp(x)) | {"k2": None}, np.exp)

    def _along(self, grid: Array, change: Callable[[float], dict], value: Callable) -> Sensitivity:
        design, (bound, _) = self.plan.design, self.bayesian_look.bound_near(self.prob_benefit)

        def surplus(x: float) -> float:
            fit = self.fit.under(self.plan.prior.replace(**change(x)))
            return prob_benefit(fit, design) - bound

        found = np.array([surplus(x) for x in grid])
        flips = np.flatnonzero(np.diff(found > 0))
        points = (float(value(optimize.brentq(surplus, grid[i], grid[i + 1]))) for i in flips)
        return Sensitivity(value(grid), found + bound, tuple(points))
