"""Reading the visits, from a column for each or from a row for each."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from procova_core.core.base import Array, Mask, Positions
from procova_core.core.checked import CheckedModel
from procova_core.core.errors import InputError
from procova_core.core.messages import Message
from procova_core.endpoints.continuous.visits.reml import MOST_VISITS
from procova_core.files.caution import Caution
from procova_core.files.options import fold
from procova_core.files.wording import quoted, rows_phrase
from procova_core.history import names
from procova_core.history.checks.patients import RepeatedPatients
from procova_core.history.outcomes import Outcomes
from procova_core.history.prepare.conditions import Filters, FilterValue
from procova_core.history.prepare.filtering import passing_rows
from procova_core.history.prepare.identity import (
    columns_that_differ,
    find_id_column,
    patient_codes,
    varies_within,
)
from procova_core.history.prepare.steps import Steps
from procova_core.history.prepare.table import PreparedTable
from procova_core.history.regression import check_size

_MOST_NAMED = 40
NUMBER = re.compile(r"\d+(?:\.\d+)?")
# ADaM's values of DTYPE for a row that stands in for a visit which was missed.
_IMPUTED = re.compile(r"ocf|imput|^[mn]r?i$", re.IGNORECASE)


def visit_name(column: str, value: FilterValue) -> str:
    """Name a visit by its value, which follows the name of its column if it is a bare number."""
    return f"{column} {value}" if re.fullmatch(r"[\d.]+", str(value)) else str(value)


def _check_order(visits: Sequence[str]) -> None:
    """Refuse two visits whose names differ only in a number, which falls."""
    for earlier, later in pairwise(visits):
        first, second = (NUMBER.search(name) for name in (earlier, later))
        alike = NUMBER.sub("#", fold(earlier), 1) == NUMBER.sub("#", fold(later), 1)
        if first and second and alike and float(first[0]) > float(second[0]):
            raise InputError(
                f'The visit "{earlier}" is listed before "{later}".',
                "List the visits in their order in time, with the primary one last.",
            )


class VisitKeys(CheckedModel):
    """The keys of `history` that name the visits."""

    earlier_outcomes: tuple[str, ...] = ()
    """The columns of the visits before `outcome`, in order."""
    visit: str | None = None
    """The column that names the visit, in a table with a row for each."""
    visits: tuple[FilterValue, ...] = ()
    """The values of `visit` in order, with the primary one last."""

    @model_validator(mode="after")
    def _check_visits(self) -> Self:
        if self.earlier_outcomes and (self.visit or self.visits):
            raise ValueError(
                'Give either "earlier_outcomes", with a column for each visit, or "visit" and '
                '"visits", with a row for each, but not both.'
            )
        if (self.visit or self.visits) and not (self.visit and len(self.visits) > 1):
            raise ValueError(
                'A table with a row for each visit needs "visit", its column, and "visits", at '
                "least two of that column's values with the primary one last. Give both."
            )
        each = [fold(str(name)) for name in self.earlier_outcomes or self.visits]
        if len(set(each)) < len(each):
            raise ValueError("A visit is named twice. Remove one.")
        if self.n_visits > MOST_VISITS:
            raise ValueError(
                f"There are {self.n_visits} visits, and the limit is {MOST_VISITS}. Leave out the "
                "earliest, which say least of the last."
            )
        return self

    @property
    def n_visits(self) -> int:
        return len(self.visits) or len(self.earlier_outcomes) + 1

    @property
    def last_visit(self) -> dict[str, Any]:
        """The filter that keeps each patient's row at the primary visit, in a long table."""
        return {self.visit: (self.visits[-1],)} if self.visit else {}

    def in_trial(self, keys: Mapping[str, Any]) -> "VisitKeys":
        """Give the visits of a trial, which may name them otherwise, or have the other shape."""
        own = {key: value for key, value in keys.items() if key in VisitKeys.model_fields}
        if not own:
            return self
        planned = {} if "earlier_outcomes" in own else {"visit": self.visit, "visits": self.visits}
        found = VisitKeys.from_dict(planned | own)
        if found.n_visits != self.n_visits:
            raise InputError(
                f"The plan has {self.n_visits} visit{'s' if self.n_visits > 1 else ''}, and "
                f"{found.n_visits} are named for the trial.",
                "Name the trial's own for the same visits, or none.",
            )
        return found


def read_visits(
    keys: VisitKeys,
    table: PreparedTable,
    outcome: str,
    rows: Mask,
    steps: Steps,
    fixed: Sequence[str],
) -> Outcomes:
    """Read each patient's visits.

    In a long table, `rows` are those of the last visit, and the columns `fixed` should have one
    value for each patient.
    """
    _check_order(list(map(str, keys.visits)) or [*keys.earlier_outcomes, outcome])
    if keys.visit:
        values, cautions = _from_rows(keys, table, outcome, rows, steps, fixed)
    else:
        columns = list(map(table.find, (*keys.earlier_outcomes, outcome)))
        if len(set(columns)) < len(columns):
            raise InputError(
                f'"{outcome}" is the outcome, and is among the earlier visits too.',
                "Remove it from those.",
            )
        values, cautions = np.column_stack([table.numbers(c, rows) for c in columns]), []
    check_size(values.ravel(), outcome)
    observed = np.count_nonzero(~np.isnan(values), axis=1) > 0
    cautions += _repeated_values(values, table.name)
    return Outcomes(values[:, -1].copy(), observed, values[:, :-1], cautions)


def _repeated_values(values: Array, file: str) -> Iterator[Caution]:
    """Warn where no change up to the last visit is far commoner than any one change is."""
    changes = values[:, -1] - values[:, -2]
    changes, counts = np.unique(changes[~np.isnan(changes)].round(9), return_counts=True)
    same = counts[changes == 0].sum()
    if same > max(3 * counts[changes != 0].max(initial=0) + 3, 0.05 * counts.sum()):
        yield Caution(
            f'In "{file}", {same:,} patients have the same value at the last two visits, as if it '
            "had been carried forward. That would bias the result: empty any that was not seen.",
            grave=True,
        )


def _changing_columns(
    table: PreparedTable, columns: Sequence[str], rows: Mask, patients: Positions
) -> Iterator[Caution]:
    for column in filter(table.known, columns):
        codes = table.categories(column).codes
        if varies_within(patients[known := rows & (codes >= 0)], codes[known]):
            yield Caution(
                f'In "{table.name}", "{column}" changes between the visits of a patient, and only '
                "the last visit's row is read. Give each patient their one value from baseline.",
                grave=True,
            )


def _imputed_rows(table: PreparedTable) -> Mask:
    found = np.zeros(table.n_rows, bool)
    for column in names.columns_named(names.DERIVATION_TYPE, table.columns):
        if kinds := list(filter(_IMPUTED.search, table.categories(column).categories)):
            found |= table.matches(column, kinds)
    return found


def _at_any_visit(table: PreparedTable, visit: str, filters: Filters) -> Mask:
    """Find the file's rows that pass every filter but those on the visit."""
    on_visit = {visit, *names.columns_named(names.VISIT, map(table.find, filters))}
    others = {c: rule for c, rule in filters.items() if table.find(c) not in on_visit}
    return passing_rows(table, others, np.arange(table.n_rows) < table.file.n_rows)


def _from_rows(
    keys: VisitKeys,
    table: PreparedTable,
    outcome: str,
    rows: Mask,
    steps: Steps,
    fixed: Sequence[str],
) -> tuple[Array, list[Caution]]:
    visit = table.find(str(keys.visit))
    id_column = None if steps.allow_repeated_ids else find_id_column(table, steps)
    if id_column is None:
        raise InputError(
            f'"{table.name}" has a row for each visit, but no column is known to identify the '
            "patient.",
            'Name that column ("id"), and do not allow it to repeat.',
            {"id": "Patient ID"},
        )
    patients, imputed = patient_codes(table, id_column, steps.study), _imputed_rows(table)
    candidates = _at_any_visit(table, visit, steps.filters)
    if (nameless := candidates & (patients < 0)).any():
        raise InputError(
            f'"{id_column}" is empty in {rows_phrase(table.row_numbers[nameless])}, so those '
            "visits belong to no patient.",
            "Fill it in, or filter those rows out.",
        )
    candidates &= np.isin(patients, patients[rows])
    values = np.full((patients.max() + 1, keys.n_visits), np.nan)
    listed_rows = np.zeros(table.n_rows, bool)
    for at, name in enumerate(keys.visits):
        if not (own := table.matches(visit, [name])).any():
            known = quoted(table.categories(visit).categories[:_MOST_NAMED])
            raise InputError(
                f'No row of "{table.name}" has "{visit}" = "{name}".',
                f"Choose from {known}.",
            )
        listed_rows |= own
        own = own & candidates & ~imputed
        found = table.numbers(outcome, own)
        places = np.flatnonzero(own)[~np.isnan(found)]
        _check_one_row(table, places, patients[places], outcome, name)
        values[patients[places], at] = found[~np.isnan(found)]
    carried, others = candidates & listed_rows & imputed, candidates & ~listed_rows
    return values[patients[rows]], [
        *_changing_columns(table, fixed, candidates & listed_rows, patients),
        *_unused_rows(table, visit, keys.visits[-1], carried, others),
    ]


def _check_one_row(
    table: PreparedTable, rows: Positions, patients: Positions, outcome: str, visit: FilterValue
) -> None:
    if not len(repeated := np.flatnonzero(np.bincount(patients) > 1)):
        return
    columns = columns_that_differ(table, rows, patients, outcome)
    first = rows_phrase(table.row_numbers[rows[patients == repeated[0]]])
    subject = "1 patient has" if len(repeated) == 1 else f"{len(repeated):,} patients have"
    cure = "Remove the extra rows from the file."
    if columns:
        cure = (
            f"The rows differ in {quoted(columns)}: filter on these to keep one row a visit, or "
            "remove the extra rows from the file."
        )
    finding = (
        f'In "{table.name}", {subject} several values at the visit "{visit}" (one is in {first}), '
        "and the model needs just one."
    )
    raise RepeatedPatients(Message(finding, cure), columns=columns)


def _unused_rows(
    table: PreparedTable, visit: str, primary: FilterValue, carried: Mask, others: Mask
) -> Iterator[Caution]:
    if carried.any():
        yield Caution(
            f'In "{table.name}", {carried.sum():,} rows of these patients were carried forward or '
            "imputed. Those visits count as missing, which the mixed model allows for.",
            grave=False,
        )
    if others.any():
        labels = quoted(table.values_in(visit, others)) or "empty"
        yield Caution(
            f'In "{table.name}", {others.sum():,} rows are at other visits than those modelled, '
            f'and their outcomes are not used: "{visit}" is {labels}. The primary visit is '
            f'"{primary}".',
            grave=False,
        )
