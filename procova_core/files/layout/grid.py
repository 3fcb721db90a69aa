"""Finding the table in a grid of cells: titles above it, empty rows in it, notes below it."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from procova_core.core.base import Mask, Positions
from procova_core.core.messages import Message
from procova_core.files.caution import Caution
from procova_core.files.layout.header import Rows, find_labels, is_number
from procova_core.files.layout.summary_rows import find_summaries
from procova_core.files.options import KEEP_ROWS, PLAN_KEY, READING, SKIP_ROWS, ReadOptions
from procova_core.files.parsed import PADDING, Cells, Parsed, split_cells, to_numpy, trimmed
from procova_core.files.values.notation import MISSING_WORDS
from procova_core.files.wording import rows_phrase

_FOOT_ROWS = 20
_BLOCKS = "and the blocks were read as one table."
_NAME_BLOCKS = (
    "If they are different arms, studies or visits, add a column that says which, and filter by it."
)


def tidy_grid(
    top: Rows, header_row: int, cells: list[Cells], options: ReadOptions
) -> tuple[Parsed, list[int]]:
    """The table whose `cells` start just below the header, and where its columns stood."""
    header = list(top[header_row - 1]) if header_row else []
    names = (header + [""] * len(cells))[: len(cells)]
    labels = find_labels(top, header_row, len(cells), options.keep_rows)
    places = [at for at, name in enumerate(names) if name.strip(PADDING) or filled(cells[at]).any()]
    parsed = Parsed(
        names=[names[at] for at in places],
        cells=[cells[at] for at in places],
        variable_labels=[labels.texts[at] for at in places] if labels.texts else [],
        detected={"header_row": header_row},
    )
    _describe_header(parsed, top, header_row, labels.rows)
    if len(places) < len(names):
        parsed.notes.append(f"Skipped empty columns with no name: {len(names) - len(places):,}.")

    numbers = np.arange(len(cells[0]) if places else 0, dtype=np.int64) + header_row + 1
    keep = _patients(parsed, numbers, labels.rows, options)
    parsed.cells, parsed.row_numbers = _chosen(parsed.cells, keep), numbers[keep]
    return parsed, places


def filled(cells: Cells) -> Mask:
    numbers, text = split_cells(cells)
    found = np.zeros(len(cells), dtype=bool)
    if numbers is not None:
        found |= to_numpy(pc.is_valid(numbers))
    if text is not None:
        found |= to_numpy(pc.not_equal(trimmed(text), ""))
    return found


def _describe_header(parsed: Parsed, top: Rows, header_row: int, label_rows: list[int]) -> None:
    above = enumerate(top[: max(header_row - 1, 0)], start=1)
    titles = {at: row for at, row in above if "".join(row).strip(PADDING) and at not in label_rows}
    if titles:
        text = f"The header is row {header_row}. Skipped {rows_phrase(list(titles))} above it."
        if any(sum(map(is_number, row)) > 1 for row in titles.values()):
            cure = f"If those numbers are patients', set the header row ({PLAN_KEY}.header_row)."
            parsed.cautions.append(Caution(Message(text, cure, READING)))
        else:
            parsed.notes.append(text)
    if label_rows:
        parsed.notes.append(f"Took the columns' labels from {rows_phrase(label_rows)}.")
    if not header_row:
        parsed.notes.append("No row is used as a header, so the columns are numbered.")
    elif not label_rows and 2 * sum(map(is_number, parsed.names)) >= len(parsed.names):
        parsed.cautions.append(
            Caution(
                Message(
                    f"Row {header_row} is used as the header, though it holds numbers.",
                    "If it is data, set the header row to 0.",
                )
            )
        )


def _patients(
    parsed: Parsed, numbers: NDArray[np.int64], label_rows: list[int], options: ReadOptions
) -> Mask:
    """Which rows are data. What is left out, or in doubt, is told in `parsed`."""
    cells = parsed.cells
    keep = _filled_rows(cells, np.ones(len(numbers), dtype=bool))
    used = np.flatnonzero(keep)
    if len(used) and len(empty := np.flatnonzero(~keep[: used[-1]])):
        parsed.notes.append(f"Skipped empty {rows_phrase(numbers[empty])}.")
    keep &= ~np.isin(numbers, label_rows)
    settled = np.isin(numbers, options.keep_rows)

    def tell(
        rows: Positions, finding: str, remedy: str = "", *, skip: bool, grave: bool = False
    ) -> None:
        if len(rows := rows[keep[rows] & ~settled[rows]]):
            parsed.cautions.append(
                Caution(Message(finding.format(rows_phrase(numbers[rows])), remedy, READING), grave)
            )
            keep[rows] = not skip

    parsed.cautions += _unused_rows(options, numbers)
    asked = np.flatnonzero(np.isin(numbers, options.skip_rows))
    tell(asked, "Skipped {}, as the read options ask.", skip=True)
    if len(cells) > 1:
        tell(_comment_rows(cells, keep), "Skipped {}: comments in the table.", skip=True)
        tell(
            _repeated_headers(parsed.names, cells, keep),
            "The header comes again in {}, " + _BLOCKS,
            _NAME_BLOCKS,
            skip=True,
            grave=True,
        )
        tell(
            _footnotes(cells, np.flatnonzero(keep)), "Skipped {}: notes below the table.", skip=True
        )
        tell(
            _headings(cells, keep),
            "There is only a heading in {}, " + _BLOCKS,
            _NAME_BLOCKS,
            skip=False,
            grave=True,
        )

    used = np.flatnonzero(keep)
    names = [
        name or label
        for name, label in zip_longest(parsed.names, parsed.variable_labels, fillvalue="")
    ]
    found = find_summaries(names, _chosen(cells, keep), numbers[used], settled[used])
    tell(
        used[found.certain],
        "Skipped {}: totals, means or other summaries of the patients' rows.",
        f"If any is a patient, add it to {KEEP_ROWS}.",
        skip=True,
    )
    either_way = f"Add each to {SKIP_ROWS} or to {KEEP_ROWS}."
    tell(
        used[found.possible],
        "Kept {} as data, but a total, a mean or another summary may stand there.",
        either_way,
        skip=False,
        grave=True,
    )
    used = np.flatnonzero(keep)
    gaps = np.flatnonzero(np.diff(used) > 1)
    if len(gaps) == 1 and len(used) - gaps[0] <= 4 and not len(found.possible):
        after = used[gaps[0] + 1 :]
        if not _filled_rows(cells, np.arange(len(keep)) == after[0] - 1).any():
            remedy = f"Add any total or note to {SKIP_ROWS}."
            tell(after, "Kept {}, after an empty row, as data.", remedy, skip=False)
    return keep


def _unused_rows(options: ReadOptions, numbers: NDArray[np.int64]) -> Iterator[Caution]:
    if len(absent := np.setdiff1d(options.skip_rows, numbers) if options.skip_rows else ()):
        yield Caution(
            Message(f"The table has no {rows_phrase(absent)}.", f"Check {SKIP_ROWS}.", READING)
        )


def _chosen(cells: list[Cells], keep: Mask) -> list[Cells]:
    count = int(keep.sum())
    whole = keep[:count].all()
    return [column.slice(0, count) if whole else column.filter(keep) for column in cells]


def _filled_rows(cells: Sequence[Cells], among: Mask) -> Mask:
    left = among.copy()
    for column in cells:
        if not left.any():
            break
        left[left] = ~filled(column if left.all() else column.filter(left))
    return among & ~left


def _comment_rows(cells: list[Cells], among: Mask) -> Positions:
    text = split_cells(cells[0])[1]
    if text is None:
        return np.array([], dtype=np.intp)
    marked = among & to_numpy(pc.fill_null(pc.starts_with(text, "#"), False))
    if 2 * marked.sum() > among.sum():  # identifiers such as #12
        marked &= to_numpy(pc.fill_null(pc.equal(text, "#"), False))
    return np.flatnonzero(marked & ~_filled_rows(cells[1:], marked))


def _repeated_headers(names: list[str], cells: list[Cells], among: Mask) -> Positions:
    rows = np.flatnonzero(among)
    named = [(name, column) for name, column in zip(names, cells, strict=True) if name]
    if len(named) < 2 or any(is_number(name) for name, _ in named[:2]):
        return rows[:0]
    for name, column in named:
        text = split_cells(column)[1]
        if text is None or not len(rows):
            return rows[:0]
        rows = rows[to_numpy(pc.fill_null(pc.equal(text, name), False))[rows]]
    return rows if 2 * len(rows) < among.sum() else rows[:0]


def _headings(cells: list[Cells], among: Mask) -> Positions:
    """Rows with nothing but words in the first column, where the others have a number."""
    text = split_cells(cells[0])[1]
    rows = np.flatnonzero(among)
    sample = [_word(cell) for cell in cells[0].take(rows[:100]).to_pylist()]
    if text is None or sum(map(is_number, sample)) < 0.7 * len(sample):
        return rows[:0]
    lone = np.flatnonzero(among & ~_filled_rows(cells[1:], among))
    words = trimmed(text.take(lone))
    is_heading = pc.and_not(
        pc.match_substring_regex(words, r"\pL\pL"),
        pc.is_in(pc.ascii_lower(words), pa.array(sorted(MISSING_WORDS))),
    )
    headings = lone[to_numpy(is_heading)]
    return headings[headings < rows[-1]] if len(headings) > 1 else rows[:0]


def _footnotes(cells: list[Cells], used: Positions) -> Positions:
    """The last rows, where they hold one cell of text that is set apart or reads as a remark."""
    tail = used[-_FOOT_ROWS:]
    if len(tail) < 2:
        return tail[:0]
    start = int(tail[0])
    columns = [column.slice(start).take(tail - start).to_pylist() for column in cells]
    rows = [[text for cell in row if (text := _word(cell))] for row in zip(*columns, strict=True)]
    first = len(rows)
    for index in reversed(range(1, len(rows))):
        if len(rows[index]) != 1 or is_number(text := rows[index][0]):
            break
        after_gap = tail[index] - tail[index - 1] > 1
        if after_gap or text.startswith(("#", "*", "`")) or len(text.split()) > 2:
            first = index
    return tail[first:]


def _word(cell: object) -> str:
    if isinstance(cell, dict):
        cell = cell["text"] or cell["number"]
    return "" if cell is None else str(cell).strip(PADDING)
