"""`recommend`: which analysis, how many patients, and at what risk."""

from dataclasses import dataclass
from typing import Annotated, TypedDict

from procova_core.api.judging import Verdict, as_verdict
from procova_core.api.result import ChartedResult
from procova_core.core.base import Progress, no_progress
from procova_core.core.progress import with_repeated_progress
from procova_core.descriptions.chart import Chart
from procova_core.descriptions.document import warning_callouts
from procova_core.design.recommendation import Option, recommended
from procova_core.design.savings import Savings
from procova_core.plan.alerts import all_warnings
from procova_core.plan.plan import Plan
from procova_core.reporting.content.recommendation import recommendation_blocks
from procova_core.reporting.content.verdict import saving_chart
from procova_core.settings.trial import PrimaryAnalysis


class _Options(TypedDict):
    unadjusted: Option | None
    """The comparison of the arms, with no score."""
    procova: Option | None
    """The design with the score and no borrowing. With no score, it is the unadjusted one."""
    bayesian: Option | None
    """The design that borrows, with its prior tuned to the cap at any shift."""


@dataclass(frozen=True, repr=False)
class Recommendation(ChartedResult):
    """One design that passes its own verdict, beside the other two.

    Its chart is "saving", the patients that are needed after each step.

    Attributes:
        feasible: Whether any design meets the targets.
        choice: The primary analysis that is recommended: "bayesian" or "procova".
        reason: Why, in one sentence. Where no design meets the targets, why none does.
        plan: The recommended plan. Where there is none, the plan that was given.
        other_plan: The plan with the other primary analysis, or None where none meets the targets.
        options: The three designs. One is None where no size meets the targets.
        savings: The recommended plan's saving, in steps that add up.
        verdict: The verdict on the recommended plan, or None where there is none.
        notes: What else bears on the choice.
        warnings: What needs attention in the plan and its data.

    Examples:
        >>> found = procova.recommend(procova.example("simulated"))
        >>> found.choice, found.verdict.level
        ('bayesian', 'meets')
    """

    feasible: bool
    choice: PrimaryAnalysis
    reason: str
    plan: Plan
    other_plan: Plan | None
    options: Annotated[dict[str, Option | None], _Options]
    savings: Savings | None
    verdict: Verdict | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


@with_repeated_progress
def recommend(plan: Plan, *, progress: Progress = no_progress) -> Recommendation:
    """Size the unadjusted design, PROCOVA and Bayesian PROCOVA, and recommend one.

    Borrowing is recommended if its verdict is "meets", and it saves at least 5% of PROCOVA's
    patients. Its prior's weight and γ are tuned to the cap at any shift.

    Args:
        plan: From `load_plan` or `example`. Its allocation ratio, looks and targets are kept.
        progress: Told the share of the work that is done, and the step under way.

    Returns:
        The choice, its reason, its plan and the three designs.

    Raises:
        InputError: If the plan resamples its history, and was opened without its data.

    Examples:
        >>> found = procova.recommend(procova.example("simulated"))
        >>> found.choice, found.plan.design.analysis
        ('bayesian', 'bayesian')
    """
    found, warnings = recommended(plan, progress=progress), tuple(all_warnings(plan))
    chosen, other = found.chosen, found.procova if found.choice == "bayesian" else found.bayesian
    adopted = chosen.applied_to(plan) if chosen else plan
    saved = chosen.judged.savings if chosen else None
    return Recommendation(
        feasible=chosen is not None,
        choice=found.choice,
        reason=found.reason,
        plan=adopted,
        other_plan=other.applied_to(plan) if other else None,
        options=found.options(plan),
        savings=saved,
        verdict=as_verdict(adopted, chosen.judged) if chosen else None,
        notes=found.notes,
        warnings=warnings,
        _charts={"saving": saving_chart(adopted, saved) if saved else Chart("No saving to show")},
        _blocks=[*recommendation_blocks(plan, found), *warning_callouts(warnings)],
    )
