"""The parts of a chart that are shapes on a slide: rules, spans, labels and icon arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pptx.enum.dml import MSO_LINE
from pptx.enum.shapes import MSO_CONNECTOR
from pptx.oxml import parse_xml
from pptx.oxml.ns import nsdecls
from pptx.util import Pt

from procova_core.descriptions.chart import Icons, Rule, Span
from procova_core.descriptions.palette import HAIRLINE, INK, colour
from procova_core.reporting.charts import geometry
from procova_core.reporting.charts.geometry import Scale
from procova_core.reporting.charts.labels import Label
from procova_core.reporting.charts.slide_shapes import (
    Rectangle,
    add_shape,
    add_text,
    drop_theme_style,
    rgb,
    set_alt_text,
)
from procova_core.reporting.charts.text import text_width

FONT = 14
DASHES = {
    "solid": MSO_LINE.SOLID,
    "dash": MSO_LINE.DASH,
    "dot": MSO_LINE.ROUND_DOT,
}


def _band(
    layer: Rule | Span, low: float, high: float, x: Scale, y: Scale, plot: Rectangle
) -> Rectangle:
    scale = x if layer.axis == "x" else y
    start, end = sorted(scale.share([scale.clip(low), scale.clip(high)]))
    if layer.axis == "x":
        return plot._replace(left=plot.left + start * plot.width, width=(end - start) * plot.width)
    return plot._replace(top=plot.top + (1 - end) * plot.height, height=(end - start) * plot.height)


def add_span(shapes: Any, span: Span, x: Scale, y: Scale, plot: Rectangle) -> None:
    if not np.isnan([span.low, span.high]).any():
        add_shape(
            shapes, _band(span, span.low, span.high, x, y, plot), colour(span.role), opacity=0.12
        )


def add_rule(shapes: Any, rule: Rule, x: Scale, y: Scale, plot: Rectangle) -> None:
    if 0 <= (x if rule.axis == "x" else y).share(rule.value) <= 1:
        left, top, width, height = _band(rule, rule.value, rule.value, x, y, plot).lengths
        shape = shapes.add_connector(MSO_CONNECTOR.STRAIGHT, left, top, left + width, top + height)
        drop_theme_style(shape)
        line = shape.line
        line.color.rgb, line.width = rgb(colour(rule.role)), Pt(1.5)
        line.dash_style = DASHES[rule.dash]


def add_label(shapes: Any, label: Label, plot: Rectangle) -> None:
    width = 0.6 * FONT * text_width(label.text) + FONT
    height = 1.25 * FONT * (label.text.count("\n") + 1)
    left = label.x * plot.width - width * {"left": 0, "center": 0.5, "right": 1}[label.side]
    top = (1 - label.y) * plot.height - height * {"top": 0, "middle": 0.5, "bottom": 1}[label.level]
    shade = INK if label.role == "neutral" else colour(label.role)
    box = Rectangle(plot.left + left, plot.top + top, width, height)
    add_text(shapes, label.text, box, FONT, shade=shade, side=label.side, level=label.level)


def add_icon_arrays(shapes: Any, groups: Sequence[Icons], box: Rectangle) -> None:
    columns, rows, slot = geometry.ICON_COLUMNS, geometry.ICON_ROWS, box.width / len(groups)
    pitch = min(0.88 * slot / columns, (box.height - 84) / rows)
    top, places = box.top + (box.height - pitch * rows - 84) / 2, geometry.icon_places()
    for i, group in enumerate(groups):
        left, shade = box.left + i * slot, colour(group.role)
        filled, words = geometry.icon_count(group.count)
        heading = Rectangle(left + 0.04 * slot, top, 0.92 * slot, 36)
        add_text(shapes, words, heading, 28, shade=shade, bold=True, side="center", level="bottom")
        grid = Rectangle(
            left + (slot - pitch * columns) / 2, top + 42, pitch * columns, pitch * rows
        )
        parts = ((places[:filled], shade), (places[filled:], HAIRLINE))
        dots = [_add_dots(shapes, grid, own, fill) for own, fill in parts if own]
        set_alt_text(shapes.add_group_shape(dots), f"{group.name}: {words}")
        name = heading._replace(top=top + 48 + pitch * rows)
        add_text(shapes, group.name, name, 20, side="center")


def _add_dots(shapes: Any, grid: Rectangle, places: Sequence[tuple[int, int]], fill: str) -> Any:
    """One shape for them all, as a thousand shapes would make a slide slow to open."""
    circle = '<a:arcTo wR="40" hR="40" stAng="10800000" swAng="21600000"/><a:close/>'
    path = "".join(
        f'<a:moveTo><a:pt x="{100 * u + 10}" y="{100 * v + 50}"/></a:moveTo>{circle}'
        for u, v in places
    )
    size = f'w="{100 * geometry.ICON_COLUMNS}" h="{100 * geometry.ICON_ROWS}"'
    outline = (
        f"<a:custGeom {nsdecls('a')}><a:pathLst><a:path "
        f"{size}>{path}</a:path></a:pathLst></a:custGeom>"
    )
    shape = add_shape(shapes, grid, fill)
    (usual,) = shape.element.xpath(".//a:prstGeom")
    usual.getparent().replace(usual, parse_xml(outline))
    return shape
