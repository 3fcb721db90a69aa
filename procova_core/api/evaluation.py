"""`evaluate`: a plan's operating characteristics."""

from dataclasses import dataclass
from typing import Annotated, Any, TypedDict

import pandas as pd

from procova_core.api.history import Inspection, inspect_fields
from procova_core.api.result import ChartedResult
from procova_core.core.base import Progress, no_progress, part_of
from procova_core.core.progress import with_repeated_progress
from procova_core.descriptions.document import Paragraph, warning_callouts
from procova_core.design.assumed import OtherCorrelation, other_correlations
from procova_core.design.assurance import Assurance, assurance, narrow_belief_warning
from procova_core.design.characteristics import (
    Comparators,
    CurvePoint,
    PowerDeficit,
    full_curve,
    key_figures,
    success_curve,
)
from procova_core.design.forecast import forecast
from procova_core.design.looks import LookFigures, look_figures, thresholds
from procova_core.design.performance import Performance
from procova_core.design.verdict.targets import (
    design_warnings,
    lowest_power_sentence,
    peak_sentence,
)
from procova_core.design.worst_case import WorstCase, WorstPower
from procova_core.endpoints.interface.prior import PriorEss
from procova_core.endpoints.kinds import DefaultPriorSettings, EffectInHazards, EffectInRates
from procova_core.plan.alerts import alert_messages, all_warnings
from procova_core.plan.fingerprint import fingerprint
from procova_core.plan.plan import Plan
from procova_core.reporting.content import characteristics as content
from procova_core.reporting.content import looks
from procova_core.reporting.content.forecast import forecast_blocks, learnt_blocks
from procova_core.reporting.content.prior import density_charts, ess_table, prior_table
from procova_core.reporting.content.published import assumed_blocks

_CURVES = ("power", "variance_reduction", "mse_reduction", "bias", "coverage", "informative_weight")


class _PriorInForce(TypedDict):
    intercept: float
    """The informative component's mean of the level β₀."""
    slope: float
    """The prior mean of the slope β₂."""
    variance: float
    """The prior scale of σ², or for a binary outcome one patient's variance u."""
    ess: PriorEss
    """The prior's effective sample size, by kind."""


@dataclass(frozen=True, repr=False)
class Evaluation(ChartedResult):
    """What a plan's prior buys and risks. Rates are fractions; shifts are in outcome units.

    For a binary outcome, shifts and effects are conditional log odds ratios, and for a time to an
    event conditional log hazard ratios. The figures are those of the plan's primary analysis.
    Its charts are "type1_error", "power", "variance_reduction", "mse_reduction", "bias", "coverage"
    and "informative_weight" against shift, and the densities "prior_level", "prior_variance" and
    "prior_weight".

    With interim looks it also has boundaries, boundary_effects, type1_error_by_look and
    expected_size. A time to an event has one called calendar.

    Attributes:
        history: As `inspect` gives it.
        prior: Each setting's value in force, the informative component's centre, and the ESS.
        effect_in_rates: For a binary outcome, the design's effect in each form. Otherwise None.
        margin_in_rates: The same at the boundary of the null hypothesis, where there is a margin.
        effect_in_hazards: For a time to an event, the design's effect in each form. Otherwise None.
        margin_in_hazards: The same at the boundary of the null hypothesis, where there is a margin.
        shift_range: The half-width of the shifts over which Type I error is capped.
        no_shift: The figures when the new patients are like the pooled history.
        new_study: The forecast for a new study. None for a plan that was saved without what it
            needs.
        worst_case: The highest Type I error within the shift range.
        worst_case_any_shift: The highest Type I error at any shift.
        worst_case_enough_events: The same, bar the shifts at which an arm expects fewer than five
            of a binary outcome's rarer value. Headlines and the cap at any shift use this.
        worst_power: The lowest power within the shift range.
        largest_power_deficit: Where in that range the power is furthest below PROCOVA's.
        comparators: Frequentist analyses of the same trial.
        thresholds: The probability of benefit that success needs at each look; 1 where it cannot.
        looks: The boundaries, and where trials stop. None with no interim look.
        new_study_doubled: The forecast, with new studies twice as spread out.
        curve: The figures at each shift.
        assurance: The chance of success, averaged over the plan's beliefs.
        other_correlations: How much hangs on a correlation that is marked as assumed. It is empty
            where none is.
        fingerprint: A short name for all that decides the plan's analysis.
        warnings: Each target that is missed, and each doubt about the plan and its data.

    Examples:
        >>> plan = procova.example("simulated")
        >>> found = procova.evaluate(plan)
        >>> len(found.to_frame()), found.plot("power").layout.title.text is not None
        (41, True)
    """

    history: Annotated[dict[str, Any], Inspection]
    prior: Annotated[dict[str, Any], DefaultPriorSettings, _PriorInForce]
    effect_in_rates: EffectInRates | None
    margin_in_rates: EffectInRates | None
    effect_in_hazards: EffectInHazards | None
    margin_in_hazards: EffectInHazards | None
    shift_range: float
    no_shift: CurvePoint
    new_study: Performance | None
    new_study_doubled: Performance | None
    curve: tuple[CurvePoint, ...]
    worst_case: WorstCase
    worst_case_any_shift: WorstCase
    worst_case_enough_events: WorstCase
    worst_power: WorstPower
    largest_power_deficit: PowerDeficit
    comparators: Comparators
    thresholds: tuple[float, ...]
    looks: LookFigures | None
    assurance: Assurance
    other_correlations: tuple[OtherCorrelation, ...]
    fingerprint: str
    warnings: tuple[str, ...]

    def to_frame(self) -> pd.DataFrame:
        """The curve, with one row for each shift."""
        return pd.DataFrame([point.to_dict() for point in self.curve])


@with_repeated_progress
def evaluate(plan: Plan, *, progress: Progress = no_progress) -> Evaluation:
    """Simulate the plan's trial over a range of shifts, as the Prior page does.

    Args:
        plan: From `load_plan` or `example`.
        progress: Told the share of the work that is done, and the step under way.

    Returns:
        Its operating characteristics.

    Raises:
        InputError: If the plan resamples its history, and was opened without its data.

    Examples:
        >>> plan = procova.example("simulated")
        >>> cautious = procova.evaluate(plan.replace(prior={"gamma": 50}))
        >>> cautious.worst_case.type1_error < procova.evaluate(plan).worst_case.type1_error
        True
    """
    figures = key_figures(plan, progress=part_of(progress, 0, 0.5))
    curve = full_curve(plan, progress=part_of(progress, 0.5, 1))
    found = [*design_warnings(plan), narrow_belief_warning(plan), *all_warnings(plan)]
    warnings = tuple(dict.fromkeys([*alert_messages(plan), *filter(None, found)]))
    learnt = [] if figures.new_study is None else [*forecast_blocks(plan), *learnt_blocks(plan)]
    own, calendar = plan.scale.own_figures, plan.schedule.detail
    return Evaluation(
        history=inspect_fields(
            plan.settings.history, plan.history.record, plan.prior.heterogeneity
        ),
        prior=plan.prior_values
        | {
            "basis": plan.prior.basis,
            "new_trial": plan.prior.new_trial,
            "ess": figures.ess.to_dict(),
        },
        effect_in_rates=own.get("effect_in_rates"),
        margin_in_rates=own.get("margin_in_rates"),
        effect_in_hazards=own.get("effect_in_hazards"),
        margin_in_hazards=own.get("margin_in_hazards"),
        shift_range=plan.shift_range,
        no_shift=figures.no_shift,
        new_study=figures.new_study,
        new_study_doubled=forecast(plan, 2),
        curve=curve,
        worst_case=figures.worst_case,
        worst_case_any_shift=figures.worst_case_any_shift,
        worst_case_enough_events=figures.worst_case_enough_events,
        worst_power=figures.worst_power,
        largest_power_deficit=figures.largest_power_deficit,
        comparators=figures.comparators,
        thresholds=thresholds(plan),
        looks=look_figures(plan),
        assurance=assurance(plan),
        other_correlations=other_correlations(plan),
        fingerprint=fingerprint(plan),
        warnings=warnings,
        _charts={
            "type1_error": content.type1_chart(plan, success_curve(plan)),
            **{name: content.curve_chart(plan, curve, name) for name in _CURVES},
            **({calendar.key: calendar.chart} if calendar else {}),
            **{f"prior_{name}": chart for name, chart in density_charts(plan).items()},
            **(
                looks.boundary_charts(plan) | looks.shift_charts(plan, curve)
                if plan.design.interims
                else {}
            ),
        },
        _blocks=[
            content.main_figures(plan, figures),
            content.targets_callout(plan),
            Paragraph(f"{peak_sentence(plan)} {lowest_power_sentence(plan)}"),
            *map(Paragraph, filter(None, [plan.phrases.other_forms])),
            *([Paragraph(calendar.sentence)] if calendar else []),
            *learnt,
            content.comparison_table(plan, figures),
            *looks.look_tables(plan),
            *([prior_table(plan), ess_table(plan, figures)] if plan.borrows else []),
            content.curve_table(plan, curve),
            *assumed_blocks(plan),
            *warning_callouts(warnings),
            Paragraph(
                f"The plan's fingerprint is {fingerprint(plan)}. For the verdict on this "
                "design, and what it saves, run procova verdict."
            ),
        ],
    )
