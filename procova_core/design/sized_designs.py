"""The smallest designs that pass their verdict, with borrowing and without it."""

import itertools
import math
from contextlib import suppress
from dataclasses import dataclass

from procova_core.core.base import Progress, no_progress, part_of
from procova_core.core.cache import cached
from procova_core.core.errors import InputError
from procova_core.design import searches, tuning
from procova_core.design.characteristics import success_curve
from procova_core.design.savings import Savings
from procova_core.design.sizing import (
    largest_smaller_arm,
    procova_size,
    smallest_with_weight_tuned,
    with_smaller_arm,
)
from procova_core.design.verdict import Judgement, judge
from procova_core.design.verdict.left_out import run_backtest
from procova_core.design.verdict.reason import Reason
from procova_core.plan.plan import Plan
from procova_core.settings.blocks import PlanSettings

WORTHWHILE_SAVING = 0.05
"""The share of PROCOVA's patients that borrowing must save, to be recommended."""
# The objections that a prior which borrows less may be free of.
_FROM_BORROWING = {
    "over_cap",
    "over_any_shift_cap",
    "over_mean_cap",
    "backtest_over_cap",
    "backtest_gain_lost",
    "forecast_error",
    "forecast_short",
    "stress_over_cap",
    "terms_over_cap",
}
# Those that more patients answer, in a design that has its target power by the model.
_FROM_TOO_FEW = {"backtest_score_gain_lost", "terms_lose_power"}
# Those that no design can answer.
_ABOUT_INPUTS = {"placeholders", "data_warnings"}
# Each round of borrowing less keeps this share of the worst Type I error's excess over nominal.
_EXCESS_KEPT, _MOST_ROUNDS = 0.6, 3
_GROWTH, _MOST_GROWTH_STEPS = 1.06, 15
_SIMPLE_RATIO = 6


@dataclass(frozen=True)
class SizedDesign:
    """A design at the smallest size that meets its targets, with its verdict."""

    settings: PlanSettings
    judged: Judgement

    def applied_to(self, plan: Plan) -> Plan:
        found = self.settings
        return plan.replace(
            design=found.design,
            prior=found.prior,
            targets=found.targets,
            simulation=found.simulation,
        )

    @property
    def faults(self) -> list[Reason]:
        """The objections to the design itself, and not to the data or a placeholder."""
        return [each for each in self.judged.objections if each.code not in _ABOUT_INPUTS]


def at_its_ratio(plan: Plan) -> Plan:
    """The plan without its size, so that adopting a design does not change the recommendation."""
    design = plan.design
    for treated, control in itertools.product(range(1, _SIMPLE_RATIO + 1), repeat=2):
        unit = max(design.smallest_arm, 100)
        simple = design.resized(unit * treated, unit * control)
        with suppress(InputError):  # at another ratio, a look may lack patients
            if with_smaller_arm(simple, min(design.arms)) == design:
                return plan.replace(design=simple)
    return plan


def _judged(plan: Plan, progress: Progress) -> SizedDesign:
    return SizedDesign(plan.settings, judge(plan, progress=progress))


def with_enough_patients(plan: Plan, progress: Progress = no_progress) -> SizedDesign:
    """The plan, grown until its verdict no longer doubts its power."""
    first = found = _judged(plan, progress)
    for _ in range(_MOST_GROWTH_STEPS):
        arm = math.ceil(_GROWTH * min(plan.design.arms))
        short = any(each.code in _FROM_TOO_FEW for each in found.faults)
        if not short or arm > largest_smaller_arm(plan.design):
            return found
        plan = plan.replace(design=with_smaller_arm(plan.design, arm))
        found = _judged(plan, part_of(progress, 1, 1))
    return first


def procova_design(plan: Plan, *, progress: Progress = no_progress) -> SizedDesign | None:
    """The design that borrows nothing. The plan's prior stays, for the sensitivity analysis."""
    start = plan.with_analysis("procova")
    progress(0, f"Sizing {plan.comparator}")
    answer = searches.sized(start, ())
    return with_enough_patients(answer.applied_to(start), progress) if answer.feasible else None


@cached
def _tuned_and_sized(plan: Plan, *, progress: Progress) -> searches.SearchResult | None:
    """γ is chosen once, near the size that is expected, and then the weight and the size."""
    if (guide := procova_size(plan, plan.nominal_level)) is None:
        return None
    progress(0, "Tuning the prior")
    arm = max(min(guide.n_treated, guide.n_control) * 7 // 8, plan.design.smallest_arm)
    near = plan.replace(design=with_smaller_arm(plan.design, arm))
    near = near.replace(prior=plan.endpoint.prior.discounted(tuning.best_discount(near)))
    found = smallest_with_weight_tuned(near, part_of(progress, 0.2, 1))
    return searches.SearchResult(True, None, found.settings, (), ()) if found else None


def saves_enough(saved: Savings | None) -> bool:
    procova = saved and saved.same_ratio.procova
    return bool(
        saved
        and procova
        and saved.borrowing_same_ratio >= WORTHWHILE_SAVING * procova.enrolled_total
    )


def bayesian_design(plan: Plan, *, progress: Progress = no_progress) -> SizedDesign | None:
    """The first design that has no fault and saves enough, as the prior borrows less and less.

    Where there is none, it is the one that borrows the most within the caps.
    """
    targets, level = plan.targets, plan.nominal_level
    cap = targets.max_type1_error_any_shift or targets.max_type1_error
    start = at_its_ratio(plan.with_analysis("bayesian")).replace(
        prior=plan.endpoint.prior.discounted(1) | {"alpha1": 1, "alpha2": 1},
        targets={"max_type1_error_any_shift": cap},
    )
    first, procova = None, procova_size(start, level)
    needed = procova.total if procova else 0
    for done in range(_MOST_ROUNDS):
        stage = part_of(progress, 1 - 0.3**done, 1 - 0.3 ** (done + 1))
        stricter = start.replace(targets={"max_type1_error_any_shift": cap})
        if (answer := _tuned_and_sized(stricter, progress=part_of(stage, 0, 0.5))) is None:
            break
        sized = answer.applied_to(start).replace(targets=start.targets)
        if first and sized.design.size > (1 - WORTHWHILE_SAVING) * needed:
            break
        # The back-test is the quickest check, and the likeliest to object again.
        if not (first and any(r.counts_against for r in run_backtest(sized, stage))):
            found = with_enough_patients(sized, part_of(stage, 0.5, 1))
            first, faults = first or found, {each.code for each in found.faults}
            if not saves_enough(found.judged.savings) or faults - _FROM_BORROWING:
                break
            if not faults:
                return found
        worst = success_curve(sized).worst_case_enough_events.type1_error
        cap = round(level + _EXCESS_KEPT * (min(worst, cap) - level), 4)
    return first
