"""`evaluate`: a plan's operating characteristics."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from procova_core.api.result import Result
from procova_core.base import Progress, no_progress, part_of
from procova_core.design.assumed import OtherCorrelation, other_correlations
from procova_core.design.assurance import Assurance, assurance, narrow_belief_warning
from procova_core.design.characteristics import Comparators, CurvePoint, full_curve, key_figures
from procova_core.design.forecast import forecast
from procova_core.design.performance import Performance
from procova_core.design.verdict.targets import design_warnings
from procova_core.design.worst_case import WorstCase, WorstPower
from procova_core.history.controls import inspect_fields
from procova_core.plan.alerts import alert_messages, all_warnings
from procova_core.plan.fingerprint import fingerprint
from procova_core.plan.plan import Plan
from procova_core.pulse import with_pulse
from procova_core.reporting.content import characteristics as content
from procova_core.reporting.content.forecast import forecast_blocks, learnt_blocks
from procova_core.reporting.content.prior import ess_table, prior_table
from procova_core.reporting.content.published import assumed_blocks
from procova_core.reporting.document import Paragraph, warning_callouts


@dataclass(frozen=True)
class Evaluation(Result):
    """What a plan's prior buys and risks. Rates are fractions; shifts are in outcome units."""

    history: dict[str, Any]
    """As `inspect` gives it."""
    prior: dict[str, Any]
    """Each key of the prior with the value in force; the informative component's
    `intercept`, `slope` and `variance`; and `ess` by kind."""
    shift_range: float
    no_shift: CurvePoint
    new_study: Performance | None
    """The forecast. None for a plan that was saved without what it needs."""
    new_study_doubled: Performance | None
    """The same, with new studies twice as spread out."""
    curve: tuple[CurvePoint, ...]
    worst_case: WorstCase
    """Within ±`shift_range`."""
    worst_case_any_shift: WorstCase
    worst_power: WorstPower
    """Within ±`shift_range`."""
    comparators: Comparators
    assurance: Assurance
    other_correlations: tuple[OtherCorrelation, ...]
    """How much hangs on a correlation that is marked as assumed; empty where none is."""
    fingerprint: str
    """Of all that decides the plan's analysis."""
    warnings: tuple[str, ...]

    def to_frame(self) -> pd.DataFrame:
        """The curve, with one row for each shift."""
        return pd.DataFrame([point.to_dict() for point in self.curve])


@with_pulse
def evaluate(plan: Plan, *, progress: Progress = no_progress) -> Evaluation:
    """Simulate the plan's trial over a range of shifts."""
    figures = key_figures(plan, progress=part_of(progress, 0, 0.5))
    curve = full_curve(plan, progress=part_of(progress, 0.5, 1))
    doubts = [*design_warnings(plan), narrow_belief_warning(plan), *all_warnings(plan)]
    warnings = tuple(dict.fromkeys([*alert_messages(plan), *filter(None, doubts)]))
    learnt = [] if figures.new_study is None else [*forecast_blocks(plan), *learnt_blocks(plan)]
    return Evaluation(
        history=inspect_fields(plan.history.record, plan.prior.heterogeneity),
        prior=plan.prior_values | {"basis": plan.prior.basis, "ess": figures.ess.to_dict()},
        shift_range=plan.shift_range,
        no_shift=figures.no_shift,
        new_study=figures.new_study,
        new_study_doubled=forecast(plan, 2),
        curve=curve,
        worst_case=figures.worst_case,
        worst_case_any_shift=figures.worst_case_any_shift,
        worst_power=figures.worst_power,
        comparators=figures.comparators,
        assurance=assurance(plan),
        other_correlations=other_correlations(plan),
        fingerprint=fingerprint(plan),
        warnings=warnings,
        _blocks=[
            content.headline_figures(plan, figures),
            *learnt,
            content.comparison_table(plan, figures),
            prior_table(plan),
            ess_table(figures.ess, figures.no_shift.trial_ess, plan.design.size),
            content.curve_table(plan, curve),
            *assumed_blocks(plan),
            *warning_callouts(warnings),
            Paragraph(
                f"The plan's fingerprint is {fingerprint(plan)}. For the verdict on this "
                "design, and what it saves, run procova verdict."
            ),
        ],
    )
