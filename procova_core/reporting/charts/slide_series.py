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

from procova_core.descriptions.chart import Bars, Chart, Line, Points
from procova_core.descriptions.palette import INK, colour
from procova_core.reporting.charts import geometry
from procova_core.reporting.charts.geometry import finite
from procova_core.reporting.charts.slide_marks import DASHES, FONT
from procova_core.reporting.charts.slide_shapes import Rectangle, rgb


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


def add_bars(shapes: Any, chart: Chart, box: Rectangle) -> tuple[Any, list[str]]:
    layers = chart.layers_of(Bars)
    data = _with_plain_workbook(CategoryChartData)
    data.categories = chart.y.categories
    for layer in layers:
        values = zip(layer.at, finite(layer.values).tolist(), strict=True)
        known = {at: value for at, value in values if value == value}
        data.add_series(layer.name or chart.x.label, map(known.get, range(len(chart.y.categories))))
    frame = shapes.add_chart(XL_CHART_TYPE.BAR_CLUSTERED, *box.lengths, data)
    plot = frame.chart.plots[0]
    plot.gap_width, plot.overlap, plot.vary_by_categories = 45, 100, False
    for series, layer in zip(plot.series, layers, strict=True):
        series.invert_if_negative = False
        series.format.fill.solid()
        series.format.fill.fore_color.rgb = rgb(colour(layer.role))
        for at, text in zip(layer.at, layer.labels, strict=True):
            label = series.points[at].data_label
            run = label.text_frame.paragraphs[0].add_run()
            run.text, run.font.size, run.font.color.rgb = text, Pt(FONT + 2), rgb(INK)
            label.position = XL_LABEL_POSITION.OUTSIDE_END
    return frame, [layer.name for layer in layers]


def add_scatter(shapes: Any, chart: Chart, box: Rectangle) -> tuple[Any, list[str]]:
    curves = [layer for layer in chart.layers if isinstance(layer, Line | Points)]
    data = _with_plain_workbook(XyChartData)
    for layer in curves:
        series = data.add_series(layer.name or chart.y.label)
        for x, y in zip(finite(layer.x).tolist(), finite(layer.y).tolist(), strict=True):
            if x == x:
                series.add_data_point(x, y if y == y else None)
    frame = shapes.add_chart(XL_CHART_TYPE.XY_SCATTER_LINES, *box.lengths, data)
    for series, layer in zip(frame.chart.plots[0].series, curves, strict=True):
        shade, line, marker = rgb(colour(layer.role)), series.format.line, series.marker
        if isinstance(layer, Line):
            width = Pt(1.25 if layer.thin else 3)
            line.color.rgb, line.width, line.dash_style = shade, width, DASHES[layer.dash]
            marked = layer.markers or len(layer.x) == 1
            marker.style, marker.size = XL_MARKER_STYLE["CIRCLE" if marked else "NONE"], 7
        else:
            line.fill.background()
            marker.style = XL_MARKER_STYLE[layer.symbol.upper()]
            marker.size = round(FONT * geometry.marker_diameter(layer))
        marker.format.fill.solid()
        marker.format.fill.fore_color.rgb = marker.format.line.color.rgb = shade
    return frame, [layer.name for layer in curves]
