"""`verdict`: whether to use a design, and what it saves."""

from dataclasses import dataclass

from procova_core.api.result import Result
from procova_core.base import Progress, no_progress
from procova_core.design.savings import Savings
from procova_core.design.verdict import Judgement, judge
from procova_core.design.verdict.reason import Level, Reason
from procova_core.plan.alerts import all_warnings
from procova_core.plan.plan import Plan
from procova_core.pulse import with_pulse
from procova_core.reporting.content.verdict import verdict_blocks


@dataclass(frozen=True)
class Verdict(Result):
    """The verdict that every page, slide and report repeats."""

    level: Level
    """`fails` misses a target; `doubtful` reaches them all, but evidence is against or lacking."""
    message: str
    reasons: tuple[Reason, ...]
    """Those against the design come first."""
    savings: Savings | None
    """None where power is too low, or too near certainty, for sizes to be compared."""
    warnings: tuple[str, ...]
    """On the plan and its data. The reasons weigh them."""


@with_pulse
def verdict(plan: Plan, *, progress: Progress = no_progress) -> Verdict:
    """Weigh the caps, the power, the forecast, the back-test, the stress tests and the data."""
    return as_verdict(plan, judge(plan, progress=progress))


def as_verdict(plan: Plan, judged: Judgement) -> Verdict:
    return Verdict(
        judged.level,
        judged.message,
        judged.reasons,
        judged.savings,
        tuple(all_warnings(plan)),
        _blocks=verdict_blocks(plan, judged),
    )
