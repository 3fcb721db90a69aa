"""An estimate of the page on which each section starts. It stands until Word updates its fields."""

import math
from collections.abc import Iterator, Sequence

from procova_core.descriptions import document as parts
from procova_core.descriptions.document import Block, Document
from procova_core.reporting.charts.static import PAGE
from procova_core.reporting.charts.text import wrap
from procova_core.reporting.formats.columns import fit_columns

# In points, and then Arial's mean letter and its line, in ems.
_PAGE_HEIGHT = 728
_LETTER, _LINE = 0.445, 1.15


def starts_a_page(document: Document, index: int) -> bool:
    """The first appendix does, and so does what follows a summary with no contents between."""
    sections = document.sections
    is_first_appendix = index > 0 and sections[index].appendix and not sections[index - 1].appendix
    return is_first_appendix or (index, len(sections)) == (1, 2)


def first_pages(document: Document, picture_heights: Sequence[float]) -> list[int]:
    pages, pictures = [], iter(picture_heights)
    page, used = 1, _text(document.title, 19) + _text(document.subtitle, 13) + 18
    for index, section in enumerate(document.sections):
        if index == 1:
            page, used = page + 1, 21 + 13.5 * len(document.sections)
        if starts_a_page(document, index):
            page, used = page + 1, 0
        # A heading stays with what follows it.
        headings, started = 33.0, False
        for block in section.blocks:
            if isinstance(block, parts.Heading):
                headings += 25
                continue
            for height in _pieces(block, pictures):
                if used + headings + height > _PAGE_HEIGHT:
                    page, used = page + 1, 0
                used, headings = used + headings + height, 0
                pages += [page] if not started else []
                started = True
        pages += [page] if not started else []
    return pages


def _lines(text: str, size: float, width: float = PAGE.width) -> int:
    return wrap(text, max(width / (_LETTER * size), 1)).count("\n") + 1


def _text(text: str, size: float, width: float = PAGE.width) -> float:
    return _LINE * size * _lines(text, size, width)


def _flowing(text: str, size: float, leading: float, after: float) -> list[float]:
    """Give a paragraph's height two lines at a time, as no line stands alone on a page."""
    count = _lines(text, size)
    pairs = [2 * leading] * (count // 2) or [0.0]
    return [*pairs[:-1], pairs[-1] + count % 2 * leading + after]


def _pieces(block: Block, pictures: Iterator[float]) -> list[float]:
    """The heights of the parts that a page's end cannot split."""
    match block:
        case parts.Paragraph():
            return _flowing(block.text, 10, 12.65, 6)
        case parts.Bullets():
            return [*(x for item in block.items for x in _flowing(item + " " * 4, 10, 12.65, 0)), 6]
        case parts.Callout():
            return [_text(f"{block.label}. {block.text}", 10, PAGE.width - 12) + 22]
        case parts.Code():
            return _flowing(block.text, 10.8, 9.1, 22)
        case parts.Figure():
            return [next(pictures) + _text(block.legend, 9) + 15]
        case parts.Headlines():
            return [57.0] * math.ceil(len(block.items) / block.per_row)
        case parts.Table():
            return _rows(block)
    return [30.0]


def _rows(table: parts.Table) -> list[float]:
    columns = fit_columns(table, PAGE.width, 9)
    widths, size = [share * PAGE.width - 12 for share in columns.shares], columns.font_size
    rows = [
        4.5 + max(_text(text, size, width) for text, width in zip(row, widths, strict=True))
        for row in (table.columns, *table.text_rows)
    ]
    rows[0] += _text(table.caption, 9) + 6
    rows[-1] += _text(table.note, 8.5) + 11 if table.note else 7
    return [sum(rows)] if columns.short else [sum(rows[:4]), *rows[4:]]
