"""Adding the columns of a table that has one row a patient."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from procova_core.core.base import Array, Mask, Positions
from procova_core.core.errors import InputError
from procova_core.core.messages import Message
from procova_core.files.caution import Caution
from procova_core.files.options import fold
from procova_core.files.wording import quoted, rows_phrase
from procova_core.history import names
from procova_core.history.prepare.columns import Column, TakenColumn
from procova_core.history.prepare.conditions import FilterValue, as_tuple
from procova_core.history.prepare.identity import shared_codes
from procova_core.history.prepare.steps import Join
from procova_core.history.prepare.table import PreparedTable


def join_columns(
    table: PreparedTable, other: PreparedTable, join: Join, id_column: str | None
) -> tuple[str, ...]:
    """Give the columns that the join names, or else the identifier that both tables have."""
    if join.on:
        return as_tuple(join.on)
    for column in (id_column, *names.columns_named(names.PATIENT_ID, table.columns)):
        if column and table.known(column) and other.known(column):
            return (column,)
    raise InputError(
        f'"{table.name}" and "{other.name}" share no column that is known to identify a patient.',
        'Name the column to join them on ("on").',
        {"on": "Join a table, or make a column"},
    )


def matching_rows(table: PreparedTable, other: PreparedTable, on: Sequence[str]) -> Positions:
    """Give, for each row of `table`, the row of `other` with the same key, or −1."""
    own, theirs = np.zeros(table.n_rows, np.intp), np.zeros(other.n_rows, np.intp)
    for column in on:
        codes = _key_codes(table.identifiers(column), other.identifiers(column))
        own, theirs = _combined(own, theirs, *codes)
    counts = np.bincount(theirs[theirs >= 0], minlength=1)
    if len(repeated := np.flatnonzero(counts > 1)):
        raise InputError(
            f'"{other.name}" cannot be joined: it has several rows with the same {quoted(on)}, '
            f"such as {rows_phrase(other.row_numbers[theirs == repeated[0]])}. A joined table "
            "needs one row a patient.",
            "If this is the table of measurements, make it the main "
            "file; if each study numbers its own patients, join on the study column too.",
        )
    place = np.full(max(len(counts), own.max() + 1) + 1, -1)
    place[theirs[theirs >= 0]] = np.flatnonzero(theirs >= 0)
    return place[own]


def _combined(
    own: Positions, theirs: Positions, own_next: Positions, their_next: Positions
) -> tuple[Positions, Positions]:
    """One small code for each pair of codes, and −1 where either is."""
    first, second = np.concatenate([own, theirs]), np.concatenate([own_next, their_next])
    pairs = pd.factorize(first * (second.max() + 1) + second)[0] if first.any() else second
    pairs = np.where((first < 0) | (second < 0), -1, pairs)
    return pairs[: len(own)], pairs[len(own) :]


def _key_codes(own: pa.Array, theirs: pa.Array) -> list[Positions]:
    """A spreadsheet turns 007 into 7, so zeros and case are ignored where that joins no two."""
    codes = shared_codes([own, theirs])
    if np.isin(codes[0], np.append(codes[1], -1), kind="table").all():
        return codes
    loose = shared_codes([pc.utf8_ltrim(pc.utf8_lower(side), "0") for side in (own, theirs)])
    distinct = [np.count_nonzero(np.bincount(side + 1)) for side in (*codes, *loose)]
    return loose if distinct[:2] == distinct[2:] else codes


def joined(
    table: PreparedTable, other: PreparedTable, on: Sequence[str], positions: Positions
) -> PreparedTable:
    """Join two tables, and add or lose no row. Where both have a column, the first one's stands."""
    own, keys = {fold(name): name for name in table.columns}, set(map(other.find, on))
    added, shared = dict[str, Column](), dict[str, Column]()
    for name, column in other.by_name.items():
        taken = TakenColumn(column, other.n_rows, positions, column.label)
        if fold(name) not in own:
            added[name] = taken
        elif name not in keys:
            twin = own[fold(name)]
            shared[twin] = _Shared(table[twin], taken, twin, table, other.name)
    table = replace(table, by_name=table.by_name | shared).with_columns(added)
    if not len(lacking := table.row_numbers[positions < 0]):
        return table
    text = Message(
        f'"{other.name}" has no row for {rows_phrase(lacking)} of "{table.name}", so its columns '
        f"are missing there, and a filter on them drops those rows.",
        f"Check {quoted(on)} in both.",
    )
    return table.with_columns({}, Caution(text, grave=True))


@dataclass(frozen=True, eq=False)
class _Shared:
    """A column that both tables have. Using it brings a caution if they disagree."""

    own: Column
    other: Column
    name: str
    table: PreparedTable
    other_name: str

    @property
    def label(self) -> str:
        return self.own.label or self.other.label

    @property
    def is_numeric(self) -> bool:
        return self.own.is_numeric

    @property
    def is_coded(self) -> bool:
        return self.own.is_coded

    def numbers(self, rows: Mask | None) -> Array:
        return self.own.numbers(rows)

    def categories(self) -> pd.Categorical:
        return self.own.categories()

    def matches(self, values: Sequence[FilterValue]) -> Mask:
        return self.own.matches(values)

    def cautions(self, rows: Mask) -> list[Caution]:
        own, other = self.own.categories(), self.other.categories()
        codes = _key_codes(*(pa.array(side.categories, pa.string()) for side in (own, other)))
        same = np.append(codes[0], -1)[own.codes] == np.append(codes[1], -1)[other.codes]
        differ = rows & (other.codes >= 0) & ~same
        if not differ.any():
            return self.own.cautions(rows)
        text = Message(
            f'"{self.name}" is in both "{self.table.name}" and "{self.other_name}", and they '
            f"disagree in {rows_phrase(self.table.row_numbers[differ])} of the first, whose values "
            "are used.",
            "If the other is meant, remove the column from the first.",
        )
        return [*self.own.cautions(rows), Caution(text, grave=True)]
