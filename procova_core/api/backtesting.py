"""`backtest`: the design, tried on each historical study in turn."""

from dataclasses import dataclass
from typing import Annotated, Any

import pandas as pd

from procova_core.api.result import ChartedResult
from procova_core.core.base import Progress, no_progress, part_of
from procova_core.core.progress import with_repeated_progress
from procova_core.descriptions.document import warning_callouts
from procova_core.design import backtest as core
from procova_core.design.forecast import forecast
from procova_core.design.other_priors import OtherPrior, with_other_priors
from procova_core.design.performance import Performance
from procova_core.design.verdict.left_out import backtest_reasons
from procova_core.design.verdict.reason import Reason
from procova_core.plan.alerts import all_warnings
from procova_core.plan.plan import Plan
from procova_core.reporting.content import backtest as content


@dataclass(frozen=True, repr=False)
class Backtest(ChartedResult):
    """What the design did in the studies left out, beside what is forecast for a new one.

    Its chart is "studies".

    Attributes:
        studies: Each study's figures. They are None, and `note` says why, where it could not be
            run.
        mean: The mean over the studies that are large enough to tell, or None where there is none.
        new_study: The forecast from all the studies, at fine precision.
        reasons: What the verdict takes from the back-test.
        remedies: With `other_priors`, how the plan's prior and two others fare.
        warnings: What needs attention in the plan and its data.

    Examples:
        >>> plan = procova.example("simulated")
        >>> len(procova.backtest(plan).to_frame())
        6
    """

    studies: Annotated[tuple[dict[str, Any], ...], core.StudyTest, Performance]
    mean: Performance | None
    new_study: Performance | None
    reasons: tuple[Reason, ...]
    remedies: tuple[OtherPrior, ...]
    warnings: tuple[str, ...]

    def to_frame(self) -> pd.DataFrame:
        """The studies, with one row for each."""
        return pd.DataFrame(list(self.studies))


def _flat(test: core.StudyTest) -> dict[str, Any]:
    figures = (
        test.found.to_dict()
        if test.found
        else dict.fromkeys(
            key for key, field in Performance.model_fields.items() if field.is_required()
        )
    )
    return test.to_dict() | figures


@with_repeated_progress
def backtest(
    plan: Plan, *, other_priors: bool = False, progress: Progress = no_progress
) -> Backtest:
    """Leave each study out, build the prior from the rest, and draw trials from that study.

    Args:
        plan: From `load_plan` or `example`.
        other_priors: Whether to try a prior that borrows less, and one on the other basis, too.
        progress: Told the share of the work that is done, and the step under way.

    Returns:
        The figures in each study, and their mean.

    Raises:
        InputError: If the history has fewer than two studies, or the plan was opened without its
            data.

    Examples:
        >>> plan = procova.example("simulated")
        >>> procova.backtest(plan).mean.type1_error < plan.targets.max_type1_error
        True
    """
    result = core.backtest(plan, progress=part_of(progress, 0, 0.6 if other_priors else 1))
    others = with_other_priors(plan, progress=part_of(progress, 0.6, 1)) if other_priors else []
    warnings = tuple(all_warnings(plan))
    return Backtest(
        studies=tuple(map(_flat, result.tests)),
        mean=result.mean,
        new_study=forecast(plan.at_fine_precision()),
        reasons=tuple(backtest_reasons(plan, result)),
        remedies=tuple(others),
        warnings=warnings,
        _charts={"studies": content.backtest_chart(plan, result)},
        _blocks=[
            *content.summary_blocks(plan, result),
            *([content.other_priors_table(others)] if others else []),
            *content.study_blocks(plan, result),
            *warning_callouts(warnings),
        ],
    )
