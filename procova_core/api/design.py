"""`tune` and `size`: the prior and the trial that meet a plan's targets."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from procova_core.api.judging import Verdict, as_verdict
from procova_core.api.result import Result
from procova_core.base import Progress, no_progress, part_of
from procova_core.design import searches, tuning
from procova_core.design.characteristics import Comparators, CurvePoint, key_figures, promise
from procova_core.design.performance import Performance
from procova_core.design.savings import Savings
from procova_core.design.sizing import ComparatorSizes, TrialSize, comparator_sizes, trial_size
from procova_core.design.tuning import Confirmation, Vary
from procova_core.design.verdict import judge
from procova_core.design.worst_case import WorstCase, WorstPower
from procova_core.plan.alerts import alert_messages, lasting_warnings
from procova_core.plan.plan import Plan
from procova_core.pulse import with_pulse
from procova_core.reporting.content import design as content
from procova_core.reporting.document import Block, warning_callouts


@dataclass(frozen=True)
class _Found(Result):
    feasible: bool
    reason: str | None
    """Why the targets cannot be met, where they cannot."""
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    no_shift: CurvePoint
    new_study: Performance | None
    worst_case: WorstCase
    worst_case_any_shift: WorstCase
    worst_power: WorstPower
    comparators: Comparators
    confirmation: Confirmation
    """The same figures on fresh, finer draws."""
    plan: Plan
    """The answer; where that is not feasible, the nearest plan, with its targets eased."""


@dataclass(frozen=True)
class Tuning(_Found):
    """The prior with the most power within the caps."""

    gamma_only: "Tuning | None"
    """The answer with γ alone varied, where more was varied."""


@dataclass(frozen=True)
class Sizing(_Found):
    """The smallest trial that meets the power and the caps."""

    size: TrialSize
    comparator_sizes: ComparatorSizes
    """For the target power, at the same allocation ratio."""
    savings: Savings | None
    verdict: Verdict
    """On the plan that was found."""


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
        "worst_case_any_shift": figures.worst_case_any_shift,
        "comparators": figures.comparators,
        "confirmation": tuning.confirm(found),
        "plan": found,
        "_blocks": [*warning_callouts(lasting_warnings(plan)), *blocks],
    }


@with_pulse
def tune(
    plan: Plan, *, vary: Iterable[Vary] = ("gamma",), progress: Progress = no_progress
) -> Tuning:
    """Find the most power, at no shift or in a new study, with Type I error under the caps."""
    found = searches.tuned_beside_gamma(plan, tuning.checked_vary(vary), progress=progress)
    return Tuning(
        **_fields(plan, found[-1], content.tuning_blocks(plan, found)),
        gamma_only=tune(plan) if len(found) > 1 else None,
    )


@with_pulse
def size(
    plan: Plan,
    *,
    vary: Iterable[Vary] = ("gamma",),
    best_ratio: bool = False,
    progress: Progress = no_progress,
) -> Sizing:
    """Find the smallest trial that meets the targets, with the prior tuned at each size.

    The allocation ratio is the plan's, or with `best_ratio` the best from 1:2 to 4:1.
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
        size=trial_size(found.design, promise(found).power, worst),
        comparator_sizes=comparator_sizes(found, worst),
        savings=judged.savings,
        verdict=as_verdict(found, judged),
    )
