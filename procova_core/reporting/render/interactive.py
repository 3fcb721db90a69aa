"""Charts as Plotly figures. Text and backgrounds take their colours from the page's theme."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from procova_core.reporting.chart import (
    Axis,
    Bars,
    Chart,
    Heatmap,
    Icons,
    Line,
    Points,
    Rule,
    Span,
)
from procova_core.reporting.palette import HEAT, INK, Role, colour
from procova_core.reporting.render import geometry
from procova_core.reporting.render.chart_table import axis_cell
from procova_core.reporting.render.geometry import BarShapes, Scale, finite
from procova_core.reporting.render.labels import Label, place_labels
from procova_core.reporting.render.text import wrap, wrap_evenly

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

Spec = dict[str, Any]

# Plotly reads tags, $maths$ and %{fields}, and Streamlit swaps some #colours anywhere in a figure.
_INERT = str.maketrans({c: f"&#{ord(c)};" for c in "&<>$%#"} | {"\n": "<br>"})
_GRID = "rgba(128,134,144,0.2)"
# The browser settles the true width. Labels that are clear in a narrow plot are so in a wide one.
_NARROW_PLOT = 460


def to_plotly(
    chart: Chart, *, height: int = 380, show_title: bool = True, font_size: int = 13
) -> "Figure":
    """A figure for `st.plotly_chart`."""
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
        "margin": {"l": 8, "r": 16, "t": top, "b": 8, "pad": 2},
        "hoverlabel": {"font": font, "namelength": -1},
        "modebar": {"remove": ["select2d", "lasso2d", "autoScale2d", "zoomIn2d", "zoomOut2d"]},
    }
    if title:
        layout["title"] = {"text": _inert(title), "font": {"size": font_size + 2}, "x": 0}
        layout["title"] |= {"yref": "paper", "y": 1, "yanchor": "bottom", "pad": {"b": 10}}
        if "\n" in title:
            layout["title"] |= {"yref": "container", "yanchor": "top", "pad": {"t": top // 3}}
    if groups := chart.layers_of(Icons):
        return _icon_arrays(groups, layout, font_size)
    x, y = geometry.scales(chart)
    plot_height = max(height - top - 7 * font_size, 4 * font_size) / font_size
    labels = place_labels(chart, x, y, max(_NARROW_PLOT / font_size, 32), plot_height)
    traces = list(_traces(chart, {label.layer for label in labels}, font_size))
    named = set()
    for trace in traces:
        name = trace.get("name", "")
        trace["showlegend"] = bool(name) and name not in named and trace.get("showlegend", True)
        if trace["showlegend"]:
            named.add(name)
        if name:
            trace["legendgroup"] = name
    curves = chart.layers_of(Line)
    shared_x = not chart.layers_of(Bars) and all(len(p.x) < 4 for p in chart.layers_of(Points))
    rising = all((np.diff(finite(line.x)) > 0).all() for line in curves)
    layout |= {
        "xaxis": _axis(x, font_size, 70, upright=False),
        "yaxis": _axis(y, font_size, max(18, 2 * plot_height + 6), upright=True),
        "shapes": list(_shapes(chart, x, y)),
        "annotations": [_annotation(label, chart, font_size) for label in labels],
        "barmode": "overlay",
        "hovermode": "x unified" if curves and shared_x and rising else "closest",
        "showlegend": bool(named),
        # At the foot of the container, the legend adds its height to the axis's margin.
        "legend": {"orientation": "h", "x": 0, "yref": "container", "y": 0, "yanchor": "bottom"}
        | {"font": font, "traceorder": "normal", "bgcolor": "rgba(0,0,0,0)", "maxheight": 0.4},
    }
    if layout["hovermode"] == "x unified":
        heading = f"{_inert(chart.x.label)}: %{{x}}" if chart.x.label else "%{x}"
        layout["xaxis"]["unifiedhovertitle"] = {"text": heading}
        for trace in traces:
            if "hovertemplate" in trace:
                trace["hovertemplate"] = "%{y}" + ("" if trace["name"] else "<extra></extra>")
    return {"data": traces, "layout": layout}


def _inert(text: str) -> str:
    return text.translate(_INERT)


def _values(values: object) -> list[Any]:
    array = np.asarray(values, dtype=float)
    known = np.isfinite(array)
    return (array if known.all() else np.where(known, array, None)).tolist()  # type: ignore[call-overload]


def _tint(role: Role, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour(role)[1:])
    return f"rgba({red},{green},{blue},{opacity})"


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
        "title": {"text": _inert(wrap(axis.label, letters)), "font": font, "standoff": 8},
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
        spec["ticktext"] = [_inert(wrap_evenly(text, room, 3)) for text in texts]
    return spec


def _traces(chart: Chart, labelled: set[int], font_size: int) -> Iterator[Spec]:
    shapes = geometry.bar_shapes(chart)
    for index, layer in enumerate(chart.layers):
        name = _inert(wrap(layer.name, 56))
        key = {"type": "scatter", "name": name, "x": [None], "y": [None], "hoverinfo": "skip"}
        match layer:
            case Line():
                yield from _line(chart, layer, name, font_size)
            case Points():
                yield _points(chart, layer, name, font_size)
            case Bars():
                yield _bars(chart, layer, shapes[index], name, font_size)
            case Heatmap():
                yield from _heatmap(chart, layer, font_size)
            case Rule() if name and index not in labelled:
                yield key | {"mode": "lines", "line": _rule_line(layer)}
            case Span() if name and index not in labelled:
                marker = {"symbol": "square", "size": 14, "color": _tint(layer.role, 0.3)}
                yield key | {"mode": "markers", "marker": marker}


def _hover(name: str, *lines: str) -> str:
    return "<br>".join(filter(None, (name and f"<b>{name}</b>", *lines))) + "<extra></extra>"


def _reading(axis: Axis, value: str) -> str:
    return f"{_inert(wrap(axis.label, 56))}: {value}" if axis.label else value


def _shown(axis: Axis, value: float) -> str:
    return _inert(str(axis_cell(axis, value)))


def _line(chart: Chart, line: Line, name: str, font_size: int) -> Iterator[Spec]:
    if line.band is not None:
        x, y, band = finite(line.x), finite(line.y), finite(line.band)
        known = ~np.isnan(x + y + band)
        yield {
            "type": "scatter",
            "name": name,
            "showlegend": False,
            "x": _values(np.concatenate([x[known], x[known][::-1]])),
            "y": _values(np.concatenate([(y + band)[known], (y - band)[known][::-1]])),
            "mode": "none",
            "fill": "toself",
            "fillcolor": _tint(line.role, 0.2),
            "hoverinfo": "skip",
        }
    width = font_size * (0.09 if line.thin else 0.19)
    yield {
        "type": "scatter",
        "name": name,
        "x": _values(line.x),
        "y": _values(line.y),
        "mode": "lines+markers" if line.markers or len(line.x) == 1 else "lines",
        "line": {"color": colour(line.role), "dash": line.dash, "width": width},
        "hovertemplate": _hover(name, _reading(chart.x, "%{x}"), _reading(chart.y, "%{y}")),
    } | ({"fill": "tozeroy", "fillcolor": _tint(line.role, 0.16)} if line.fill else {})


def _points(chart: Chart, points: Points, name: str, font_size: int) -> Spec:
    diameters = geometry.marker_diameters(points) * font_size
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
            "size": float(diameters.max(initial=1)) + outline
            if points.sizes is None
            else _values(diameters),
            "opacity": geometry.marker_opacity(points),
            "line": {"color": "white", "width": outline},
        },
    }
    # Each entry is a line of the hover, for every point.
    lines: list[list[str]] = [list(map(_inert, points.labels))] if points.labels else []
    for key, axis, values, interval in (
        ("x", chart.x, points.x, points.x_interval),
        ("y", chart.y, points.y, points.y_interval),
    ):
        texts = [_shown(axis, v) if axis.categories or interval else "" for v in values]
        if interval:
            low, high = map(finite, interval)
            trace[f"error_{key}"] = {
                "array": _values(high - finite(values)),
                "arrayminus": _values(finite(values) - low),
                "color": colour(points.role),
                "width": 0,
            }
            ends = zip(texts, low, high, strict=True)
            texts = [f"{t} ({_shown(axis, a)} to {_shown(axis, b)})" for t, a, b in ends]
        lines.append(texts)
    readings = [
        _reading(axis, f"%{{customdata[{i}]}}" if any(lines[i]) else f"%{{{key}}}")
        for i, (key, axis) in enumerate((("x", chart.x), ("y", chart.y)), len(lines) - 2)
    ]
    if points.sizes is not None:
        readings.append(f"{_inert(points.size_name)}: %{{customdata[{len(lines)}]}}")
        lines.append([f"{size:,.6g}" for size in points.sizes])
    if any(map(any, lines)):
        trace["customdata"] = [list(row) for row in zip(*lines, strict=True)]
    label = "%{customdata[0]}" if any(points.labels or ()) else ""
    return trace | {"hovertemplate": _hover(name, label, *readings)}


def _bars(chart: Chart, bars: Bars, shapes: BarShapes, name: str, font_size: int) -> Spec:
    across, along = (chart.y, chart.x) if bars.horizontal else (chart.x, chart.y)
    trace: Spec = {
        "type": "bar",
        "name": name,
        "orientation": "h" if bars.horizontal else "v",
        "y" if bars.horizontal else "x": _values(shapes.centre),
        "x" if bars.horizontal else "y": _values(shapes.length),
        "width": _values(shapes.width * 0.97),
        "marker": {"color": _tint(bars.role, 0.7 if bars.width else 1), "line": {"width": 0}},
        "customdata": [
            [_shown(across, at), _shown(along, v)]
            for at, v in zip(shapes.at, shapes.length, strict=True)
        ],
        "hovertemplate": _hover(
            name, _reading(across, "%{customdata[0]}"), _reading(along, "%{customdata[1]}")
        ),
    }
    if bars.stacked:
        trace["base"] = _values(shapes.base)
    if bars.labels:
        trace |= {
            "text": list(map(_inert, bars.labels)),
            "textposition": ["inside" if inside else "outside" for inside in shapes.label_inside],
            "insidetextanchor": "middle",
            "insidetextfont": {"color": "white", "size": font_size},
            "outsidetextfont": {"size": font_size},
            "constraintext": "inside",
            "textangle": 0,
            "cliponaxis": False,
        }
    return trace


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
            "title": {"text": _inert(wrap(heatmap.name, 36)), "side": "right", "font": font},
            "tickformat": ".6~%" if heatmap.percent else ",.9~g",
            "tickfont": font,
            "thickness": 14,
            "outlinewidth": 0,
        },
        "hoverongaps": False,
        "hovertemplate": _hover(
            f"{_inert(heatmap.name)}: {value}",
            _reading(chart.x, "%{customdata[0]}"),
            _reading(chart.y, "%{customdata[1]}"),
        ),
    }
    x, y = geometry.contour_path(chart, heatmap)
    if x.size:
        path = {"type": "scatter", "mode": "lines", "x": _values(x), "y": _values(y)}
        path |= {"name": _inert(heatmap.contour_name), "hoverinfo": "skip"}
        yield path | {"line": {"color": "white", "width": 4.5}, "showlegend": False}  # type: ignore[dict-item]
        yield path | {"line": {"color": colour("risk"), "width": 2.5}}


def _rule_line(rule: Rule) -> Spec:
    return {"color": colour(rule.role), "dash": rule.dash, "width": 1.5}


def _shapes(chart: Chart, x: Scale, y: Scale) -> Iterator[Spec]:
    for layer in chart.layers:
        if isinstance(layer, Rule):
            low = high = float(layer.value)
            style = {"type": "line", "line": _rule_line(layer)}
        elif isinstance(layer, Span):
            low, high = map((x if layer.axis == "x" else y).clip, (layer.low, layer.high))
            style = {"type": "rect", "fillcolor": _tint(layer.role, 0.12), "layer": "below"}
            style["line"] = {"width": 0}
        else:
            continue
        on, other = "xy" if layer.axis == "x" else "yx"
        if math.isfinite(low + high):
            place = {f"{on}ref": on, f"{on}0": float(low), f"{on}1": float(high)}
            yield style | place | {f"{other}ref": "paper", f"{other}0": 0, f"{other}1": 1}


def _annotation(label: Label, chart: Chart, font_size: int) -> Spec:
    spec: Spec = {
        "text": _inert(label.text),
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
    pitch, shapes, notes = 13, [], []
    names = [wrap(group.name, max(14, min(30, 76 / len(groups)))) for group in groups]
    for i, (group, name) in enumerate(zip(groups, names, strict=True)):
        filled, words = geometry.icon_count(group.count)
        corners = [(i * pitch + dot % 10, 9 - dot // 10) for dot in range(100)]
        for dots, shade in ((corners[:filled], colour(group.role)), (corners[filled:], _GRID)):
            if dots:
                path = "".join(_circle(u, v) for u, v in dots)
                shape = {"type": "path", "path": path, "xref": "x", "yref": "y"}
                shapes.append(shape | {"fillcolor": shade, "line": {"width": 0}})
        note: Spec = {"x": i * pitch + 4.5, "showarrow": False}
        large = {"size": round(1.4 * font_size), "color": colour(group.role)}
        notes += [
            note | {"text": f"<b>{words}</b>", "y": 9.6, "yanchor": "bottom", "font": large},
            note | {"text": _inert(name), "y": -0.7, "yanchor": "top", "font": layout["font"]},
        ]
    layout["margin"]["t"] += round(2.2 * font_size)
    layout["margin"]["b"] += round(1.35 * font_size * max(n.count("\n") + 1.4 for n in names))
    if "title" in layout:
        layout["title"] |= {"yref": "container", "yanchor": "top", "pad": {"t": font_size}}
    hidden = {"visible": False, "fixedrange": True, "constrain": "domain"}
    layout |= {
        "xaxis": hidden | {"range": [-2, len(groups) * pitch - 2]},
        "yaxis": hidden | {"range": [-0.8, 9.7], "scaleanchor": "x"},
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
