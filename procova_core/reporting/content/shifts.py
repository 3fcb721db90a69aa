"""Charts against shift, on the axis that the kind of outcome gives shifts."""

from collections.abc import Sequence
from dataclasses import replace

from procova_core.descriptions.chart import Axis, Chart, Heatmap, Layer, Line, Points, Rule, Span
from procova_core.plan.plan import Plan


def placed(plan: Plan, layer: Layer, axis: str = "x") -> Layer:
    """Move a layer's shifts, which lie along `axis`, to their places on the plan's scale."""
    if isinstance(layer, Line | Points | Heatmap):
        return replace(layer, **{axis: plan.scale.on_axis(getattr(layer, axis))})
    if isinstance(layer, Span) and layer.axis == axis:
        return replace(
            layer, low=plan.scale.on_axis(layer.low), high=plan.scale.on_axis(layer.high)
        )
    if isinstance(layer, Rule) and layer.axis == axis:
        return replace(layer, value=plan.scale.on_axis(layer.value))
    return layer


def against_shift(plan: Plan, title: str, y: Axis, layers: Sequence[Layer]) -> Chart:
    return Chart(title, plan.scale.shift_axis, y, [placed(plan, layer) for layer in layers])
