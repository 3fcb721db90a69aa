"""Where things go in a chart, worked out once so that every renderer draws the same picture."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from procova_core.core.base import Array
from procova_core.core.text import in_1000
from procova_core.descriptions.chart import (
    Axis,
    Bars,
    Chart,
    Heatmap,
    Line,
    Numbers,
    Points,
    Rule,
    Span,
)
from procova_core.descriptions.document import Number

BAR_WIDTH = 0.7


def finite(values: object) -> Array:
    """The values as floats, with NaN for whatever cannot be drawn."""
    array = np.asarray(values, dtype=float)
    return np.where(np.isfinite(array), array, np.nan)


@dataclass(frozen=True)
class Scale:
    """An axis with its ends settled. `start` is at the left or the bottom."""

    axis: Axis
    start: float
    end: float

    def share(self, values: object) -> Array:
        """How far along the axis each value lies, from 0 to 1."""
        start, end = _linear([self.start, self.end], self.axis.log)
        return (_linear(values, self.axis.log) - start) / (end - start)

    def clip(self, value: float) -> float:
        return min(max(value, min(self.start, self.end)), max(self.start, self.end))

    def ticks(self, most: int = 7) -> tuple[list[float], list[str]]:
        """Round positions and their labels."""
        axis = self.axis
        if axis.categories:
            return list(map(float, range(len(axis.categories)))), list(axis.categories)
        low, high = sorted((self.start, self.end))
        slack = 1e-9 * (low if axis.log else high - low)

        def inside(values: Numbers) -> list[float]:
            return [float(v) for v in values if low - slack <= v <= high * (1 + 1e-12) + slack]

        ticks = inside(axis.ticks)
        if not ticks and axis.log:
            decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
            for leads in ((1, 2, 5), (1, 3), (1,)):
                ticks = inside([lead * 10.0**power for power in decades for lead in leads])
                if len(ticks) <= most + 1:
                    break
            ticks = ticks[:: math.ceil(len(ticks) / (most + 1))] if len(ticks) > 2 else []
        if not ticks:
            step = round_step((high - low) / most)
            first = math.floor(low / step)
            ticks = inside([step * (first + i) for i in range(most + 3)])
        return ticks, [_tick_text(tick, axis.percent) for tick in ticks]


def round_step(least: float) -> float:
    """The smallest of 1, 2 or 5 times a power of ten that reaches `least`."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(lead * power for lead in (1, 2, 5, 10) if lead * power >= least * (1 - 1e-9))


def _tick_text(value: float, percent: bool) -> str:
    shown = value * 100 if percent else value
    text = f"{shown:,.12g}" if abs(shown) < 1e7 else np.format_float_scientific(shown, 9, trim="-")
    return text.replace("e-0", "e-").replace("e+0", "e+").replace("-", "−") + (
        "%" if percent else ""
    )


def _linear(values: object, log: bool) -> Array:
    array = finite(values)
    return np.log10(np.where(array > 0, array, np.nan)) if log else array


def cell_edges(centres: Numbers, log: bool) -> Array:
    """A heat map's cell borders, halfway between the centres as the eye sees them."""
    points = _linear(centres, log)
    half = np.diff(points) / 2 if len(points) > 1 else np.array([0.5])
    edges = np.concatenate(
        [points[:1] - half[0], points + np.append(half, half[-1])[: len(points)]]
    )
    return 10**edges if log else edges


def contour_path(chart: Chart, heatmap: Heatmap) -> tuple[Array, Array]:
    """The borders between cells above the level and the rest, as segments parted by NaN.

    It follows the cells, since a smooth curve would claim values that were never computed.
    """
    if heatmap.contour is None:
        return np.empty(0), np.empty(0)
    x, y = cell_edges(heatmap.x, chart.x.log), cell_edges(heatmap.y, chart.y.log)
    values = finite(heatmap.values)
    above = np.where(np.isnan(values), np.nan, values > heatmap.contour)
    path = []
    for row, column in np.argwhere(np.abs(np.diff(above, axis=1)) == 1):
        path += [(x[column + 1], y[row]), (x[column + 1], y[row + 1]), (np.nan, np.nan)]
    for row, column in np.argwhere(np.abs(np.diff(above, axis=0)) == 1):
        path += [(x[column], y[row + 1]), (x[column + 1], y[row + 1]), (np.nan, np.nan)]
    points = np.array(path).reshape(-1, 2)
    return points[:, 0], points[:, 1]


def marker_diameter(points: Points) -> float:
    """Give a marker's diameter in units of the font size.

    It shrinks as the points grow in number.
    """
    return 0.85 if len(points.x) <= 3 else 0.65 if len(points.x) <= 60 else 0.42


def marker_opacity(points: Points) -> float:
    return 0.55 if len(points.x) > 60 else 1.0


def scales(chart: Chart) -> tuple[Scale, Scale]:
    """The x and y axes, wide enough for the data and its labels."""
    extents = list(_extents(chart))
    x, y = (
        _scale(axis, [(values, room) for on, values, room in extents if on == name], name == "y")
        for name, axis in (("x", chart.x), ("y", chart.y))
    )
    return x, y


def _extents(chart: Chart) -> Iterator[tuple[str, object, float]]:
    """Values that must show on an axis, and the room they need as a share of its length."""
    upright: list[Rule | Span] = [*chart.layers_of(Rule), *chart.layers_of(Span)]
    margin = 0.12 if any(mark.name and mark.axis == "x" for mark in upright) else 0.06
    for layer in chart.layers:
        match layer:
            case Line():
                yield "x", layer.x, 0.03 if layer.markers else 0
                yield "y", layer.y, margin
                if layer.fill:
                    yield "y", [0], 0
            case Points():
                if not chart.layers_of(Heatmap):
                    yield "x", [layer.x, *(layer.x_interval or ())], 0.04
                    yield "y", [layer.y, *(layer.y_interval or ())], 0.06
                else:
                    yield from (("x", layer.x, 0), ("y", layer.y, 0))
            case Bars():
                yield "x", layer.values, 0.04 + 0.02 * max(map(len, layer.labels), default=0)
                yield "x", [0], 0
            case Rule():
                yield layer.axis, [layer.value], 0.1 if layer.axis == "y" else 0.03
            case Heatmap():
                yield "x", cell_edges(layer.x, chart.x.log), 0
                yield "y", cell_edges(layer.y, chart.y.log), 0


def _scale(axis: Axis, extents: list[tuple[object, float]], upright: bool) -> Scale:
    if axis.categories:
        ends = (-0.5, len(axis.categories) - 0.5)
        return Scale(axis, *(ends[::-1] if upright else ends))
    fixed = _linear(axis.range, axis.log)
    known = []
    for values, room in [*extents, (axis.range, 0)]:
        array = _linear(values, axis.log)
        if (array := array[~np.isnan(array)]).size:
            known.append((float(array.min()), float(array.max()), room))
    lows, highs, rooms = zip(*known or [(0.0, 1.0, 0.0)], strict=True)
    length = max(highs) - min(lows)
    if length <= 1e-9 * abs(highs[0]):
        length, rooms = abs(highs[0]) or 1.0, (0.1,) * len(rooms)
    low = min(end - room * length for end, room in zip(lows, rooms, strict=True))
    high = max(end + room * length for end, room in zip(highs, rooms, strict=True))
    if not axis.log and min(lows) >= 0:
        low = max(low, 0.0)
    low, high = (
        end if np.isnan(f) else float(f) for end, f in zip((low, high), fixed, strict=True)
    )
    if low == high:
        high = low + length
    return Scale(axis, 10**low, 10**high) if axis.log else Scale(axis, low, high)


ICON_COLUMNS, ICON_ROWS = 40, 25


def icon_count(count: float) -> tuple[int, str]:
    """The dots to fill, and the words for them."""
    if not math.isfinite(count):
        return 0, str(Number(None))
    return min(1000, max(0, math.floor(count + 0.5))), in_1000(count / 1000)


def icon_places() -> list[tuple[int, int]]:
    """The column and the row of each dot, in reading order."""
    return [(column, row) for row in range(ICON_ROWS) for column in range(ICON_COLUMNS)]
