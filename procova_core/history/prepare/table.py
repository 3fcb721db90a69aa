"""A file's rows, with the columns that the steps have added or renamed."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from procova_core.core.base import Array, Mask, Positions
from procova_core.core.errors import InputError
from procova_core.files import DataTable
from procova_core.files.caution import Caution
from procova_core.files.column_names import columns_meant, find_column
from procova_core.files.options import fold
from procova_core.files.wording import quoted
from procova_core.history.prepare.columns import Column, FileColumn
from procova_core.history.prepare.conditions import FilterValue


@dataclass(frozen=True, eq=False, repr=False)
class PreparedTable:
    """Methods take a column's name or its label, in any case."""

    file: DataTable
    by_name: dict[str, Column]
    file_index: int = 0
    step_cautions: tuple[Caution, ...] = ()
    unmatched: "Unmatched | None" = None
    added_rows: tuple[int, ...] = ()
    """The number of a row that names each patient who follows the file's rows."""

    @classmethod
    def of(cls, file: DataTable, file_index: int | None = None) -> Self:
        """`file_index` is its place among several files."""
        by_name: dict[str, Column] = {c: FileColumn(file, c, file_index) for c in file.columns}
        return cls(file, by_name, file_index or 0)

    @property
    def name(self) -> str:
        return self.file.name

    @property
    def n_rows(self) -> int:
        return self.file.n_rows + len(self.added_rows)

    @property
    def row_numbers(self) -> NDArray[np.int64]:
        own = self.file.row_numbers
        return np.append(own, self.added_rows) if self.added_rows else own

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(self.by_name)

    @cached_property
    def _labels(self) -> dict[str, str]:
        return {name: column.label for name, column in self.by_name.items()}

    def known(self, name: str | None) -> str | None:
        """Find a column as `find` does, but give None where that would refuse."""
        found = columns_meant(name or "", self._labels)
        return found[0] if len(found) == 1 else None

    def find(self, name: str) -> str:
        return find_column(name, self._labels, self.name, self.file_index)

    def __getitem__(self, name: str) -> Column:
        return self.by_name[self.find(name)]

    def title(self, name: str) -> str:
        """What a sentence calls the column."""
        return self[name].label or self.find(name)

    def is_numeric(self, name: str) -> bool:
        return self[name].is_numeric

    def numbers(self, name: str, rows: Mask | None = None) -> Array:
        return self[name].numbers(rows)

    def categories(self, name: str) -> pd.Categorical:
        return self[name].categories()

    def identifiers(self, name: str) -> pa.Array:
        """Give each row's category as text, null where missing.

        It is quick where nearly all differ.
        """
        column = self[name]
        text = column.table.plain_text(column.name) if isinstance(column, FileColumn) else None
        if text is None:
            values = column.categories()
            text = pa.array(values.categories).take(pa.array(values.codes, mask=values.codes < 0))
        text = text.cast(pa.string())
        return text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text

    def matches(self, name: str, values: Sequence[FilterValue]) -> Mask:
        return self[name].matches(values)

    def values_in(self, name: str, rows: Mask) -> list[str]:
        """The distinct values that these rows hold, in their natural order."""
        values = self.categories(name)
        present = np.bincount(values.codes[rows] + 1, minlength=len(values.categories) + 1)
        return list(values.categories[present[1:] > 0])

    def cautions(self, names: Iterable[str], rows: Mask) -> list[Caution]:
        """List all that could change a number which is computed from these columns and rows."""
        found = (caution for name in names for caution in self[name].cautions(rows))
        return list(dict.fromkeys([*self.step_cautions, *found]))

    def with_columns(self, columns: dict[str, Column], *cautions: Caution) -> Self:
        """Add columns, each of which replaces any of the same name."""
        replaced = set(map(fold, columns))
        kept = {name: c for name, c in self.by_name.items() if fold(name) not in replaced}
        return replace(self, by_name=kept | columns, step_cautions=(*self.step_cautions, *cautions))

    def renamed(self, names: dict[str, str]) -> Self:
        """Names that the table lacks are passed over, as they may be another file's."""
        changes = {own: new for old, new in names.items() if (own := self.known(old))}
        if len(set(map(fold, changes.values()))) < len(changes):
            raise InputError(
                f'Renaming gives two of {quoted(changes)} in "{self.name}" the same name.',
                "Rename "
                'only one of them: for pooled files, "rename" takes a list with an object each.',
            )
        rest = {name: column for name, column in self.by_name.items() if name not in changes}
        moved = {new: self.by_name[old] for old, new in changes.items()}
        return replace(self, by_name=rest).with_columns(moved)


class Unmatched(NamedTuple):
    """The patients of a joined table who have no row in the main one."""

    table: PreparedTable
    rows: Mask
    positions: Positions
    """The row in this table for each row of the main table, or −1."""
    is_shared: bool
    """Whether other pooled files are joined to this table too."""
