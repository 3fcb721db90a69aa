"""`evaluate`: a plan's operating characteristics."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from procova_core.api.result import Result
from procova_core.base import Progress, no_progress
from procova_core.data.history import inspect_fields
from procova_core.planning.assurance import Assurance, assurance
from procova_core.planning.characteristics import Comparators, CurvePoint, full_curve, headline
from procova_core.planning.plan import Plan
from procova_core.planning.worst_case import WorstCase
from procova_core.reporting.content import characteristics as content
from procova_core.reporting.content.prior import ess_table, prior_table
from procova_core.reporting.document import Callout


@dataclass(frozen=True)
class Evaluation(Result):
    """What a plan's prior buys and risks. Rates are fractions; shifts are in outcome units."""

    history: dict[str, Any]
    """As `inspect` gives it."""
    prior: dict[str, Any]
    """Each key of the prior with the value in force, and `ess` by kind."""
    shift_range: float
    no_shift: CurvePoint
    curve: tuple[CurvePoint, ...]
    worst_case: WorstCase
    """Within ±`shift_range`."""
    worst_case_any_shift: WorstCase
    comparators: Comparators
    assurance: Assurance
    warnings: tuple[str, ...]

    def to_frame(self) -> pd.DataFrame:
        """The curve, with one row for each shift."""
        return pd.DataFrame([point.to_dict() for point in self.curve])


def evaluate(plan: Plan, *, progress: Progress = no_progress) -> Evaluation:
    """Simulate the plan's trial over a range of shifts."""
    figures, curve = headline(plan, progress=progress), full_curve(plan)
    history = inspect_fields(plan.history.record)
    warnings = (*plan.flags, *content.design_warnings(plan, figures), *history["warnings"])
    return Evaluation(
        history=history,
        prior=plan.prior_values | {"ess": figures.ess.to_dict()},
        shift_range=plan.shift_range,
        no_shift=figures.no_shift,
        curve=curve,
        worst_case=figures.worst_case,
        worst_case_any_shift=figures.worst_case_any_shift,
        comparators=figures.comparators,
        assurance=assurance(plan),
        warnings=warnings,
        _blocks=[
            content.headline_figures(plan, figures),
            content.comparison_table(plan, figures),
            prior_table(plan),
            ess_table(figures.ess, figures.no_shift.trial_ess, plan.design.size),
            content.curve_table(plan, curve),
            *(Callout(warning, warning=True) for warning in warnings),
        ],
    )
