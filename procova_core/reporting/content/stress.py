"""Where the design breaks, when the new trial differs from history."""

from dataclasses import replace

import numpy as np

from procova_core.core.base import Progress, no_progress
from procova_core.core.text import exact_percent, listed, lower_first, number, percent, upper_first
from procova_core.descriptions.chart import Axis, Chart, Heatmap, Layer, Line, Points, Rule, Span
from procova_core.descriptions.document import Block, Callout, Paragraph, Table, rate
from procova_core.design import stress
from procova_core.design.breaches import (
    Stretches,
    breaking_stretches,
    failing_shifts,
    shape_breaches,
)
from procova_core.design.characteristics import success_curve
from procova_core.design.stress import Edge, StressResult, Sweep
from procova_core.design.terms import terms_check
from procova_core.design.verdict.extras import term_names, terms_reasons
from procova_core.design.verdict.targets import lowest_power_sentence, peak_sentence
from procova_core.plan.plan import Plan
from procova_core.reporting.content.characteristics import power_layer
from procova_core.reporting.content.forecast import largest_errors
from procova_core.reporting.content.labels import (
    POWER_AXIS,
    TYPE1_AXIS,
    cap_rule,
    primary_label,
    primary_role,
    procova_label,
)
from procova_core.reporting.content.shifts import against_shift, placed
from procova_core.reporting.content.sweeps import grid_table

_NOTABLE_FALL = 0.02
STRESS_FIGURES = {
    "type1_error": "Type I error",
    "worst_type1_error": "Worst Type I error in range",
    "power": "Power",
    "worst_power": "Lowest power in range",
    "variance_reduction": "Variance reduction",
    "informative_weight": "Informative weight",
}


def _columns(plan: Plan) -> dict[str, str]:
    """The title of each figure that the plan's tables of stress tests give."""
    procova, columns = (
        procova_label(plan),
        {
            "type1_error": "Type I, no shift",
            "worst_type1_error": "Type I, in range",
            "procova_type1_error": "{} Type I",
            "power": "Power, no shift",
            "worst_power": "Lowest power in range",
            "procova_power": "{} power",
            "variance_reduction": "Variance reduction",
            "informative_weight": "Informative weight",
        },
    )
    own = ("type1_error", "worst_type1_error", "power", "worst_power")
    return {k: title.format(procova) for k, title in columns.items() if plan.borrows or k in own}


def breaking_sentence(plan: Plan) -> str:
    peak = f"{peak_sentence(plan)} {lowest_power_sentence(plan)}"
    if not plan.borrows:
        return (
            "The design borrows nothing, so no shift biases it. "
            f"{peak if plan.endpoint.shift_matters_to_tests else peak_sentence(plan)}"
        )
    safe, cap = stress.safe_range(plan), exact_percent(plan.targets.max_type1_error)
    causes = {
        "cap": f"Type I error passes the {cap} cap",
        "power": f"power falls below that of {plan.comparator}",
    }
    if safe.empty:
        cause = causes[safe.low.cause or "power"]
        return f"The design falls short with no shift at all: {cause}. {peak}"

    def beyond(edge: Edge, side: str) -> str:
        return f"{side} that, {causes[edge.cause] if edge.cause else 'no shift was examined'}"

    scale = plan.scale
    low, high = sorted((safe.low, safe.high), key=lambda edge: scale.on_axis(edge.shift))
    return (
        f"The design is no weaker than {plan.comparator}, and within the cap, at any "
        f"{scale.shift_name} from {scale.shift_value(low.shift)} to "
        f"{scale.shift_value(high.shift)}. {beyond(low, 'Below')}; {beyond(high, 'above')}. {peak}"
    )


def shift_charts(plan: Plan) -> dict[str, Chart]:
    """Type I error and power against shift. Only what goes wrong is shaded."""
    curve, (over_cap, weaker) = success_curve(plan), failing_shifts(plan)
    order, name, role = np.argsort(curve.shifts), primary_label(plan), primary_role(plan)
    risk: list[Layer] = [
        *(Span("Over the cap", "x", *run, "risk") for run in over_cap),
        Rule(
            f"Nominal {exact_percent(plan.nominal_level)}",
            "y",
            plan.nominal_level,
            "neutral",
            dash="dot",
        ),
        cap_rule(plan),
        Line(name, curve.shifts[order], curve.type1_error.value[order], role),
    ]
    gain: list[Layer] = [
        *(Span(f"Weaker than {plan.comparator}", "x", *run, "risk") for run in weaker),
        *([power_layer(plan, "procova", curve.shifts[order])] if plan.borrows else []),
        Line(name, curve.shifts[order], curve.power.value[order], role),
    ]
    return {
        "type1_error": against_shift(plan, "Type I error against shift", TYPE1_AXIS, risk),
        "power": against_shift(plan, "Power against shift", POWER_AXIS, gain),
    }


def _axis(plan: Plan, key: str) -> Axis:
    if key == stress.SHIFT:
        return plan.scale.shift_axis
    factor = plan.endpoint.stress_factors[key]
    if factor.span.log:
        return Axis(factor.name, log=True, ticks=(0.5, 0.7, 1, 1.4, 2))
    return Axis(factor.name)


def _chart(plan: Plan, title: str, factors: tuple[str, ...], y: Axis, layers: list[Layer]) -> Chart:
    for axis, factor in zip("xy", factors, strict=False):
        if factor == stress.SHIFT:
            layers = [placed(plan, layer, axis) for layer in layers]
    return Chart(title, _axis(plan, factors[0]), y, layers)


def sweep_charts(plan: Plan, sweep: Sweep) -> dict[str, Chart]:
    """Chart the risk, the power, and how much is borrowed, over one factor."""
    (factor,), (x,) = sweep.factors, sweep.values
    history = Rule("History", "x", stress.unchanged_value(plan, factor), dash="dot")

    def chart(title: str, y: Axis, *layers: Layer) -> Chart:
        return _chart(plan, title, (factor,), y, [history, *layers])

    def line(name: str, figure: str) -> Line:
        return Line(name, x, sweep.figure(figure)[0], primary_role(plan))

    risks = [line("No shift", "type1_error")]
    risks.append(replace(line("Worst in range", "worst_type1_error"), role="risk"))
    powers = [
        line("No shift", "power"),
        replace(line("Lowest in range", "worst_power"), role="risk"),
    ]
    procova = replace(line(procova_label(plan), "procova_power"), role="procova", dash="dash")
    charts = {
        "type1_error": chart(
            "Type I error",
            TYPE1_AXIS,
            cap_rule(plan),
            *([line(primary_label(plan), "type1_error")] if factor == stress.SHIFT else risks),
        ),
        "power": chart(
            "Power",
            POWER_AXIS,
            *([procova] if plan.borrows else []),
            *([line(primary_label(plan), "power")] if factor == stress.SHIFT else powers),
        ),
    }
    if not plan.borrows:
        return charts
    return charts | {
        "borrowing": chart(
            "What is borrowed",
            Axis(percent=True),
            replace(line("Informative weight", "informative_weight"), role="history", dash="dash"),
            line("Variance reduction", "variance_reduction"),
        ),
    }


def pair_chart(plan: Plan, sweep: Sweep, figure: str) -> Chart:
    name, cap = STRESS_FIGURES[figure], cap_rule(plan)
    contour = cap.value if "type1" in figure else None
    x, y = sweep.values
    history = [stress.unchanged_value(plan, factor) for factor in sweep.factors]
    return _chart(
        plan,
        name,
        sweep.factors,
        _axis(plan, sweep.factors[1]),
        [
            Heatmap(name, x, y, sweep.figure(figure), contour=contour, contour_name=cap.name),
            Points("History", history[:1], history[1:], "risk", symbol="diamond"),
        ],
    )


def pair_table(plan: Plan, sweep: Sweep) -> Table:
    names, (x_factor, y_factor), (x, y) = stress.factor_names(plan), sweep.factors, sweep.values
    caption = f"Type I error, by {names[x_factor]} across and {names[y_factor]} down"
    return grid_table(caption, x, y, sweep.figure("type1_error"), every=2)


def _results_table(
    plan: Plan, caption: str, results: dict[str, StressResult], note: str, short: str = ""
) -> Table:
    return Table(
        caption,
        ["New trial", *_columns(plan).values()],
        [[name, *(rate(getattr(o, key)) for key in _columns(plan))] for name, o in results.items()],
        note=f"{note} {largest_errors(plan, list(results.values()))}",
        short=short,
    )


def _findings(plan: Plan, kind: str, over_cap: list[str], weaker: list[str]) -> str:
    cap = exact_percent(plan.targets.max_type1_error)
    risk = "With a shift in range on top, Type I error "
    risk += (
        f"passes the {cap} cap for: {'; '.join(over_cap)}."
        if over_cap
        else f"stays within the {cap} cap for each {kind} examined."
    )
    loss = (
        f" With no shift, power is below that of {plan.comparator} for: {'; '.join(weaker)}."
        if weaker
        else ""
    )
    return risk + loss


def _stretch_words(plan: Plan, stretches: Stretches) -> list[str]:
    def run(ends: tuple[float, float]) -> str:
        return " to ".join(dict.fromkeys(number(round(end, 2)) for end in ends))

    names = stress.factor_names(plan)
    return [f"{names[f]} at {' and '.join(map(run, runs))}" for f, runs in stretches.items()]


def change_blocks(
    plan: Plan, progress: Progress = no_progress, unchanged: StressResult | None = None
) -> list[Block]:
    """`unchanged` replaces the first row, for a document that has given those figures already."""
    if not plan.endpoint.stress_factors:
        return [
            Paragraph(
                f"With no score, only the {plan.endpoint.words.level} can differ from history's."
            )
        ]
    results = stress.example_changes(plan)
    if unchanged:
        results = results | {next(iter(results)): unchanged}
    table = _results_table(plan, "One change at a time", results, plan.endpoint.words.as_assumed)
    over_cap, weaker = (
        _stretch_words(plan, s) for s in breaking_stretches(plan, progress=progress)
    )
    names = (factor.subject for factor in plan.endpoint.stress_factors.values())
    varied = listed([f"the {lower_first(name)}" for name in names])
    findings = _findings(plan, "change", over_cap, weaker)
    several = len(plan.endpoint.stress_factors) > 1
    start = f"One at a time, {varied} were" if several else f"{upper_first(varied)} was"
    name, lowest = min(results.items(), key=lambda each: each[1].power)
    if lowest.power < next(iter(results.values())).power - _NOTABLE_FALL:
        findings += f' "{name}" alone lowers power to {percent(lowest.power)}.'
    return [Paragraph(f"{start} varied. {findings}"), table]


def shape_blocks(plan: Plan, progress: Progress = no_progress) -> list[Block]:
    if not plan.endpoint.error_shapes:
        return []
    found, results = shape_breaches(plan, progress=progress), stress.error_shapes(plan)
    weaker = [name for name, result in results.items() if result.weaker]
    words = plan.endpoint.words
    shape, error = max(found.at_no_shift.items(), key=lambda each: each[1])
    text = f"{words.misfit} were tried. With no shift, Type I error is highest, at "
    text += f'{percent(error)}, for "{shape}". '
    text += _findings(plan, "shape", found.over_cap, weaker)
    return [
        Paragraph(text),
        _results_table(plan, words.misfit, results, words.misfit_note, "Other shapes"),
    ]


def terms_blocks(plan: Plan, progress: Progress = no_progress) -> list[Block]:
    """Show the check of a design's extra terms, or say why they cannot be checked."""
    (reason,) = terms_reasons(plan, progress)
    finding = Callout(reason.text, warning=reason.counts_against)
    if reason.code == "terms_unchecked":
        return [finding]
    check = terms_check(plan)
    results = {"With the extra terms": check.with_terms, "Without them": check.without_terms}
    note = (
        f"The same trials, drawn from {check.n:,} of the {plan.history.summary.n:,} historical "
        "patients: those with every column. The analysis without borrowing has its row's terms."
    )
    return [
        finding,
        _results_table(plan, f"The analysis with {term_names(plan)}", results, note, "Extra terms"),
    ]
