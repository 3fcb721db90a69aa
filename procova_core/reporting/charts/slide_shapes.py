"""Text and plain shapes on a slide. Lengths are in points."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from pptx.dml.color import RGBColor
from pptx.enum.shapes import MSO_SHAPE
from pptx.enum.text import MSO_ANCHOR, MSO_AUTO_SIZE, PP_ALIGN
from pptx.oxml import parse_xml
from pptx.oxml.ns import nsdecls
from pptx.util import Length, Pt

from procova_core.descriptions.palette import INK
from procova_core.reporting.charts.text import wrap

LETTER = 0.54
"""The width of an average letter, with some to spare, as a share of the font size."""

_SIDES = {"left": PP_ALIGN.LEFT, "center": PP_ALIGN.CENTER, "right": PP_ALIGN.RIGHT}
_LEVELS = {"top": MSO_ANCHOR.TOP, "middle": MSO_ANCHOR.MIDDLE, "bottom": MSO_ANCHOR.BOTTOM}


class Rectangle(NamedTuple):
    left: float
    top: float
    width: float
    height: float

    @property
    def lengths(self) -> list[Length]:
        return [Pt(length) for length in self]


def rgb(shade: str) -> Any:
    return RGBColor.from_string(shade[1:])


def place(shape: Any, box: Rectangle) -> None:
    shape.left, shape.top, shape.width, shape.height = box.lengths


def text_height(paragraphs: Sequence[str], width: float, size: float) -> float:
    lines = sum(wrap(text, width / (LETTER * size)).count("\n") + 1 for text in paragraphs)
    return size * (1.22 * lines + 0.5 * (len(paragraphs) - 1))


def fitting_size(paragraphs: Sequence[str], box: Rectangle, largest: int) -> int:
    """PowerPoint shrinks text to fit only once someone edits it."""
    sizes = range(largest, 8, -1)
    return next((s for s in sizes if text_height(paragraphs, box.width, s) <= box.height), 8)


def fill_text(frame: Any, paragraphs: Sequence[str], size: float) -> None:
    frame.word_wrap = True
    frame.auto_size = MSO_AUTO_SIZE.NONE
    for index, text in enumerate(paragraphs):
        paragraph = frame.add_paragraph() if index else frame.paragraphs[0]
        paragraph.text = text
        for run in paragraph.runs:
            run.font.size = Pt(size)


def add_text(
    shapes: Any,
    text: str,
    box: Rectangle,
    largest: int,
    *,
    shade: str = INK,
    bold: bool = False,
    side: str = "left",
    level: str = "top",
) -> None:
    frame = shapes.add_textbox(*box.lengths).text_frame
    fill_text(frame, [text], fitting_size([text], box, largest))
    frame.margin_left = frame.margin_right = frame.margin_top = frame.margin_bottom = 0
    frame.vertical_anchor = _LEVELS[level]
    frame.paragraphs[0].alignment = _SIDES[side]
    for run in frame.paragraphs[0].runs:
        run.font.bold, run.font.color.rgb = bold, rgb(shade)


def add_shape(
    shapes: Any, box: Rectangle, shade: str, *, oval: bool = False, opacity: float = 1
) -> Any:
    shape = shapes.add_shape(MSO_SHAPE.OVAL if oval else MSO_SHAPE.RECTANGLE, *box.lengths)
    drop_theme_style(shape)
    shape.fill.solid()
    shape.fill.fore_color.rgb = rgb(shade)
    shape.line.fill.background()
    if opacity < 1:
        alpha = parse_xml(f'<a:alpha {nsdecls("a")} val="{round(opacity * 100_000)}"/>')
        shape.element.xpath(".//a:srgbClr")[0].append(alpha)
    return shape


def set_alt_text(shape: Any, text: str) -> None:
    shape.element.xpath(".//p:cNvPr")[0].set("descr", text)


def drop_theme_style(shape: Any) -> None:
    """The theme would add a shadow."""
    for style in shape.element.xpath("p:style"):
        shape.element.remove(style)
