"""CSV and its relatives."""

import contextlib
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from procova_core.data.files import limits
from procova_core.data.files.encoding import encoding_notes, to_utf8
from procova_core.data.files.layout import TOP_ROWS, find_header, tidy_grid
from procova_core.data.files.options import PLAN_KEY, ReadOptions, is_delimiter
from procova_core.data.files.parsed import Parsed
from procova_core.data.files.wording import rows_phrase
from procova_core.errors import InputError

# On a tie the comma comes last, because it also turns up in numbers and prose.
_DELIMITERS = "\t;|,"
_TOP_BYTES = 2 * limits.MB
_SEP_LINE = re.compile(rb'"?sep=([^\r\n])"?[,;\t ]*(?=[\r\n])', re.IGNORECASE)


def read_delimited(content: bytes, options: ReadOptions) -> Parsed:
    data, encoding = to_utf8(content, options.encoding)
    data = data.removesuffix(b"\x1a")
    delimiter = options.delimiter
    if declared := _SEP_LINE.match(data):
        data = data[declared.end() :]  # its line end stays, so that rows keep their numbers
        if is_delimiter(mark := declared[1].decode("latin-1")):
            delimiter = delimiter or mark
    delimiter = delimiter or _detect_delimiter(data)
    top, ends = _top_rows(data, delimiter, TOP_ROWS + (options.header_row or 0))
    header_row = find_header(top, options.header_row)
    start = ends[header_row - 1] if header_row else 0
    if header_row and _has_row_names(top[header_row - 1 :], data[start : start + 1], delimiter):
        top[header_row - 1].insert(0, "")
    width = len(top[header_row - 1]) if header_row else max(map(len, top), default=0)
    if not width:
        raise InputError(f"Row {header_row} is empty. Choose another ({PLAN_KEY}.header_row).")

    body = memoryview(data)[start:]
    n_lines = max(data.count(b"\n", start), data.count(b"\r", start))
    limits.check_shape(n_lines, width)
    if b'"' in data:
        body = _checked_quotes(body, delimiter, header_row)
    grid, short_rows = _read_body(body, delimiter, width, header_row + 1)

    parsed = tidy_grid(top, header_row, grid.columns, encoding_notes(encoding))
    assert parsed.row_numbers is not None
    short = np.intersect1d(short_rows, parsed.row_numbers).astype(int)
    last_row = header_row + grid.num_rows
    unfinished = not data.endswith((b"\n", b"\r")) and last_row in parsed.row_numbers[-1:]
    if unfinished and list(short) == [last_row]:
        raise InputError(
            f"It seems cut off: its last row, {last_row}, stops short of the header's {width} "
            "cells. Copy or export it again, or complete that row."
        )
    if len(short):
        parsed.notes.append(
            f"There are fewer cells than the header's {width} in {rows_phrase(short)}. The last "
            "columns count as missing there: check that no value has slipped sideways."
        )
    if unfinished:
        parsed.notes.append(f"The last row, {last_row}, has no line end. Check that it is whole.")
    parsed.detected |= {"encoding": encoding, "delimiter": delimiter}
    return parsed


def _top_rows(data: bytes, delimiter: str, count: int) -> tuple[list[list[str]], list[int]]:
    """The first rows, and the offset at which each ends."""
    lines = data[:_TOP_BYTES].splitlines(keepends=True)
    if len(data) > _TOP_BYTES:
        lines.pop()
    offsets = list(itertools.accumulate(map(len, lines[: 100 * count])))
    texts = (line.decode() for line in lines[: len(offsets)])
    reader = csv.reader(texts, delimiter=delimiter, skipinitialspace=delimiter != " ")
    rows, ends = [], []
    with contextlib.suppress(csv.Error):  # a huge cell ends the sample
        for row in itertools.islice(reader, count):
            rows.append(row)
            ends.append(offsets[reader.line_num - 1])
    if not rows and data:
        raise InputError("Its first line is far too long for a table. Export it again as CSV.")
    return rows, ends


def _detect_delimiter(data: bytes) -> str:
    """The mark that splits the most rows into the same number of cells."""

    def agreeing_rows(mark: str) -> int:
        rows, _ = _top_rows(data, mark, TOP_ROWS)
        return max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)

    present = [mark for mark in _DELIMITERS if mark.encode() in data[:_TOP_BYTES]]
    scores = {mark: agreeing_rows(mark) for mark in present}
    if any(scores.values()):
        return max(scores, key=scores.__getitem__)
    rows, _ = _top_rows(data, " ", TOP_ROWS)
    widths = {len(row) for row in rows if row}
    return " " if widths and min(widths) > 1 and max(widths) - min(widths) <= 1 else ","


def _has_row_names(rows: list[list[str]], first_byte: bytes, delimiter: str) -> bool:
    """R's write.table starts each row with a name, for which the header has no cell."""
    header, body = rows[0], [row for row in rows[1:] if row]
    return (
        (first_byte == b'"' or delimiter == "\t")
        and all(len(row) == len(header) + 1 for row in body)
        and any(row[-1].strip() for row in body)
        and len({row[0] for row in body}) == len(body)
    )


def _checked_quotes(body: memoryview, delimiter: str, header_row: int) -> memoryview:
    """Refuse a quotation mark left open, which would swallow the rows after it unnoticed."""
    mark = f"\\x{ord(delimiter):02x}"
    plain = rf'[^"{mark}\r\n][^{mark}\r\n]*'
    cell = rf'(?:"(?:[^"]|"")*" *|"(?:[^"\r\n]|"")*"{plain}|{plain}|)'
    offsets = pa.py_buffer(np.array([0, len(body)], dtype=np.int64))
    whole = pa.Array.from_buffers(pa.large_binary(), 1, [None, offsets, pa.py_buffer(body)])
    if delimiter != " " and pc.match_substring(whole, f'{delimiter} "')[0].as_py():
        # Arrow takes a quotation mark after a space for text. Quoted cells pass unchanged.
        padded = rf'("(?:[^"]|"")*"|[^ "{mark}\r\n][^{mark}\r\n]*)| +("(?:[^"\r\n]|"")*")'
        whole = pc.replace_substring_regex(whole, padded, r"\1\2")
        body = memoryview(whole[0].as_py())
    if pc.match_substring_regex(whole, rf"\A(?:{cell}[{mark}\r\n])*{cell}\z")[0].as_py():
        return body
    # Possessive, so that Python's matcher keeps no trail to go back along.
    cell = cell.replace('|"")*', '|"")*+')
    good_row = re.compile(rf"(?:{cell}{mark})*+{cell}(?:\r\n|\r|\n)".encode())
    row, position = header_row + 1, 0
    while found := good_row.match(body, position):
        row, position = row + 1, found.end()
    raise InputError(
        f"A quotation mark in row {row} is never closed, so the file is cut off or the mark is "
        "stray. Remove or close it, or export the file again."
    )


def _read_body(
    body: memoryview, delimiter: str, width: int, first_row: int
) -> tuple[pa.Table, list[int]]:
    """Every row as `width` cells of text, and the numbers of the rows that had fewer."""
    names = [str(position) for position in range(width)]
    if not len(body):
        return pa.table({name: pa.array([], pa.string()) for name in names}), []
    ragged: list[int] = []
    short: list[int] = []
    too_long: list[tuple[int, int]] = []
    mended = io.BytesIO()

    def mend(row: arrow_csv.InvalidRow) -> str:
        text, spare = row.text, row.actual_columns - width
        if spare < 0:
            short.append(first_row + row.number - 1)
            text += delimiter * -spare
        else:
            text, *extra = text.rsplit(delimiter, spare)
            if any(cell.strip() not in ("", '""') for cell in extra):
                too_long.append((first_row + row.number - 1, row.actual_columns))
                return "error"
        ragged.append(row.number - 1)
        mended.write(f"{text}\n".encode())
        return "skip"

    def parse(source: memoryview, on_ragged: Callable[..., str] | None) -> pa.Table:
        return arrow_csv.read_csv(
            pa.BufferReader(pa.py_buffer(source)),
            # Only a single thread knows the numbers of the rows.
            arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=8 * limits.MB),
            arrow_csv.ParseOptions(
                delimiter=delimiter,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=on_ragged,
            ),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )

    try:
        grid = parse(body, mend)
        if not ragged:
            return grid, []
        grid = pa.concat_tables([grid, parse(mended.getbuffer(), None)])
    except pa.ArrowInvalid:
        if not too_long:
            raise limits.damaged("a text table") from None
        row, count = too_long[0]
        raise InputError(
            f"Row {row} has {count} cells, but the header has {width}. Put quotation marks round "
            f'any value that holds "{delimiter}", or set the delimiter or the header row '
            f"({PLAN_KEY}.delimiter, {PLAN_KEY}.header_row)."
        ) from None
    was_ragged = np.zeros(grid.num_rows, dtype=bool)
    was_ragged[ragged] = True
    return grid.take(np.argsort(np.argsort(was_ragged, kind="stable"))), short
