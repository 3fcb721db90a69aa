"""What the analysis of a time to an event says of its result."""

import math

import numpy as np

from procova_core.core.base import Array
from procova_core.core.checked import CheckedModel
from procova_core.core.text import exact, number, upper_first
from procova_core.descriptions.chart import Axis, Chart, Layer, Line
from procova_core.descriptions.document import Cell, Headline, Number, Table
from procova_core.descriptions.palette import Role
from procova_core.endpoints.interface.fit import Arm
from procova_core.endpoints.interface.views import Detail, ResultView, effect_headline
from procova_core.endpoints.survival.cox import kaplan_meier
from procova_core.endpoints.survival.curves import observed_curve, round_times
from procova_core.endpoints.survival.fit import SurvivalFit
from procova_core.endpoints.survival.history_view import at_risk_table
from procova_core.endpoints.survival.reading import had_event
from procova_core.endpoints.survival.scale import HazardScale


class TimeMeasure(CheckedModel):
    estimate: float | None
    """The posterior median, or None where that lies beyond the follow-up."""
    lower: float | None
    """The lower end of the central 95% interval, or None likewise."""
    upper: float | None
    """The upper end."""


class ByArm(CheckedModel):
    treated: TimeMeasure
    """The figure, had all the patients analysed been treated."""
    control: TimeMeasure
    """The figure, had none been treated."""
    difference: TimeMeasure
    """The treated arm's less the control arm's."""


class TimeResults(CheckedModel):
    """The Bayesian result in hazards and times. The times are marginal, by standardisation."""

    hazard_ratio: TimeMeasure
    """The conditional hazard ratio. Its estimate is the exponential of the effect's mean."""
    median: ByArm
    """The median time to the event."""
    restricted_mean: ByArm
    """The mean time free of the event, up to `restricted_to`."""
    restricted_to: float
    """The end of the shorter of the two arms' follow-up, rounded down."""
    times: tuple[float, ...]
    """The times at which the two curves are given."""
    treated_curve: tuple[float, ...]
    """The share who are free of the event, had all been treated."""
    control_curve: tuple[float, ...]
    """The share who are free of the event, had none been treated."""
    proportional_hazards_p: float
    """The p-value of the test that the hazard ratio is the same at all times, in Cox's model."""


def _measure(draws: Array) -> TimeMeasure:
    """Sum draws up. One that is NaN could lie anywhere, and so counts against both ends."""
    low, high = (np.sort(np.where(np.isnan(draws), side, draws)) for side in (-np.inf, np.inf))
    middle = [np.quantile(each, 0.5, method="lower") for each in (low, high)]
    is_known = np.isfinite(middle).all() and np.isfinite(draws).mean() > 0.8
    lower, upper = (
        np.quantile(low, 0.025, method="lower"),
        np.quantile(high, 0.975, method="higher"),
    )
    return TimeMeasure(
        estimate=np.median(draws[~np.isnan(draws)])
        if is_known or middle[0] == middle[1] < np.inf
        else None,
        lower=lower if math.isfinite(lower) else None,
        upper=upper if math.isfinite(upper) else None,
    )


def _by_arm(draws: Array) -> ByArm:
    with np.errstate(invalid="ignore"):  # neither median is reached
        difference = draws[0] - draws[1]
    found = _measure(difference)
    # A median that is not reached says that the difference is large only if the other is far short.
    if np.isinf(draws).any(axis=0).mean() > 0.025 and found.estimate is None:
        found = TimeMeasure(estimate=None, lower=None, upper=None)
    return ByArm(treated=_measure(draws[0]), control=_measure(draws[1]), difference=found)


def time_results(fit: SurvivalFit) -> TimeResults:
    own, ratio = fit.standardised_curves, np.exp(np.minimum(fit.effect.with_ends, 700))
    treated, control = own.curves.mean(axis=1)[:, ::2].tolist()
    return TimeResults(
        hazard_ratio=TimeMeasure(estimate=ratio[0], lower=ratio[1], upper=ratio[2]),
        median=_by_arm(own.medians),
        restricted_mean=_by_arm(own.restricted_means),
        restricted_to=own.end,
        times=tuple(own.times[::2].tolist()),
        treated_curve=tuple(treated),
        control_curve=tuple(control),
        proportional_hazards_p=fit.proportional_hazards_p,
    )


def _table(found: TimeResults, unit: str) -> Table:
    def row(name: str, own: TimeMeasure, places: int | None) -> list[Cell]:
        ends = (own.estimate, own.lower, own.upper)
        return [name, *("not reached" if x is None else Number(x, places) for x in ends)]

    rows, places = (
        [row("Hazard ratio, conditional", found.hazard_ratio, None)],
        Number(found.restricted_to).places,
    )
    for name, own in (("Median", found.median), ("Restricted mean", found.restricted_mean)):
        rows += [row(f"{name}, {key} ({unit})", measure, places) for key, measure in own]
    return Table(
        "The Bayesian result, in hazards and times",
        ["Measure", "Estimate", "Lower 95%", "Upper 95%"],
        rows,
        "The times are marginal: they average the model over all patients analysed, and borrow "
        "from history. The restricted mean is the mean time free of the event in the first "
        f"{exact(found.restricted_to)} {unit}.",
        short="Hazards and times",
    )


def _curves(scale: HazardScale, fit: SurvivalFit, found: TimeResults) -> Detail:
    times, layers, curves = round_times(found.restricted_to), list[Layer](), []
    roles: tuple[Role, Role] = ("bayesian", "neutral")
    fitted = (found.treated_curve, found.control_curve)
    for name, arm, role, own in zip(
        ("Treated", "Control"), fit.cells.arms, roles, fitted, strict=True
    ):
        curves.append(
            curve := observed_curve(name, arm.outcome, had_event(arm.others), times, times)
        )
        layers += [
            Line(f"{name}, fitted", found.times, own, role),
            Line(
                f"{name}, observed",
                times[: len(curve.observed)],
                curve.observed,
                role,
                dash="dot",
                markers=True,
            ),
        ]
    chart = Chart(
        "Survival in each arm",
        Axis(f"{upper_first(scale.time_unit)} since randomisation"),
        Axis(f"Free of {scale.event_name}", percent=True, range=(0, 1.02)),
        layers,
    )
    p = found.proportional_hazards_p
    sentence = (
        "The fitted curves are standardised, and the observed ones are Kaplan and Meier's. The "
        f"test of proportional hazards has p {'< 0.001' if p < 1e-3 else f'= {p:.2g}'}."
    )
    return Detail(
        "curves",
        "Survival curves",
        sentence,
        chart,
        [at_risk_table(times, curves, scale.time_unit)],
    )


def _observed_median(arm: Arm) -> Cell:
    times = np.sort(arm.outcome)
    halved = times[kaplan_meier(arm.outcome, had_event(arm.others), times) <= 0.5 + 1e-12]
    return float(f"{halved[0]:.3g}") if len(halved) else "not reached"


def result_view(scale: HazardScale, fit: SurvivalFit, unseen: tuple[Arm, Arm]) -> ResultView:
    design, has_score, found = scale.design, scale.fit.has_score, time_results(fit)
    note = "Cox's model has Efron's ties and Wald's test."
    if has_score:
        note += " The unadjusted hazard ratio is marginal, and its p-value is the log-rank test's."
    gap, between = (
        fit.finite_population,
        ", between patients with the same score" if has_score else "",
    )

    def tipping_sentence(arm: str, count: int, point: float | None, searched: float) -> str:
        who = (
            f"the {count:,} {arm} patient{'s who were' if count > 1 else ' who was'} censored early"
        )
        if point is None:
            return f"The decision would stay, whatever happened later to {who}."
        return (
            f"The decision would change if, for {who}, the hazard from then on was "
            f"{number(math.exp(-design.sign * point), 2)} times that predicted."
        )

    def ratio_headline(ends: tuple[float, float, float], meaning: str) -> Headline:
        return effect_headline("Hazard ratio", list(map(scale.shown_effect, ends)), meaning)

    return ResultView(
        effect_axis=Axis(f"Log hazard ratio of {scale.event_name}"),
        effect_caption="as a hazard ratio",
        ratio_title=f"Hazard ratio of {scale.event_name}",
        note=note,
        headlines=[
            ratio_headline(fit.effect.with_ends, f"Treated over control{between}."),
            effect_headline(
                f"Event-free {scale.time_unit} gained, of {exact(found.restricted_to)}",
                gap.with_ends,
                "The difference in the mean time free of the event, in the first "
                f"{exact(found.restricted_to)}.",
            ),
        ],
        test_headline=lambda test: ratio_headline(test.with_ends, ""),
        outcome_words=lambda event: (
            f"the event is {event}, and a {design.direction} hazard is better"
        ),
        tipping_sentence=tipping_sentence,
        tipping_note="Censored early means sooner than the longest time less the planned accrual, "
        "or with no time at all.",
        tables=[_table(found, scale.time_unit)],
        arm_columns={
            "Events": lambda arm: int(had_event(arm.others).sum()),
            "Observed median": _observed_median,
        },
        own_figures={"in_times": found},
        details=[_curves(scale, fit, found)],
    )
