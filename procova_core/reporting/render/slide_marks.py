"""The parts of a chart that are shapes on a slide: rules, spans, labels and icon arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pptx.enum.dml import MSO_LINE
from pptx.enum.shapes import MSO_CONNECTOR
from pptx.util import Pt

from procova_core.reporting.chart import Icons, Rule, Span
from procova_core.reporting.palette import HAIRLINE, INK, colour
from procova_core.reporting.render import geometry
from procova_core.reporting.render.geometry import Scale
from procova_core.reporting.render.labels import Label
from procova_core.reporting.render.slide_shapes import (
    Rectangle,
    add_shape,
    add_text,
    drop_theme_style,
    rgb,
    set_alt_text,
)
from procova_core.reporting.render.text import text_width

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
    slot = min(box.width / len(groups), box.height)
    side = min(0.8 * slot, box.height - 110)
    top = box.top + (box.height - side - 110) / 2
    for i, group in enumerate(groups):
        left = box.left + box.width / 2 + (i - len(groups) / 2) * slot
        filled, words = geometry.icon_count(group.count)
        shade = colour(group.role)
        heading = Rectangle(left + 0.04 * slot, top, 0.92 * slot, 34)
        add_text(shapes, words, heading, 24, shade=shade, bold=True, side="center", level="bottom")
        dots, pitch = [], side / 10
        for dot in range(100):
            corner = left + (slot - side) / 2 + dot % 10 * pitch, top + 42 + dot // 10 * pitch
            fill = shade if dot < filled else HAIRLINE
            dots.append(
                add_shape(shapes, Rectangle(*corner, 0.8 * pitch, 0.8 * pitch), fill, oval=True)
            )
        set_alt_text(shapes.add_group_shape(dots), f"{group.name}: {words}")
        add_text(
            shapes, group.name, heading._replace(top=top + 48 + side, height=62), 16, side="center"
        )
