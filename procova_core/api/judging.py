"""`verdict`: whether to use a design, and what it saves."""

from dataclasses import dataclass

from procova_core.api.result import ChartedResult
from procova_core.base import Progress, no_progress
from procova_core.design.characteristics import success_curve
from procova_core.design.savings import Savings
from procova_core.design.verdict import Judgement, judge
from procova_core.design.verdict.reason import Level, Reason
from procova_core.plan.alerts import all_warnings
from procova_core.plan.plan import Plan
from procova_core.pulse import with_pulse
from procova_core.reporting.content.characteristics import type1_chart
from procova_core.reporting.content.verdict import verdict_blocks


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
        warnings: Doubts about the plan and its data. The reasons weigh them.

    Examples:
        >>> plan = procova.example("simulated")
        >>> "power_met" in [reason.code for reason in procova.verdict(plan).reasons]
        True
    """

    level: Level
    message: str
    reasons: tuple[Reason, ...]
    savings: Savings | None
    warnings: tuple[str, ...]


@with_pulse
def verdict(plan: Plan, *, progress: Progress = no_progress) -> Verdict:
    """Weigh the caps, the power, the forecast, the back-test, the stress tests and the data.

    Args:
        plan: From `load_plan` or `example`.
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
    return as_verdict(plan, judge(plan, progress=progress))


def as_verdict(plan: Plan, judged: Judgement) -> Verdict:
    fine = plan.at_fine_precision()
    return Verdict(
        judged.level,
        judged.message,
        judged.reasons,
        judged.savings,
        tuple(all_warnings(plan)),
        _charts={"type1_error": type1_chart(fine, success_curve(fine))},
        _blocks=verdict_blocks(plan, judged),
    )
