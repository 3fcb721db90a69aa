"""Finding the table in a grid of cells: titles above it, empty rows in it, notes below it."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from procova_core.data.files.notation import MISSING_WORDS
from procova_core.data.files.options import PLAN_KEY
from procova_core.data.files.parsed import PADDING, Cells, Parsed, split_cells, to_numpy, trimmed
from procova_core.data.files.wording import rows_phrase
from procova_core.errors import InputError

TOP_ROWS = 200
"""How many rows are looked at to find the header."""

_LEFT_COLUMNS = 200
_FOOT_ROWS = 20
_NUMBER = re.compile(r"[<>≤≥]?=?\s*[-+−]?[.,]?\d[\d.,'’\s]*([eE][-+]?\d+)?%?")
_SUMMARY = re.compile(
    r"((grand )?totals?|sum|mean|average|median|std\.? ?dev\.?|summe|gesamt|mittelwert|moyenne):?",
    re.IGNORECASE,
)
_MORE_SUMMARY = re.compile(r"(n|count|sd|se|sem|min|max|minimum|maximum):?", re.IGNORECASE)


def find_header(top: Sequence[Sequence[str]], given: int | None) -> int:
    """The header's row number, or 0 where the table starts with numbers."""
    if given is not None:
        if given > len(top):
            raise InputError(
                f"The header is set to row {given} ({PLAN_KEY}.header_row), but there are only "
                f"{len(top)} rows. Choose an earlier row."
            )
        return given
    stripped = ([cell.strip(PADDING) for cell in row[:_LEFT_COLUMNS]] for row in top)
    filled = [{at: text for at, text in enumerate(row) if text} for row in stripped]
    if not any(filled):
        raise InputError("It holds no data. Export the data again.")
    numbers = [{at for at, text in row.items() if _NUMBER.fullmatch(text)} for row in filled]
    words = [
        {at for at, text in row.items() if at not in found and text.lower() not in MISSING_WORDS}
        for row, found in zip(filled, numbers, strict=True)
    ]
    used = [index for index, row in enumerate(filled) if row]
    body = used[len(used) // 2 :]
    balance = Counter(at for index in body for at in numbers[index])
    balance.subtract(at for index in body for at in words[index])
    numeric = {at for at, excess in balance.items() if excess > 0}

    widest = max(map(len, filled))
    # A column of row names has no name itself.
    named = {at for row in filled for at in row} - {0}
    first_wide = next(i for i in used if 2 * len(filled[i]) > widest or set(filled[i]) == named)
    # A header has words where the rows below have numbers. It cannot lie far below data.
    data_rows = [
        i for i in used if i >= first_wide and 2 * len(numbers[i] & numeric) > len(numeric)
    ]
    last = data_rows[min(len(data_rows) - 1, 5)] if data_rows else len(top)
    scores = {
        index: len(words[index]) + len(words[index] & numeric)
        for index in used
        if index < last and 2 * len(words[index] & numeric) >= max(len(numeric), 1)
    }
    if not scores:
        return first_wide + 1 if words[first_wide] else 0
    best = max(scores.values())
    header, *rivals = (index for index, score in scores.items() if score == best)
    for rival in rivals:
        if not filled[rival - 1] and rival < 30:  # what came before the gap was a preamble
            header = rival
    return header + 1


def tidy_grid(
    top: Sequence[Sequence[str]], header_row: int, cells: list[Cells], notes: list[str]
) -> Parsed:
    """The table whose `cells` start just below the header, without what is not data."""
    header = list(top[header_row - 1]) if header_row else []
    names = (header + [""] * len(cells))[: len(cells)]
    above = top[: max(header_row - 1, 0)]
    if titles := [at for at, row in enumerate(above, start=1) if "".join(row).strip(PADDING)]:
        notes.append(f"The header is row {header_row}. Skipped {rows_phrase(titles)} above it.")
    if not header_row:
        notes.append("No row is used as a header, so the columns are numbered.")
    elif sum(bool(_NUMBER.fullmatch(name.strip())) for name in names) * 2 >= len(names):
        notes.append(
            f"Row {header_row} is used as the header, though it holds numbers. "
            "If it is data, set the header row to 0."
        )

    wanted = [
        at for at, name in enumerate(names) if name.strip(PADDING) or _filled(cells[at]).any()
    ]
    if len(wanted) < len(names):
        notes.append(f"Skipped empty columns with no name: {len(names) - len(wanted):,}.")
    names, cells = [names[at] for at in wanted], [cells[at] for at in wanted]

    keep = _filled_rows(cells)
    numbers = np.arange(len(keep), dtype=np.int64) + header_row + 1
    used = np.flatnonzero(keep)
    if len(used) and len(empty := np.flatnonzero(~keep[: used[-1]])):
        notes.append(f"Skipped empty {rows_phrase(numbers[empty])}.")
    if len(foot := _foot_rows(cells, used)):
        notes.append(f"Skipped {rows_phrase(numbers[foot])}: notes or totals below the table.")
        keep[foot] = False
    used = np.flatnonzero(keep)
    if len(gaps := np.flatnonzero(np.diff(used) > 1)) == 1 and len(used) - gaps[0] <= 4:
        notes.append(
            f"Kept {rows_phrase(numbers[used[gaps[0] + 1 :]])}, after an empty row, as data. "
            "If that is a total or a note, delete it from the file."
        )
    count = len(used)
    whole = keep[:count].all()
    cells = [column.slice(0, count) if whole else column.filter(keep) for column in cells]
    return Parsed(names, cells, numbers[keep], detected={"header_row": header_row}, notes=notes)


def _filled(cells: Cells) -> NDArray[np.bool_]:
    numbers, text = split_cells(cells)
    filled = np.zeros(len(cells), dtype=bool)
    if numbers is not None:
        filled |= to_numpy(pc.is_valid(numbers))
    if text is not None:
        filled |= to_numpy(pc.not_equal(trimmed(text), ""))
    return filled


def _filled_rows(cells: list[Cells]) -> NDArray[np.bool_]:
    filled = np.zeros(len(cells[0]) if cells else 0, dtype=bool)
    for column in cells:
        if filled.all():
            break
        filled[~filled] = _filled(column.filter(~filled))
    return filled


def _foot_rows(cells: list[Cells], used: NDArray[np.intp]) -> NDArray[np.intp]:
    """The last rows, where they are footnotes or totals and no row above is like them."""
    tail = used[-_FOOT_ROWS:]
    if len(tail) < 2 or len(cells) < 2:
        return tail[:0]
    start = int(tail[0])
    columns = [column.slice(start).take(tail - start).to_pylist() for column in cells]
    rows = [[text for cell in row if (text := _word(cell))] for row in zip(*columns, strict=True)]
    after_gap = np.concatenate([[False], np.diff(tail) > 1])
    first = len(rows)
    for index in reversed(range(1, len(rows))):
        label, alone = (rows[index] or ["0"])[0], len(rows[index]) == 1
        if _SUMMARY.fullmatch(label):
            # A label that also occurs in the data is a category, not a total.
            if _occurs(label, cells, int(tail[index])):
                break
            first = index
        elif alone and not _NUMBER.fullmatch(label):
            if after_gap[index] or label.startswith(("#", "*", "`")) or len(label.split()) > 2:
                first = index
        elif _MORE_SUMMARY.fullmatch(label):
            set_apart = after_gap[index] or first < len(rows)
            if set_apart and not _occurs(label, cells, int(tail[index])):
                first = index
        else:
            break
    return tail[first:]


def _word(cell: object) -> str:
    if isinstance(cell, dict):
        cell = cell["text"] or cell["number"]
    return "" if cell is None else str(cell).strip(PADDING)


def _occurs(label: str, cells: list[Cells], before: int) -> bool:
    texts = (split_cells(column.slice(0, before))[1] for column in cells)
    return any(pc.any(pc.equal(trimmed(t), label)).as_py() for t in texts if t is not None)
