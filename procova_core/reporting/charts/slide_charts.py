"""Charts as PowerPoint's own, with their numbers in an embedded workbook.

PowerPoint has no reference lines or shaded ranges, so the plot's place and ranges are fixed and
those are shapes on top of it.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from pptx.enum.chart import (
    XL_LEGEND_POSITION,
    XL_TICK_LABEL_POSITION,
    XL_TICK_MARK,
)
from pptx.oxml import parse_xml
from pptx.oxml.ns import nsdecls
from pptx.util import Pt

from procova_core.descriptions.chart import Bars, Chart, Icons, Line, Points, Rule, Span
from procova_core.descriptions.palette import HAIRLINE, INK, MUTED
from procova_core.reporting.charts import geometry
from procova_core.reporting.charts.geometry import Scale
from procova_core.reporting.charts.labels import place_labels
from procova_core.reporting.charts.slide_marks import (
    FONT,
    add_icon_arrays,
    add_label,
    add_rule,
    add_span,
)
from procova_core.reporting.charts.slide_series import add_bars, add_scatter
from procova_core.reporting.charts.slide_shapes import (
    LETTER,
    Rectangle,
    rgb,
    set_alt_text,
    text_height,
)
from procova_core.reporting.charts.text import text_width

_C = nsdecls("c")


def add_native_chart(shapes: Any, chart: Chart, box: Rectangle) -> bool:
    """Add the chart in editable form, or return False if that would lose any of it."""
    if groups := chart.layers_of(Icons):
        add_icon_arrays(shapes, groups, box)
        return True
    bars = chart.layers_of(Bars)
    if not (_fits_bar_chart(chart) if bars else _fits_scatter_chart(chart)):
        return False
    fitted = geometry.scales(chart)
    x, y = map(_from_a_tick, fitted)
    if any(
        np.ptp(new.share([old.start, old.end])) < 0.65
        for old, new in zip(fitted, (x, y), strict=True)
    ):
        return False
    names = [layer.name for layer in chart.layers if not isinstance(layer, Rule | Span)]
    plot = _plot_box(box, x, y, [name for name in dict.fromkeys(names) if name])
    if plot.height < 0.5 * box.height:
        return False
    labels = place_labels(chart, x, y, plot.width / FONT, plot.height / FONT)
    labelled = {label.layer for label in labels}
    for index, layer in enumerate(chart.layers):
        if isinstance(layer, Rule | Span) and layer.name and index not in labelled:
            if bars or isinstance(layer, Span):
                return False
            layers = list(chart.layers)
            layers[index] = _as_line(layer, x, y)
            ends = [replace(s.axis, range=(s.start, s.end)) for s in (x, y)]
            return add_native_chart(
                shapes, replace(chart, x=ends[0], y=ends[1], layers=layers), box
            )
    for span in chart.layers_of(Span):
        add_span(shapes, span, x, y, plot)
    frame, names = (add_bars if bars else add_scatter)(shapes, chart, box)
    set_alt_text(frame, chart.alt_text)
    _style(frame.chart, names, box, plot)
    across, along = (y, x) if bars else (x, y)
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


def _as_line(rule: Rule, x: Scale, y: Scale) -> Line:
    """A rule with no room for its label, as a series, which has a place in the legend."""
    level = [rule.value] * 2
    ends = (level, [y.start, y.end]) if rule.axis == "x" else ([x.start, x.end], level)
    return Line(rule.name, *ends, rule.role, dash=rule.dash, thin=True)


def _fits_bar_chart(chart: Chart) -> bool:
    only_bars = all(isinstance(layer, Bars | Rule | Span) for layer in chart.layers)
    return only_bars and 0 < len(chart.y.categories) <= 12 and not chart.x.log


def _fits_scatter_chart(chart: Chart) -> bool:
    lines, points = chart.layers_of(Line), chart.layers_of(Points)
    return (
        all(isinstance(layer, Line | Points | Rule | Span) for layer in chart.layers)
        and any(np.isfinite(y).any() for y in [c.y for c in lines] + [p.y for p in points])
        and not any(axis.categories or len(axis.ticks) for axis in (chart.x, chart.y))
        and not any(p.x_interval or p.y_interval for p in points)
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


def _plot_box(box: Rectangle, x: Scale, y: Scale, legend: list[str]) -> Rectangle:
    def depth(text: str, room: float) -> float:
        return text_height([text], room, FONT) + 0.7 * FONT if text else 0

    ticks = LETTER * FONT * (max(map(text_width, y.ticks()[1])) + 4)
    left = min(ticks, 0.3 * box.width) + depth(y.axis.label, 0.6 * box.height) + 0.5 * FONT
    width = box.width - left - 2 * FONT
    entry = LETTER * FONT * (max(map(text_width, legend), default=0) + 7)
    rows = np.ceil(len(legend) / max(1, box.width // entry)) * np.ceil(entry / box.width)
    bottom = depth("0", width) + depth(x.axis.label, 0.8 * width) + FONT * (1.6 * rows + 0.8)
    return Rectangle(box.left + left, box.top + FONT, width, box.height - FONT - bottom)


def _style(native: Any, names: list[str], box: Rectangle, plot: Rectangle) -> None:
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
        skip = parse_xml(f'<c:tickLblSkip {_C} val="1"/>')
        native._element.insert_element_before(skip, "c:noMultiLvlLbl")
        return
    native.major_gridlines.format.line.color.rgb = rgb(HAIRLINE)
    native.minimum_scale, native.maximum_scale = scale.start, scale.end
    step = scale.start if axis.log else _step(scale)
    places = max(0, -int(np.floor(np.log10(step * (100 if axis.percent else 1)) + 1e-9)))
    code = "#,##0" + ("." + "0" * places if places > 0 else "") + ("%" if axis.percent else "")
    native.tick_labels.number_format = "General" if axis.log and not axis.percent else code
    if axis.log:
        native._element.scaling.insert(0, parse_xml(f'<c:logBase {_C} val="10"/>'))
    else:
        native.major_unit = step
