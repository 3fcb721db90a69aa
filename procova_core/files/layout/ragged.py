"""Rows of a text file that have more or fewer cells than its header."""

import itertools
import re
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from procova_core.core.messages import Message
from procova_core.files.caution import Caution
from procova_core.files.layout.grid import filled
from procova_core.files.layout.header import ID_NAME, Rows, is_number
from procova_core.files.options import KEEP_ROWS, PLAN_KEY, READING, SKIP_ROWS
from procova_core.files.parsed import Parsed
from procova_core.files.wording import rows_phrase

_REMARK_NAME = re.compile(r"comment|note|remark|reason|bemerk|komment|notiz", re.IGNORECASE)
_GROUP_NAME = re.compile(r"arm|group|sex|gender|treatment|trt\w*", re.IGNORECASE)
_MEASURE_NAME = re.compile(
    r"[xy]\d?|age|bmi|chg|aval|[sd]bp|.*(score|base|outcome|change|weight|height|value).*",
    re.IGNORECASE,
)


def find_row_names(rows: Rows, delimiter: str, is_quoted: bool) -> tuple[bool, list[Caution]]:
    """R's write.table starts each row with a name, for which the header has no cell.

    A delimiter at the end of each row, or a last column with no name, gives the same counts.
    """
    header, filled_rows = rows[0], [row for row in rows[1:] if len(row) > 1]
    body = [[cell.strip() for cell in row] for row in filled_rows if len(row) == len(header) + 1]
    if not body or len(body) < 0.8 * len(filled_rows):
        return False, []
    columns = list(zip(*body, strict=True))
    if not _identifies(columns[0]):
        return False, []
    counting = all(map(str.isdecimal, columns[0])) and min(map(float, columns[0])) < 10
    lead = _suitability(header, columns[1:]) - _suitability(header, columns[:-1])
    if any(columns[-1]):
        if is_quoted or (delimiter == "\t" and lead >= 0):
            return True, []
        pairs = itertools.pairwise(columns[1:])
        cut_numbers = any(all(map(str.isdecimal, left + right)) for left, right in pairs)
        has_points = any("." in cell for row in body for cell in row)
        if delimiter == "," and cut_numbers and not has_points and lead <= 0:
            return False, []  # decimal commas
        named = delimiter == "\t" or lead > 0 or (lead == 0 and (counting or delimiter == " "))
        if not named:
            return False, []
        grave = lead < 0
    else:
        named = lead > 0 or (lead == 0 and counting and is_quoted)
        grave = lead == 0 and counting
        if not named and (lead < 0 or not all(map(str.isdecimal, columns[0]))):
            return False, []
    taken = "The first was taken for a row name" if named else "The last, being empty, was ignored"
    text = Message(
        f"Each row has one cell more than the header. {taken}.",
        f"If the values stand under the "
        f"wrong names, turn row names {'off' if named else 'on'} ({PLAN_KEY}.row_names).",
        READING,
    )
    return named, [Caution(text, grave)]


def _identifies(cells: Sequence[str]) -> bool:
    measured = any(is_number(cell) and not cell.isdecimal() for cell in cells)
    return len(set(cells)) == len(cells) and all(cells) and not measured


def _suitability(names: Sequence[str], columns: Sequence[Sequence[str]]) -> int:
    """How many names, of those that say what they hold, suit the cells below them."""
    suits = []
    for name, cells in zip(map(str.strip, names), columns, strict=True):
        if ID_NAME.fullmatch(name):
            suits.append(_identifies(cells))
        elif _REMARK_NAME.search(name):
            suits.append(not any(map(is_number, cells)))
        elif _GROUP_NAME.fullmatch(name):
            suits.append(any(cells) and len(set(cells)) <= max(len(cells) / 3, 2))
        elif _MEASURE_NAME.fullmatch(name):
            suits.append(list(cells) != [str(count + 1) for count in range(len(cells))])
    return sum(suits)


def ragged_cautions(
    parsed: Parsed, places: list[int], counts: NDArray[np.int64], width: int, kept: Sequence[int]
) -> Iterator[Caution]:
    """`counts` has the number of cells in each of the table's rows, and `width` the header's."""
    assert parsed.row_numbers is not None
    if (counts == width).all():
        return
    open_rows = ~np.isin(parsed.row_numbers, kept)
    full = max(int(np.bincount(counts).argmax()), width)
    cure = f"Correct the file, or name each row under {SKIP_ROWS} or, if right, {KEEP_ROWS}."
    if (long := open_rows & (counts > full)).any():
        yield Caution(
            Message(
                f"There are too many cells in {rows_phrase(parsed.row_numbers[long])}. A stray "
                f"delimiter may have pushed values into the wrong columns.",
                cure,
                READING,
            ),
            grave=True,
        )
    short = open_rows & (counts < full)
    if not short.any():
        return
    # Some programs leave out the empty cells at the end of a row, and no others.
    last = filled(parsed.cells[-1])
    trims = last[counts >= width].all() and full == width
    needed = [
        at for at, cells in zip(places, parsed.cells, strict=True) if filled(cells).mean() > 0.5
    ]
    slipped = short & (counts > 1)
    if trims or np.mean(counts < width) > 0.5:
        slipped &= counts <= max(needed, default=0)
    else:
        slipped &= ~last
    fewer = "There are fewer cells than " + (f"the header's {width}" if full == width else "usual")
    if slipped.any():
        yield Caution(
            Message(
                f"{fewer} in {rows_phrase(parsed.row_numbers[slipped])}. The last columns count as "
                f"missing there, but values may have slipped into the wrong columns.",
                cure,
                READING,
            ),
            grave=True,
        )
    if (rest := short & ~slipped & (counts < width)).any():
        where = rows_phrase(parsed.row_numbers[rest])
        yield Caution(f"{fewer} in {where}. The last columns count as missing there.")
