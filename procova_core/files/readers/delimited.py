"""CSV and its relatives."""

import contextlib
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pyarrow import csv as arrow_csv

from procova_core.core.errors import InputError
from procova_core.core.messages import Message
from procova_core.files import limits
from procova_core.files.caution import Caution
from procova_core.files.layout.grid import tidy_grid
from procova_core.files.layout.header import TOP_ROWS, find_header
from procova_core.files.layout.ragged import find_row_names, ragged_cautions
from procova_core.files.options import (
    KEEP_ROWS,
    PLAN_KEY,
    READING,
    SKIP_ROWS,
    ReadOptions,
    is_delimiter,
)
from procova_core.files.parsed import Parsed, to_numpy
from procova_core.files.readers.encoding import encoding_cautions, to_utf8
from procova_core.files.readers.text_lines import (
    COMMENT,
    as_one_cell,
    from_blanks,
    top_lines,
    usual,
    with_doubled_quotes,
    without_comments,
    words,
)
from procova_core.files.wording import rows_phrase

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
    data = with_doubled_quotes(data)
    delimiter = delimiter or _detect_delimiter(data)
    detected = {"encoding": encoding, "delimiter": delimiter}
    has_line_end = data.endswith((b"\n", b"\r"))
    if delimiter == " ":
        data, delimiter = from_blanks(without_comments(data, words))
    else:
        data = without_comments(data, partial(_cells, delimiter=delimiter))
    cautions = encoding_cautions(content, encoding)

    top, ends = _top_rows(data, delimiter, TOP_ROWS + (options.header_row or 0))
    header_row = find_header(top, options.header_row)
    start = ends[header_row - 1] if header_row else 0
    if header_row:
        has_row_names = options.row_names
        if has_row_names is None:
            is_quoted = data[start : start + 1] == b'"'
            has_row_names, ambiguities = find_row_names(top[header_row - 1 :], delimiter, is_quoted)
            cautions += ambiguities
        if has_row_names:
            top[header_row - 1].insert(0, "")
    width = len(top[header_row - 1]) if header_row else max(map(len, top), default=0)
    if not width:
        raise InputError(
            f"Row {header_row} is empty.", f"Choose another ({PLAN_KEY}.header_row).", READING
        )

    body = memoryview(data)[start:]
    n_lines = max(data.count(b"\n", start), data.count(b"\r", start))
    limits.check_shape(n_lines, width)
    if b'"' in data:
        body = _checked_quotes(body, delimiter, header_row)
    grid, counts = _read_body(body, delimiter, width, header_row + 1, options.skip_rows)

    parsed, places = tidy_grid(top, header_row, grid.columns, options)
    assert parsed.row_numbers is not None
    counts = counts[parsed.row_numbers - header_row - 1]
    last_row = header_row + grid.num_rows
    if not has_line_end and last_row in parsed.row_numbers[-1:]:
        only_short = list(parsed.row_numbers[counts < width]) == [last_row]
        if only_short and last_row not in options.keep_rows:
            raise InputError(
                f"It seems cut off: its last row, {last_row}, stops short of the header's {width} "
                "cells.",
                "Copy or export it again, or complete that row.",
            )
        parsed.notes.append(
            Message(f"The last row, {last_row}, has no line end.", "Check that it is whole.")
        )
    if len(counts):
        cautions += ragged_cautions(parsed, places, counts, width, options.keep_rows)
        cautions += _commented_out(parsed, options.keep_rows)
    parsed.cautions[:0] = cautions
    parsed.detected |= detected
    return parsed


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:  # a huge cell
        return [line]


def _commented_out(parsed: Parsed, kept: Sequence[int]) -> Iterator[Caution]:
    assert parsed.row_numbers is not None
    first = parsed.cells[0]
    marked = to_numpy(pc.or_(pc.starts_with(first, "#"), pc.starts_with(first, "//")))
    if 0 < marked.mean() < 0.5:
        marked = marked & ~to_numpy(pc.match_substring_regex(first, "^#(N/A|.*!)$"))
        if len(rows := np.setdiff1d(parsed.row_numbers[marked], kept)):
            yield Caution(
                Message(
                    f"A comment mark stands before the values in {rows_phrase(rows)}, counted "
                    "here as data.",
                    f"Add each to {SKIP_ROWS} or to {KEEP_ROWS}.",
                    READING,
                ),
                grave=True,
            )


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
        raise InputError("Its first line is far too long for a table.", "Export it again as CSV.")
    return rows, ends


def _detect_delimiter(data: bytes) -> str:
    """The mark that splits the most rows into the same number of cells."""
    lines = top_lines(data)
    sample = "\n".join(lines).encode()

    def agreeing_rows(mark: str) -> int:
        rows, _ = _top_rows(sample, mark, TOP_ROWS)
        return max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)

    scores = {mark: agreeing_rows(mark) for mark in _DELIMITERS if mark.encode() in sample}
    best = max(scores, key=scores.__getitem__, default=",")
    score = scores.get(best, 0)
    counts = [len(words(line)) for line in lines]
    if sum(count > 1 for count in counts) < 0.8 * len(lines):
        return best if score else ","
    agreeing = counts.count(usual(counts))
    if best == "\t" and score:
        # Tabs may pad as spaces do, and then their number varies.
        padded = agreeing == len(lines) > score and b"\t\t" in sample and b" " not in sample
        return " " if padded else best
    if 2 * score < len(lines) and score < agreeing:
        return " "
    # Commas that all stand within numbers, or within quoted cells, part nothing.
    parting = re.compile(rf"(?<!\d){re.escape(best)}|{re.escape(best)}(?!\d)")
    unquoted = (re.sub(r'"[^"]*"', "x", line) for line in lines)
    idle = best not in lines[0] and not any(map(parting.search, unquoted)) if lines else False
    return " " if idle and agreeing >= score - 1 else best


def _checked_quotes(body: memoryview, delimiter: str, header_row: int) -> memoryview:
    """Refuse a quotation mark left open, which would swallow the rows after it unnoticed."""
    mark = f"\\x{ord(delimiter):02x}"
    plain = rf'[^"{mark}\r\n][^{mark}\r\n]*'
    cell = rf'(?:"(?:[^"]|"")*" *|"(?:[^"\r\n]|"")*"{plain}|{plain}|)'
    whole = as_one_cell(body)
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
        "stray.",
        "Remove or close it, or export the file again.",
    )


def _read_body(
    body: memoryview, delimiter: str, width: int, first_row: int, skipped: Sequence[int]
) -> tuple[pa.Table, NDArray[np.int64]]:
    """Every row as `width` cells of text, and how many cells each had."""
    names = [str(position) for position in range(width)]
    if not len(body):
        return pa.table({name: pa.array([], pa.string()) for name in names}), np.array([], int)
    ragged: list[int] = []
    ragged_counts: list[int] = []
    too_long: list[tuple[int, int]] = []
    mended = io.BytesIO()

    def mend(row: arrow_csv.InvalidRow) -> str:
        text, spare = row.text, row.actual_columns - width
        if first_row + row.number - 1 in skipped:
            text = COMMENT + delimiter * (width - 1)
        elif spare < 0:
            text += delimiter * -spare
        else:
            text, *extra = text.rsplit(delimiter, spare)
            if any(cell.strip() not in ("", '""') for cell in extra):
                too_long.append((first_row + row.number - 1, row.actual_columns))
                return "error"
        ragged.append(row.number - 1)
        ragged_counts.append(row.actual_columns)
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
            return grid, np.full(grid.num_rows, width)
        grid = pa.concat_tables([grid, parse(mended.getbuffer(), None)])
    except pa.ArrowInvalid:
        if not too_long:
            raise limits.damaged("a text table") from None
        row, count = too_long[0]
        raise InputError(
            f"Row {row} has {count} cells, but the header has {width}.",
            f"Put quotation marks round "
            f'any value that holds "{delimiter}", or set the delimiter, the header row or the '
            f"rows to skip ({PLAN_KEY}.delimiter, {PLAN_KEY}.header_row, {PLAN_KEY}.skip_rows).",
            READING,
        ) from None
    was_ragged = np.zeros(grid.num_rows, dtype=bool)
    was_ragged[ragged] = True
    counts = np.full(grid.num_rows, width)
    counts[ragged] = ragged_counts
    return grid.take(np.argsort(np.argsort(was_ragged, kind="stable"))), counts
