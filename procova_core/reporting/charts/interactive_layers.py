"""Each kind of layer, as Plotly traces."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from procova_core.descriptions.chart import (
    Axis,
    Bars,
    Chart,
    Heatmap,
    Line,
    Points,
    Rule,
    Span,
)
from procova_core.descriptions.palette import HEAT, Role, colour
from procova_core.reporting.charts import geometry
from procova_core.reporting.charts.chart_table import axis_cell
from procova_core.reporting.charts.geometry import finite
from procova_core.reporting.charts.text import wrap

Spec = dict[str, Any]

# Plotly reads tags, $maths$ and %{fields}, and Streamlit swaps some #colours anywhere in a figure.
_INERT = str.maketrans({c: f"&#{ord(c)};" for c in "&<>$%#"} | {"\n": "<br>"})


def inert(text: str) -> str:
    return text.translate(_INERT)


def _values(values: object) -> list[Any]:
    array = np.asarray(values, dtype=float)
    known = np.isfinite(array)
    return (array if known.all() else np.where(known, array, None)).tolist()  # type: ignore[call-overload]


def tint(role: Role, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour(role)[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def layer_traces(chart: Chart, labelled: set[int], font_size: int) -> Iterator[Spec]:
    for index, layer in enumerate(chart.layers):
        name = inert(wrap(layer.name, 56))
        key = {"type": "scatter", "name": name, "x": [None], "y": [None], "hoverinfo": "skip"}
        match layer:
            case Line():
                yield _line(chart, layer, name, font_size)
            case Points():
                yield _points(chart, layer, name, font_size)
            case Bars():
                yield _bars(chart, layer, name, font_size)
            case Heatmap():
                yield from _heatmap(chart, layer, font_size)
            case Rule() if name and index not in labelled:
                yield key | {"mode": "lines", "line": rule_line(layer)}
            case Span() if name and index not in labelled:
                marker = {"symbol": "square", "size": 14, "color": tint(layer.role, 0.3)}
                yield key | {"mode": "markers", "marker": marker}


def _hover(name: str, *lines: str) -> str:
    return "<br>".join(filter(None, (name and f"<b>{name}</b>", *lines))) + "<extra></extra>"


def reading(axis: Axis, value: str) -> str:
    return f"{inert(wrap(axis.label, 56))}: {value}" if axis.label else value


def _shown(axis: Axis, value: float) -> str:
    return inert(str(axis_cell(axis, value)))


def _line(chart: Chart, line: Line, name: str, font_size: int) -> Spec:
    width = font_size * (0.09 if line.thin else 0.19)
    hover = _hover(name, reading(chart.x, "%{x}"), reading(chart.y, "%{y}"))
    return {
        "type": "scatter",
        "name": name,
        "x": _values(line.x),
        "y": _values(line.y),
        "mode": "lines+markers" if line.markers or len(line.x) == 1 else "lines",
        "line": {"color": colour(line.role), "dash": line.dash, "width": width},
        **({"hovertemplate": hover} if line.hover else {"hoverinfo": "skip"}),
    } | ({"fill": "tozeroy", "fillcolor": tint(line.role, 0.16)} if line.fill else {})


def _points(chart: Chart, points: Points, name: str, font_size: int) -> Spec:
    outline = 2 if chart.layers_of(Heatmap) else 0
    trace: Spec = {
        "type": "scatter",
        "name": name,
        "x": _values(points.x),
        "y": _values(points.y),
        "mode": "markers",
        "marker": {
            "color": colour(points.role),
            "symbol": points.symbol,
            "size": geometry.marker_diameter(points) * font_size + outline,
            "opacity": geometry.marker_opacity(points),
            "line": {"color": "white", "width": outline},
        },
    }
    # Plotly can format a plain number for the hover; a category or an interval is sent as text.
    readings = []
    texts: list[list[str]] = []
    if points.labels and any(points.labels):
        readings.append("%{customdata[0]}")
        texts.append(list(map(inert, points.labels)))
    for key, axis, values, interval in (
        ("x", chart.x, points.x, points.x_interval),
        ("y", chart.y, points.y, points.y_interval),
    ):
        if not (axis.categories or interval):
            readings.append(reading(axis, f"%{{{key}}}"))
            continue
        shown = [_shown(axis, value) for value in values]
        if interval:
            low, high = map(finite, interval)
            trace[f"error_{key}"] = {
                "array": _values(high - finite(values)),
                "arrayminus": _values(finite(values) - low),
                "color": colour(points.role),
                "width": 0,
            }
            ends = zip(shown, low, high, strict=True)
            shown = [f"{t} ({_shown(axis, a)} to {_shown(axis, b)})" for t, a, b in ends]
        readings.append(reading(axis, f"%{{customdata[{len(texts)}]}}"))
        texts.append(shown)
    if texts:
        trace["customdata"] = [list(row) for row in zip(*texts, strict=True)]
    return trace | {"hovertemplate": _hover(name, *readings)}


def _bars(chart: Chart, bars: Bars, name: str, font_size: int) -> Spec:
    return {
        "type": "bar",
        "name": name,
        "orientation": "h",
        "x": _values(bars.values),
        "y": list(bars.at),
        "width": geometry.BAR_WIDTH,
        "marker": {"color": colour(bars.role), "line": {"width": 0}},
        "customdata": [_shown(chart.y, at) for at in bars.at],
        "hovertemplate": _hover(name, "%{customdata}", reading(chart.x, "%{x}")),
        "text": list(map(inert, bars.labels)),
        "textposition": "outside",
        "outsidetextfont": {"size": font_size},
        "constraintext": "none",
        "cliponaxis": False,
    }


def _heatmap(chart: Chart, heatmap: Heatmap, font_size: int) -> Iterator[Spec]:
    font = {"size": font_size}
    columns = [_shown(chart.x, x) for x in heatmap.x]
    value = "%{z:.1%}" if heatmap.percent else "%{z:,.3~r}"
    yield {
        "type": "heatmap",
        "x": _values(geometry.cell_edges(heatmap.x, chart.x.log)),
        "y": _values(geometry.cell_edges(heatmap.y, chart.y.log)),
        "z": _values(heatmap.values),
        "customdata": [[[x, y] for x in columns] for y in [_shown(chart.y, y) for y in heatmap.y]],
        "name": "",
        "colorscale": [[i / (len(HEAT) - 1), shade] for i, shade in enumerate(HEAT)],
        "colorbar": {
            "title": {"text": inert(wrap(heatmap.name, 36)), "side": "right", "font": font},
            "tickformat": ".6~%" if heatmap.percent else ",.9~g",
            "tickfont": font,
            "thickness": 14,
            "outlinewidth": 0,
        },
        "hoverongaps": False,
        "hovertemplate": _hover(
            f"{inert(heatmap.name)}: {value}",
            reading(chart.x, "%{customdata[0]}"),
            reading(chart.y, "%{customdata[1]}"),
        ),
    }
    x, y = geometry.contour_path(chart, heatmap)
    if x.size:
        path = {"type": "scatter", "mode": "lines", "x": _values(x), "y": _values(y)}
        path |= {"name": inert(heatmap.contour_name), "hoverinfo": "skip"}
        yield path | {"line": {"color": "white", "width": 4.5}, "showlegend": False}
        yield path | {"line": {"color": colour("risk"), "width": 2.5}}


def rule_line(rule: Rule) -> Spec:
    return {"color": colour(rule.role), "dash": rule.dash, "width": 1.5}
