"""A column as categories. Work is done once for each distinct cell, not for each row."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from procova_core.core.base import Array, Mask
from procova_core.files.parsed import Cells, cell_text, folded, split_cells, to_numpy, trimmed
from procova_core.files.values.column import StoredColumn
from procova_core.files.values.column_options import EMPTY
from procova_core.files.values.notation import (
    EITHER,
    ZERO_PADDED,
    parse_with_any_mark,
    resembles_number,
    without_noise,
)
from procova_core.files.values.quantities import Quantities
from procova_core.files.wording import number_text

_TOO_LONG_FOR_A_FLOAT = "^[0-9]{16,}$"
# Such as 007 and 12E3: spelt as numbers, different identifiers would become one.
_IDENTIFIER = f"{ZERO_PADDED}|^[0-9]+[eE][0-9]+$|{_TOO_LONG_FOR_A_FLOAT}"


@dataclass(frozen=True)
class Levels:
    column: StoredColumn
    codes: NDArray[Any]
    """Each row's position in the three arrays that follow."""
    written: Cells
    names: Cells
    """The names as shown: one spelling for each number, labels applied, empty where missing."""
    values: Array

    @classmethod
    def of(cls, column: StoredColumn, n_rows: int | None = None) -> Self:
        column = column.as_read
        cells = column.content.cells.slice(0, n_rows)
        stored, text = split_cells(cells)
        codes = np.full(len(cells), -1)
        parts = []
        if text is not None:
            text = trimmed(text)
            whole = text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text
            encoded = whole.dictionary_encode()
            codes = to_numpy(encoded.indices)
            parts.append((encoded.dictionary, *_understand(column, encoded.dictionary)))
        if stored is not None:
            positions, numbers = pd.factorize(to_numpy(stored))
            codes = np.where(positions < 0, codes, positions + (len(parts[0][0]) if parts else 0))
            numbers = _tidy(column, numbers)
            spelt = _spelt(numbers)
            parts.append((spelt, spelt, numbers))
        parts.append((pa.array([""]), pa.array([""]), np.array([np.nan])))  # for the code −1
        written, names = (pa.concat_arrays([part[at] for part in parts]) for at in (0, 1))
        values = np.concatenate([part[2] for part in parts])
        names = pc.if_else(np.isin(values, column.missing_numbers), "", names)
        if labels := {code: label for code, label in column.labels.items() if code}:
            positions = pc.index_in(names, pa.array(labels.keys()))
            names = pc.coalesce(pa.array(labels.values()).take(positions), names)
        if column.settled.empty == "no_event":
            names = pc.if_else(pc.is_in(written, pa.array(["", "."])), EMPTY, names)
        return cls(column, codes, written, names, values)

    def categories(self) -> pd.Categorical:
        by_value = self.column.content.is_numeric
        order = np.argsort(self.values, kind="stable") if by_value else pc.sort_indices(self.names)
        names = pc.unique(self.names.take(order))
        names = names.filter(pc.not_equal(names, ""))
        positions = to_numpy(pc.fill_null(pc.index_in(self.names, names), -1))
        return pd.Categorical.from_codes(positions[self.codes], pd.Index(names, dtype="str"))

    def matches(self, wanted: Sequence[str | float | int | bool]) -> Mask:
        words = folded(pa.array([cell_text(value) for value in wanted], pa.string()))
        numbers = np.array([self.column.as_number(value) for value in wanted])
        numbers = without_noise(np.where(np.isnan(numbers), parse_with_any_mark(words), numbers))
        by_name = to_numpy(pc.is_in(folded(self.names), words))
        by_code = np.isin(self.values, numbers) | to_numpy(pc.is_in(folded(self.written), words))
        if any(map(resembles_number, self.column.labelling.conflicts.values())):
            # A number means the label that spells it, and then no code as well.
            labelled = to_numpy(pc.is_in(self.written, pa.array(self.column.labels.keys())))
            said = np.where(labelled, EITHER.parse(self.names)[0], np.nan)
            shadowed = np.isin(self.values, said)
            by_code &= np.isnan(said) & ~shadowed
            by_name = np.isin(said, numbers) | (by_name & (labelled | ~shadowed))
        return np.asarray((by_name | by_code)[self.codes])

    def for_display(self) -> Any:
        """Numbers where all are plain numbers, else text."""
        absent = to_numpy(pc.equal(self.names, ""))
        values = np.where(absent, np.nan, self.values)
        if self.column.content.is_numeric and self.names.equals(_spelt(values)):
            return values[self.codes]
        return pd.array(to_numpy(pc.if_else(absent, None, self.names))[self.codes], dtype="str")


def text_as_it_stands(column: StoredColumn) -> Cells | None:
    """Give each row's category, null where missing, if that needs no more than trimming.

    A million different identifiers are then spared all parsing and sorting.
    """
    content = column.content
    if content.stored is not None or column.labels or column.settled.missing:
        return None
    text = trimmed(content.cells)
    if content.is_numeric and not pc.all(pc.match_substring_regex(text, "^[0-9]*$")).as_py():
        return None
    return pc.if_else(pc.is_in(text, pa.array(["", "."])), None, text)


def _understand(column: StoredColumn, text: Cells) -> tuple[Cells, Array]:
    """The name and the value of each distinct cell of text."""
    values, unread = column.notation.parse(text)
    values = _tidy(column, values)
    absent = column.declared_missing(text) | to_numpy(pc.is_in(text, pa.array(["", "."])))
    names = text
    if column.content.is_numeric:
        as_written = unread | to_numpy(pc.match_substring_regex(text, _IDENTIFIER))
        names = pc.if_else(as_written, text, _spelt(values))
    if unread.any():
        values[unread] = _loosely_read(column, text.filter(unread))
    values[to_numpy(pc.match_substring_regex(text, _TOO_LONG_FOR_A_FLOAT))] = np.nan
    return pc.if_else(absent, "", names), values


def _tidy(column: StoredColumn, values: Array) -> Array:
    """Remove rounding noise, except from codes that are known by their exact value."""
    known = [*column.missing_numbers, *EITHER.parse(pa.array(list(column.labels), pa.string()))[0]]
    return np.where(np.isin(values, known), values, without_noise(values))


def _loosely_read(column: StoredColumn, text: Cells) -> Array:
    """Numbers with the other decimal mark, and in a numeric column times and one unit."""
    values = np.full(len(text), np.nan)
    marked = to_numpy(pc.match_substring_regex(text, r"^[-+−–]?[0-9]*[.,][0-9.,]+$"))
    values[marked] = parse_with_any_mark(text.filter(marked))
    if column.is_numeric:
        quantities = Quantities.of(text)
        if len(quantities.spellings) <= 1:
            values = np.where(marked, values, column.values_of(quantities))
    return without_noise(values)


def _spelt(values: Array) -> Cells:
    """`number_text` of each value, and "" for NaN."""
    whole = (np.abs(values) < 1e16) & (values == np.trunc(values))
    text = pa.array(np.where(whole, values, 0).astype(np.int64)).cast(pa.string())
    rest = ["" if value != value else number_text(value) for value in values[~whole].tolist()]
    return pc.replace_with_mask(text, pa.array(~whole), pa.array(rest, pa.string()))
