"""The patients who have no row at the chosen visit, as is usual for a dropout in ADaM.

They are known from their other visits, or from a joined table. Each is given a row with no outcome.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from procova_core.core.base import Array, Mask, Positions
from procova_core.core.messages import Message
from procova_core.files.caution import Caution
from procova_core.files.wording import quoted
from procova_core.history import names
from procova_core.history.prepare.columns import Column, TakenColumn
from procova_core.history.prepare.conditions import Filter, Filters, FilterValue
from procova_core.history.prepare.filtering import passing_rows
from procova_core.history.prepare.identity import find_id_column, patient_codes, varies_within
from procova_core.history.prepare.steps import Steps
from procova_core.history.prepare.table import PreparedTable

_CHOOSE_A_ROW = (*names.PARAMETER, *names.VISIT, *names.RECORD_FLAG, *names.DERIVATION_TYPE)


class WithDropouts(NamedTuple):
    table: PreparedTable
    """The table's own rows, and then one for each dropout."""
    kept: Mask
    """The rows that passed the filters, and all the dropouts."""
    cautions: list[Caution]

    @property
    def n_added(self) -> int:
        return len(self.table.added_rows)


@dataclass(frozen=True, eq=False)
class _Absent:
    """Finds what is known of the patients of one table who have no kept row."""

    table: PreparedTable
    patients: Positions
    of_parameter: Mask
    """The rows of the outcome's parameter, at any visit."""

    def varies(self, column: str, rows: Mask) -> bool:
        return varies_within(self.patients[rows], self.table.categories(column).codes[rows])

    def own_rows(self, column: str, patients: Positions) -> Positions:
        """Find a row with each patient's value. It is −1 where that depends on the visit."""
        known = (self.table.categories(column).codes >= 0) & (self.patients >= 0)
        found = np.full(self.patients.max(initial=0) + 1, -1)
        is_arm = bool(names.columns_named(names.ARM, [column]))
        for rows in (known, known & self.of_parameter):
            if is_arm or not self.varies(column, rows):
                # In reverse, so that a patient who changes treatment keeps the first one.
                at = np.flatnonzero(rows)[::-1]
                found[self.patients[at]] = at
                break
        return found[patients]

    def in_joined(self, column: str) -> Column | None:
        """Find the joined table's column that has this one's name, or always agrees with it."""
        if (joined := self.table.unmatched) is None:
            return None
        if name := joined.table.known(column):
            return joined.table[name]
        own = self.table.categories(column)
        rows = (joined.positions >= 0) & (own.codes >= 0)
        for name in joined.table.columns if len(set(own.codes[rows][:100_000])) > 1 else ():
            other = joined.table.categories(name)
            as_own = np.append(own.categories.get_indexer(other.categories), -1)[other.codes]
            if np.array_equal(as_own[joined.positions[rows]], own.codes[rows]):
                return joined.table[name]
        return None


@dataclass(frozen=True, eq=False)
class _ExtendedColumn:
    """A column, followed by its values for patients from other visits and from a joined table."""

    absent: _Absent
    name: str
    seen: Positions
    joined_rows: Positions
    is_outcome: bool

    @property
    def _own(self) -> Column:
        return self.absent.table.by_name[self.name]

    @cached_property
    def _parts(self) -> list[Column]:
        table, label = self.absent.table, self.label

        def taken(positions: Positions) -> Column:
            return TakenColumn(self._own, table.n_rows, positions, label)

        seen, joined = (taken(np.full(len(each), -1)) for each in (self.seen, self.joined_rows))
        if len(self.seen) and not self.is_outcome:
            seen = taken(self.absent.own_rows(self.name, self.seen))
        if len(self.joined_rows) and table.unmatched and not self.is_outcome:
            source, size = self.absent.in_joined(self.name), table.unmatched.table.n_rows
            joined = TakenColumn(source, size, self.joined_rows, label) if source else joined
        return [self._own, seen, joined]

    def _split(self, rows: Mask) -> list[Mask]:
        return np.split(rows, np.cumsum([self.absent.table.n_rows, len(self.seen)]))

    @property
    def label(self) -> str:
        return self._own.label

    @property
    def is_numeric(self) -> bool:
        return self._own.is_numeric

    @property
    def is_coded(self) -> bool:
        return self._own.is_coded

    def numbers(self, rows: Mask | None) -> Array:
        chosen: Sequence[Mask | None] = [None] * 3 if rows is None else self._split(rows)
        pairs = zip(self._parts, chosen, strict=True)
        return np.concatenate(
            [[], *(p.numbers(own) for p, own in pairs if own is None or own.any())]
        )

    def categories(self) -> pd.Categorical:
        return union_categoricals([part.categories() for part in self._parts])

    def matches(self, values: Sequence[FilterValue]) -> Mask:
        return np.concatenate([part.matches(values) for part in self._parts])

    def cautions(self, rows: Mask) -> list[Caution]:
        return self._own.cautions(self._split(rows)[0])


def _extended(
    absent: _Absent, seen: Positions, joined_rows: Positions, outcome: str
) -> PreparedTable:
    table, first = absent.table, np.zeros(absent.patients.max(initial=0) + 2, dtype=int)
    first[absent.patients[::-1]] = table.row_numbers[::-1]
    numbers = first[seen].tolist()
    numbers += table.unmatched.table.row_numbers[joined_rows].tolist() if table.unmatched else []
    columns: dict[str, Column] = {
        name: _ExtendedColumn(absent, name, seen, joined_rows, name == outcome)
        for name in table.columns
    }
    return replace(table, by_name=columns, added_rows=tuple(numbers))


def with_dropouts(table: PreparedTable, steps: Steps, kept: Mask, outcome: str) -> WithDropouts:
    """Add each patient who passes the filters on patients, and has no row that passes the rest."""
    id_column = None if steps.allow_repeated_ids else find_id_column(table, steps)
    has_unmatched = table.unmatched is not None and table.unmatched.rows.any()
    if not has_unmatched and (id_column is None or kept.all()):
        return WithDropouts(table, kept, [])
    everyone, filters = np.ones(table.n_rows, bool), steps.filters
    patients = (
        patient_codes(table, id_column, steps.study) if id_column else np.full(table.n_rows, -1)
    )
    parameters = {c: filters[c] for c in names.columns_named(names.PARAMETER, filters)}
    absent = _Absent(table, patients, passing_rows(table, parameters, everyone))
    on_patients = _filters_on_patients(absent, filters)
    outcome = table.find(outcome)
    # A patient whom a filter on the outcome removes was seen at the visit.
    others = {column: rule for column, rule in filters.items() if table.find(column) != outcome}
    attended = kept if len(others) == len(filters) else passing_rows(table, others, everyone)
    seen = np.setdiff1d(patients[patients >= 0], patients[attended])
    seen = seen if len(on_patients) < len(filters) else seen[:0]
    studies = _study_columns(table, steps)
    # A study that never measured this outcome has no dropouts from it.
    studies = [column for column in studies if _tells_studies_apart(absent, column)]
    on_patients |= {c: tuple(table.values_in(c, kept)) or ("",) for c in studies}
    joined_rows, cautions = _joined_patients(absent, on_patients, studies)
    if len(seen):
        seen, from_joined, unjudged = _without_arm(absent, on_patients, seen)
        joined_rows, cautions = np.append(joined_rows, from_joined), [*cautions, *unjudged]
    if not len(seen) + len(joined_rows):
        return WithDropouts(table, kept, cautions)
    candidates = _extended(absent, seen, joined_rows, outcome)
    added = np.arange(candidates.n_rows) >= table.n_rows
    passes = np.split(passing_rows(candidates, on_patients, added)[table.n_rows :], [len(seen)])
    if not (count := int(passes[0].sum() + passes[1].sum())):
        return WithDropouts(table, kept, cautions)
    extended = _extended(absent, seen[passes[0]], joined_rows[passes[1]], outcome)
    return WithDropouts(extended, np.append(kept, np.ones(count, bool)), cautions)


def _filters_on_patients(absent: _Absent, filters: Filters) -> dict[str, Filter]:
    of_rows, arms = (names.columns_named(each, filters) for each in (_CHOOSE_A_ROW, names.ARM))
    return {
        column: rule
        for column, rule in filters.items()
        if column in arms
        or not (column in of_rows or absent.varies(absent.table.find(column), absent.of_parameter))
    }


def _study_columns(table: PreparedTable, steps: Steps) -> list[str]:
    """Find the columns that name a study. A site whose patients all left still counts."""
    chosen = [
        c for c in [table.known(steps.study)] if c and not names.columns_named([names.SITE], [c])
    ]
    return list(dict.fromkeys([*names.columns_named(names.WHOLE_STUDY, table.columns), *chosen]))


def _tells_studies_apart(absent: _Absent, column: str) -> bool:
    joined = absent.table.unmatched
    return len(absent.table.categories(column).categories) > 1 or bool(
        joined and joined.table.known(column)
    )


def _without_arm(
    absent: _Absent, on_patients: Filters, seen: Positions
) -> tuple[Positions, Positions, list[Caution]]:
    """Take from the joined table those whose own rows, such as a baseline's, give no arm."""
    table, none = absent.table, np.zeros(0, np.intp)
    arms = [table.find(column) for column in names.columns_named(names.ARM, on_patients)]
    unknown = np.any([absent.own_rows(arm, seen) < 0 for arm in arms], axis=0)
    if not unknown.any():
        return seen, none, []
    if table.unmatched and all(absent.in_joined(table.find(column)) for column in on_patients):
        rows = np.unique(table.unmatched.positions[np.isin(absent.patients, seen[unknown])])
        return seen[~unknown], rows[rows >= 0], []
    text = (
        f'In "{table.name}", {unknown.sum():,} patients have no row at the visit, and no '
        f"{quoted(arms)} in their other rows. Any dropouts among them are not counted. To count "
        "them, join a table that gives each patient's arm."
    )
    return seen[~unknown], none, [Caution(text, grave=False)]


def _joined_patients(
    absent: _Absent, on_patients: Filters, studies: Sequence[str]
) -> tuple[Positions, list[Caution]]:
    if (joined := absent.table.unmatched) is None or not joined.rows.any():
        return np.zeros(0, np.intp), []
    unknown = [c for c in on_patients if absent.in_joined(absent.table.find(c)) is None]
    if not unknown and (studies or not joined.is_shared):
        return np.flatnonzero(joined.rows), []
    lacking = f"their {quoted(unknown)}" if unknown else "their study"
    text = Message(
        f'"{joined.table.name}" has {joined.rows.sum():,} patients with no row in the data, and '
        f"does not give {lacking}. Any dropouts among them are not counted.",
        "To count them, filter on columns of that table.",
    )
    return np.zeros(0, np.intp), [Caution(text, grave=False)]
