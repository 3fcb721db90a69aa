"""Where the design breaks, when the new trial differs from history."""

from dataclasses import replace

import numpy as np

from procova_core.base import Progress, no_progress
from procova_core.design import stress
from procova_core.design.breaches import Stretches, breaking_stretches, shape_breaches
from procova_core.design.characteristics import success_curve
from procova_core.design.stress import Edge, StressResult, Sweep
from procova_core.design.terms import terms_check
from procova_core.design.verdict.extras import term_names, terms_reasons
from procova_core.plan.plan import Plan
from procova_core.reporting.chart import Axis, Chart, Heatmap, Layer, Line, Points, Rule, Span
from procova_core.reporting.content.characteristics import power_layer
from procova_core.reporting.content.forecast import largest_errors
from procova_core.reporting.content.labels import (
    BAYESIAN,
    POWER_AXIS,
    PROCOVA,
    TYPE1_AXIS,
    cap_rule,
    rate,
)
from procova_core.reporting.content.shifts import against_shift, placed, shift_axis
from procova_core.reporting.content.sweeps import grid_table
from procova_core.reporting.document import Block, Callout, Paragraph, Table
from procova_core.text import exact_percent, listed, lower_first, number, percent

STRESS_FIGURES = {
    "type1_error": "Type I error",
    "worst_type1_error": "Worst Type I error in range",
    "power": "Power",
    "worst_power": "Lowest power in range",
    "variance_reduction": "Variance reduction",
    "informative_weight": "Informative weight",
}
_COLUMNS = {
    "type1_error": "Type I, no shift",
    "worst_type1_error": "Type I, in range",
    "procova_type1_error": "PROCOVA Type I",
    "power": "Power, no shift",
    "worst_power": "Lowest power in range",
    "procova_power": "PROCOVA power",
    "variance_reduction": "Variance reduction",
    "informative_weight": "Informative weight",
}


def breaking_sentence(plan: Plan) -> str:
    safe, curve = stress.safe_range(plan), success_curve(plan)
    worst = curve.worst_case_any_shift
    cap = exact_percent(plan.targets.max_type1_error)
    causes = {"cap": f"Type I error passes the {cap} cap", "power": "power falls below PROCOVA's"}
    peak = (
        f"At worst, Type I error reaches {percent(worst.type1_error)}, at "
        f"{plan.shift_phrase(worst.shift)}. Within the capped range, power falls to "
        f"{percent(curve.worst_power.power)}."
    )
    if safe.empty:
        return f"The design breaks even with no shift: {causes[safe.low.cause or 'power']}. {peak}"

    def beyond(edge: Edge, side: str) -> str:
        return f"{side} that, {causes[edge.cause] if edge.cause else 'no shift was examined'}"

    return (
        f"The design is no weaker than PROCOVA, and within the cap, for "
        f"{'control rates' if plan.rates else 'shifts'} from {plan.shift_value(safe.low.shift)} to "
        f"{plan.shift_value(safe.high.shift)}. "
        f"{beyond(safe.low, 'Below')}; {beyond(safe.high, 'above')}. {peak}"
    )


def safe_range_charts(plan: Plan) -> dict[str, Chart]:
    curve, safe = success_curve(plan), stress.safe_range(plan)
    order = np.argsort(curve.shifts)
    span = Span("No loss, within the cap", "x", safe.low.shift, safe.high.shift, "history")
    marked: list[Layer] = [] if safe.empty else [span]
    risk: list[Layer] = [
        cap_rule(plan),
        Line(BAYESIAN, curve.shifts[order], curve.type1_error.value[order]),
    ]
    gain: list[Layer] = [
        power_layer(plan, "procova", curve.shifts[order]),
        Line(BAYESIAN, curve.shifts[order], curve.power.value[order]),
    ]
    return {
        "type1_error": against_shift(
            plan, "Type I error, and the safe range", TYPE1_AXIS, [*marked, *risk]
        ),
        "power": against_shift(plan, "Power, and the safe range", POWER_AXIS, [*marked, *gain]),
    }


def _axis(plan: Plan, key: str) -> Axis:
    if key == stress.SHIFT:
        return shift_axis(plan)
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
    """For one factor: the risk, the power, and how much is borrowed."""
    (factor,), (x,) = sweep.factors, sweep.values
    history = Rule("History", "x", stress.unchanged_value(plan, factor), dash="dot")

    def chart(title: str, y: Axis, *layers: Layer) -> Chart:
        return _chart(plan, title, (factor,), y, [history, *layers])

    def line(name: str, figure: str) -> Line:
        return Line(name, x, sweep.figure(figure)[0])

    risks = [line("No shift", "type1_error")]
    risks.append(replace(line("Worst in range", "worst_type1_error"), role="risk"))
    powers = [
        line("No shift", "power"),
        replace(line("Lowest in range", "worst_power"), role="risk"),
    ]
    return {
        "type1_error": chart(
            "Type I error",
            TYPE1_AXIS,
            cap_rule(plan),
            *([line(BAYESIAN, "type1_error")] if factor == stress.SHIFT else risks),
        ),
        "power": chart(
            "Power",
            POWER_AXIS,
            replace(line(PROCOVA, "procova_power"), role="procova", dash="dash"),
            *([line(BAYESIAN, "power")] if factor == stress.SHIFT else powers),
        ),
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
    caption: str, results: dict[str, StressResult], note: str, short: str = ""
) -> Table:
    return Table(
        caption,
        ["New trial", *_COLUMNS.values()],
        [[name, *(rate(getattr(o, key)) for key in _COLUMNS)] for name, o in results.items()],
        note=f"{note} {largest_errors(list(results.values()))}",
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
    loss = f" Power falls below PROCOVA's for: {'; '.join(weaker)}." if weaker else ""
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
        return [Paragraph("With no score, only the control rate can differ from history's.")]
    results = stress.example_changes(plan)
    if unchanged:
        results = results | {next(iter(results)): unchanged}
    table = _results_table("One change at a time", results, plan.endpoint.words.as_assumed)
    over_cap, weaker = (
        _stretch_words(plan, s) for s in breaking_stretches(plan, progress=progress)
    )
    names = (factor.name.partition(" (")[0] for factor in plan.endpoint.stress_factors.values())
    varied = listed([f"the {lower_first(name)}" for name in names])
    findings = _findings(plan, "change", over_cap, weaker)
    return [Paragraph(f"One at a time, {varied} were varied. {findings}"), table]


def shape_blocks(plan: Plan, progress: Progress = no_progress) -> list[Block]:
    if not plan.endpoint.error_shapes:
        return []
    found, results = shape_breaches(plan, progress=progress), stress.error_shapes(plan)
    weaker = [name for name, result in results.items() if result.weaker]
    words = plan.endpoint.words
    shape, error = found.worst_at_no_shift
    text = f"{words.misfit} were tried. With no shift, Type I error is highest, at "
    text += f'{percent(error)}, for "{shape}". '
    text += _findings(plan, "shape", found.over_cap, weaker)
    return [
        Paragraph(text),
        _results_table(words.misfit, results, words.misfit_note, "Other shapes"),
    ]


def terms_blocks(plan: Plan, progress: Progress = no_progress) -> list[Block]:
    """For a design with extra terms. Where they cannot be checked, says why."""
    (reason,) = terms_reasons(plan, progress)
    finding = Callout(reason.text, warning=reason.counts_against)
    if reason.code == "terms_unchecked":
        return [finding]
    check = terms_check(plan)
    results = {"With the extra terms": check.with_terms, "Without them": check.without_terms}
    note = (
        f"The same trials, drawn from {check.n:,} of the {plan.history.summary.n:,} historical "
        "patients: those with every column. PROCOVA has the same terms as its row."
    )
    return [
        finding,
        _results_table(f"The analysis with {term_names(plan)}", results, note, "Extra terms"),
    ]
