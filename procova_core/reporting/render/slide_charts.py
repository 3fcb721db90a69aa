"""Charts as PowerPoint's own, with their numbers in an embedded workbook.

PowerPoint has no reference lines or shaded ranges, so the plot's place and ranges are fixed and
those are shapes on top of it.
"""

import io
from typing import Any

import numpy as np
import xlsxwriter
from pptx.chart.data import CategoryChartData, XyChartData
from pptx.enum.chart import (
    XL_CHART_TYPE,
    XL_LABEL_POSITION,
    XL_LEGEND_POSITION,
    XL_MARKER_STYLE,
    XL_TICK_LABEL_POSITION,
    XL_TICK_MARK,
)
from pptx.oxml import parse_xml
from pptx.oxml.ns import nsdecls
from pptx.util import Pt

from procova_core.reporting.chart import Bars, Chart, Icons, Line, Points, Rule, Span
from procova_core.reporting.palette import HAIRLINE, INK, MUTED, colour
from procova_core.reporting.render import geometry
from procova_core.reporting.render.geometry import Scale, finite
from procova_core.reporting.render.labels import place_labels
from procova_core.reporting.render.slide_marks import (
    DASHES,
    FONT,
    add_icon_arrays,
    add_label,
    add_rule,
    add_span,
)
from procova_core.reporting.render.slide_shapes import (
    LETTER,
    Box,
    rgb,
    set_alt_text,
    text_height,
)
from procova_core.reporting.render.text import text_width

_C = nsdecls("c")
_MARKERS = {
    "circle": XL_MARKER_STYLE.CIRCLE,
    "diamond": XL_MARKER_STYLE.DIAMOND,
    "square": XL_MARKER_STYLE.SQUARE,
    "x": XL_MARKER_STYLE.X,
}


def add_native_chart(shapes: Any, chart: Chart, box: Box) -> bool:
    """Add the chart in editable form, or return False if that would lose any of it."""
    if groups := chart.layers_of(Icons):
        add_icon_arrays(shapes, groups, box)
        return True
    bars = chart.layers_of(Bars)
    if not (_fits_bar_chart(chart) if bars else _fits_scatter_chart(chart)):
        return False
    x, y = (_from_a_tick(scale) for scale in geometry.scales(chart))
    names = [layer.name for layer in chart.layers if not isinstance(layer, Rule | Span)]
    plot = _plot_box(box, x, y, [name for name in dict.fromkeys(names) if name])
    if plot.height < 0.5 * box.height:
        return False
    labels = place_labels(chart, x, y, plot.width / FONT, plot.height / FONT)
    labelled = {label.layer for label in labels}
    for index, layer in enumerate(chart.layers):
        if isinstance(layer, Rule | Span) and layer.name and index not in labelled:
            return False
    for span in chart.layers_of(Span):
        add_span(shapes, span, x, y, plot)
    frame, names = (_add_bars if bars else _add_scatter)(shapes, chart, box)
    set_alt_text(frame, chart.alt_text)
    _style(frame.chart, names, box, plot)
    across, along = (y, x) if bars and bars[0].horizontal else (x, y)
    _style_axis(frame.chart.category_axis, across)
    _style_axis(frame.chart.value_axis, along)
    if across.start > across.end:
        frame.chart.category_axis.reverse_order = True
        frame.chart.category_axis._element.xpath("../c:valAx/c:crosses")[0].set("val", "max")
        frame.chart.value_axis.tick_label_position = XL_TICK_LABEL_POSITION.NEXT_TO_AXIS
    for rule in chart.layers_of(Rule):
        add_rule(shapes, rule, x, y, plot)
    for label in labels:
        add_label(shapes, label, plot)
    return True


def _fits_bar_chart(chart: Chart) -> bool:
    bars = chart.layers_of(Bars)
    across, along = (chart.y, chart.x) if bars[0].horizontal else (chart.x, chart.y)
    return (
        all(isinstance(layer, Bars | Rule | Span) for layer in chart.layers)
        and len({(layer.horizontal, layer.stacked) for layer in bars}) == 1
        and 0 < len(across.categories) <= 12
        and not along.log
    )


def _fits_scatter_chart(chart: Chart) -> bool:
    lines, points = chart.layers_of(Line), chart.layers_of(Points)
    return (
        all(isinstance(layer, Line | Points | Rule | Span) for layer in chart.layers)
        and any(np.isfinite(layer.y).any() for layer in [*lines, *points])  # type: ignore[attr-defined]
        and not any(axis.categories or len(axis.ticks) for axis in (chart.x, chart.y))
        and all(p.sizes is None and not (p.x_interval or p.y_interval) for p in points)
    )


def _from_a_tick(scale: Scale) -> Scale:
    """PowerPoint counts ticks from the axis's start, which must therefore be round."""
    if scale.axis.categories:
        return scale
    if scale.axis.log:
        ends = np.floor(np.log10(scale.start)), np.ceil(np.log10(scale.end))
        return Scale(scale.axis, *(float(10**end) for end in ends))
    step = _step(scale)
    return Scale(scale.axis, step * float(np.floor(scale.start / step + 1e-9)), scale.end)


def _step(scale: Scale) -> float:
    return geometry.round_step(abs(scale.end - scale.start) / 7)


def _plot_box(box: Box, x: Scale, y: Scale, legend: list[str]) -> Box:
    def depth(text: str, room: float) -> float:
        return text_height([text], room, FONT) + 0.7 * FONT if text else 0

    ticks = LETTER * FONT * (max(map(text_width, y.ticks()[1])) + 4)
    left = min(ticks, 0.3 * box.width) + depth(y.axis.label, 0.6 * box.height) + 0.5 * FONT
    width = box.width - left - 2 * FONT
    texts = x.axis.categories or ["0"]
    entry = LETTER * FONT * (max(map(text_width, legend), default=0) + 7)
    rows = np.ceil(len(legend) / max(1, box.width // entry)) * np.ceil(entry / box.width)
    bottom = max(depth(text, 0.9 * width / len(texts)) for text in texts)
    bottom += depth(x.axis.label, 0.8 * width) + FONT * (1.6 * rows + 0.8)
    return Box(box.left + left, box.top + FONT, width, box.height - FONT - bottom)


def _with_plain_workbook(kind: Any) -> Any:
    """Chart data whose workbook keeps a name such as "=1+1" as text."""

    class Data(kind):
        @property
        def xlsx_blob(self) -> bytes:
            output = io.BytesIO()
            with xlsxwriter.Workbook(output, {"in_memory": True}) as book:
                sheet = book.add_worksheet()
                sheet.add_write_handler(str, type(sheet).write_string)
                self._workbook_writer._populate_worksheet(book, sheet)
            return output.getvalue()

    return Data()


def _add_bars(shapes: Any, chart: Chart, box: Box) -> tuple[Any, list[str]]:
    layers = chart.layers_of(Bars)
    horizontal, stacked = layers[0].horizontal, layers[0].stacked
    across, along = (chart.y, chart.x) if horizontal else (chart.x, chart.y)
    data = _with_plain_workbook(CategoryChartData)
    data.categories = across.categories
    bars = list(geometry.bar_shapes(chart).values())
    for layer, shape in zip(layers, bars, strict=True):
        known = {a: v for a, v in zip(shape.at, shape.length.tolist(), strict=True) if v == v}
        values = [known.get(at) for at in range(len(across.categories))]
        data.add_series(layer.name or along.label, values)
    kind = f"{'BAR' if horizontal else 'COLUMN'}_{'STACKED' if stacked else 'CLUSTERED'}"
    frame = shapes.add_chart(XL_CHART_TYPE[kind], *box.lengths, data)
    plot = frame.chart.plots[0]
    plot.gap_width, plot.vary_by_categories = 45, False
    plot.overlap = 100 if all((shape.centre == shape.at).all() for shape in bars) else 0
    for series, layer, shape in zip(plot.series, layers, bars, strict=True):
        series.invert_if_negative = False
        series.format.fill.solid()
        series.format.fill.fore_color.rgb = rgb(colour(layer.role))
        for at, text in zip(shape.at, layer.labels or (), strict=False):
            if text and 0 <= at < len(across.categories):
                label = series.points[int(at)].data_label
                run = label.text_frame.paragraphs[0].add_run()
                run.text, run.font.size = text, Pt(FONT + 2)
                run.font.color.rgb = rgb("#FFFFFF" if stacked else INK)
                label.position = XL_LABEL_POSITION["CENTER" if stacked else "OUTSIDE_END"]
    return frame, [layer.name for layer in layers]


def _add_scatter(shapes: Any, chart: Chart, box: Box) -> tuple[Any, list[str]]:
    curves: list[tuple[Line | Points, str, Any]] = []
    for layer in chart.layers:
        if isinstance(layer, Line) and layer.band is not None:
            for sign, part in ((-1, "lower"), (1, "upper")):
                edge = Line("", layer.x, finite(layer.y) + sign * finite(layer.band), layer.role)
                curves.append((edge, f"{layer.name}, {part}", 0.5))
        if isinstance(layer, Line | Points):
            thin = isinstance(layer, Line) and layer.thin
            curves.append((layer, layer.name or chart.y.label, 1.25 if thin else 3))
    data = _with_plain_workbook(XyChartData)
    for layer, name, _ in curves:
        series = data.add_series(name)
        for x, y in zip(finite(layer.x).tolist(), finite(layer.y).tolist(), strict=True):
            if x == x:
                series.add_data_point(x, y if y == y else None)
    frame = shapes.add_chart(XL_CHART_TYPE.XY_SCATTER_LINES, *box.lengths, data)
    for series, (layer, _, width) in zip(frame.chart.plots[0].series, curves, strict=True):
        shade, line, marker = rgb(colour(layer.role)), series.format.line, series.marker
        if isinstance(layer, Line):
            line.color.rgb, line.width, line.dash_style = shade, Pt(width), DASHES[layer.dash]
            marked = layer.markers or len(layer.x) == 1
            marker.style, marker.size = XL_MARKER_STYLE["CIRCLE" if marked else "NONE"], 7
        else:
            line.fill.background()
            marker.style = _MARKERS[layer.symbol]
            marker.size = round(FONT * geometry.marker_diameters(layer).max(initial=0.2))
        marker.format.fill.solid()
        marker.format.fill.fore_color.rgb = marker.format.line.color.rgb = shade
    return frame, [layer.name for layer, _, _ in curves]


def _style(native: Any, names: list[str], box: Box, plot: Box) -> None:
    native.font.size, native.font.color.rgb = Pt(FONT), rgb(INK)
    native.has_title, native.has_legend = False, any(names)
    if any(names):
        native.legend.position, native.legend.include_in_layout = XL_LEGEND_POSITION.BOTTOM, False
        for i, name in reversed(list(enumerate(names))):
            if not name or name in names[:i]:
                entry = f'<c:legendEntry {_C}><c:idx val="{i}"/><c:delete val="1"/></c:legendEntry>'
                native.legend._element.insert(1, parse_xml(entry))
    area = native.element.xpath(".//c:plotArea")[0]
    for layout in area.xpath("c:layout"):
        area.remove(layout)
    area.insert(
        0,
        parse_xml(
            f'<c:layout {_C}><c:manualLayout><c:layoutTarget val="inner"/>'
            '<c:xMode val="edge"/><c:yMode val="edge"/>'
            f'<c:x val="{(plot.left - box.left) / box.width}"/>'
            f'<c:y val="{(plot.top - box.top) / box.height}"/>'
            f'<c:w val="{plot.width / box.width}"/><c:h val="{plot.height / box.height}"/>'
            "</c:manualLayout></c:layout>"
        ),
    )


def _style_axis(native: Any, scale: Scale) -> None:
    axis = scale.axis
    native.has_major_gridlines = not axis.categories
    native.major_tick_mark = XL_TICK_MARK.NONE
    native.tick_label_position = XL_TICK_LABEL_POSITION.LOW
    native.format.line.color.rgb = rgb(MUTED if axis.categories else HAIRLINE)
    if axis.label:
        run = native.axis_title.text_frame.paragraphs[0].add_run()
        run.text, run.font.size, run.font.bold = axis.label, Pt(FONT), False
    if axis.categories:
        return
    native.major_gridlines.format.line.color.rgb = rgb(HAIRLINE)
    native.minimum_scale, native.maximum_scale = scale.start, scale.end
    step = scale.start if axis.log else _step(scale)
    places = max(0, -int(np.floor(np.log10(step * (100 if axis.percent else 1)) + 1e-9)))
    code = "#,##0" + ("." + "0" * places) * (places > 0) + "%" * axis.percent
    native.tick_labels.number_format = "General" if axis.log and not axis.percent else code
    if axis.log:
        native._element.scaling.insert(0, parse_xml(f'<c:logBase {_C} val="10"/>'))
    else:
        native.major_unit = step
