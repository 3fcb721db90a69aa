"""Charts against shift. For a binary outcome, the axis is the control rate."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from procova_core.plan.plan import Plan
from procova_core.reporting.chart import Axis, Chart, Heatmap, Layer, Line, Points, Rule, Span
from procova_core.reporting.content.labels import outcome_name, with_unit


def shift_axis(plan: Plan) -> Axis:
    if plan.rates is None:
        return Axis(with_unit(plan, f"Shift from history in {outcome_name(plan)}"))
    return Axis(f"Control rate in the new trial (history: {plan.shift_value(0)})", percent=True)


def on_axis(plan: Plan, shifts: Any) -> Any:
    return shifts if plan.rates is None else plan.rates.rate(shifts).tolist()


def placed(plan: Plan, layer: Layer, axis: str = "x") -> Layer:
    """With its shifts, which lie along `axis`, where the axis has them."""
    if isinstance(layer, Line | Points | Heatmap):
        return replace(layer, **{axis: on_axis(plan, getattr(layer, axis))})
    if isinstance(layer, Span) and layer.axis == axis:
        return replace(layer, low=on_axis(plan, layer.low), high=on_axis(plan, layer.high))
    if isinstance(layer, Rule) and layer.axis == axis:
        return replace(layer, value=on_axis(plan, layer.value))
    return layer


def against_shift(plan: Plan, title: str, y: Axis, layers: Sequence[Layer]) -> Chart:
    return Chart(title, shift_axis(plan), y, [placed(plan, layer) for layer in layers])
