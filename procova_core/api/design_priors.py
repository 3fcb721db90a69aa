"""`design_priors`: the figures by effect, and averaged over what may be true."""

from dataclasses import dataclass

import pandas as pd

from procova_core.api.result import Result
from procova_core.core.base import Progress, no_progress
from procova_core.core.progress import with_repeated_progress
from procova_core.descriptions.document import warning_callouts
from procova_core.design.assurance import narrow_belief_warning
from procova_core.design.design_priors import (
    DesignPriorFigures,
    IntervalWidth,
    PowerAtEffect,
    over_design_priors,
)
from procova_core.plan.alerts import lasting_warnings
from procova_core.plan.plan import Plan
from procova_core.reporting.content.design_priors import design_prior_blocks


@dataclass(frozen=True, repr=False)
class DesignPriors(Result):
    """The design's figures over a range of effects, and averaged over three design priors.

    The analysis without borrowing is PROCOVA, or for a binary outcome the flat component alone.

    Attributes:
        priors: The averages under the planned, the pessimistic and the sceptical design prior.
        interval_width: The 95% interval's mean width, at no shift and at each end of the range.
        power_by_effect: The power at five true effects, from a quarter of the design's upwards.
        warnings: What needs attention in the plan and its data.

    Examples:
        >>> found = procova.design_priors(procova.example("simulated"))
        >>> list(found.to_frame().name)
        ['planned', 'pessimistic', 'sceptical']
    """

    priors: tuple[DesignPriorFigures, ...]
    interval_width: tuple[IntervalWidth, ...]
    power_by_effect: tuple[PowerAtEffect, ...]
    warnings: tuple[str, ...]

    def to_frame(self) -> pd.DataFrame:
        """One row for each design prior."""
        return pd.DataFrame([each.to_dict() for each in self.priors])


@with_repeated_progress
def design_priors(plan: Plan, *, progress: Progress = no_progress) -> DesignPriors:
    """Average the design's figures over beliefs about the effect and the shift, at fine precision.

    Args:
        plan: From `load_plan` or `example`. Its `belief` block is the planned design prior.
        progress: Told the share of the work that is done, and the step under way.

    Returns:
        Assurance, the share of successes that are true, the estimate's accuracy and the patients
        borrowed, under each design prior.

    Raises:
        InputError: If the plan resamples its history, and was opened without its data.

    Examples:
        >>> planned, pessimistic, _ = procova.design_priors(procova.example("simulated")).priors
        >>> pessimistic.assurance < planned.assurance
        True
    """
    found, lasting = over_design_priors(plan, progress=progress), lasting_warnings(plan)
    return DesignPriors(
        priors=found.priors,
        interval_width=found.widths,
        power_by_effect=found.by_effect,
        warnings=(*lasting, *filter(None, [narrow_belief_warning(plan)])),
        _blocks=[*design_prior_blocks(plan), *warning_callouts(lasting)],
    )
