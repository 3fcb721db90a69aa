"""`tune` and `size`: the prior and the trial that meet a plan's targets."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from procova_core.api.judging import Verdict, as_verdict
from procova_core.api.result import ChartedResult
from procova_core.core.base import Progress, no_progress, part_of
from procova_core.core.progress import with_repeated_progress
from procova_core.descriptions.document import Block, warning_callouts
from procova_core.design import searches, tuning
from procova_core.design.characteristics import (
    Comparators,
    CurvePoint,
    key_figures,
    promise,
    success_curve,
)
from procova_core.design.performance import Performance
from procova_core.design.savings import Savings
from procova_core.design.sizing import ComparatorSizes, TrialSize, comparator_sizes, trial_size
from procova_core.design.tuning import Confirmation, Vary
from procova_core.design.verdict import judge
from procova_core.design.worst_case import WorstCase, WorstPower
from procova_core.plan.alerts import alert_messages, lasting_warnings
from procova_core.plan.plan import Plan
from procova_core.reporting.content import design as content
from procova_core.reporting.content.characteristics import type1_chart


@dataclass(frozen=True, repr=False)
class _Found(ChartedResult):
    feasible: bool
    reason: str | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    no_shift: CurvePoint
    new_study: Performance | None
    worst_case: WorstCase
    worst_case_any_shift: WorstCase
    worst_case_enough_events: WorstCase
    worst_power: WorstPower
    comparators: Comparators
    confirmation: Confirmation
    plan: Plan


@dataclass(frozen=True, repr=False)
class Tuning(_Found):
    """The prior with the most power within the caps.

    Its chart is "type1_error".

    Attributes:
        feasible: Whether the targets can be met.
        reason: Why they cannot, or None.
        notes: What the search changed or missed.
        warnings: What needs attention in the plan and its data.
        no_shift: The figures when the new patients are like the pooled history.
        new_study: The forecast for a new study. None for a plan that was saved without what it
            needs.
        worst_case: The highest Type I error within the shift range.
        worst_case_any_shift: The highest Type I error at any shift.
        worst_case_enough_events: The same, bar the shifts at which an arm expects fewer than five
            of a binary outcome's rarer value. Headlines and the cap at any shift use this.
        worst_power: The lowest power within the shift range.
        comparators: Frequentist analyses of the same trial.
        confirmation: The same figures on fresh, finer draws.
        plan: The plan that was found. Where the targets cannot be met, the nearest one, with its
            targets eased.
        gamma_only: The answer with γ alone varied, where more was varied; otherwise None.

    Examples:
        >>> plan = procova.example("simulated")
        >>> tuned = procova.tune(plan)
        >>> tuned.feasible, tuned.plan.design == plan.design
        (True, True)
    """

    gamma_only: "Tuning | None"


@dataclass(frozen=True, repr=False)
class Sizing(_Found):
    """The smallest trial that meets the power and the caps.

    Its chart is "type1_error".

    Attributes:
        feasible: Whether the targets can be met.
        reason: Why they cannot, or None.
        notes: What the search changed or missed.
        warnings: What needs attention in the plan and its data.
        no_shift: The figures when the new patients are like the pooled history.
        new_study: The forecast for a new study. None for a plan that was saved without what it
            needs.
        worst_case: The highest Type I error within the shift range.
        worst_case_any_shift: The highest Type I error at any shift.
        worst_case_enough_events: The same, bar the shifts at which an arm expects fewer than five
            of a binary outcome's rarer value. Headlines and the cap at any shift use this.
        worst_power: The lowest power within the shift range.
        comparators: Frequentist analyses of the same trial.
        confirmation: The same figures on fresh, finer draws.
        plan: The plan that was found. Where the targets cannot be met, the nearest one, with its
            targets eased.
        size: The trial's size.
        comparator_sizes: What frequentist analyses need for the target power, at the same
            allocation ratio.
        savings: The patients saved, or None where sizes cannot be compared.
        verdict: The verdict on the plan that was found.

    Examples:
        >>> plan = procova.example("simulated")
        >>> sized = procova.size(plan)
        >>> sized.size.total == sized.plan.design.n_treated + sized.plan.design.n_control
        True
    """

    size: TrialSize
    comparator_sizes: ComparatorSizes
    savings: Savings | None
    verdict: Verdict


def _fields(plan: Plan, answer: searches.SearchResult, blocks: list[Block]) -> dict[str, Any]:
    found = answer.applied_to(plan)
    figures = key_figures(found)
    return {
        "feasible": answer.feasible,
        "reason": answer.reason,
        "notes": (*alert_messages(plan), *answer.notes),
        "warnings": tuple(lasting_warnings(plan)),
        "no_shift": figures.no_shift,
        "new_study": figures.new_study,
        "worst_power": figures.worst_power,
        "worst_case": figures.worst_case,
        "worst_case_enough_events": figures.worst_case_enough_events,
        "worst_case_any_shift": figures.worst_case_any_shift,
        "comparators": figures.comparators,
        "confirmation": tuning.confirm(found),
        "plan": found,
        "_charts": {"type1_error": type1_chart(found, success_curve(found))},
        "_blocks": [*warning_callouts(lasting_warnings(plan)), *blocks],
    }


@with_repeated_progress
def tune(
    plan: Plan, *, vary: Iterable[Vary] = ("gamma",), progress: Progress = no_progress
) -> Tuning:
    """Find the prior with the most power that keeps Type I error under the caps.

    Args:
        plan: From `load_plan` or `example`.
        vary: Which of "gamma", "weight" and "threshold" may change. With none, the prior stays.
        progress: Told the share of the work that is done, and the step under way.

    Returns:
        The tuned plan, with its figures.

    Raises:
        InputError: If `vary` names anything else, the primary analysis is PROCOVA, or the plan
            needs rows that it was opened without.

    Examples:
        >>> plan = procova.example("simulated")
        >>> strict = plan.replace(targets={"max_type1_error": 0.05})
        >>> procova.tune(strict).worst_case.type1_error <= 0.05
        True
    """
    found = searches.tuned_beside_gamma(plan, tuning.checked_vary(vary), progress=progress)
    blocks = [content.tuning_table(plan, found), *content.tuning_remarks(plan, found.asked)]
    return Tuning(
        **_fields(plan, found.asked, blocks), gamma_only=tune(plan) if found.gamma_only else None
    )


@with_repeated_progress
def size(
    plan: Plan,
    *,
    vary: Iterable[Vary] = ("gamma",),
    best_ratio: bool = False,
    progress: Progress = no_progress,
) -> Sizing:
    """Find the smallest trial that meets the targets, with the prior tuned at each size.

    Args:
        plan: From `load_plan` or `example`.
        vary: Which of "gamma", "weight" and "threshold" may change. With none, the prior stays.
        best_ratio: Whether to try allocation ratios from 1:2 to 4:1, in place of the plan's own.
        progress: Told the share of the work that is done, and the step under way.

    Returns:
        The smallest plan, with its savings and its verdict.

    Raises:
        InputError: If `vary` names anything else, or the plan needs rows that it was opened
            without.

    Examples:
        >>> plan = procova.example("simulated")
        >>> procova.size(plan).size.power >= plan.targets.power
        True
    """
    varied = tuning.checked_vary(vary)
    search = part_of(progress, 0, 0.5)
    by_ratio = searches.sized_by_allocation(plan, varied, progress=search) if best_ratio else []
    answer = searches.smallest_of(by_ratio) or searches.sized(plan, varied, progress=search)
    found = answer.applied_to(plan)
    judged = judge(found, progress=part_of(progress, 0.5, 1))
    blocks = content.size_found_blocks(answer) + content.size_verdict_blocks(plan, answer, judged)
    blocks += [content.allocation_table(plan, by_ratio)] if by_ratio else []
    worst = key_figures(found).worst_case.type1_error
    return Sizing(
        **_fields(plan, answer, blocks),
        size=trial_size(found, found.design, promise(found).power, worst),
        comparator_sizes=comparator_sizes(found, worst),
        savings=judged.savings,
        verdict=as_verdict(found, judged),
    )
