"""Turning the lines of a text file into plain CSV: comments, escapes and aligned columns."""

import itertools
import re
from collections import Counter
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from procova_core.core.base import Mask
from procova_core.files import limits
from procova_core.files.layout.header import TOP_ROWS, is_number

COMMENT = "#"
"""What is left of a comment line, so that rows keep their numbers."""

_OPENERS = (b"#", b"//", b"%", b"---", b"===")
_OPENER = rb" *(?:#(?!N/A|NULL!|DIV/0!|VALUE!|REF!|NUM!)|//|%|---|===)"
_COMMENT_LINE = re.compile(rb"[\r\n](" + _OPENER + rb"[^\r\n]*)")
_MOST_COMMENTS = 10_000
_MOST_ALIGNED_BYTES = 20 * limits.MB
_QUOTED = r'"(?:[^"]|"")*"'
_WORD = re.compile(rf"{_QUOTED}(?!\S)|[^ \t]+")


def as_one_cell(data: bytes | memoryview) -> pa.Array:
    """Wrap a file as one cell for Arrow's patterns, which are far quicker than Python's."""
    offsets = pa.py_buffer(np.array([0, len(data)], dtype=np.int64))
    return pa.Array.from_buffers(pa.large_binary(), 1, [None, offsets, pa.py_buffer(data)])


def top_lines(data: bytes) -> list[str]:
    """The first lines that are neither empty nor like comments."""
    lines = [line for line in data[: limits.MB].splitlines()[: 2 * TOP_ROWS] if line.strip()]
    plain = [line for line in lines if not re.match(_OPENER, line)]
    return [line.decode(errors="ignore") for line in (plain if len(plain) > 1 else lines)][
        :TOP_ROWS
    ]


def words(line: str) -> list[str]:
    return _WORD.findall(line)


def usual(counts: list[int]) -> int:
    """The commonest. On a tie the later wins, as titles come first."""
    return Counter(reversed(counts)).most_common(1)[0][0] if counts else 0


def with_doubled_quotes(data: bytes) -> bytes:
    """R writes a quotation mark within a cell as \\", where CSV doubles it."""
    if b"\\" not in data or b'\\"' not in data:
        return data
    cell = rf'(?:{_QUOTED}|[^"\s,;|]*)'
    well_formed = rf"\A(?:{cell}[\s,;|])*{cell}\z"
    for text in (data, data.replace(b'\\"', b'""')):
        if pc.match_substring_regex(as_one_cell(text), well_formed)[0].as_py():
            return text
    return data


def without_comments(data: bytes, split: Callable[[str], list[str]]) -> bytes:
    """Cut each comment down to `COMMENT`. A line that is shaped like the others is none."""
    # The search for one byte is much the quicker.
    counts = [data.count(mark) for mark in _OPENERS if mark[:1] in data]
    if not any(counts):
        return data
    rows = [split(line) for line in top_lines(data)]
    width = usual([len(row) for row in rows])
    n_numbers = usual([sum(map(is_number, row)) for row in rows])
    lacks_header = bool(rows) and sum(map(is_number, rows[0])) >= max(n_numbers, 1)
    data = b"\n" + data
    pieces, done, n_quotes = [], 1, 0
    for count, found in enumerate(_COMMENT_LINE.finditer(data)):
        if count > _MOST_COMMENTS:
            break
        start, end = found.span(1)
        pieces.append(data[done:start])
        n_quotes += pieces[-1].count(b'"')
        line, done = found[1], end
        cells = split(line.decode())
        is_last_on_top = data[end : end + 2_000].lstrip()[:1] not in b"#/%" and not any(
            piece.strip() for piece in pieces[::2]
        )
        may_be_header = lacks_header and is_last_on_top
        if may_be_header and len(cells) == width + 1 and cells[0] in ("#", "%"):
            line = line.replace(cells[0].encode(), b" ", 1)
        elif n_quotes % 2 or _is_row(cells, width, 0 if may_be_header else n_numbers):
            n_quotes += line.count(b'"')
        else:
            line = COMMENT.encode()
        pieces.append(line)
    return b"".join([*pieces, data[done:]])


def _is_row(cells: list[str], width: int, n_numbers: int) -> bool:
    if re.fullmatch(r" *[#%]\d+", cells[0]) and len(cells) > 1:
        return True
    found = sum(is_number(cell) for cell in cells[1:])
    enough = 2 * found >= n_numbers if cells[0] != COMMENT else found >= n_numbers
    return len(cells) in (width, width - (not n_numbers)) and enough


def from_blanks(data: bytes) -> tuple[bytes, str]:
    """A table whose cells are parted by blanks, with one mark between cells, and that mark."""
    lines = top_lines(data)
    if _is_single_spaced(lines):
        return data, " "
    counts = [len(words(line)) for line in lines]
    if len(set(counts)) > 1 and b'"' not in data and len(data) < _MOST_ALIGNED_BYTES:
        if by_position := _cut_at_gutters(data.decode().expandtabs().splitlines()):
            return by_position.encode(), "\t"
        wide = [re.split(r"\s{2,}|\t", line.strip()) for line in lines]
        if len({len(row) for row in wide}) == 1 and len(wide[0]) > 1:
            return re.sub(rb"[ \t]{2,}", b"\t", _stripped(data)), "\t"
    data = _stripped(data)
    if b'"' in data:
        spaced = rf"((?:{_QUOTED}|[^ \t\r\n])+)[ \t]+"
        return pc.replace_substring_regex(as_one_cell(data), spaced, r"\1 ")[0].as_py(), " "
    data = data.replace(b"\t", b" ")
    while b"  " in data:
        data = data.replace(b"  ", b" ")
    return data, " "


def _stripped(data: bytes) -> bytes:
    return b"".join(line.strip(b" \t") + b"\n" for line in data.splitlines())


def _is_single_spaced(lines: list[str]) -> bool:
    """Then two spaces together, or one at the end of a line, stand for an empty cell."""
    if len(lines) < 2 or any("\t" in line for line in lines):
        return False
    header, *body = (re.sub(_QUOTED, "x", line) for line in lines)
    spaces = {line.count(" ") - header.count(" ") for line in body}
    padded = any("  " in line or line.startswith(" ") for line in body)
    if "  " in header or (padded and {len(line.split()) for line in body} == {len(header.split())}):
        return False
    return spaces in ({0}, {1}) or all(line == " ".join(line.split()) for line in (header, *body))


def _cut_at_gutters(lines: list[str]) -> str | None:
    """Part aligned columns by position, where they have empty cells or spaces in cells."""
    used = [at for at, line in enumerate(lines) if line.strip() not in ("", COMMENT)]
    length = max(map(len, lines))
    if len(used) < 3 or length * len(used) > _MOST_ALIGNED_BYTES:
        return None
    letters = np.array([lines[at].ljust(length) for at in used]).view(np.uint32)
    inked = letters.reshape(len(used), length) != ord(" ")

    # Titles end at an empty line, or run across the gutters.
    n_top = min(10, len(used) // 2)
    first = max((at for at in range(1, n_top) if not lines[used[at] - 1].strip()), default=0)
    gutters = [start - 1 for start in _starts(inked[n_top:])[1:]]
    while first < n_top and 2 * inked[first, gutters].sum() > len(gutters):
        first += 1
    cuts, header = _starts(inked[first:]), lines[used[first]]
    if not any(map(is_number, header.split())):
        # The second words of a column have no name above them.
        spans = itertools.pairwise([*cuts[1:], length])
        cuts = cuts[:1] + [start for start, end in spans if header[start:end].strip()]
    rows = {
        at: [lines[at][start:end].strip() for start, end in itertools.pairwise([*cuts, length])]
        for at in used[first:]
    }
    cells = (cell for at in used[first + 1 :] for cell in rows[at] if " " in cell)
    if len(cuts) < 2 or any(sum(map(is_number, cell.split())) > 1 for cell in cells):
        return None
    return "".join("\t".join(rows.get(at, [line.strip()])) + "\n" for at, line in enumerate(lines))


def _starts(inked: Mask) -> list[int]:
    """Find where each stretch begins in which some line has a character."""
    edges = np.diff(inked.any(axis=0).astype(int), prepend=0)
    return [int(start) for start in np.flatnonzero(edges == 1)]
