"""Charts as Plotly figures. Text and backgrounds take their colours from the page's theme."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from procova_core.descriptions.chart import (
    Bars,
    Chart,
    Heatmap,
    Icons,
    Line,
    Points,
    Rule,
    Span,
)
from procova_core.descriptions.palette import INK, colour
from procova_core.reporting.charts import geometry
from procova_core.reporting.charts.geometry import Scale, finite
from procova_core.reporting.charts.interactive_layers import (
    Spec,
    inert,
    layer_traces,
    reading,
    rule_line,
    tint,
)
from procova_core.reporting.charts.labels import Label, place_labels
from procova_core.reporting.charts.text import text_width, wrap, wrap_evenly

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_GRID = "rgba(128,134,144,0.2)"
# The browser settles the true width. Labels that are clear in a narrow plot are so in a wide one.
_NARROW_PLOT = 460


def to_plotly(
    chart: Chart, *, height: int = 380, show_title: bool = True, font_size: int = 13
) -> "Figure":
    """A figure for a notebook."""
    from plotly.graph_objects import Figure

    # Checking would take ten times as long as building; the tests check every kind of layer.
    spec = plotly_spec(chart, height=height, show_title=show_title, font_size=font_size)
    return Figure(spec, _validate=False)


def plotly_spec(chart: Chart, *, height: int, show_title: bool, font_size: int) -> Spec:
    """The figure as strict JSON values."""
    font = {"size": font_size}
    title = wrap(chart.title, 64) if show_title else ""
    top = round(1.5 * font_size * (title.count("\n") + 1.6)) if title else 8
    layout: Spec = {
        "template": {"layout": {}},
        "height": height,
        "font": font,
        "margin": {"l": 8, "r": 16, "t": top, "b": 8, "pad": 4},
        "hoverlabel": {"font": font, "namelength": -1},
        "modebar": {"remove": ["select2d", "lasso2d", "autoScale2d", "zoomIn2d", "zoomOut2d"]},
    }
    if title:
        layout["title"] = {"text": inert(title), "font": {"size": font_size + 2}, "x": 0}
        layout["title"] |= {"yref": "paper", "y": 1, "yanchor": "bottom", "pad": {"b": 10}}
        if "\n" in title:
            layout["title"] |= {"yref": "container", "yanchor": "top", "pad": {"t": top // 3}}
    if groups := chart.layers_of(Icons):
        return _icon_arrays(groups, layout, font_size)
    x, y = geometry.scales(chart)
    keys = {layer.name for layer in chart.layers if isinstance(layer, Line | Points | Bars)} - {""}
    foot = 4 + 1.5 * math.ceil(sum(text_width(name) + 12 for name in keys) / 70)
    plot_height = max((height - top) / font_size - foot, 4)
    labels = place_labels(chart, x, y, max(_NARROW_PLOT / font_size, 32), plot_height)
    traces = list(layer_traces(chart, {label.layer for label in labels}, font_size))
    named = set()
    for trace in traces:
        name = trace.get("name", "")
        trace["showlegend"] = bool(name) and name not in named and trace.get("showlegend", True)
        if trace["showlegend"]:
            named.add(name)
        if name:
            trace["legendgroup"] = name
    curves = chart.layers_of(Line)
    areas = any(isinstance(layer, Bars | Heatmap) for layer in chart.layers)
    shared_x = not areas and all(len(p.x) < 4 for p in chart.layers_of(Points))
    rising = all((np.diff(finite(line.x)) > 0).all() for line in curves)
    layout |= {
        "xaxis": _axis(x, font_size, 70, upright=False),
        "yaxis": _axis(y, font_size, max(18, 1.9 * plot_height), upright=True),
        "shapes": list(_shapes(chart, x, y)),
        "annotations": [_annotation(label, chart, font_size) for label in labels],
        "barmode": "overlay",
        "hovermode": "x unified"
        if curves and shared_x and rising and not chart.x.categories
        else "closest",
        "showlegend": bool(named),
        # At the foot of the container, the legend adds its height to the axis's margin.
        "legend": {"orientation": "h", "x": 0, "yref": "container", "y": 0, "yanchor": "bottom"}
        | {"font": font, "traceorder": "normal", "bgcolor": "rgba(0,0,0,0)", "maxheight": 0.4},
    }
    if not (chart.x.categories or chart.y.categories):
        layout["margin"] |= _room_for_axes(x, y, layout, font_size)
    if layout["hovermode"] == "x unified":
        heading = reading(chart.x, f"%{{x:{layout['xaxis']['hoverformat']}}}")
        layout["xaxis"]["unifiedhovertitle"] = {"text": heading}
        for trace in traces:
            if "hovertemplate" in trace:
                trace["hovertemplate"] = "%{y}" + ("" if trace["name"] else "<extra></extra>")
    return {"data": traces, "layout": layout}


def _room_for_axes(x: Scale, y: Scale, layout: Spec, font_size: int) -> Spec:
    """Plotly widens a margin that is too narrow, but has to draw the chart twice to do so."""
    x_lines, y_lines = (layout[a]["title"]["text"].count("<br>") + 1 for a in ("xaxis", "yaxis"))
    x_letters, y_letters = (max([3, *map(len, scale.ticks()[1])]) for scale in (x, y))
    legend = 1.4 + 17 / font_size if layout["showlegend"] else 0
    ems = {
        "l": 1.5 + 1.3 * y_lines + 0.55 * y_letters,
        "r": 0.9 + 0.3 * x_letters,
        "b": 2.5 + 1.3 * x_lines + legend,
    }
    return {side: round(font_size * room) for side, room in ems.items()}


def _axis(scale: Scale, font_size: int, letters: float, *, upright: bool) -> Spec:
    axis, font = scale.axis, {"size": font_size}
    ends = [scale.start, scale.end]
    decimals = axis.decimals
    if axis.percent:
        hover = f".{1 if decimals is None else decimals}%"
    elif decimals is None:
        hover = ",.3~r" if max(map(abs, ends)) < 1000 or axis.log else ",.0f"
    else:
        hover = f",.{decimals}f"
    spec: Spec = {
        "title": {"text": inert(wrap(axis.label, letters)), "font": font, "standoff": 8},
        "type": "log" if axis.log else "linear",
        "range": [math.log10(end) for end in ends] if axis.log else ends,
        "tickfont": font,
        "tickformat": ".6~%" if axis.percent else ",.9~g",
        "hoverformat": hover,
        "automargin": True,
        "showgrid": not axis.categories,
        "gridcolor": _GRID,
        "zeroline": False,
    }
    if axis.categories or axis.log or len(axis.ticks):
        spec["tickvals"], texts = scale.ticks()
        room = 28 if upright else max(10, 70 / len(texts))
        spec["ticktext"] = [inert(wrap_evenly(text, room, 3)) for text in texts]
    return spec


def _shapes(chart: Chart, x: Scale, y: Scale) -> Iterator[Spec]:
    for layer in chart.layers:
        if isinstance(layer, Rule):
            low = high = float(layer.value)
            style = {"type": "line", "line": rule_line(layer)}
        elif isinstance(layer, Span):
            low, high = map((x if layer.axis == "x" else y).clip, (layer.low, layer.high))
            style = {"type": "rect", "fillcolor": tint(layer.role, 0.12), "layer": "below"}
            style["line"] = {"width": 0}
        else:
            continue
        on, other = "xy" if layer.axis == "x" else "yx"
        if math.isfinite(low + high):
            place = {f"{on}ref": on, f"{on}0": float(low), f"{on}1": float(high)}
            yield style | place | {f"{other}ref": "paper", f"{other}0": 0, f"{other}1": 1}


def _annotation(label: Label, chart: Chart, font_size: int) -> Spec:
    spec: Spec = {
        "text": inert(label.text),
        "xref": "x domain",
        "yref": "y domain",
        "x": float(label.x),
        "y": float(label.y),
        "xanchor": label.side,
        "yanchor": label.level,
        "showarrow": False,
        "borderpad": 0,
        "font": {"size": font_size - 1},
    }
    if chart.layers_of(Heatmap):
        spec["bgcolor"], spec["font"]["color"] = "rgba(255,255,255,0.85)", INK
    elif label.role != "neutral":
        spec["font"]["color"] = colour(label.role)
    return spec


def _icon_arrays(groups: list[Icons], layout: Spec, font_size: int) -> Spec:
    """Circles are shapes, so that they keep their proportions at any size."""
    columns, rows = geometry.ICON_COLUMNS, geometry.ICON_ROWS
    pitch, shapes, notes = columns + 6, [], []
    names = [wrap(group.name, max(14, min(30, 76 / len(groups)))) for group in groups]
    for i, (group, name) in enumerate(zip(groups, names, strict=True)):
        filled, words = geometry.icon_count(group.count)
        corners = [(i * pitch + u, rows - 1 - v) for u, v in geometry.icon_places()]
        for dots, shade in ((corners[:filled], colour(group.role)), (corners[filled:], _GRID)):
            if dots:
                path = "".join(_circle(u, v) for u, v in dots)
                shape = {"type": "path", "path": path, "xref": "x", "yref": "y"}
                shapes.append(shape | {"fillcolor": shade, "line": {"width": 0}})
        note: Spec = {"x": i * pitch + (columns - 1) / 2, "showarrow": False}
        large = {"size": round(1.4 * font_size), "color": colour(group.role)}
        notes += [
            note | {"text": f"<b>{words}</b>", "y": rows, "yanchor": "bottom", "font": large},
            note | {"text": inert(name), "y": -1, "yanchor": "top", "font": layout["font"]},
        ]
    layout["margin"]["t"] += round(2.2 * font_size)
    layout["margin"]["b"] += round(1.35 * font_size * max(n.count("\n") + 1.4 for n in names))
    if "title" in layout:
        layout["title"] |= {"yref": "container", "yanchor": "top", "pad": {"t": font_size}}
    hidden = {"visible": False, "fixedrange": True, "constrain": "domain"}
    layout |= {
        "xaxis": hidden | {"range": [-3.5, len(groups) * pitch - 3.5]},
        "yaxis": hidden | {"range": [-1.1, rows + 0.1], "scaleanchor": "x"},
        "shapes": shapes,
        "annotations": notes,
    }
    return {"data": [{"type": "scatter", "x": [], "y": []}], "layout": layout}


def _circle(x: int, y: int) -> str:
    """Plotly's paths have no arcs; two Bézier curves come close."""
    left, right, top, bottom = (f"{v:.2f}" for v in (x - 0.4, x + 0.4, y + 0.53, y - 0.53))
    return (
        f"M{left},{y}C{left},{top} {right},{top} {right},{y}"
        f"C{right},{bottom} {left},{bottom} {left},{y}Z"
    )
