"""Taking a value, such as the baseline or the arm, from another row of the same patient."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from procova_core.core.base import Mask, Positions
from procova_core.core.errors import InputError
from procova_core.files.wording import quoted, rows_phrase
from procova_core.history.prepare.columns import Column, TakenColumn
from procova_core.history.prepare.conditions import filters_of
from procova_core.history.prepare.filtering import filter_rows
from procova_core.history.prepare.identity import columns_that_differ, find_id_column, patient_codes
from procova_core.history.prepare.steps import FromRows, Steps
from procova_core.history.prepare.table import PreparedTable


@dataclass(frozen=True, eq=False)
class _FromOtherRow(TakenColumn):
    """A patient with two candidate values matters only if the patient is used."""

    torn: Mask
    refusal: Callable[[int], InputError]

    def _wanted(self, rows: Mask | None) -> Positions:
        if len(torn := np.flatnonzero(self.torn if rows is None else self.torn & rows)):
            raise self.refusal(int(torn[0]))
        return super()._wanted(rows)


def from_other_rows(table: PreparedTable, name: str, how: FromRows, steps: Steps) -> Column:
    if (id_column := find_id_column(table, steps)) is None:
        raise InputError(
            f'"{name}" is taken from another row of the same patient, but no column of '
            f'"{table.name}" is known to identify the patient.',
            'Name that column ("id").',
            {"id": "Patient ID"},
        )
    # A study that is filled in on some rows only would split its patients in two.
    study = table.known(steps.study)
    study = study if study and not table.categories(study).isna().any() else None
    patients, origin = patient_codes(table, id_column, study), table[how.column]
    rows = np.flatnonzero(filter_rows(table, filters_of(how.where)).kept & (patients >= 0))
    place, torn = np.full(patients.max() + 2, -1), np.zeros(patients.max() + 2, dtype=bool)
    place[patients[rows]] = rows
    if np.count_nonzero(place >= 0) < len(rows):
        codes = origin.categories().codes
        rows = rows[codes[rows] >= 0]
        place[patients[rows]] = rows
        torn[patients[rows[codes[rows] != codes[place[patients[rows]]]]]] = True

    def refusal(row: int) -> InputError:
        own = table.row_numbers[rows[patients[rows] == patients[row]]]
        apart = [c for c in columns_that_differ(table, rows, patients[rows]) if table[c] != origin]
        cure = f"They differ in {quoted(apart)}: narrow" if apart else "Narrow"
        return InputError(
            f'"{name}" is taken from another row of the same patient, but in "{table.name}" '
            f'{rows_phrase(own)} qualify for one patient, with different values of "{how.column}".',
            f'{cure} the choice of rows for "{name}" to one a patient.',
        )

    label = origin.label if table.known(name) == table.find(how.column) else ""
    return _FromOtherRow(origin, table.n_rows, place[patients], label, torn[patients], refusal)
