"""What every reader returns."""

import contextlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from procova_core.core.errors import InputError, suggest_name
from procova_core.files.caution import Caution
from procova_core.files.options import PLAN_KEY, READING, fold
from procova_core.files.wording import number_text, quoted

Cells: TypeAlias = pa.Array | pa.ChunkedArray
"""A column: float64, text, or a struct of "number" and "text" where a spreadsheet mixes both."""

PADDING = " \t\r\n\v\f\xa0\u2007\u2009\u200b\u202f\u3000\ufeff"


@dataclass
class Parsed:
    """A file's cells, before any text is taken for a number. Labels are in column order."""

    names: list[str]
    cells: list[Cells]
    row_numbers: NDArray[np.int64] | None = None
    variable_labels: list[str] = field(default_factory=list)
    value_labels: list[dict[str, str]] = field(default_factory=list)
    sheets: list[str] = field(default_factory=list)
    detected: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    """The notes that can change no number."""
    cautions: list[Caution] = field(default_factory=list)


def split_cells(cells: Cells) -> tuple[Cells | None, Cells | None]:
    """The cells stored as numbers, and those stored as text."""
    if pa.types.is_struct(cells.type):
        return pc.struct_field(cells, "number"), pc.struct_field(cells, "text")
    return (cells, None) if pa.types.is_floating(cells.type) else (None, cells)


def trimmed(text: Cells) -> Cells:
    return pc.utf8_trim(pc.fill_null(text, ""), PADDING)


def folded(text: Cells) -> Cells:
    """The form in which values are compared: no case, no padding, one kind of space."""
    text = trimmed(text)
    if not pc.all(pc.string_is_ascii(text)).as_py():
        text = pa.array([fold(word) for word in text.to_pylist()], pa.string())
    return pc.replace_substring_regex(pc.ascii_lower(text), r"\s+", " ")


def to_numpy(cells: Cells) -> NDArray[Any]:
    return np.asarray(cells.to_numpy(zero_copy_only=False))


def plain_cells(cells: Cells) -> Cells:
    """Turn any flat Arrow column into numbers or text."""
    if pa.types.is_dictionary(cells.type):
        cells = cells.cast(cells.type.value_type)
    kind = cells.type
    if pa.types.is_boolean(kind):
        return pc.if_else(cells, "TRUE", "FALSE")
    if pa.types.is_float64(kind):
        return cells
    if pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        # Through text, single-precision 0.1 stays 0.1 and not 0.10000000149.
        return cells.cast(pa.string()).cast(pa.float64())
    if pa.types.is_integer(kind):
        try:
            return cells.cast(pa.float64())
        except pa.ArrowInvalid:  # identifiers too long for a float
            return cells.cast(pa.string())
    text = cells.cast(pa.string())
    if pa.types.is_timestamp(kind):
        return pc.replace_substring_regex(text, r"( 00:00:00)?(\.0+)?$", "")
    return text


def cell_text(value: object) -> str:
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if isinstance(value, float):
        return number_text(value)
    if isinstance(value, datetime):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, timedelta):
        return _duration_text(value)
    # A lone surrogate, which JSON can spell, has no place in UTF-8.
    return "" if value is None else str(value).encode(errors="replace").decode()


def _duration_text(duration: timedelta) -> str:
    """Hours, minutes and seconds, as a spreadsheet shows them: days count as hours."""
    hours, rest = divmod(abs(duration), timedelta(hours=1))
    sign = "-" if duration < timedelta(0) else ""
    return f"{sign}{hours}{str(rest).removeprefix('0')}"


def cells_from(values: Sequence[Any]) -> Cells:
    """Python values as a column. A number stays one, whatever text stands around it."""
    kinds = set(map(type, values)) - {type(None)}
    with contextlib.suppress(pa.ArrowInvalid, OverflowError, UnicodeError):
        if kinds <= {int, float}:
            return pa.array(values, pa.float64())
        if kinds == {str}:
            return pa.array(values, pa.string())
    exact = [type(v) is float or (type(v) is int and abs(v) <= 2**53) for v in values]
    marked = list(zip(values, exact, strict=True))
    numbers = pa.array([v if is_number else None for v, is_number in marked], pa.float64())
    text = pa.array([None if n else cell_text(v) or None for v, n in marked], pa.string())
    if not any(exact):
        return text
    if text.null_count == len(text):
        return numbers
    return pa.StructArray.from_arrays([numbers, text], ["number", "text"])


def distinct_names(given: Sequence[str]) -> tuple[list[str], list[str]]:
    """Give trimmed names that are neither empty nor repeated, and notes on what was changed."""
    tidy = [" ".join(name.strip(PADDING).split()) for name in given]
    taken = set(tidy)
    seen: Counter[str] = Counter()
    names: list[str] = []
    repeats: list[str] = []
    unnamed: list[str] = []
    for position, name in enumerate(tidy, start=1):
        stem = name or f"Column {position}"
        seen[stem] += 1
        if not name or seen[stem] > 1:
            changed = repeats if name else unnamed
            name = stem
            while name in taken:
                seen[stem] = max(seen[stem], 2) + (name != stem)
                name = f"{stem} ({seen[stem]})"
            taken.add(name)
            changed.append(name)
        names.append(name)
    notes = []
    if repeats:
        notes.append(f"Repeated column names were numbered: {quoted(repeats)}.")
    if unnamed:
        notes.append(f"Columns with no name were given one: {quoted(unnamed)}.")
    return names, notes


def find_sheet(wanted: str, sheets: Sequence[str]) -> str:
    matching = [name for name in sheets if fold(name) == fold(wanted)]
    if not matching:
        raise InputError(
            f'It holds no sheet or table "{wanted}".',
            f"Name another ({PLAN_KEY}.sheet). {suggest_name(wanted, sheets)}",
            READING,
        )
    return wanted if wanted in matching else matching[0]


def record_sheet(parsed: Parsed, chosen: str, sheets: Sequence[str]) -> Parsed:
    parsed.sheets = list(sheets)
    parsed.detected["sheet"] = chosen
    if others := [name for name in sheets if name != chosen]:
        parsed.notes.insert(0, f'Read "{chosen}". The file also holds {quoted(others)}.')
    return parsed
