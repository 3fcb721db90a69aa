"""Each kind of layer, drawn on Matplotlib axes."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from procova_core.descriptions.chart import Bars, Chart, Heatmap, Line, Points, Rule, Span
from procova_core.descriptions.palette import HEAT, INK, colour
from procova_core.reporting.charts import geometry
from procova_core.reporting.charts.geometry import Scale, finite

HEAT_COLOURS = LinearSegmentedColormap.from_list("heat", HEAT)
_DASHES: dict[str, Any] = {"solid": "-", "dash": (0, (4, 2)), "dot": ":"}
_MARKERS = {"circle": "o", "diamond": "D"}


def draw_layers(axes: Axes, chart: Chart, x: Scale, y: Scale, font: dict[str, Any]) -> None:
    for index, layer in enumerate(chart.layers):
        order = 2 + index
        match layer:
            case Line():
                _line(axes, layer, order, font["size"])
            case Points():
                _points(axes, layer, order, font["size"], bool(chart.layers_of(Heatmap)))
            case Bars():
                _bars(axes, layer, order, font)
            case Rule() if np.isfinite(layer.value):
                rule = axes.axvline if layer.axis == "x" else axes.axhline
                rule(layer.value, zorder=len(chart.layers) + 2, **_style(layer, font["size"]))
            case Span():
                span, scale = (axes.axvspan, x) if layer.axis == "x" else (axes.axhspan, y)
                ends = scale.clip(layer.low), scale.clip(layer.high)
                span(*ends, color=colour(layer.role), alpha=0.12, linewidth=0, zorder=0.2)
            case Heatmap():
                _heatmap(axes, chart, layer, order, font["size"])


def legend_keys(chart: Chart, labelled: set[int], size: float) -> Iterator[tuple[str, Any]]:
    """The name and the key of each layer that is not named in the plot itself."""
    for index, layer in enumerate(chart.layers):
        match layer:
            case Heatmap() if geometry.contour_path(chart, layer)[0].size:
                yield layer.contour_name, Line2D([], [], color=colour("risk"), linewidth=size / 5)
            case Rule() | Span() if index in labelled:
                pass
            case Line() | Rule():
                yield layer.name, Line2D([], [], **_style(layer, size))
            case Points():
                look: dict[str, Any] = {"marker": _MARKERS[layer.symbol], "ms": 0.6 * size}
                yield layer.name, Line2D([], [], color=colour(layer.role), linestyle="", **look)
            case Bars() | Span():
                opacity = 0.2 if isinstance(layer, Span) else 1
                look = {"color": colour(layer.role), "alpha": opacity, "linewidth": 0}
                yield layer.name, Rectangle((0, 0), 1, 1, **look)


def heat_scale(heatmap: Heatmap) -> Scale:
    values = finite(heatmap.values)
    known = values[~np.isnan(values)]
    low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 1.0)
    room = (0.05 * abs(low) or 0.05) if high - low <= 1e-9 * abs(low) else 0
    return Scale(heatmap.axis, low - room, high + room)


def _style(layer: Line | Rule, size: float) -> dict[str, Any]:
    thin = isinstance(layer, Rule) or layer.thin
    style = {"color": colour(layer.role), "linestyle": _DASHES[layer.dash]}
    if isinstance(layer, Line) and (layer.markers or len(layer.x) == 1):
        style |= {"marker": "o", "markersize": 0.45 * size}
    return style | {"linewidth": size * (0.11 if thin else 0.2)}


def _line(axes: Axes, line: Line, order: int, size: float) -> None:
    x, y = finite(line.x), finite(line.y)
    if line.fill:
        axes.fill_between(x, y, alpha=0.16, color=colour(line.role), linewidth=0, zorder=order)
    axes.plot(x, y, zorder=order, **_style(line, size))


def _points(axes: Axes, points: Points, order: int, size: float, outlined: bool) -> None:
    x, y, shade = finite(points.x), finite(points.y), colour(points.role)
    segments = []
    if points.x_interval:
        segments += [[(a, v), (b, v)] for a, b, v in zip(*points.x_interval, y, strict=True)]
    if points.y_interval:
        segments += [[(u, a), (u, b)] for a, b, u in zip(*points.y_interval, x, strict=True)]
    if segments:
        axes.add_collection(LineCollection(segments, color=shade, lw=0.16 * size, zorder=order))
    axes.scatter(
        x,
        y,
        (geometry.marker_diameter(points) * size * 0.85) ** 2,
        color=shade,
        marker=_MARKERS[points.symbol],
        alpha=geometry.marker_opacity(points),
        edgecolors="white",
        linewidths=0.14 * size * outlined,
        zorder=order,
    )


def _bars(axes: Axes, bars: Bars, order: int, font: dict[str, Any]) -> None:
    for at, value, label in zip(bars.at, finite(bars.values), bars.labels, strict=True):
        if np.isnan(value):
            continue
        axes.barh(at, value, geometry.BAR_WIDTH, color=colour(bars.role), lw=0, zorder=order)
        axes.annotate(
            label,
            (value, at),
            xytext=(np.copysign(0.3 * font["size"], value), 0),
            textcoords="offset points",
            ha="right" if value < 0 else "left",
            va="center",
            color=INK,
            bbox={"color": "white", "alpha": 0.8, "pad": 0.5, "lw": 0},
            zorder=1000,
            **font,
        )


def _heatmap(axes: Axes, chart: Chart, heatmap: Heatmap, order: int, size: float) -> None:
    scale = heat_scale(heatmap)
    axes.pcolormesh(
        geometry.cell_edges(heatmap.x, chart.x.log),
        geometry.cell_edges(heatmap.y, chart.y.log),
        finite(heatmap.values),
        cmap=HEAT_COLOURS,
        norm=Normalize(scale.start, scale.end),
        # Borders in each cell's colour hide the seams that PDF viewers show.
        edgecolors="face",
        linewidth=0.3,
        zorder=order,
    )
    for shade, width in (("white", 0.36), (colour("risk"), 0.2)):
        path = geometry.contour_path(chart, heatmap)
        axes.plot(*path, color=shade, lw=width * size, zorder=order, solid_capstyle="projecting")
