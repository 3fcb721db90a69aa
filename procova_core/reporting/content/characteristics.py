"""Operating characteristics against shift, beside the comparators."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from procova_core.core.base import Array
from procova_core.core.messages import Message
from procova_core.core.text import exact_percent, listed, number, percent, upper_first
from procova_core.descriptions import document
from procova_core.descriptions.chart import Axis, Chart, Dash, Layer, Line, Points, Rule, Span
from procova_core.descriptions.document import Callout, Cell, Number, Table, rate
from procova_core.design.characteristics import (
    CurvePoint,
    KeyFigures,
    SuccessCurve,
    comparator_powers,
    no_shift_performance,
    promise,
    success_curve,
)
from procova_core.design.forecast import new_study_shift
from procova_core.design.verdict.outlook import narrow_range
from procova_core.design.verdict.targets import (
    lowest_power_sentence,
    missed_targets,
    peak_sentence,
    target_reasons,
)
from procova_core.plan.plan import Plan
from procova_core.reporting.content.labels import (
    ANCOVA,
    FIGURES,
    TYPE1_AXIS,
    UNADJUSTED,
    cap_rule,
    primary_label,
    primary_role,
    procova_label,
)
from procova_core.reporting.content.prior import setting_cell
from procova_core.reporting.content.shifts import against_shift
from procova_core.settings.blocks import POWER_IN

_OF_BORROWING = ("variance_reduction", "mse_reduction", "informative_weight")


def _points(se: float, *, exact: bool) -> Number | str:
    """Write a rate's standard error in percentage points."""
    return "exact" if exact else Number(100 * se, 3)


def main_figures(plan: Plan, figures: KeyFigures) -> document.Headlines:
    """What the prior is worth, what it buys, and what it risks on average and at worst."""
    item, failed = document.Headline, {r.code for r in target_reasons(plan) if r.counts_against}
    own, usual = promise(plan), figures.new_study or no_shift_performance(plan)
    where = POWER_IN[plan.targets.power_in]
    averaged = "It is averaged over the ways in which new studies differ."
    averaged = (
        averaged if figures.new_study else "Here the new patients are like the pooled history."
    )
    beside = f"{procova_label(plan)} {percent(own.procova_power)}" if plan.borrows else where
    peak = figures.worst_case_enough_events
    over = bool(failed & {"over_cap", "over_any_shift_cap"})
    beyond = plan.borrows and peak.type1_error > plan.targets.max_type1_error
    place = "at any shift" if peak == figures.worst_case_any_shift else "with enough events"
    is_noisy = plan.scale.any_shift_proviso and success_curve(plan).type1_error.se.any()
    noise = " The chart rests on fewer trials, so it can stand a little higher." if is_noisy else ""
    tested = [
        item(
            "Power",
            rate(own.power),
            "below target" if "low_power" in failed else beside,
            help=f"{FIGURES['power'].help} It is {where}, where {plan.comparator} has "
            f"{percent(own.procova_power)}. {lowest_power_sentence(plan)}",
            alarm=bool(failed & {"low_power", "no_benefit"}),
        ),
        item(
            "Type I error, average" if figures.new_study else "Type I error, no shift",
            rate(usual.type1_error),
            "over its cap" if "over_mean_cap" in failed else "",
            help=f"{FIGURES['type1_error'].help} {averaged}",
            alarm="over_mean_cap" in failed,
        ),
        item(
            "Type I error, worst",
            rate(peak.type1_error),
            "over its cap" if over else "beyond the range" if beyond else place,
            help=f"{peak_sentence(plan)} Within the capped range it reaches "
            f"{percent(figures.worst_case.type1_error)}.{noise}",
            alarm=over or beyond,
        ),
    ]
    borrowed = [
        item(
            "Prior ESS",
            Number(figures.ess.elir, 1),
            "controls"
            if figures.ess.elir_patients is None
            else f"events, or {Number(figures.ess.elir_patients, 1)} controls",
            help=f"The prior's effective sample size in control {figures.ess.unit}, by the "
            "expected local information ratio (ELIR).",
        ),
        item(
            "Variance reduction",
            rate(own.variance_reduction),
            help=f"{FIGURES['variance_reduction'].help} It is {where}. The reduction in mean "
            f"squared error, which counts bias too, is {percent(own.mse_reduction)}.",
        ),
    ]
    return document.Headlines([*borrowed, *tested] if plan.borrows else tested)


def _narrow_range_warning(plan: Plan) -> str:
    if not ((narrow := narrow_range(plan)) and narrow.counts_against):
        return ""
    if plan.targets.shift_range is None:
        return Message(narrow.message, "Raise the shift SD, which sets that range.")
    reach = number(max(map(abs, new_study_shift(plan).likely)), 2)
    return Message(
        narrow.message,
        f'Raise "targets.shift_range" to {reach}.',
        page_remedy=f'Under Targets, raise "Shift range" to {reach}.',
    )


def targets_callout(plan: Plan) -> Callout:
    """One line on whether the power and the caps are met."""
    terms = ["The extra terms are left out."] if plan.design.has_terms else []
    # It comes first, as a prior that is too bold can be what loses the power.
    narrow = _narrow_range_warning(plan)
    if missed := missed_targets(plan):
        text: str = Message.joined(narrow, *missed, *terms)
        return Callout(text, title="Targets missed", level="fails")
    if narrow:
        text = Message.joined(narrow, *terms)
        return Callout(text, title="Targets met, in too narrow a range", level="doubtful")
    targets = plan.targets
    anywhere = f"at any shift{plan.scale.any_shift_proviso}"
    where = anywhere if targets.max_type1_error_any_shift else "in the capped range"
    cap = targets.max_type1_error_any_shift or targets.max_type1_error
    text = (
        f"Power reaches {exact_percent(targets.power)}, and Type I error stays within "
        f"{exact_percent(cap)} {where}."
    )
    text = " ".join([text, *terms])
    if plan.settings.placeholders:
        return Callout(text, title="Targets met, with a placeholder", level="doubtful")
    return Callout(text, title="Targets met", level="meets")


def no_shift_sentence(plan: Plan, figures: KeyFigures) -> str:
    point = figures.no_shift
    return (
        f"At no shift from the pooled history: power {percent(point.power)} ({plan.comparator} "
        f"{percent(figures.comparators.procova.power)}), Type I error {percent(point.type1_error)}"
        f", variance reduction {percent(point.variance_reduction)}."
    )


def price_sentence(plan: Plan, figures: KeyFigures) -> str:
    matched = figures.comparators.procova_at_worst_case
    return (
        f"If it were allowed this design's worst Type I error within the range, "
        f"{percent(matched.level)}, {plan.comparator} would have {percent(matched.power)} power at "
        f"no shift, against {percent(figures.no_shift.power)} here."
    )


def _capped_range(plan: Plan) -> Span:
    return Span("Capped range", "x", -plan.shift_range, plan.shift_range)


def _where_new_studies_fall(plan: Plan, shifts: Array, values: Array) -> list[Layer]:
    """Shade the stretch of a curve in which new studies fall, as far as the curve is drawn."""
    if plan.history.cannot_learn:
        return []
    low, high = np.clip(new_study_shift(plan).likely, shifts[0], shifts[-1])
    x: Array = np.r_[low, shifts[(low < shifts) & (shifts < high)], high]
    y = np.interp(x, shifts, values)
    return (
        [Line("95% of new studies", x, y, "history", fill=True, hover=False)] if low < high else []
    )


def type1_chart(plan: Plan, curve: SuccessCurve) -> Chart:
    order, worst = np.argsort(curve.shifts), curve.worst_case_enough_events
    level, shifts, errors = plan.nominal_level, curve.shifts[order], curve.type1_error.value[order]
    layers: list[Layer] = [
        _capped_range(plan),
        Rule(f"Nominal {exact_percent(level)}", "y", level, "procova"),
        cap_rule(plan),
        Line(primary_label(plan), shifts, errors, primary_role(plan)),
        *_where_new_studies_fall(plan, shifts, errors),
    ]
    if any_cap := plan.targets.max_type1_error_any_shift:
        layers.append(
            Rule(f"Cap at any shift {exact_percent(any_cap)}", "y", any_cap, "risk", dash="dot")
        )
    if curve.shifts.min() <= worst.shift <= curve.shifts.max():
        name = "Worst case" if worst == curve.worst_case_any_shift else "Worst with enough events"
        layers.append(Points(name, [worst.shift], [worst.type1_error], "risk"))
    return against_shift(plan, "Type I error against shift", TYPE1_AXIS, layers)


def power_layer(plan: Plan, name: Literal["procova", "unadjusted"], shifts: Array) -> Layer:
    """A comparator's power against shift."""
    label = procova_label(plan) if name == "procova" else UNADJUSTED
    powers = comparator_powers(plan, name, shifts)
    dash: Dash = "dash" if name == "procova" else "dot"
    if not plan.endpoint.shift_matters_to_tests:
        return Rule(label, "y", float(powers[0]), name, dash=dash)
    return Line(label, shifts, powers, name, dash=dash)


def curve_chart(plan: Plan, curve: Sequence[CurvePoint], name: str) -> Chart:
    """`name` is a field of the curve, other than the Type I error."""
    curve, label = sorted(curve, key=lambda point: point.shift), FIGURES[name].name
    layers: list[Layer] = [_capped_range(plan)]
    if name == "power":
        shifts = np.array([point.shift for point in curve])
        layers += [power_layer(plan, "procova", shifts)] if plan.borrows else []
        layers += [power_layer(plan, "unadjusted", shifts)] if plan.has_score else []
    elif name != "informative_weight" and plan.borrows:
        layers.append(
            Rule(procova_label(plan), "y", 0.95 if name == "coverage" else 0.0, "procova")
        )
    layers.append(
        Line(
            primary_label(plan),
            [p.shift for p in curve],
            [getattr(p, name) for p in curve],
            primary_role(plan),
        )
    )
    y = Axis(
        label,
        percent=True,
        range=(0, 1.02) if name in ("power", "informative_weight") else (None, None),
    )
    return against_shift(
        plan,
        f"{label} against shift",
        Axis(plan.scale.with_unit(label)) if name == "bias" else y,
        layers,
    )


def comparator_note(plan: Plan) -> str:
    """Give the note on the comparator with a space before it, or nothing."""
    note = " Each analysis has the design's looks." if plan.design.interims else ""
    if (words := plan.endpoint.words).procova_note:
        name = upper_first(plan.comparator)
        note += " " + words.procova_note.format(comparator=name, procova=words.procova)
    if ancova := plan.history.ancova:
        columns = listed([plan.history.record.title(name) for name in ancova.columns])
        note += f" ANCOVA adjusts for {columns} in place of the score, and is for normal patients."
    return note


def comparison_table(plan: Plan, figures: KeyFigures) -> Table:
    point, others = figures.no_shift, figures.comparators
    within, anywhere = figures.worst_case, figures.worst_case_enough_events
    is_summed = not (point.power_se or point.type1_error_se or point.bias_se)
    rows: list[list[Cell]] = [
        [
            primary_label(plan),
            rate(point.power),
            _points(point.power_se, exact=is_summed),
            rate(point.type1_error),
            _points(point.type1_error_se, exact=is_summed),
            rate(within.type1_error),
            rate(figures.worst_power.power),
            rate(anywhere.type1_error),
        ]
    ]
    label, trials = procova_label(plan), plan.endpoint.like_history()
    laxer = [
        (f"{label} at the worst level in range", others.procova_at_worst_case),
        (
            f"{label} at the worst level at any shift",
            trials.comparator("procova", anywhere.type1_error),
        ),
    ]
    for name, test in (
        (procova_label(plan), others.procova if plan.borrows else None),
        (ANCOVA, others.ancova),
        (UNADJUSTED, others.unadjusted if plan.has_score else None),
        *(laxer if plan.borrows else []),
    ):
        if test is None:
            continue
        error, is_exact = rate(test.type1_error), not (test.power_se or test.type1_error_se)
        rows.append(
            [
                name,
                rate(test.power),
                _points(test.power_se, exact=is_exact),
                error,
                _points(test.type1_error_se, exact=is_exact),
                *(
                    [None] * 3
                    if plan.endpoint.shift_matters_to_tests
                    else [error, rate(test.power), error]
                ),
            ]
        )

    def error_of(se: float) -> str:
        return "" if is_summed else f" (SE {100 * se:.3f})"

    errors = "SE is the simulation's standard error, in percentage points."
    if is_summed:
        errors = "The figures are sums over every possible result, with no simulation error."
    return Table(
        "Power and Type I error, beside the comparators",
        [
            "Analysis",
            "Power, no shift",
            "SE",
            "Type I, no shift",
            "SE",
            "Type I, in range",
            "Lowest power in range",
            plan.scale.any_shift_column,
        ],
        rows,
        note=f"{errors} The range is {plan.phrases.range}. The worst case within it is at "
        f"{plan.scale.shift_phrase(within.shift, 3)}{error_of(within.type1_error_se)}, "
        f"the lowest power at {plan.scale.shift_value(figures.worst_power.shift, 3)}"
        f"{error_of(figures.worst_power.power_se)}, and the worst case at any shift"
        f"{plan.scale.any_shift_proviso} at {plan.scale.shift_value(anywhere.shift, 3)}"
        f"{error_of(anywhere.type1_error_se)}.{comparator_note(plan)}",
        short="Beside the comparators",
    )


def curve_table(plan: Plan, curve: Sequence[CurvePoint]) -> Table:
    of_shift = plan.scale.shift_figures(np.zeros(0))
    names = [
        *of_shift,
        "type1_error",
        "power",
        "variance_reduction",
        "mse_reduction",
        "bias",
        "coverage",
        "informative_weight",
    ]
    names = [name for name in names if plan.borrows or name not in _OF_BORROWING]
    sizes = ["expected_size", "expected_size_null"] if plan.design.interims else []
    # Bias is given to three figures, or fewer if its simulation error begins sooner.
    bias_se = max(point.bias_se for point in curve)
    resolution = max(bias_se, max(abs(point.bias) for point in curve) / 100)
    decimals = int(-np.floor(np.log10(resolution))) if resolution > 0 else 0
    shift_decimals = max(setting_cell(point.shift).decimals or 0 for point in curve) or None

    def cell(point: CurvePoint, name: str) -> Number:
        value = getattr(point, name)
        if name in sizes:
            return Number(value, 1)
        if name in of_shift and not plan.scale.shift_axis.percent:
            return Number(value)
        return Number(value, max(decimals, 0)) if name == "bias" else rate(value)

    rates = [name for name in names if name not in ("bias", *of_shift)]
    largest = max(getattr(point, f"{name}_se") for point in curve for name in rates)
    errors = (
        f"Standard errors are at most {number(100 * largest, 1)} percentage points, and for the "
        f"bias {Number(max(bias_se, 10.0**-decimals), max(decimals, 0))}."
    )
    return Table(
        "Operating characteristics by shift",
        [plan.scale.with_unit("Shift"), *(FIGURES[name].name for name in names + sizes)],
        [
            [Number(point.shift, shift_decimals), *(cell(point, name) for name in names + sizes)]
            for point in curve
        ],
        note="Reductions, bias, coverage and weight are for trials with no benefit. "
        + (errors if largest else "The figures have no simulation error."),
        short="Figures by shift",
    )
