"""`backtest`: the design, tried on each historical study in turn."""

from dataclasses import dataclass
from typing import Any

from procova_core.api.result import Result
from procova_core.base import Progress, no_progress
from procova_core.design import backtest as core
from procova_core.design.forecast import forecast
from procova_core.design.performance import Performance
from procova_core.design.verdict.evidence import backtest_reasons
from procova_core.design.verdict.reason import Reason
from procova_core.plan.alerts import all_warnings
from procova_core.plan.plan import Plan
from procova_core.pulse import with_pulse
from procova_core.reporting.content import backtest as content
from procova_core.reporting.document import warning_callouts


@dataclass(frozen=True)
class Backtest(Result):
    """What the design did in the studies left out, beside what is forecast for a new one."""

    studies: tuple[dict[str, Any], ...]
    """A study that could not be run has null figures, and a `note` that says why."""
    mean: Performance | None
    """Over the studies that are large enough to tell; None where there is none."""
    new_study: Performance | None
    """The forecast from all the studies, at fine precision."""
    reasons: tuple[Reason, ...]
    """What the verdict takes from the back-test."""
    warnings: tuple[str, ...]


def _flat(test: core.StudyTest) -> dict[str, Any]:
    values = test.to_dict()
    figures = values.pop("found") or dict.fromkeys(Performance.model_fields)
    return values | figures


@with_pulse
def backtest(plan: Plan, *, progress: Progress = no_progress) -> Backtest:
    """Leave each study out, build the prior from the rest, and resample trials from that study."""
    result = core.backtest(plan, progress=progress)
    warnings = tuple(all_warnings(plan))
    return Backtest(
        studies=tuple(map(_flat, result.tests)),
        mean=result.mean,
        new_study=forecast(plan.at_fine_precision()),
        reasons=tuple(backtest_reasons(plan, result)),
        warnings=warnings,
        _blocks=[
            *content.summary_blocks(plan, result),
            *content.study_blocks(plan, result),
            *warning_callouts(warnings),
        ],
    )
