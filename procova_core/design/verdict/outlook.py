"""What the forecast says for and against a design."""

from collections.abc import Iterator

from procova_core.core.text import exact_percent, number, percent, points
from procova_core.design.backtest import delivers
from procova_core.design.characteristics import key_figures, no_shift_performance, promise
from procova_core.design.forecast import forecast, share_within_range
from procova_core.design.verdict.reason import Reason, advice
from procova_core.design.verdict.targets import WORTHWHILE_GAIN, beside_procova
from procova_core.history.next_study import few_learnt_from
from procova_core.plan.plan import Plan

# A mean Type I error over this many times the nominal level has bought some of the gain.
_INFLATED = 1.25
_FEWEST_WITHIN_RANGE = 0.8
_CLEARLY_MORE = 0.005


def narrow_range(plan: Plan) -> Reason | None:
    """Object to a cap that many new studies escape. A bolder prior narrows the default range."""
    if not plan.borrows or plan.history.cannot_learn:
        return None
    if (share := share_within_range(plan)) >= _FEWEST_WITHIN_RANGE:
        return None
    capped_beyond = (plan.targets.max_type1_error_any_shift or 1) <= plan.targets.max_type1_error
    within = f"Only {percent(share, 0)} of new studies would fall within the capped range."
    return Reason(
        code="narrow_range",
        level="note" if capped_beyond else "doubtful",
        message=f"{within} Power can be lower beyond it." if capped_beyond else within,
    )


def forecast_reasons(plan: Plan) -> Iterator[Reason]:
    found, doubled = forecast(plan), forecast(plan, 2)
    if found is None or doubled is None:
        yield Reason(
            code="no_forecast",
            level="doubtful" if plan.borrows else "note",
            message="No forecast for a new study could be made.",
            detail=plan.history.cannot_learn or "",
        )
        return
    targets, promised = plan.targets, promise(plan)
    several = plan.next_study.studies > 1
    error = f"In a new study, Type I error is {percent(found.type1_error)}"
    nominal = f"the nominal {exact_percent(plan.nominal_level)}"
    pooled = no_shift_performance(plan)
    inflated = found.type1_error > _INFLATED * plan.nominal_level
    varies = plan.borrows or plan.endpoint.shift_matters_to_tests or found.type1_error_se
    if inflated and not targets.max_mean_type1_error:
        yield Reason(
            code="forecast_error",
            # With few events, no test keeps to its level, and no prior is the cause.
            level="doubtful" if plan.borrows else "note",
            message=f"{error}, well above {nominal}.",
        )
    elif varies and found.type1_error <= (targets.max_mean_type1_error or 1):
        yield Reason(code="forecast", level="meets", message=f"{error}, against {nominal}.")
    lost = promised.gain >= WORTHWHILE_GAIN and not delivers(found, promised)
    short = found.power < targets.power <= promised.power
    if plan.borrows and lost and targets.power_in == "new_study":
        yield Reason(
            code="forecast_short",
            level="doubtful",
            message=f"In a new study, the gain over {plan.comparator} of {points(found.gain)} "
            f"comes with bias: the mean squared error is {percent(-found.mse_reduction)} higher "
            "than without borrowing.",
        )
    elif plan.borrows and (lost or short):
        yield Reason(
            code="forecast_short",
            level="doubtful",
            message=f"A new study is forecast to get less than is promised at no shift. Its power "
            f"is {percent(found.power)}, its gain over {plan.comparator} is {points(found.gain)} "
            f"in place of {number(round(100 * promised.gain, 1))}, and its cut in mean squared "
            f"error is {percent(found.mse_reduction, 0)} in place of "
            f"{percent(promised.mse_reduction, 0)}.",
        )
    elif short:
        yield Reason(
            code="new_study_power",
            level="note",
            message="The target power is for patients just like the earlier ones. In a new study, "
            f"power is forecast to be {percent(found.power)}.",
        )
    yield from filter(None, [narrow_range(plan)])
    if plan.borrows and key_figures(plan).worst_power.power > found.power + _CLEARLY_MORE:
        yield Reason(
            code="lowest_power_above_forecast",
            level="note",
            message="The lowest power in the range is above the power in a new study, as it "
            "allows for a shift alone. The forecast lets the patients differ in other ways too.",
        )
    if pooled.power < targets.power <= promised.power and several:
        yield Reason(
            code="pooled_power",
            level="note",
            message="If the trial is as varied as all the earlier patients together, as one with "
            f"many sites may be, its power is {percent(pooled.power)}.",
        )
    apart = plan.prior.new_trial == "one_study"
    if few := apart and few_learnt_from(plan.history.summary, plan.history.record.studies):
        yield Reason(
            code="few_learnt_from",
            level="note",
            message=few,
            detail=advice("Group the small studies, or choose no study column."),
        )
    if not several:
        source = "only one earlier study to learn from" if apart else "the history as one study"
        yield Reason(
            code="one_study",
            level="note",
            message=f"With {source}, the forecast rests on an assumption about how far studies "
            "differ.",
            detail="That assumption is the prior's heterogeneity.",
        )
    yield Reason(
        code="spreads_doubled",
        level="note",
        message="If new studies differ twice as much as forecast, Type I error is "
        f"{percent(doubled.type1_error)} and power is {percent(doubled.power)}"
        f"{beside_procova(plan, doubled.procova_power)}.",
    )
