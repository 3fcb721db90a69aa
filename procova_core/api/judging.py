"""`verdict`: whether to use a design, and what it saves."""

from dataclasses import dataclass
from typing import TypedDict

from procova_core.api.result import ChartedResult
from procova_core.core.base import Progress, no_progress, part_of
from procova_core.core.progress import with_repeated_progress
from procova_core.descriptions.document import Level, Paragraph
from procova_core.design.characteristics import success_curve
from procova_core.design.remedies import TriedRemedy, may_have_remedies, verified_remedies
from procova_core.design.savings import Savings
from procova_core.design.verdict import Judgement, judge
from procova_core.design.verdict.reason import Reason
from procova_core.plan.alerts import all_warnings
from procova_core.plan.plan import Plan
from procova_core.reporting.content.characteristics import type1_chart
from procova_core.reporting.content.recommendation import remedy_blocks
from procova_core.reporting.content.verdict import verdict_blocks


class _Remedy(TypedDict):
    code: str
    """`resample`, `add_patients`, `tune_prior` or `use_procova`."""
    action: str
    """What to do, in words."""
    level: Level
    """The verdict's level after it."""
    plan: Plan
    """The plan with that change."""


@dataclass(frozen=True, repr=False)
class Verdict(ChartedResult):
    """The verdict that every page, slide and report repeats.

    Its chart is "type1_error".

    Attributes:
        level: "fails" if a target is missed; "doubtful" if evidence is against the design, or
            lacking; otherwise "meets".
        message: The verdict, in one sentence.
        reasons: What was weighed. Those against the design come first.
        savings: The patients saved. None where power is too low, or too near certainty, for sizes
            to be compared.
        remedies: If they were asked for, the changes that are shown to give a better verdict.
        warnings: What needs attention in the plan and its data. The reasons weigh them.

    Examples:
        >>> plan = procova.example("simulated")
        >>> "power_met" in [reason.code for reason in procova.verdict(plan).reasons]
        True
    """

    level: Level
    message: str
    reasons: tuple[Reason, ...]
    savings: Savings | None
    remedies: tuple[_Remedy, ...]
    warnings: tuple[str, ...]


@with_repeated_progress
def verdict(plan: Plan, *, remedies: bool = False, progress: Progress = no_progress) -> Verdict:
    """Weigh the caps, the power, the forecast, the back-test, the stress tests and the data.

    Args:
        plan: From `load_plan` or `example`.
        remedies: Whether to search for changes that give a better verdict, which takes longer.
        progress: Told the share of the work that is done, and the step under way.

    Returns:
        The verdict, its reasons and the savings.

    Raises:
        InputError: If the plan resamples its history, and was opened without its data.

    Examples:
        >>> plan = procova.example("simulated")
        >>> procova.verdict(plan.replace(design={"n_treated": 10, "n_control": 10})).level
        'fails'
    """
    judged = judge(plan, progress=part_of(progress, 0, 0.3 if remedies else 1))
    tried = verified_remedies(plan, progress=part_of(progress, 0.3, 1)) if remedies else None
    return as_verdict(plan, judged, tried)


def as_verdict(plan: Plan, judged: Judgement, tried: list[TriedRemedy] | None = None) -> Verdict:
    offer = "For changes that give a better verdict, run procova verdict with --remedies."
    further = remedy_blocks(tried or ())
    further += [Paragraph(offer)] if tried is None and may_have_remedies(judged) else []
    remedies = tuple(
        _Remedy(
            code=each.code,
            action=each.action,
            level=each.design.judged.level,
            plan=each.design.applied_to(plan),
        )
        for each in tried or ()
    )
    fine = plan.at_fine_precision()
    return Verdict(
        judged.level,
        judged.message,
        judged.reasons,
        judged.savings,
        remedies,
        tuple(all_warnings(plan)),
        _charts={"type1_error": type1_chart(fine, success_curve(fine))},
        _blocks=[*verdict_blocks(plan, judged), *further],
    )
