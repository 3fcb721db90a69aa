"""The report as a Word file, with real headings, captions and tables to paste from.

The body is written as XML: python-docx takes seconds to fill a report's cells one by one.
"""

import io
from collections.abc import Iterator, Sequence
from typing import Any
from xml.sax.saxutils import escape, quoteattr

from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Pt

from procova_core.descriptions.document import (
    Block,
    Bullets,
    Callout,
    Code,
    Document,
    Equation,
    Figure,
    Heading,
    Headlines,
    Paragraph,
    Section,
    Table,
)
from procova_core.descriptions.palette import ACCENT, MUTED, PANEL, TINTS
from procova_core.reporting.charts.static import PAGE, to_png
from procova_core.reporting.charts.text import wrap
from procova_core.reporting.formats.columns import fit_columns
from procova_core.reporting.formats.formulas import to_word
from procova_core.reporting.formats.office import describe
from procova_core.reporting.formats.rendered import Rendered
from procova_core.reporting.formats.word_pages import first_pages, starts_a_page
from procova_core.reporting.formats.word_styles import (
    APPENDIX_LIST,
    W,
    ask_to_update_fields,
    blank_report,
)

_TWIPS = round(20 * PAGE.width)
_TALLEST_PICTURE = Pt(600)
_KEEP = "<w:keepNext/>"
# Word joins tables that touch, and gives them no space of their own.
_GAP = '<w:p><w:pPr><w:spacing w:after="0" w:line="140" w:lineRule="exact"/></w:pPr></w:p>'


def render(document: Document) -> Rendered:
    file = blank_report()
    describe(file.core_properties, document)
    warnings: list[str] = []
    heights: list[float] = []

    def add(*parts: str) -> None:
        for element in parse_xml(f"<w:body {nsdecls('w', 'm')}>{''.join(parts)}</w:body>"):
            file.element.body.sectPr.addprevious(element)

    front = {"Title": document.title, "Subtitle": document.subtitle, "Byline": document.byline}
    add(*(_paragraph(style, _run(text)) for style, text in front.items() if text))
    for index, (section, blocks) in enumerate(document.numbered(), 1):
        mark = f'<w:bookmarkStart w:id="{index}" w:name="_Toc{index}"/>'
        title = f'{mark}{_run(section.title)}<w:bookmarkEnd w:id="{index}"/>'
        starts_page = "<w:pageBreakBefore/>" if starts_a_page(document, index - 1) else ""
        add(_paragraph("Heading1", title, starts_page + _numbering(section, 0)))
        for block, number in blocks:
            if isinstance(block, Figure):
                warnings += _add_picture(file, block)
                heights.append(file.inline_shapes[-1].height.pt)
            add(*_block(block, number, section))
        if index == 1:
            summary_ends = file.element.body.sectPr.getprevious()
    if len(document.sections) > 2:
        entries = "".join(_contents(document, first_pages(document, heights)))
        for element in reversed(parse_xml(f"<w:body {W}>{entries}</w:body>")):
            summary_ends.addnext(element)
        ask_to_update_fields(file)
    short, _, rest = wrap(document.title, 80).partition("\n")
    pages = _run("Page ") + _field("PAGE", "1") + _run(" of ") + _field("NUMPAGES", "1")
    runs = f"{_run(short + '…' if rest else short)}<w:r><w:tab/></w:r>{pages}"
    file.sections[0].footer.paragraphs[0]._p.extend(parse_xml(f"<w:p {W}>{runs}</w:p>"))
    output = io.BytesIO()
    file.save(output)
    return Rendered(output.getvalue(), tuple(warnings))


def _run(text: str, look: str = "") -> str:
    lines = (f'<w:t xml:space="preserve">{escape(line)}</w:t>' for line in text.split("\n"))
    return f"<w:r><w:rPr>{look}</w:rPr>{'<w:br/>'.join(lines)}</w:r>"


def _paragraph(style: str, runs: str, layout: str = "") -> str:
    return f'<w:p><w:pPr><w:pStyle w:val="{style}"/>{layout}</w:pPr>{runs}</w:p>'


def _strong(shade: str) -> str:
    return f'<w:b/><w:color w:val="{shade[1:]}"/>'


def _field_mark(kind: str, look: str = "") -> str:
    return f'<w:r><w:rPr>{look}</w:rPr><w:fldChar w:fldCharType="{kind}"/></w:r>'


def _field_start(code: str, look: str = "") -> str:
    code = (
        f'<w:r><w:rPr>{look}</w:rPr><w:instrText xml:space="preserve"> {code} </w:instrText></w:r>'
    )
    return _field_mark("begin", look) + code + _field_mark("separate", look)


def _field(code: str, shown: str, look: str = "") -> str:
    return _field_start(code, look) + _run(shown, look) + _field_mark("end", look)


def _numbering(section: Section, level: int) -> str:
    """Appendices are lettered. Other headings are numbered by their style."""
    own = f'<w:numPr><w:ilvl w:val="{level}"/><w:numId w:val="{APPENDIX_LIST}"/></w:numPr>'
    return own * section.appendix


def _contents(document: Document, pages: Sequence[int]) -> Iterator[str]:
    yield _paragraph("TOCHeading", _run("Contents"))
    each, tab = zip(document.sections, document.labels, pages, strict=True), "<w:r><w:tab/></w:r>"
    for index, (section, label, page) in enumerate(each, 1):
        entry = (
            _run(f"{label}\u2002{section.title}")
            + tab
            + _field(rf"PAGEREF _Toc{index} \h", str(page))
        )
        start = _field_start(r'TOC \o "1-1" \h') * (index == 1)
        end = _field_mark("end") * (index == len(document.sections))
        link = f'<w:hyperlink w:anchor="_Toc{index}">{entry}</w:hyperlink>'
        yield _paragraph("toc1", start + link + end)


def _caption(kind: str, number: int, text: str, layout: str) -> str:
    look = _strong(ACCENT)
    count = _field(rf"SEQ {kind} \* ARABIC", str(number), look)
    return _paragraph(
        "Caption", _run(f"{kind} ", look) + count + _run(". ", look) + _run(text), layout
    )


def _block(block: Block, number: int, section: Section) -> Iterator[str]:
    match block:
        case Heading():
            yield _paragraph("Heading2", _run(block.text), _numbering(section, 1))
        case Paragraph():
            yield _paragraph("Normal", _run(block.text), _KEEP * block.text.endswith(":"))
        case Bullets():
            yield from (_paragraph("ListBullet", _run(item)) for item in block.items)
        case Callout():
            label = _run(f"{block.label}. ", _strong(TINTS[block.kind].ink))
            yield _paragraph(block.kind.capitalize(), label + _run(block.text))
        case Equation():
            yield _paragraph("Normal", to_word(block))
        case Code():
            yield _paragraph("Code", _run(block.text))
        case Figure():
            yield _caption(
                "Figure", number, block.legend, '<w:spacing w:before="40" w:after="180"/>'
            )
        case Table():
            yield _caption("Table", number, block.caption, _KEEP)
            yield _table(block)
            yield _paragraph("TableNote", _run(block.note)) if block.note else _GAP
        case Headlines():
            yield from _headlines(block)


def _add_picture(file: Any, figure: Figure) -> tuple[str, ...]:
    png, warnings = to_png(figure.chart, show_title=False)
    paragraph = file.add_paragraph()
    paragraph._p.style = "Figure"
    picture = paragraph.add_run().add_picture(io.BytesIO(png), width=Pt(PAGE.width))
    if picture.height > _TALLEST_PICTURE:
        picture.width = picture.width * _TALLEST_PICTURE // picture.height
        picture.height = _TALLEST_PICTURE
    picture._inline.docPr.set("descr", figure.chart.alt_text)
    return warnings


def _grid(style: str, look: str, shares: Sequence[float], rows: list[str]) -> str:
    columns = "".join(f'<w:gridCol w:w="{round(share * _TWIPS)}"/>' for share in shares)
    return (
        f'<w:tbl><w:tblPr><w:tblStyle w:val="{style}"/><w:tblW w:w="{_TWIPS}" w:type="dxa"/>{look}'
        f"</w:tblPr><w:tblGrid>{columns}</w:tblGrid>{''.join(rows)}</w:tbl>"
    )


def _row(shares: Sequence[float], cells: list[str], look: str = "", header: bool = False) -> str:
    content = "".join(
        f'<w:tc><w:tcPr><w:tcW w:w="{round(share * _TWIPS)}" w:type="dxa"/>{look}</w:tcPr>'
        f"{cell}</w:tc>"
        for share, cell in zip(shares, cells, strict=True)
    )
    return (
        f"<w:tr><w:trPr><w:cantSplit/>{'<w:tblHeader/>' if header else ''}</w:trPr>{content}</w:tr>"
    )


def _table(table: Table) -> str:
    columns = fit_columns(table, PAGE.width, 9)
    sides = [
        '<w:jc w:val="right"/>' if is_number else ('<w:ind w:left="120"/>' if i > 0 else "")
        for i, is_number in enumerate(table.numeric)
    ]
    size = f'<w:sz w:val="{round(2 * columns.font_size)}"/>' if columns.font_size < 9 else ""
    rows, last = [], len(table.rows)
    for index, texts in enumerate([table.columns, *table.text_rows]):
        # A long table may break, but not within three rows of either end.
        near_end = index < 3 or index > last - 3
        keep = _KEEP * (bool(table.note) if index == last else columns.short or near_end)
        cells = [
            _paragraph(
                "TableText", _run(text, ("<w:b/>" if index == 0 else "") + size), keep + side
            )
            for text, side in zip(texts, sides, strict=True)
        ]
        rows.append(_row(columns.shares, cells, header=index == 0))
    look = (
        '<w:tblLayout w:type="fixed"/><w:tblLook w:val="0420" w:firstRow="1"/>'
        f"<w:tblCaption w:val={quoteattr(table.caption[:255])}/>"
    )
    return _grid("ReportTable", look, columns.shares, rows)


def _headlines(block: Headlines) -> Iterator[str]:
    fill = f'<w:shd w:val="clear" w:color="auto" w:fill="{PANEL[1:]}"/>'
    gaps = '<w:tblBorders><w:insideV w:val="single" w:sz="36" w:color="FFFFFF"/></w:tblBorders>'
    remark = f'<w:color w:val="{MUTED[1:]}"/><w:sz w:val="17"/>'
    for start in range(0, len(block.items), block.per_row):
        items = block.items[start : start + block.per_row]
        shares = [1 / len(items)] * len(items)
        small = ['<w:sz w:val="24"/>' if len(item.text) > 10 else "" for item in items]
        rows = [
            [_paragraph("TableText", _run(item.label), _KEEP) for item in items],
            [
                _paragraph("Headline", _run(i.text, s), _KEEP)
                for i, s in zip(items, small, strict=True)
            ],
            [_paragraph("TableText", _run(item.remark, remark)) for item in items],
        ]
        look = gaps + '<w:tblLayout w:type="fixed"/>'
        yield _grid("TableNormal", look, shares, [_row(shares, row, fill) for row in rows]) + _GAP
