"""The plan's frozen score, for each row of a table of new patients."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from procova_core.analysis.trial_source import planned_steps
from procova_core.core.errors import InputError
from procova_core.files import DataTable
from procova_core.history.checks.row_warnings import reading_warnings
from procova_core.history.prepare.filtering import filter_rows
from procova_core.history.prepare.identity import find_id_column
from procova_core.history.prepare.pipeline import prepare
from procova_core.history.prepare.steps import Steps
from procova_core.history.score.applying import score_patients, scoring_notes
from procova_core.plan.plan import Plan


@dataclass(frozen=True, repr=False, eq=False)
class ScoredPatients:
    frame: pd.DataFrame
    """Each `row`'s number in the file, its `id` if there is one, and its `score`."""
    n_filtered_out: int
    warnings: tuple[str, ...]

    def to_csv(self) -> str:
        frame = self.frame
        if "id" in frame:
            # A spreadsheet would run an identifier that starts like a formula.
            frame = frame.assign(id=frame["id"].str.replace(r"^(?=[=+\-@])", "'", regex=True))
        return frame.to_csv(index=False)


def scored_patients(plan: Plan, files: Sequence[DataTable], own: Steps) -> ScoredPatients:
    """The plan's steps make the columns that the score needs. Only `own` filters drop rows."""
    history, record = plan.settings.history, plan.history.record
    if not plan.has_score:
        raise InputError("The plan has no score, so there is none to give.", "Plan with one first.")
    steps = own.replace(
        **planned_steps(history, files, own, history.predictors) | {"where": own.where}
    )
    (table,) = prepare(files, steps)
    kept = filter_rows(table, steps.filters).kept
    frame = pd.DataFrame({"row": table.row_numbers[kept]})
    if column := find_id_column(table, steps):
        frame["id"] = pd.Series(table.categories(column)[kept], dtype="string")
    frame["score"] = score_patients(table, history, record, kept)
    used = [name for name in history.predictors if table.known(name)]
    cautions = [warning.message for warning in reading_warnings(table, steps, used, kept)]
    return ScoredPatients(
        frame, int((~kept).sum()), (*cautions, *scoring_notes(table, record, kept))
    )
