"""Operating characteristics against shift, beside the comparators."""

from collections.abc import Sequence

import numpy as np

from procova_core.planning.characteristics import CurvePoint, Headline, SuccessCurve
from procova_core.planning.plan import Plan
from procova_core.reporting import document
from procova_core.reporting.chart import Axis, Chart, Layer, Line, Points, Rule, Span
from procova_core.reporting.content.labels import (
    BAYESIAN,
    FIGURES,
    PROCOVA,
    TYPE1_AXIS,
    UNADJUSTED,
    amount,
    cap_rule,
    shift_axis,
    with_unit,
)
from procova_core.reporting.content.prior import setting_cell
from procova_core.reporting.document import Cell, Number, Table
from procova_core.text import exact_percent, number, percent


def rate(value: float | None, decimals: int = 1) -> Number:
    return Number(value, decimals, percent=True)


def _points(se: float, *, exact: bool = False) -> Number | str:
    """A rate's standard error, in percentage points."""
    return "exact" if exact else Number(100 * se, 3)


def over_cap(plan: Plan, figures: Headline) -> bool:
    return figures.worst_case.type1_error > plan.targets.max_type1_error


def over_any_shift_cap(plan: Plan, figures: Headline) -> bool:
    return figures.worst_case_any_shift.type1_error > (plan.targets.max_type1_error_any_shift or 1)


def headline_figures(plan: Plan, figures: Headline) -> document.Headlines:
    """The gains, then the risks."""
    point, item = figures.no_shift, document.Headline
    side = "over" if over_cap(plan, figures) else "within"
    cap = f"{side} the {exact_percent(plan.targets.max_type1_error)} cap"
    anywhere = f"at {amount(plan, figures.worst_case_any_shift.shift, 2)}"
    return document.Headlines(
        [
            item("Prior ESS", Number(figures.ess.elir, 1), "controls (ELIR)"),
            item(
                "Variance reduction",
                rate(point.variance_reduction),
                f"MSE {percent(point.mse_reduction, 0)}",
            ),
            item(
                "Power", rate(point.power), f"PROCOVA {percent(figures.comparators.procova.power)}"
            ),
            item(
                "Type I, no shift",
                rate(point.type1_error),
                f"nominal {exact_percent(plan.design.level)}",
            ),
            item("Type I, in range", rate(figures.worst_case.type1_error), cap),
            item(
                "Type I, any shift",
                rate(figures.worst_case_any_shift.type1_error),
                f"over its cap, {anywhere}" if over_any_shift_cap(plan, figures) else anywhere,
            ),
        ]
    )


def design_warnings(plan: Plan, figures: Headline) -> list[str]:
    """Each target that the plan misses, and each figure that could mislead."""
    design, targets, warnings = plan.design, plan.targets, []
    if design.distance <= 0:
        warnings.append(
            f"An effect of {amount(plan, design.effect)} is no benefit when {design.direction} is "
            "better, so the power shown is a rate of false success. Check its sign."
        )
    if over_cap(plan, figures):
        warnings.append(
            f"Type I error reaches {percent(figures.worst_case.type1_error)} at a shift of "
            f"{amount(plan, figures.worst_case.shift, 2)}, over the cap of "
            f"{exact_percent(targets.max_type1_error)}. Borrow less, or tune the prior."
        )
    if targets.max_type1_error_any_shift and over_any_shift_cap(plan, figures):
        warnings.append(
            f"Type I error reaches {percent(figures.worst_case_any_shift.type1_error)} at a shift "
            f"of {amount(plan, figures.worst_case_any_shift.shift, 2)}, over the cap of "
            f"{exact_percent(targets.max_type1_error_any_shift)} for any shift. Raise α₂."
        )
    if design.distance > 0 and figures.no_shift.power < targets.power:
        warnings.append(
            f"Power is {percent(figures.no_shift.power)}, below the target of "
            f"{exact_percent(targets.power)}. Add patients."
        )
    if design.size < 60:
        warnings.append(
            "In so small a trial, part of the variance reduction is not borrowed: the flat "
            "component alone claims more precision than PROCOVA. Judge by the MSE reduction."
        )
    return warnings


def price_sentence(plan: Plan, figures: Headline) -> str:
    matched = figures.comparators.procova_at_worst_case
    return (
        f"The price: allowed the same {percent(matched.level)} Type I error that this design "
        f"reaches within ±{amount(plan, plan.shift_range)}, PROCOVA would have "
        f"{percent(matched.power)} power, against {percent(figures.no_shift.power)} here."
    )


def _capped_range(plan: Plan) -> Span:
    return Span("Capped range", "x", -plan.shift_range, plan.shift_range)


def type1_chart(plan: Plan, curve: SuccessCurve) -> Chart:
    order, worst = np.argsort(curve.shifts), curve.worst_case_any_shift
    level = plan.design.level
    layers: list[Layer] = [
        _capped_range(plan),
        Rule(f"Nominal {exact_percent(level)}", "y", level, "procova"),
        cap_rule(plan),
        Line(BAYESIAN, curve.shifts[order], curve.type1_error.value[order]),
    ]
    if any_cap := plan.targets.max_type1_error_any_shift:
        layers.append(
            Rule(f"Cap at any shift {exact_percent(any_cap)}", "y", any_cap, "risk", dash="dot")
        )
    if curve.shifts.min() <= worst.shift <= curve.shifts.max():
        layers.append(Points("Worst case", [worst.shift], [worst.type1_error], "risk"))
    return Chart("Type I error against shift", shift_axis(plan), TYPE1_AXIS, layers)


def curve_chart(plan: Plan, curve: Sequence[CurvePoint], figures: Headline, name: str) -> Chart:
    """`name` is a field of the curve, other than the Type I error."""
    curve, label = sorted(curve, key=lambda point: point.shift), FIGURES[name].name
    references = {"power": figures.comparators.procova.power, "coverage": 0.95}
    layers: list[Layer] = [_capped_range(plan)]
    if name != "informative_weight":
        layers.append(Rule(PROCOVA, "y", references.get(name, 0.0), "procova"))
    if name == "power":
        layers.append(
            Rule(UNADJUSTED, "y", figures.comparators.unadjusted.power, "unadjusted", dash="dot")
        )
    layers.append(Line(BAYESIAN, [p.shift for p in curve], [getattr(p, name) for p in curve]))
    y = Axis(
        label,
        percent=True,
        range=(0, 1.02) if name in ("power", "informative_weight") else (None, None),
    )
    return Chart(
        f"{label} against shift",
        shift_axis(plan),
        Axis(with_unit(plan, label)) if name == "bias" else y,
        layers,
    )


def comparison_table(plan: Plan, figures: Headline) -> Table:
    point, others = figures.no_shift, figures.comparators
    within, anywhere = figures.worst_case, figures.worst_case_any_shift
    exact = plan.simulation.source == "normal"
    rows: list[list[Cell]] = [
        [
            BAYESIAN,
            rate(point.power),
            _points(point.power_se),
            rate(point.type1_error),
            _points(point.type1_error_se),
            rate(within.type1_error),
            rate(anywhere.type1_error),
        ]
    ]
    for name, test in (
        (PROCOVA, others.procova),
        (UNADJUSTED, others.unadjusted),
        ("PROCOVA at the worst level in range", others.procova_at_worst_case),
        ("PROCOVA at the worst level at any shift", others.procova_at_worst_case_any_shift),
    ):
        error = rate(test.type1_error)
        rows.append(
            [
                name,
                rate(test.power),
                _points(test.power_se, exact=exact),
                error,
                _points(test.type1_error_se, exact=exact),
                error,
                error,
            ]
        )
    return Table(
        "Power and Type I error, beside the comparators",
        [
            "Analysis",
            "Power",
            "SE",
            "Type I, no shift",
            "SE",
            "Type I, in range",
            "Type I, any shift",
        ],
        rows,
        note=f"SE is the simulation's standard error, in percentage points. The range is "
        f"±{amount(plan, plan.shift_range)}. The worst case within it is at a shift of "
        f"{number(within.shift)} (SE {100 * within.type1_error_se:.3f}), and the worst of all at "
        f"{number(anywhere.shift)} (SE {100 * anywhere.type1_error_se:.3f}).",
    )


def curve_table(plan: Plan, curve: Sequence[CurvePoint]) -> Table:
    names = [
        "type1_error",
        "power",
        "variance_reduction",
        "mse_reduction",
        "bias",
        "coverage",
        "informative_weight",
    ]
    # Bias is given to three figures, or fewer if its simulation error begins sooner.
    bias_se = max(point.bias_se for point in curve)
    resolution = max(bias_se, max(abs(point.bias) for point in curve) / 100)
    decimals = int(-np.floor(np.log10(resolution))) if resolution > 0 else 0
    shift_decimals = max(setting_cell(point.shift).decimals or 0 for point in curve) or None

    def cell(point: CurvePoint, name: str) -> Number:
        value = getattr(point, name)
        return Number(value, max(decimals, 0)) if name == "bias" else rate(value)

    largest = [
        f"{FIGURES[name].name} {100 * max(getattr(point, f'{name}_se') for point in curve):.2f}"
        for name in names
        if name != "bias"
    ]
    return Table(
        "Operating characteristics by shift",
        [with_unit(plan, "Shift"), *(FIGURES[name].name for name in names)],
        [
            [Number(point.shift, shift_decimals), *(cell(point, name) for name in names)]
            for point in curve
        ],
        note=f"Largest standard errors, in percentage points: {'; '.join(largest)}. "
        f"For bias: {amount(plan, bias_se, 2)}.",
    )
