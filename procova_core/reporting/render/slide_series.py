"""The series of a PowerPoint chart. Each function returns the chart's frame and legend names."""

import io
from typing import Any

import xlsxwriter
from pptx.chart.data import CategoryChartData, XyChartData
from pptx.enum.chart import (
    XL_CHART_TYPE,
    XL_LABEL_POSITION,
    XL_MARKER_STYLE,
)
from pptx.util import Pt

from procova_core.reporting.chart import Bars, Chart, Line, Points
from procova_core.reporting.palette import INK, colour
from procova_core.reporting.render import geometry
from procova_core.reporting.render.geometry import finite
from procova_core.reporting.render.slide_marks import (
    DASHES,
    FONT,
)
from procova_core.reporting.render.slide_shapes import (
    Box,
    rgb,
)

_MARKERS = {
    "circle": XL_MARKER_STYLE.CIRCLE,
    "diamond": XL_MARKER_STYLE.DIAMOND,
    "square": XL_MARKER_STYLE.SQUARE,
    "x": XL_MARKER_STYLE.X,
}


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


def add_bars(shapes: Any, chart: Chart, box: Box) -> tuple[Any, list[str]]:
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
    kind: str = f"{'BAR' if horizontal else 'COLUMN'}_{'STACKED' if stacked else 'CLUSTERED'}"
    frame = shapes.add_chart(XL_CHART_TYPE[kind], *box.lengths, data)
    plot = frame.chart.plots[0]
    plot.gap_width, plot.vary_by_categories = 4 if layers[0].width else 45, False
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
                label.position = (
                    XL_LABEL_POSITION.CENTER if stacked else XL_LABEL_POSITION.OUTSIDE_END
                )
    return frame, [layer.name for layer in layers]


def add_scatter(shapes: Any, chart: Chart, box: Box) -> tuple[Any, list[str]]:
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
