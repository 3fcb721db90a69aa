"""Charts against shift, on the axis that the kind of outcome gives shifts."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from procova_core.descriptions.chart import Axis, Chart, Heatmap, Layer, Line, Points, Rule, Span
from procova_core.plan.plan import Plan


def placed(plan: Plan, layer: Layer, axis: str = "x") -> Layer:
    """Move a layer's shifts, which lie along `axis`, to their places on the plan's scale."""
    on_axis = plan.scale.on_axis
    if isinstance(layer, Heatmap) and on_axis(1.0) < on_axis(0.0):
        values = np.flip(np.asarray(layer.values), 1 if axis == "x" else 0)
        turned: dict[str, Any] = {axis: on_axis(getattr(layer, axis))[::-1], "values": values}
        return replace(layer, **turned)
    if isinstance(layer, Line | Points | Heatmap):
        return replace(layer, **{axis: on_axis(getattr(layer, axis))})
    if isinstance(layer, Span) and layer.axis == axis:
        low, high = sorted(map(on_axis, (layer.low, layer.high)))
        return replace(layer, low=low, high=high)
    if isinstance(layer, Rule) and layer.axis == axis:
        return replace(layer, value=on_axis(layer.value))
    return layer


def against_shift(plan: Plan, title: str, y: Axis, layers: Sequence[Layer]) -> Chart:
    return Chart(title, plan.scale.shift_axis, y, [placed(plan, layer) for layer in layers])
