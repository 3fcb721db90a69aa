"""The tables behind a history's rows, for columns that are asked for later."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from procova_core.core.base import Mask
from procova_core.files import DataTable
from procova_core.files.options import fold
from procova_core.history.prepare.dropouts import with_dropouts
from procova_core.history.prepare.filtering import filter_rows
from procova_core.history.prepare.identity import find_id_column
from procova_core.history.prepare.pipeline import prepare
from procova_core.history.prepare.table import PreparedTable
from procova_core.history.score.covariates import Values
from procova_core.history.source import HistorySource


def read_column(table: PreparedTable, name: str, rows: Mask | None, as_numbers: bool) -> Values:
    if as_numbers:
        return table.numbers(name, rows)
    return table.categories(name) if rows is None else table.categories(name)[rows]


def is_measurement(table: PreparedTable, name: str) -> bool:
    return table.is_numeric(name) and not table[name].is_coded


def joined_values(pieces: Sequence[Values]) -> Values:
    if isinstance(pieces[0], pd.Categorical):
        return union_categoricals(pieces).remove_unused_categories()
    return np.concatenate(pieces)


@dataclass(frozen=True, eq=False, repr=False)
class RowOrigin:
    tables: Sequence[DataTable]
    source: HistorySource
    used: Sequence[Mask]
    """The rows of each pooled table that are patients."""

    def _prepared(self) -> list[PreparedTable]:
        """Prepare the tables again, with a row for each dropout if any is among the patients."""
        source, tables = self.source, prepare(self.tables, self.source)
        return [
            table
            if table.n_rows == len(rows)
            else with_dropouts(
                table, source, filter_rows(table, source.filters).kept, source.outcome
            ).table
            for table, rows in zip(tables, self.used, strict=True)
        ]

    def identifiers(self) -> list[str | None] | None:
        """Give each patient's identifier, or None unless every table has a column of them."""
        found: list[str | None] = []
        for table, rows in zip(self._prepared(), self.used, strict=True):
            if (column := find_id_column(table, self.source)) is None:
                return None
            found += table.identifiers(column).filter(rows).to_pylist()
        return found

    def columns(self, names: Sequence[str], as_categories: Sequence[str] = ()) -> dict[str, Values]:
        """Raises `InputError` for one that a table lacks."""
        tables, coded = self._prepared(), set(map(fold, as_categories))

        def values(name: str) -> Values:
            as_numbers = fold(name) not in coded and any(is_measurement(t, name) for t in tables)
            pairs = zip(tables, self.used, strict=True)
            return joined_values([read_column(t, name, rows, as_numbers) for t, rows in pairs])

        return {name: values(name) for name in names}
