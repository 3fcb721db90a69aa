"""The text, every table and the numbers of every chart, as a workbook with an index."""

import io
import math
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any

import xlsxwriter
from xlsxwriter.utility import quote_sheetname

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
    Number,
    Paragraph,
    Table,
    as_shown,
)
from procova_core.descriptions.palette import ACCENT, MUTED, PANEL
from procova_core.reporting.charts.chart_table import chart_table
from procova_core.reporting.charts.text import text_width, wrap
from procova_core.reporting.formats.formulas import to_plain
from procova_core.reporting.formats.rendered import Rendered

_LONGEST_CELL = 32_767
_LONGEST_NAME = 31
_HEADER_ROW = 2


def render(document: Document) -> Rendered:
    output = io.BytesIO()
    with xlsxwriter.Workbook(output, {"in_memory": True}) as book:
        book.set_properties({"title": document.title, "author": document.author})
        writer = _Writer(book)
        tables = list(_tables(document))
        rows = [[name, table.caption, section] for name, section, table in tables]
        note = "\n".join(filter(None, (document.subtitle, document.byline)))
        index = writer.sheet(
            "Index", Table(document.title, ["Sheet", "Content", "Section"], rows, note)
        )
        for row, (name, _, table) in enumerate(tables, _HEADER_ROW + 1):
            index.write_url(row, 0, f"internal:{quote_sheetname(name)}!A1", writer.link, name)
            writer.sheet(name, table)
    return Rendered(output.getvalue(), tuple(writer.warnings))


def _tables(document: Document) -> Iterator[tuple[str, str, Table]]:
    """Yield each sheet's name, its section's title and its content."""
    text = [
        (section.title, kind, line)
        for section in document.sections
        for block in section.blocks
        for kind, line in _lines(block)
    ]
    if text:
        yield (
            "Text",
            "All",
            Table("Findings, warnings and notes", ["Section", "Kind", "Text"], text),
        )
    for section, blocks in document.numbered():
        for block, number in blocks:
            if isinstance(block, Table):
                table = replace(block, caption=f"Table {number}. {block.caption}")
                yield _tab(f"T{number}", block.short or block.caption), section.title, table
            elif isinstance(block, Figure):
                table = replace(
                    chart_table(block.chart), caption=f"Figure {number}. {block.legend}"
                )
                yield _tab(f"F{number}", block.short or block.chart.title), section.title, table
            elif isinstance(block, Headlines):
                rows = [(item.label, item.value, item.remark) for item in block.items]
                table = Table("Headline figures", ["Figure", "Value", "Remark"], rows)
                yield _tab(f"H{number}", section.title), section.title, table


def _tab(label: str, title: str) -> str:
    """Name a sheet within Excel's rules. The label keeps it apart from all others."""
    words = re.sub(r"[][:*?/\\\s]+", " ", f"{label} {title}")
    return wrap(words, _LONGEST_NAME).partition("\n")[0][:_LONGEST_NAME].rstrip(" ',")


def _lines(block: Block) -> list[tuple[str, str]]:
    """Numbers that travel without their warnings would hide a risk."""
    match block:
        case Callout():
            return [(block.label, block.text)]
        case Paragraph():
            return [("", block.text)]
        case Bullets():
            return [("", item) for item in block.items]
        case Equation():
            return [("Formula", to_plain(block))]
        case Heading():
            return [("Heading", block.text)]
        case Code():
            return [("", line) for line in block.text.splitlines()]
    return []


def number_format(number: Number) -> str:
    """Excel's code for the rounding that the other formats print."""
    places = number.places
    code = "0.00E+00" if places is None else "#,##0" + ("." + "0" * places if places > 0 else "")
    return code + ("%" if number.percent else "")


class _Writer:
    def __init__(self, book: Any) -> None:
        self.book = book
        self.warnings: list[str] = []
        self.style = cache(lambda **look: book.add_format({"valign": "top"} | look))
        self.link = self.style(font_color=ACCENT, underline=1)

    def sheet(self, name: str, table: Table) -> Any:
        sheet = self.book.add_worksheet(name)
        rows, numeric = table.text_rows, table.numeric
        widths = [
            3 + min(80, max(8, min(text_width(heading), 24), *(text_width(r[i]) for r in rows)))
            for i, heading in enumerate(table.columns)
        ]
        for column, width in enumerate(widths):
            sheet.set_column(column, column, width)
        self._banner(sheet, 0, table.caption, widths, bold=True, font_color=ACCENT)
        sides = ["right" if is_number else "left" for is_number in numeric]
        for column, heading in enumerate(table.columns):
            look = {"bold": True, "bg_color": PANEL, "bottom": 1, "valign": "bottom"}
            self._text(sheet, _HEADER_ROW, column, heading, align=sides[column], **look)
        for row, cells in enumerate(table.rows, _HEADER_ROW + 1):
            for column, cell in enumerate(map(as_shown, cells)):
                if isinstance(cell, Number) and math.isfinite(value := _value(cell)):
                    sheet.write_number(
                        row, column, value, self.style(num_format=number_format(cell))
                    )
                elif cell != "" and not (isinstance(cell, Number) and math.isnan(value)):
                    self._text(sheet, row, column, str(cell), align=sides[column])
        # Not every spreadsheet program fits a row to its wrapped text.
        for row, texts in enumerate([table.columns, *rows], _HEADER_ROW):
            breaks = max(wrap(t, w - 2).count("\n") for t, w in zip(texts, widths, strict=True))
            if breaks:
                sheet.set_row(row, min(409, 16 * (breaks + 1)))
        if table.note:
            self._banner(sheet, _HEADER_ROW + len(rows) + 2, table.note, widths, font_color=MUTED)
        sheet.freeze_panes(_HEADER_ROW + 1, 0)
        sheet.repeat_rows(_HEADER_ROW)
        sheet.set_paper(9)
        sheet.fit_to_pages(1, 0)
        return sheet

    def _banner(self, sheet: Any, row: int, text: str, widths: list[float], **look: Any) -> None:
        """Text across the table. Excel does not fit a merged cell's height by itself."""
        last = len(widths) - 1 + max(0, math.ceil((70 - sum(widths)) / 9))
        sheet.merge_range(row, 0, row, max(last, 1), "", self.style(**look))
        lines = wrap(text, 0.95 * max(70, sum(widths))).count("\n") + 1
        sheet.set_row(row, min(409, 16 * lines))
        self._text(sheet, row, 0, text, **look)

    def _text(self, sheet: Any, row: int, column: int, text: str, **look: Any) -> None:
        if len(text) > _LONGEST_CELL:
            self.warnings.append(
                f'A cell of "{sheet.name}" was cut to the {_LONGEST_CELL:,} characters that Excel '
                "can hold. The other formats have all of it."
            )
        if column and look.get("align") == "left":
            look["indent"] = 1
        # The prefix keeps "=1+1" text even after someone edits the cell.
        style = self.style(text_wrap=True, quote_prefix=text.startswith(tuple("=+-@")), **look)
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would take this for its own markup, and store it unescaped.
            sheet.write_rich_string(row, column, text[0], text[1], text[2:_LONGEST_CELL], style)
        else:
            sheet.write_string(row, column, text, style)


def _value(number: Number) -> float:
    return math.nan if number.value is None else float(number.value)
