"""Finding the row of names, and the rows of labels, units and headings beside it."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from procova_core.core.errors import InputError
from procova_core.files.options import PLAN_KEY, READING
from procova_core.files.parsed import PADDING
from procova_core.files.values.notation import MISSING_WORDS

Rows: TypeAlias = Sequence[Sequence[str]]

TOP_ROWS = 200
"""How many rows are looked at to find the header."""
NUMBER = re.compile(r"[<>≤≥]?=?\s*[-+−]?[.,]?\d[\d.,'’\s]*([eE][-+]?\d+)?%?")
ID_NAME = re.compile(
    r"(.*[\W_])?(u?subj\w*|pat(ient)?|participant|record|case|row|obs|id|nr|no|#)\.?"
    r"|.*(subj|subject|pat|patient|pt|p|record|study)_?(id|no|nr|num|number)",
    re.IGNORECASE,
)

_LEFT_COLUMNS = 200
_MOST_ROWS_BESIDE = 3
_CODE_NAME = re.compile(r"[^\W\d][\w.]*")
_UNIT = re.compile(
    r"[(\[].*[)\]]|\S+/\S+|%|°.|[kmµun]?g|[cmk]?m[2²]?|m?l|mm ?hg|bpm|m?s|sec|min|h|iu|kpa"
    r"|(year|yr|month|week|day|hour|minute|second|point|pt|unit)s?",
    re.IGNORECASE,
)
_NO_VALUE = re.compile(
    r"n\.?[dak]\.?|unk\w*|miss\w*|not .*|none|lost.*|withdr.*|drop.*|[-–—?x]+", re.IGNORECASE
)


class Labels(NamedTuple):
    texts: list[str]
    """One for each column, or none."""
    rows: list[int]
    """The numbers of the rows from which they come."""


def find_header(top: Rows, given: int | None) -> int:
    """The header's row number, or 0 where the table starts with numbers."""
    if given is not None:
        if given > len(top):
            raise InputError(
                f"The header is set to row {given}, but there are only {len(top)} rows.",
                f"Choose an earlier row ({PLAN_KEY}.header_row).",
                READING,
            )
        return given
    stripped = ([cell.strip(PADDING) for cell in row[:_LEFT_COLUMNS]] for row in top)
    filled = [{at: text for at, text in enumerate(row) if text} for row in stripped]
    if not any(filled):
        raise InputError("It holds no data.", "Export the data again.")
    numbers = [{at for at, text in row.items() if NUMBER.fullmatch(text)} for row in filled]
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
    # Split at its spaces, a title can have more words than the table has columns.
    width = max(len(top[index]) for index in body)
    scores = {
        index: (
            sum(at < width for at in words[index]) + len(words[index] & numeric),
            len(top[index]) <= width,
        )
        for index in used
        if index < last and 2 * len(words[index] & numeric) >= max(len(numeric), 1)
    }
    if not scores:
        row, later = filled[first_wide], filled[first_wide + 1 :]
        alike = (_is_like(row[at], [r[at] for r in later if at in r]) for at in words[first_wide])
        is_data = all(alike) if numbers[first_wide] else not words[first_wide]
        measured = sum(bool(re.search(r"[.,]\d", row[at])) for at in numbers[first_wide])
        if is_data or (2 * measured > len(numeric) and not ID_NAME.fullmatch(row.get(0, ""))):
            return 0
        return _names_row(top, first_wide) + 1
    best = max(scores.values())
    header, *rivals = (index for index, score in scores.items() if score == best)
    for rival in rivals:
        if not filled[rival - 1] and rival < 30:  # what came before the gap was a preamble
            header = rival
    return _names_row(top, header) + 1


def find_labels(top: Rows, header_row: int, width: int, kept: Sequence[int]) -> Labels:
    """What the rows next to the header say of each column."""
    if not header_row:
        return Labels([], [])
    rows = _padded(top, width)
    at = header_row - 1
    names = rows[at]
    below = _rows_of_words(rows, at, kept)
    above: list[int] = []
    for index in reversed(range(max(at - _MOST_ROWS_BESIDE, 0), at)):
        if not _heads_columns(rows[index], names):
            break
        above.append(index)
    if not above and not below:
        return Labels([], [])

    texts, units = list(names), [""] * width
    for index in (*above, *below):
        row = [text if re.search(r"[\w%]", text) else "" for text in rows[index]]
        if index < at and not _are_units(row) and _are_headings(row, names):
            pairs = zip(_spread(row, names), texts, strict=True)
            texts = [text if head == text else f"{head} {text}".strip() for head, text in pairs]
        elif _are_units(row) or _repeats(row):
            units = [unit or text.strip("()[]") for unit, text in zip(units, row, strict=True)]
        else:
            parts = zip(names, texts, row, strict=True)
            texts = [label if label and text == name else text for name, text, label in parts]
    texts = [f"{t} ({unit})" if unit else t for t, unit in zip(texts, units, strict=True)]
    labels = [text.strip() if text != name else "" for text, name in zip(texts, names, strict=True)]
    return Labels(labels, sorted(index + 1 for index in (*above, *below)))


def is_number(text: str) -> bool:
    return bool(NUMBER.fullmatch(text.strip(PADDING)))


def _padded(top: Rows, width: int) -> list[list[str]]:
    tidy = ([" ".join(cell.strip(PADDING).split()) for cell in row[:width]] for row in top)
    return [row + [""] * (width - len(row)) for row in tidy]


def _names_row(top: Rows, header: int) -> int:
    """Pick, among neighbouring rows of words, the one most like names and least like labels
    or units.
    """
    rows = _padded(top, min(max(map(len, top)), _LEFT_COLUMNS))
    if _has_subheadings(rows[header:]):
        return header + 1
    if header and _are_units(rows[header]) and _heads_columns(rows[header - 1], rows[header]):
        header -= 1

    def merit(index: int) -> tuple[bool, bool, bool]:
        row = [text for text in rows[index] if text]
        coded = all(map(_CODE_NAME.fullmatch, row)) and not _repeats(row)
        whole = len(row) >= sum(map(bool, rows[header]))
        in_runs = any(a == b for a, b in itertools.pairwise(row))
        return whole and not _are_units(row), not in_runs, coded

    return max([header, *_rows_of_words(rows, header, ())], key=merit)


def _has_subheadings(rows: list[list[str]]) -> bool:
    """Tell whether a row that names no patient divides a heading, as into the weeks 0, 12
    and 24.
    """
    if len(rows) < 4 or not rows[0][0] or rows[1][0] or not all(row[0] for row in rows[2:4]):
        return False
    unnamed = [at for at, name in enumerate(rows[0]) if not name and rows[2][at]]
    return bool(unnamed) and all(rows[1][at] and rows[1][at - 1] for at in unnamed)


def _rows_of_words(rows: list[list[str]], header: int, kept: Sequence[int]) -> list[int]:
    """The rows straight below the header that have words where patients have numbers."""
    found: list[int] = []
    for index in range(header + 1, min(header + 1 + _MOST_ROWS_BESIDE, len(rows))):
        filled = {at: text for at, text in enumerate(rows[index]) if text}
        if index + 1 in kept or any(map(is_number, filled.values())):
            break
        numeric = []
        for at, text in filled.items():
            later = [row[at] for row in rows[index + 1 :] if row[at].lower() not in MISSING_WORDS]
            if _is_like(text, later[_MOST_ROWS_BESIDE - 1 :] or later):
                return found
            if 2 * sum(map(is_number, later[:20])) > len(later[:20]):
                numeric.append(at)
        words = [filled[at] for at in numeric if filled[at].lower() not in MISSING_WORDS]
        is_absent = all(map(_NO_VALUE.fullmatch, words)) and not (words and _is_rule(filled))
        if is_absent or (set(filled) == {0} and len(rows[index]) > 1):
            break
        found.append(index)
    return found


def _is_rule(filled: dict[int, str]) -> bool:
    """Nothing but dashes, which say that the columns have no unit."""
    return not "".join(filled.values()).strip("-–")


def _is_like(text: str, others: list[str]) -> bool:
    """Whether it is one of them, but for its digits."""
    shape = re.sub(r"\d+", "0", text)
    return text not in "-–" and any(re.sub(r"\d+", "0", other) == shape for other in others)


def _heads_columns(row: list[str], names: list[str]) -> bool:
    """Whether a row above the names speaks of their columns, as a title does not."""
    filled = [at for at, text in enumerate(row) if text]
    first = next((at for at, name in enumerate(names) if name), 0)
    if not filled or filled == [first] or row[filled[0]].startswith("#"):
        return False
    if _repeats(names) or row[first] == names[first]:
        return True
    if not row[first]:
        return len(filled) > 1 or not names[filled[0]] or _are_units(row)
    n_named = sum(map(bool, names))
    has_gaps = filled[-1] - filled[0] >= len(filled)
    return (has_gaps or len(filled) >= n_named) and not any(map(is_number, row))


def _are_headings(row: list[str], names: list[str]) -> bool:
    """Headings span several columns. Labels have one each."""
    has_gaps = any(name and not text for text, name in zip(row[1:], names[1:], strict=True))
    return has_gaps or _repeats(row) or _repeats(names)


def _spread(headings: list[str], names: list[str]) -> list[str]:
    """A heading covers the columns to its right, up to the next or to one with no name."""
    spread, current = [], ""
    for heading, name in zip(headings, names, strict=True):
        spread.append(heading or (current if name else ""))
        current = spread[-1] if name else ""
    # Nothing ends the last heading, so it is taken to be no wider than the others.
    starts = [at for at, heading in enumerate(headings) if heading]
    if (widest := max((b - a for a, b in itertools.pairwise(starts)), default=0)) > 1:
        end = starts[-1] + widest
        spread[end:] = headings[end:]
    return spread


def _are_units(row: list[str]) -> bool:
    filled = [text for text in row if text]
    return 2 * sum(bool(_UNIT.fullmatch(text)) for text in filled) > len(filled)


def _repeats(row: list[str]) -> bool:
    filled = [text for text in row if text]
    return len(set(filled)) < len(filled)
