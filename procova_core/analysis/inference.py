"""What the trial says of the effect, under the plan's prior and under others."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize, special

from procova_core.analysis.size_reached import plan_at_size
from procova_core.analysis.trial_data import TrialData
from procova_core.base import Array
from procova_core.endpoints.interface.fit import TrialFit
from procova_core.plan.plan import Plan
from procova_core.settings.trial import Design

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
    """The plan's prior is resolved at the planned size, whatever size the trial reached."""

    def __init__(self, plan: Plan, data: TrialData) -> None:
        self.plan, self.data = plan, data
        self.fit = plan.endpoint.fit(data.treated, data.control)
        self.prob_benefit = prob_benefit(self.fit, plan.design)
        self.success = self.prob_benefit > plan.design.threshold
        self.procova = self.fit.comparator("procova", plan.nominal_level)
        self.unadjusted = self.fit.comparator("unadjusted", plan.nominal_level)
        alpha1, alpha2 = plan.prior.alpha1, plan.prior.alpha2
        self.omega_mean = (alpha1 + self.fit.informative_weight) / (alpha1 + alpha2 + 1)
        self.plan_reached = plan_at_size(plan, data.treated.size, data.control.size)

    @property
    def rests_on_history(self) -> bool:
        """Whether the flat component alone would reach the other decision."""
        design = self.plan.design
        success = prob_benefit(self.fit, design, borrowing=False) > design.threshold
        return success != self.success and self.fit.informative_weight > _NEGLIGIBLE_WEIGHT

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
        logs = np.linspace(0, math.log(prior.largest_gamma), 121)
        return self._along(logs, lambda x: prior.discounted(math.exp(x)) | {"k2": None}, np.exp)

    def _along(self, grid: Array, change: Callable[[float], dict], value: Callable) -> Sensitivity:
        design = self.plan.design

        def surplus(x: float) -> float:
            fit = self.fit.under(self.plan.prior.replace(**change(x)))
            return prob_benefit(fit, design) - design.threshold

        found = np.array([surplus(x) for x in grid])
        flips = np.flatnonzero(np.diff(found > 0))
        points = (float(value(optimize.brentq(surplus, grid[i], grid[i + 1]))) for i in flips)
        return Sensitivity(value(grid), found + design.threshold, tuple(points))
