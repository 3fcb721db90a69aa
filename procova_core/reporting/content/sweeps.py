"""Charts of one plan varied by size, by γ and over two prior settings."""

from procova_core.core.base import Array
from procova_core.core.text import exact_percent, number, upper_first
from procova_core.descriptions.chart import Axis, Chart, Heatmap, Line, Points, Rule
from procova_core.descriptions.document import Cell, Table, rate
from procova_core.design.characteristics import key_figures, promise
from procova_core.design.sweeps import FrontierCurve, Metric, PriorMap, SizeCurves
from procova_core.plan.plan import Plan
from procova_core.reporting.content.labels import (
    FIGURES,
    POWER_AXIS,
    UNADJUSTED,
    bayesian_label,
    cap_rule,
    procova_label,
)
from procova_core.settings.blocks import POWER_IN

FRONTIER_CAPTION = (
    "Power gained by borrowing against the worst Type I error in range, as γ moves. Borrowing "
    "gains more than a laxer test would only where its solid line lies above the dashed one"
)


def size_chart(plan: Plan, curves: SizeCurves) -> Chart:
    target = plan.targets.power
    plain = Line(UNADJUSTED, curves.totals, curves.unadjusted, "unadjusted", dash="dot")
    return Chart(
        f"Power {POWER_IN[plan.targets.power_in]} against size",
        Axis(f"{upper_first(plan.schedule.counted)}, both arms", decimals=0),
        POWER_AXIS,
        [
            Rule(f"Target {exact_percent(target)}", "y", target),
            *([plain] if plan.has_score else []),
            Line(procova_label(plan), curves.totals, curves.procova, "procova", dash="dash"),
            Line(bayesian_label(plan), curves.totals, curves.bayesian),
        ],
    )


def frontier_chart(plan: Plan, frontier: FrontierCurve) -> Chart:
    figures, gain = key_figures(plan), promise(plan).gain
    risk = frontier.worst_type1_error
    return Chart(
        "Power gained against risk, as γ moves",
        Axis(FIGURES["worst_case"].name, percent=True),
        Axis(f"Power gained over {plan.comparator}", percent=True),
        [
            cap_rule(plan, "x"),
            Line(
                f"{procova_label(plan)} at that level",
                risk,
                frontier.procova_gain,
                "procova",
                dash="dash",
            ),
            Line(
                f"{bayesian_label(plan)}, {POWER_IN[plan.targets.power_in]}",
                risk,
                frontier.gain,
                markers=True,
            ),
            Line("At its lowest in range", risk, frontier.worst_gain, dash="dot"),
            Points(
                "This prior", [figures.worst_case.type1_error], [gain], "risk", symbol="diamond"
            ),
        ],
    )


def metric_name(plan: Plan, metric: Metric) -> str:
    proviso = plan.scale.any_shift_proviso if metric == "worst_case_any_shift" else ""
    return FIGURES[metric].name + proviso


def map_chart(plan: Plan, grid: PriorMap) -> Chart:
    targets, name = plan.targets, metric_name(plan, grid.metric)
    level = {
        "power": targets.power,
        "new_study_power": targets.power,
        "new_study_type1_error": targets.max_mean_type1_error,
        "worst_case": targets.max_type1_error,
        "worst_case_any_shift": targets.max_type1_error_any_shift,
    }.get(grid.metric)
    border = f"{'Target' if grid.metric.endswith('power') else 'Cap'} {exact_percent(level or 0)}"
    x, y = (
        Axis(plan.endpoint.prior.terms[key].name, log=plan.endpoint.prior.ranges[key].log)
        for key in (grid.x_key, grid.y_key)
    )
    here = ([plan.prior_values[key]] for key in (grid.x_key, grid.y_key))
    return Chart(
        name,
        x,
        y,
        [
            Heatmap(name, grid.x, grid.y, grid.values, contour=level, contour_name=border),
            Points("This prior", next(here), next(here), "risk", symbol="diamond"),
        ],
    )


def grid_table(caption: str, x: Array, y: Array, rates: Array, *, every: int) -> Table:
    """Tabulate a grid, thinned to fit a terminal, with both ends kept."""
    across, down = (sorted({*range(0, len(v) - 1, every), len(v) - 1}) for v in (x, y))
    rows: list[list[Cell]] = [[number(y[j]), *(rate(rates[j, i]) for i in across)] for j in down]
    note = (
        f"These are {len(across)} × {len(down)} of the {len(x)} × {len(y)} points. Over them all, "
        f"the figure runs from {rate(rates.min())} to {rate(rates.max())}."
    )
    return Table(caption, ["", *(number(x[i]) for i in across)], rows, note)


def map_table(plan: Plan, grid: PriorMap) -> Table:
    terms = plan.endpoint.prior.terms
    names = f"{terms[grid.x_key].name} across and {terms[grid.y_key].name} down"
    caption = f"{metric_name(plan, grid.metric)}, by {names}"
    return grid_table(caption, grid.x, grid.y, grid.values, every=3)


def frontier_table(frontier: FrontierCurve) -> Table:
    gains = (frontier.gain, frontier.procova_gain, frontier.worst_gain)
    rows = zip(frontier.gamma, frontier.worst_type1_error, *gains, strict=True)
    return Table(
        "Power gained by borrowing against risk, as γ moves",
        ["γ", "Type I, in range", "Gain", "A test's gain at that level", "Lowest gain in range"],
        [[gamma, *map(rate, rates)] for gamma, *rates in rows],
        "Borrowing gains more than a laxer test would only where its gain is the larger.",
    )


def size_curve_table(plan: Plan, curves: SizeCurves) -> Table:
    powers = {bayesian_label(plan): curves.bayesian, procova_label(plan): curves.procova}
    powers |= {UNADJUSTED: curves.unadjusted} if plan.has_score else {}
    rows = zip(curves.totals, *powers.values(), strict=True)
    return Table(
        f"Power {POWER_IN[plan.targets.power_in]}, by size",
        ["Patients", *powers],
        [[int(total), *map(rate, own)] for total, *own in rows],
        "The prior is tuned at each size. A dash means that no prior meets the caps.",
    )
