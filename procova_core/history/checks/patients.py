"""The check that each patient has one row."""

from collections.abc import Sequence

import numpy as np

from procova_core.core.base import Mask
from procova_core.core.errors import InputError
from procova_core.core.messages import Message
from procova_core.files.wording import quoted, rows_phrase
from procova_core.history.checks.long_files import find_long_file
from procova_core.history.prepare.identity import columns_that_differ, find_id_column, patient_codes
from procova_core.history.prepare.steps import Steps
from procova_core.history.prepare.table import PreparedTable
from procova_core.history.saved import DataWarning

# These may number the rows, and not the patients.
_MAY_NUMBER_ROWS = ("id", "pid", "record")


class RepeatedPatients(InputError):
    """A refusal of several rows for one patient. A filter on one of `columns` would part them."""

    def __init__(self, message: str, id_column: str = "", columns: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.id_column = id_column
        self.columns = tuple(columns)


def check_one_row_per_patient(
    table: PreparedTable, steps: Steps, rows: Mask, outcome: str, baseline: Sequence[str]
) -> DataWarning | None:
    """Raise `RepeatedPatients`, or warn where repeats are allowed or only suspected."""
    id_column = find_id_column(table, steps)
    if id_column:
        if warning := _check_repeats(table, steps, rows, id_column, outcome):
            return warning
        if table.known(steps.id) or not id_column.casefold().startswith(_MAY_NUMBER_ROWS):
            return None
    if (suspect := find_long_file(table, rows, outcome, baseline)) is None:
        return None
    if suspect.certain or steps.allow_repeated_ids:
        return _check_repeats(table, steps, rows, suspect.id_column, outcome)
    return DataWarning(
        code="several_measurements",
        message=Message(
            f'In "{table.name}", rows with the same "{suspect.id_column}" look like one '
            "patient's visits, but each counts as a patient.",
            "If that column identifies the patient, filter to one row for each.",
        ),
    )


def _check_repeats(
    table: PreparedTable, steps: Steps, chosen: Mask, id_column: str, outcome: str
) -> DataWarning | None:
    codes = patient_codes(table, id_column, steps.study)
    rows = np.flatnonzero(chosen & (codes >= 0))
    patient = codes[rows]
    repeated = np.flatnonzero(np.bincount(patient) > 1)
    if not len(repeated):
        return None

    subject = "1 patient has" if len(repeated) == 1 else f"{len(repeated):,} patients have"
    problem = f'{subject} several rows with the same "{id_column}" in "{table.name}"'
    if steps.allow_repeated_ids:
        return DataWarning(
            code="repeated_ids",
            message=Message(
                f"{problem}. As allowed, each row counts as a patient. If they are the same "
                "people, the data seem to hold more information than they do.",
                "Filter to one row a patient.",
            ),
        )
    first = rows[patient == repeated[0]]
    columns = columns_that_differ(table, rows, patient, outcome)
    cure = "Remove the extra rows from the file."
    if columns:
        cure = f"The rows differ in {quoted(columns)}: filter on these to keep one row a patient."
    raise RepeatedPatients(
        Message(
            f"{problem} (one is in {rows_phrase(table.row_numbers[first])}), and the model needs "
            "one row a patient.",
            f'{cure} If they are different people, choose the right "id" or "study" '
            'column, or set "allow_repeated_ids".',
            page_remedy=f"{cure} If they are different people, choose the right "
            '"Patient ID" or "Study or site", or click "They are different patients".',
        ),
        id_column,
        columns,
    )
