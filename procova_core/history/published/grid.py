"""A published table as text in rows and columns, from pasted text or from a file."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from itertools import dropwhile, pairwise, takewhile
from typing import NamedTuple

from procova_core.core.errors import InputError
from procova_core.files import DataTable, ReadOptions, read_table
from procova_core.files.limits import about_file
from procova_core.files.readers.formats import TEXT, identify

Cells = Sequence[Sequence[str]]

MOST_ROWS, MOST_COLUMNS = 2_000, 60
_MARKDOWN_RULE = re.compile(r"[\s|:+=-]*-{2,}[\s|:+=-]*")
_STARTS_AS_NUMBER = re.compile(r"\s*[-+−–]?[.,]?\d[\d\W]*(of\b.*|[eE][-+]?\d+|[a-e])?")


class Grid(NamedTuple):
    headings: tuple[str, ...]
    """One for each column, and no two alike."""
    rows: tuple[tuple[str, ...], ...]
    has_header: bool = True


def has_figures(row: Sequence[str]) -> bool:
    """Tell a row of data from a heading or a footnote."""
    return any(map(_STARTS_AS_NUMBER.fullmatch, row[1:])) or (
        len(row) == 1 and bool(_STARTS_AS_NUMBER.fullmatch(row[0]))
    )


def split_text(text: str, delimiter: str | None = None) -> Cells:
    """Split text that was copied from a spreadsheet, or written as CSV or Markdown."""
    lines = [line for line in text.splitlines() if line.strip()]
    lines = [line for line in lines if not _MARKDOWN_RULE.fullmatch(line)]
    numbered = [line for line in lines if re.search(r"\d", line)]
    usual = (m for m in "\t|;," if 2 * sum(m in line for line in numbered) >= len(numbered))
    if (mark := delimiter or next(usual, None)) is None:
        gap = r"\s{2,}" if all("  " in line.strip() for line in numbered[:2]) else r"\s+"
        cells = [re.split(gap, line.strip()) for line in lines]
        if len({len(row) for row in cells if has_figures(row)} | {len(cells[0])}) > 1:
            raise InputError(
                "Spaces do not show where this table's columns end.",
                "Separate them by commas or tabs, or copy the table from a spreadsheet.",
            )
        return cells
    if mark == "|":
        lines = [re.sub(r"^\s*\||\|\s*$|\*\*", "", line) for line in lines]
    try:
        return list(
            csv.reader((f"{line}\n" for line in lines), delimiter=mark, skipinitialspace=True)
        )
    except csv.Error:
        raise InputError("This text is no table.", "Give a row for each study.") from None


def file_cells(content: bytes, name: str, options: ReadOptions) -> Cells:
    """Read a file's cells, with its headings among them."""
    from procova_core.files.readers.encoding import to_utf8

    with about_file(name):
        found, unpacked = identify(content, name)
        if found is TEXT:
            text = to_utf8(unpacked, options.encoding)[0].decode().lstrip("\ufeff")
            numbered = enumerate(text.splitlines(), start=1)
            first = options.header_row or 1
            lines = [line for at, line in numbered if at >= first and at not in options.skip_rows]
            return split_text("\n".join(lines), options.delimiter)
    table = read_table(content, name, options)
    if table.options.header_row is None:
        return table_cells(table)
    # A sheet's reader would otherwise skip the rows that look like summaries.
    kept = sorted(set(range(1, MOST_ROWS)) - set(options.skip_rows))
    whole = table.options.replace(header_row=options.header_row or 0, keep_rows=kept)
    return table_cells(table.with_options(whole))[0 if options.header_row else 1 :]


def table_cells(table: DataTable) -> Cells:
    """Give a table's names and then its rows, as text."""
    _check_size(table.n_rows, len(table.columns))
    columns = [[name, *table.written(name)] for name in table.columns]
    return list(zip(*columns, strict=True))


def _check_size(n_rows: int, n_columns: int) -> None:
    if n_rows > MOST_ROWS or n_columns > MOST_COLUMNS:
        raise InputError(
            f"A table of studies may have {MOST_ROWS:,} rows and {MOST_COLUMNS} columns.",
            "If its rows are patients, give it as a data file.",
        )


def grid_of(cells: Cells) -> Grid:
    """Join the rows above the first figures into one heading for each column."""
    rows = [[" ".join(cell.split()) for cell in row] for row in cells]
    rows = list(dropwhile(lambda row: not any(row[1:]), filter(any, rows)))
    header = list(takewhile(lambda row: any(row[1:]) and not has_figures(row), rows))
    body = rows[len(header) :]
    if not (lengths := [len(row) for row in body if has_figures(row)]):
        raise InputError("The table has no row of figures.", "Give a row for each study.")
    width = max(map(len, header), default=0) or min(lengths)
    _check_size(len(body), width)
    for row in body:
        if has_figures(row) and any(row[width:]):
            raise InputError(
                f'The row "{row[0]}" has more cells than the table has columns.',
                "Put quotation "
                "marks round any cell with a comma in it, or separate the columns by tabs.",
            )
    padded = tuple((*row, *[""] * width)[:width] for row in body)
    return Grid(_headings(header, width), padded, bool(header))


def _headings(header: Cells, width: int) -> tuple[str, ...]:
    levels = [[*row, *[""] * width][:width] for row in header]
    # An upper heading spans the empty cells to its right.
    for upper, lower in pairwise(levels):
        for at in range(2, width):
            if lower[at] and lower[at - 1]:
                upper[at] = upper[at] or upper[at - 1]
    joined = (" ".join(filter(None, (level[at] for level in levels))) for at in range(width))
    seen, headings = Counter[str](), []
    for at, heading in enumerate(joined, start=1):
        seen[(heading := heading or f"Column {at}").casefold()] += 1
        repeats = seen[heading.casefold()]
        headings.append(heading if repeats == 1 else f"{heading} ({repeats})")
    return tuple(headings)
