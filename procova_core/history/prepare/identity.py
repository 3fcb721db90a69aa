"""Which rows belong to one patient."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from procova_core.core.base import Positions
from procova_core.history import names
from procova_core.history.prepare.steps import Steps
from procova_core.history.prepare.table import PreparedTable

_MAX_SUGGESTIONS = 5
_MAX_COMPARED = 200
_MAX_CELLS_COMPARED = 2_000_000
_MAX_FILTER_VALUES = 50


def find_id_column(table: PreparedTable, steps: Steps) -> str | None:
    """The steps' `id` if the table has it, or else a column with a recognised name."""
    recognised = names.columns_named(names.PATIENT_ID, table.columns)
    return table.known(steps.id) or next(iter(recognised), None)


def is_unique_across_studies(id_column: str) -> bool:
    """Tell whether an identifier is sure not to start again in each study."""
    return id_column.casefold() == "usubjid"


def shared_codes(columns: Sequence[pa.Array]) -> list[Positions]:
    """One number for each different text in any of the columns, and −1 for none."""
    codes = pa.concat_arrays(columns).dictionary_encode().indices.fill_null(-1).to_numpy()
    return np.split(codes.astype(np.intp), np.cumsum(list(map(len, columns)))[:-1])


def patient_codes(table: PreparedTable, id_column: str, study: str | None) -> Positions:
    """One number for each patient, and −1 in the rows that have no identifier."""
    (codes,) = shared_codes([table.identifiers(id_column)])
    if (study := table.known(study)) is None or is_unique_across_studies(id_column):
        return codes
    studies = table.categories(study).codes.astype(np.intp) + 1
    return np.where(codes < 0, -1, pd.factorize(codes + (codes.max() + 2) * studies)[0])


def varies_within(patients: Positions, values: Positions) -> bool:
    """Whether some patient has two different values."""
    known = patients >= 0
    patients, values = patients[known], values[known]
    last = np.zeros(patients.max(initial=0) + 1, dtype=values.dtype)
    last[patients] = values
    return bool((last[patients] != values).any())


def columns_that_differ(
    table: PreparedTable, rows: Positions, patients: Positions, outcome: str = ""
) -> list[str]:
    """List the columns that would tell a patient's rows apart, best first.

    They are one known column of each kind, or else others with few enough values to filter on.
    The `outcome` is never among them, as a filter on it would bias the result.
    """

    def separated_by(column: str) -> int:
        codes = table.categories(column).codes[rows]
        if len(np.unique(codes)) > _MAX_FILTER_VALUES and column not in known:
            return 0
        return len(set(zip(patients.tolist(), codes.tolist(), strict=True))) - n_patients

    compared = np.isin(patients, np.flatnonzero(np.bincount(patients) > 1)[:_MAX_COMPARED])
    rows, patients = rows[compared], patients[compared]
    n_patients = len(np.unique(patients))
    kinds = (names.VISIT, names.PARAMETER, names.ANALYSIS_FLAG, names.ARM, names.STUDY)
    in_file = [column for column in table.columns if column in table.file.columns]
    by_kind = [names.columns_named(patterns, in_file) for patterns in kinds]
    known = {column for columns in by_kind for column in columns}
    best = [next(filter(separated_by, columns), None) for columns in by_kind]
    if any(best):
        return [column for column in best if column]
    excluded = {*known, table.known(outcome)}
    others = [column for column in in_file if column not in excluded]
    gains = {c: separated_by(c) for c in others[: max(3, _MAX_CELLS_COMPARED // table.n_rows)]}
    # Of columns that separate equally well, a visit has fewer values than a measurement.
    ranked = sorted(
        filter(gains.get, gains), key=lambda c: (-gains[c], len(table.categories(c).categories))
    )
    return ranked[:_MAX_SUGGESTIONS]
