"""Where a prepared table's column gets its values. Only the rows in use are judged."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
import pandas as pd

from procova_core.core.base import Array, Mask, Positions
from procova_core.core.errors import InputError
from procova_core.core.messages import Message
from procova_core.files import AmbiguousValues, DataTable
from procova_core.files.caution import Caution
from procova_core.history.prepare.conditions import FilterValue


class AmbiguousInFile(AmbiguousValues):
    """Says which of several files the choices are for."""

    file_index = 0


class Column(Protocol):
    """A column of a prepared table, by whichever step it came."""

    @property
    def label(self) -> str: ...

    @property
    def is_numeric(self) -> bool: ...

    @property
    def is_coded(self) -> bool:
        """Whether the column's numbers are codes for categories."""

    def numbers(self, rows: Mask | None) -> Array: ...

    def categories(self) -> pd.Categorical: ...

    def matches(self, values: Sequence[FilterValue]) -> Mask: ...

    def cautions(self, rows: Mask) -> list[Caution]: ...


@dataclass(frozen=True, eq=False)
class FileColumn:
    table: DataTable
    name: str
    file_index: int | None
    """The file's position among several, or None where there is no other."""

    @property
    def label(self) -> str:
        return self.table.variable_labels.get(self.name, "")

    @property
    def is_numeric(self) -> bool:
        return self.table.is_numeric(self.name)

    @property
    def is_coded(self) -> bool:
        return self.table.is_coded(self.name)

    def numbers(self, rows: Mask | None) -> Array:
        with self._naming_file():
            return self.table.numbers(self.name, rows)

    @cached_property
    def _categories(self) -> pd.Categorical:
        return self.table.categories(self.name)

    def categories(self) -> pd.Categorical:
        return self._categories

    def matches(self, values: Sequence[FilterValue]) -> Mask:
        return self.table.matches(self.name, values)

    def cautions(self, rows: Mask) -> list[Caution]:
        return [
            Caution(Message.joined(f'In "{self.table.name}":', caution.text), caution.grave)
            for caution in self.table.cautions([self.name])
        ]

    def check_empty_cells(self, n_empty: int) -> None:
        with self._naming_file():
            self.table.check_empty_cells(self.name, n_empty)

    @contextmanager
    def _naming_file(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if self.file_index is None:
                raise
            prefix = f'In "{self.table.name}": '
            if not isinstance(error, AmbiguousValues):
                raise InputError(Message.joined(prefix.rstrip(), error.message)) from None
            located = AmbiguousInFile(
                prefix + error.message.finding, error.column, error.choices, error.message.remedy
            )
            located.file_index = self.file_index
            raise located from None


@dataclass(frozen=True, eq=False)
class TakenColumn:
    """A column whose values lie at given positions in `origin`. At −1 a value is missing."""

    origin: Column
    n_origin: int
    positions: Positions
    label: str

    @property
    def is_numeric(self) -> bool:
        return self.origin.is_numeric

    @property
    def is_coded(self) -> bool:
        return self.origin.is_coded

    def _wanted(self, rows: Mask | None) -> Positions:
        return self.positions if rows is None else self.positions[rows]

    def _origin_rows(self, wanted: Positions) -> Mask:
        rows = np.zeros(self.n_origin + 1, dtype=bool)
        rows[wanted] = True
        return rows[:-1]

    def numbers(self, rows: Mask | None) -> Array:
        wanted, values = self._wanted(rows), np.full(self.n_origin + 1, np.nan)
        needed = self._origin_rows(wanted)
        values[:-1][needed] = self.origin.numbers(needed)
        return values[wanted]

    def categories(self) -> pd.Categorical:
        return self.origin.categories().take(self._wanted(None), allow_fill=True)

    def matches(self, values: Sequence[FilterValue]) -> Mask:
        return np.append(self.origin.matches(values), "" in values)[self._wanted(None)]

    def cautions(self, rows: Mask) -> list[Caution]:
        return self.origin.cautions(self._origin_rows(self.positions[rows]))
