"""The document's slides as an editable 16:9 deck."""

import io
from collections.abc import Sequence
from copy import deepcopy
from typing import Any

from pptx import Presentation
from pptx.enum.shapes import PP_PLACEHOLDER
from pptx.opc.constants import RELATIONSHIP_TYPE
from pptx.oxml import parse_xml
from pptx.oxml.ns import nsdecls
from pptx.util import Pt

from procova_core.descriptions.chart import Chart, Icons
from procova_core.descriptions.document import Document, Headline, Headlines, Slide
from procova_core.descriptions.palette import ACCENT, INK, MUTED, PANEL, TINTS, colour
from procova_core.reporting.charts.slide_charts import add_native_chart
from procova_core.reporting.charts.slide_shapes import (
    Rectangle,
    add_shape,
    add_text,
    fill_text,
    fitting_size,
    place,
    rgb,
    set_alt_text,
    text_height,
)
from procova_core.reporting.formats.office import describe
from procova_core.reporting.formats.rendered import Rendered

_SLIDE = Rectangle(0, 0, 960, 540)
_TITLE = Rectangle(48, 22, 864, 78)
_BODY = Rectangle(48, 112, 864, 390)
_COVER = (Rectangle(72, 120, 816, 160), Rectangle(72, 296, 816, 130))
_FOOT = {
    PP_PLACEHOLDER.DATE: Rectangle(48, 508, 160, 22),
    PP_PLACEHOLDER.FOOTER: Rectangle(240, 508, 480, 22),
    PP_PLACEHOLDER.SLIDE_NUMBER: Rectangle(832, 508, 80, 22),
}
_WARNING = Rectangle(48, 506, 780, 30)
_GAP = 16
_INDENT = 28


def render(document: Document) -> Rendered:
    deck = _blank_deck()
    describe(deck.core_properties, document)
    cover = deck.slides.add_slide(deck.slide_layouts[0])
    lines = [text for text in (document.subtitle, document.byline) if text]
    for shape, texts, box, size in zip(
        list(cover.placeholders), ([document.title], lines), _COVER, (40, 20), strict=True
    ):
        if texts:
            fill_text(shape.text_frame, texts, fitting_size(texts, box, size))
        else:
            shape.element.getparent().remove(shape.element)
    warnings = [warning for slide in document.slides for warning in _add_slide(deck, slide)]
    for page in deck.slides if document.slide_footer else ():
        add_text(page.shapes, document.slide_footer, _WARNING, 13, shade=colour("risk"), bold=True)
    output = io.BytesIO()
    deck.save(output)
    return Rendered(output.getvalue(), tuple(warnings))


def _blank_deck() -> Any:
    """The library's 4:3 template, widened, with three layouts: cover, text, and title only."""
    deck: Any = Presentation()
    deck.slide_width, deck.slide_height = _SLIDE.lengths[2:]
    deck.element.sldSz.attrib.pop("type", None)
    for index, layout in reversed(list(enumerate(deck.slide_layouts))):
        if index not in (0, 1, 5):
            deck.slide_layouts.remove(layout)
    master = deck.slide_master
    boxes = {PP_PLACEHOLDER.TITLE: _TITLE, PP_PLACEHOLDER.BODY: _BODY} | _FOOT
    for shape in master.placeholders:
        place(shape, boxes[shape.placeholder_format.type])
        frame = shape.text_frame
        frame.margin_left = frame.margin_right = frame.margin_top = frame.margin_bottom = 0
    for style, shade, size in (("titleStyle", ACCENT, 28), ("bodyStyle", INK, 20)):
        level = master.element.xpath(f".//p:{style}/a:lvl1pPr")[0]
        level.set("algn", "l")
        font = level.find("{*}defRPr")
        font.attrib.update({"sz": str(100 * size), "b": str(int(shade == ACCENT))})
        font.find("{*}solidFill")[:] = [parse_xml(f'<a:srgbClr {nsdecls("a")} val="{shade[1:]}"/>')]
    master.element.xpath(".//p:bodyStyle/a:lvl1pPr//a:spcPct")[0].set("val", "40000")
    theme = master.part.part_related_by(RELATIONSHIP_TYPE.THEME)
    theme._blob = theme.blob.replace(b'typeface="Calibri"', b'typeface="Arial"')
    cover = deck.slide_layouts[0]
    for shape, box in zip(cover.placeholders, _COVER, strict=False):
        place(shape, box)
    cover.element.xpath(".//a:bodyPr")[0].set("anchor", "b")
    for level in cover.element.xpath(".//a:lvl1pPr"):
        level.set("algn", "l")
        for fill in level.findall(".//{*}solidFill"):
            fill[:] = [parse_xml(f'<a:srgbClr {nsdecls("a")} val="{MUTED[1:]}"/>')]
    return deck


def _add_slide(deck: Any, slide: Slide) -> tuple[str, ...]:
    layout = deck.slide_layouts[1 if slide.details else 2]
    page = deck.slides.add_slide(layout)
    shapes = page.shapes
    for shape in layout.placeholders:
        if shape.placeholder_format.type == PP_PLACEHOLDER.SLIDE_NUMBER:
            shapes.element.append(deepcopy(shape.element))
            shapes[-1].element.xpath(".//p:cNvPr")[0].set("id", "10")
    shapes.turbo_add_enabled = True
    fill_text(shapes.title.text_frame, [slide.title], fitting_size([slide.title], _TITLE, 28))
    for run in shapes.title.text_frame.paragraphs[0].runs if slide.level else ():
        run.font.color.rgb = rgb(TINTS[str(slide.level)].ink)
    if slide.notes:
        page.notes_slide.notes_text_frame.text = "\n".join(slide.notes)
    words = picture = _BODY
    if slide.headlines:
        tall = 96 if slide.chart else 130
        used = _add_headlines(shapes, slide.headlines, _BODY._replace(height=tall))
        words = picture = _BODY._replace(top=_BODY.top + used, height=_BODY.height - used)
    size = 22
    if slide.chart and slide.details:
        # A few words go under the chart, and more go beside it.
        size = 20
        needed = text_height(slide.details, words.width - _INDENT, size)
        if needed < 0.15 * words.height or slide.chart.layers_of(Icons):
            picture = picture._replace(height=words.height - needed - _GAP / 2)
            words = words._replace(top=words.top + words.height - needed, height=needed + 1)
        else:
            picture = picture._replace(width=590)
            words = words._replace(left=words.left + 590 + _GAP, width=words.width - 590 - _GAP)
    if slide.details:
        place(page.placeholders[1], words)
        size = fitting_size(slide.details, words._replace(width=words.width - _INDENT), size)
        fill_text(page.placeholders[1].text_frame, slide.details, size)
    return _add_chart(shapes, slide.chart, picture) if slide.chart else ()


def _add_headlines(shapes: Any, items: Sequence[Headline], box: Rectangle) -> float:
    """Draw cards in rows, and return the height that they take."""
    per_row = Headlines(items).per_row
    rows = -(-len(items) // per_row)
    width = (box.width - _GAP * (per_row - 1)) / per_row
    height = box.height * (1 if rows == 1 else 1.6 / rows)
    for index, item in enumerate(items):
        row, column = divmod(index, per_row)
        card = Rectangle(
            box.left + column * (width + _GAP), box.top + row * (height + _GAP), width, height
        )
        add_shape(shapes, card, PANEL)
        label, value, remark = (
            Rectangle(card.left + 12, card.top + start * height, width - 24, share * height)
            for start, share in ((0.05, 0.26), (0.3, 0.38), (0.68, 0.3))
        )
        add_text(shapes, item.label, label, 16, level="middle")
        add_text(shapes, item.text, value, 38, shade=ACCENT, bold=True, level="middle")
        if item.remark:
            add_text(shapes, item.remark, remark, 14, shade=MUTED)
    return rows * (height + _GAP)


def _add_chart(shapes: Any, chart: Chart, box: Rectangle) -> tuple[str, ...]:
    if add_native_chart(shapes, chart, box):
        return ()
    from procova_core.reporting.charts.static import Size, to_png

    size = Size(box.width, max(box.height - 85, 80), 12.5)
    png, warnings = to_png(chart, show_title=False, size=size, dpi=150)
    picture = shapes.add_picture(io.BytesIO(png), 0, 0)
    ratio = min(Pt(box.width) / picture.width, Pt(box.height) / picture.height)
    width, height = ratio * picture.width.pt, ratio * picture.height.pt
    place(picture, Rectangle(box.left + (box.width - width) / 2, box.top, width, height))
    set_alt_text(picture, chart.alt_text)
    return warnings
