"""The check that each patient has one row."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from procova_core.base import Mask
from procova_core.data import names
from procova_core.data.files import Table
from procova_core.data.files.wording import quoted, rows_phrase
from procova_core.data.source import HistorySource
from procova_core.errors import InputError

_MAX_SUGGESTIONS = 5
_MAX_PATIENTS_COMPARED = 200
_MAX_CELLS_COMPARED = 2_000_000
_MAX_FILTER_VALUES = 50


class Identifiers(NamedTuple):
    column: str
    values: pd.Categorical


class RepeatedPatients(InputError):
    """Several rows for one patient. A filter on one of `columns` would tell the rows apart."""

    def __init__(self, message: str, id_column: str = "", columns: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.id_column = id_column
        self.columns = tuple(columns)


def find_id_column(table: Table, source: HistorySource) -> str | None:
    """The source's `id` if the table has it, or else a column with a recognised name."""
    recognised = names.columns_named(names.PATIENT_ID, table.columns)
    return _find(table, source.id) or next(iter(recognised), None)


def read_ids(table: Table, source: HistorySource) -> Identifiers | None:
    column = find_id_column(table, source)
    return None if column is None else Identifiers(column, table.categories(column))


def is_unique_across_studies(id_column: str) -> bool:
    """Other identifiers may start again at 1 in each study."""
    return id_column.casefold() == "usubjid"


def check_one_row_per_patient(
    table: Table, source: HistorySource, rows_mask: Mask | None = None
) -> str | None:
    """Raise `RepeatedPatients`, or return a warning's text if the source allows repeats.

    The table may be a trial's: the source's filters are not applied, and its columns not required.
    """
    ids = read_ids(table, source)
    return None if ids is None else check_repeats(table, source, ids, rows_mask)


def check_repeats(
    table: Table, source: HistorySource, identifiers: Identifiers, rows_mask: Mask | None
) -> str | None:
    """`check_one_row_per_patient`, for a caller that has read the identifiers already."""
    id_column, ids = identifiers
    chosen = ids.codes >= 0 if rows_mask is None else rows_mask & (ids.codes >= 0)
    rows = np.flatnonzero(chosen)
    patient = ids.codes[rows].astype(np.int64)
    study_column = _find(table, source.study)
    if study_column and not is_unique_across_studies(id_column):
        study = table.categories(study_column).codes[rows].astype(np.int64) + 1
        patient = pd.factorize(patient + len(ids.categories) * study)[0]
    repeated = np.flatnonzero(np.bincount(patient) > 1)
    if not len(repeated):
        return None

    subject = "1 patient has" if len(repeated) == 1 else f"{len(repeated):,} patients have"
    problem = f'{subject} several rows with the same "{id_column}" in "{table.name}"'
    if source.allow_repeated_ids:
        return (
            f"{problem}. As allowed, each row counts as a patient. If they are the same people, "
            "the data seem to hold more information than they do: filter to one row a patient."
        )
    first = rows[patient == repeated[0]]
    compared = np.isin(patient, repeated[:_MAX_PATIENTS_COMPARED])
    columns = _columns_that_differ(table, rows[compared], patient[compared])
    cure = "Remove the extra rows from the file."
    if columns:
        cure = f"The rows differ in {quoted(columns)}: filter on these to keep one row a patient."
    raise RepeatedPatients(
        f"{problem} (one is in {rows_phrase(table.row_numbers[first])}), and the model needs one "
        f'row a patient. {cure} If they are different people, choose the right "id" or "study" '
        'column, or set "allow_repeated_ids".',
        id_column,
        columns,
    )


def _find(table: Table, name: str | None) -> str | None:
    with suppress(InputError):
        return table.find(name) if name else None
    return None


def _columns_that_differ(table: Table, rows: np.ndarray, patient: np.ndarray) -> list[str]:
    """Best first: one known column of each kind, then others with few enough values to filter."""

    def separated_by(column: str) -> int:
        codes = table.categories(column).codes[rows]
        if len(np.unique(codes)) > _MAX_FILTER_VALUES and column not in known:
            return 0
        return len(set(zip(patient.tolist(), codes.tolist(), strict=True))) - n_patients

    n_patients = len(np.unique(patient))
    kinds = (names.VISIT, names.PARAMETER, names.ANALYSIS_FLAG, names.ARM, names.STUDY)
    by_kind = [names.columns_named(patterns, table.columns) for patterns in kinds]
    known = {column for columns in by_kind for column in columns}
    best = [next(filter(separated_by, columns), None) for columns in by_kind]
    if any(best):
        return [column for column in best if column]
    others = [column for column in table.columns if column not in known]
    gains = {c: separated_by(c) for c in others[: max(3, _MAX_CELLS_COMPARED // table.n_rows)]}
    # Of columns that separate equally well, a visit has fewer values than a measurement.
    ranked = sorted(
        filter(gains.get, gains), key=lambda c: (-gains[c], len(table.categories(c).categories))
    )
    return ranked[:_MAX_SUGGESTIONS]
