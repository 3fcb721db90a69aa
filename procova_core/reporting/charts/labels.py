"""A clear place in the plot for the name of each rule and span."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from procova_core.core.base import Array
from procova_core.descriptions.chart import Bars, Chart, Heatmap, Line, Points, Rule, Span
from procova_core.descriptions.palette import Role
from procova_core.reporting.charts.geometry import BAR_WIDTH, Scale
from procova_core.reporting.charts.text import text_width

Side = Literal["left", "center", "right"]
Height = Literal["top", "middle", "bottom"]
_Spot = tuple[float, float, Side, Height]


class Label(NamedTuple):
    """Text whose `side` and `level` edges are at (x, y), in shares of the plot."""

    layer: int
    text: str
    role: Role
    x: float
    y: float
    side: Side
    level: Height


def place_labels(chart: Chart, x: Scale, y: Scale, width: float, height: float) -> list[Label]:
    """Place labels in a plot of this size, which is in units of the font size.

    A rule or span with no clear place gets no label here, and belongs in the legend.
    """
    wanted = list(_wanted(chart, x, y, 0.4 / width, 0.2 / height))
    if not wanted:
        return []
    taken = _ink(chart, x, y, 0.4 / width, 0.4 / height)
    labels = []
    for index, text, role, spots in wanted:
        across = 0.6 * text_width(text) / width
        up = 1.25 * (1 + text.count("\n")) / height
        for spot in spots:
            left = spot[0] - across * {"left": 0, "center": 0.5, "right": 1}[spot[2]]
            low = spot[1] - up * {"bottom": 0, "middle": 0.5, "top": 1}[spot[3]]
            box = [left, left + across, low, low + up]
            hits = (taken[0] < box[1]) & (taken[1] > box[0]) & (taken[2] < box[3])
            if min(box) >= 0 and max(box) <= 1 and not (hits & (taken[3] > box[2])).any():
                labels.append(Label(index, text, role, *spot))
                taken = np.column_stack([taken, box])
                break
    return labels


def _wanted(
    chart: Chart, x: Scale, y: Scale, gap_x: float, gap_y: float
) -> Iterator[tuple[int, str, Role, list[_Spot]]]:
    """Yield each label with its possible places, best first."""
    spots: list[_Spot]
    across: list[tuple[float, Side]] = [(1 - gap_x, "right"), (gap_x, "left"), (0.5, "center")]
    up: list[tuple[float, Height]] = [(1 - gap_y, "top"), (gap_y, "bottom"), (0.7, "middle")]
    for index, layer in enumerate(chart.layers):
        if isinstance(layer, Rule) and layer.name:
            if layer.axis == "y":
                v = float(y.share(layer.value))
                spots = [(u, v + gap_y, side, "bottom") for u, side in across]
                spots += [(u, v - gap_y, side, "top") for u, side in across]
            else:
                v = u = float(x.share(layer.value))
                spots = [(u + gap_x, at, "left", level) for at, level in up]
                spots += [(u - gap_x, at, "right", level) for at, level in up]
            yield index, layer.name, layer.role, spots if 0 <= v <= 1 else []
    for index, layer in enumerate(chart.layers):
        if isinstance(layer, Span) and layer.name:
            scale = x if layer.axis == "x" else y
            middle = float(scale.share([scale.clip(layer.low), scale.clip(layer.high)]).mean())
            if layer.axis == "x":
                spots = [(middle, v, "center", level) for v, level in up[:2]]
            else:
                spots = [(u, middle, side, "middle") for u, side in across]
            yield index, layer.name, layer.role, spots if 0 < middle < 1 else []


def _ink(chart: Chart, x: Scale, y: Scale, reach_x: float, reach_y: float) -> Array:
    """Boxes that hold what is drawn: rows of left, right, bottom and top."""
    boxes = [np.empty((4, 0))]

    def add(u0: object, u1: object, v0: object, v1: object) -> None:
        a, b, c, d = np.broadcast_arrays(*(np.ravel(np.asarray(e)) for e in (u0, u1, v0, v1)))
        boxes.append(np.array([np.fmin(a, b), np.fmax(a, b), np.fmin(c, d), np.fmax(c, d)]))

    for layer in chart.layers:
        match layer:
            case Line() if len(layer.x):
                steps = np.arange(len(layer.x))
                fine = np.linspace(0, steps[-1], max(len(steps), 100))
                u = np.interp(fine, steps, x.share(layer.x))
                v = np.interp(fine, steps, y.share(layer.y))
                add(u[:-1], u[1:], v[:-1], v[1:])
            case Points():
                u, v = x.share(layer.x), y.share(layer.y)
                add(u - reach_x, u + reach_x, v - reach_y, v + reach_y)
                if layer.x_interval:
                    add(x.share(layer.x_interval[0]), x.share(layer.x_interval[1]), v, v)
                if layer.y_interval:
                    add(u, u, y.share(layer.y_interval[0]), y.share(layer.y_interval[1]))
            case Bars():
                sides = [y.share(np.add(layer.at, half * BAR_WIDTH)) for half in (-0.5, 0.5)]
                add(x.share(0), x.share(layer.values) + 0.1 * np.sign(layer.values), *sides)
            case Rule(axis="x"):
                add(x.share(layer.value), x.share(layer.value), 0, 1)
            case Rule():
                add(0, 1, y.share(layer.value), y.share(layer.value))
            case Heatmap():
                add(0, 1, 0, 1)
    return np.concatenate(boxes, axis=1)
