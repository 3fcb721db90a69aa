"""From tables to a checked history."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from procova_core.core.base import Progress, no_progress
from procova_core.core.errors import InputError
from procova_core.core.messages import Message
from procova_core.core.text import upper_first
from procova_core.files import DataTable, read_files
from procova_core.files.caution import Caution
from procova_core.files.table import Frames
from procova_core.files.wording import quoted
from procova_core.history.ancova import Ancova, fit_ancova
from procova_core.history.checks.fit_warnings import score_warnings, study_warnings
from procova_core.history.checks.row_warnings import warn_about_rows
from procova_core.history.frames import stands_for_frame
from procova_core.history.next_study import can_learn
from procova_core.history.origin import RowOrigin
from procova_core.history.prepare.pipeline import prepare
from procova_core.history.regression import fit_regression
from procova_core.history.rows import PatientRows
from procova_core.history.saved import READING_CODES, Counts, DataFile, DataWarning, HistoryRecord
from procova_core.history.seal import agrees, seal_is_broken, sealed
from procova_core.history.selection import select
from procova_core.history.sheets import on_sheet_with
from procova_core.history.source import HistorySource
from procova_core.history.summary import HistorySummary

__all__ = [
    "History",
    "HistoryRecord",
    "PatientRows",
    "build_history",
    "load_history",
]


@dataclass(frozen=True)
class History:
    """The historical controls: their record, and their rows if the data are at hand."""

    record: HistoryRecord = field(compare=False)
    rows: PatientRows | None = field(default=None, compare=False)
    key: str = field(init=False)
    """A digest of the content, by which histories compare and hash."""

    def __post_init__(self) -> None:
        content = self.record.model_dump_json().encode()
        content += b"" if self.rows is None else self.rows.digest()
        object.__setattr__(self, "key", hashlib.sha256(content).hexdigest())

    def __repr__(self) -> str:
        rows = "without" if self.rows is None else "with"
        return f"History({self.summary.n:,} patients from {self.record.origin}, {rows} rows)"

    @property
    def cache_key(self) -> str:
        return self.key

    @property
    def summary(self) -> HistorySummary:
        return self.record.summary

    @cached_property
    def ancova(self) -> Ancova | None:
        """A plan that was saved without it gets it from its rows."""
        return self.record.ancova or (None if self.rows is None else fit_ancova(self.rows))

    def require_rows(self, purpose: str) -> PatientRows:
        """Give the rows, or refuse in a sentence whose subject is `purpose`."""
        if self.rows is not None:
            return self.rows
        start = f"{upper_first(purpose)} needs the historical patients' rows,"
        if self.is_published:
            raise InputError(f"{start} and this history is a table of study summaries.")
        raise InputError(Message.joined(f"{start} which a plan never holds.", self._supply))

    @property
    def is_published(self) -> bool:
        """Given as study summaries, so that there are no rows to supply."""
        return not self.record.files

    @property
    def cannot_learn(self) -> str | None:
        """Why nothing can be learnt about the next study, where that is so."""
        if can_learn(self.record.studies):
            return None
        lacking = (
            "The forecast and the learnt prior need more about each study than this plan was "
            "saved with."
        )
        return Message.joined(lacking, self._supply, Message("", "Then save the plan again."))

    @property
    def _supply(self) -> Message:
        if all(stands_for_frame(file.name) for file in self.record.files):
            return Message(
                "", 'Supply the DataFrames that it was made from, as "data" in load_plan.'
            )
        supply = f"Supply {quoted(file.name for file in self.record.files)}: upload the data"
        elsewhere = 'or put them where the plan\'s "file" points'
        return Message("", f"{supply}, {elsewhere}.", page_remedy=f"{supply} on the Data page.")


def load_history(
    source: HistorySource,
    folder: Path,
    progress: Progress = no_progress,
    previous: HistoryRecord | None = None,
    frames: Frames | None = None,
) -> History:
    """Read the source's files, whose paths are absolute or relative to `folder`."""
    paths = [folder / file for file in source.files]
    tables = read_files(paths, source.reads, progress, frames)
    return build_history(tables, source, progress, previous)


def build_history(
    tables: Sequence[DataTable],
    source: HistorySource,
    progress: Progress = no_progress,
    previous: HistoryRecord | None = None,
) -> History:
    """Check and summarise one table for each of the source's files, read as the source says.

    If `previous` came from the same settings and the same files, its fitted score stays in force,
    unless its seal is broken.
    """
    if len(tables) != len(source.files):
        raise InputError(
            f"The history is made from {quoted(source.files)}, but the number of files supplied "
            f"is {len(tables)}.",
            "Supply each of them once.",
        )
    if source.summaries:
        return History(sealed(_published_record(source)))
    tables = [
        table if table.options == options else table.with_options(options)
        for table, options in zip(tables, source.reads, strict=True)
    ]
    needed = source.from_the_file((source.outcome, *source.outcome_columns, *source.predictors))
    tables = [
        on_sheet_with(t, asked, needed) for t, asked in zip(tables, source.reads, strict=True)
    ]
    files = _describe_files(tables, source)
    if previous and not seal_is_broken(previous) and _came_from(previous, source, files):
        files = previous.files
    else:
        previous = None

    prepared = prepare(tables, source)
    selection = select(prepared, [file.name for file in files], source)
    observations = selection.observations
    line = fit_regression(observations, progress)
    rows = PatientRows(observations, line.score, RowOrigin(tables, source, selection.used))
    # A saved plan spells out what was detected, so the doubts about that would not come again.
    earlier = [w for w in previous.warnings if w.code in READING_CODES] if previous else []
    record = source.record(
        rows,
        summary=line.summary,
        files=files,
        counts=selection.counts,
        recalibration=line.recalibration,
        fitted_score=line.fitted_score,
        studies=line.studies,
        fingerprint=source.fingerprint(),
        flow=selection.flow,
        titles=selection.titles,
        ancova=fit_ancova(rows),
        **selection.coding,
    )
    scored = score_warnings(observations, line.fitted_score) if line.fitted_score else ()
    record = _with_warnings(record, *earlier, *warn_about_rows(selection), *scored)
    if previous is not None and previous.fitted_score is not None:
        return History(_keep_saved_score(previous, record), rows)
    if previous is not None and previous.seal and agrees(previous, record):
        # Last digits differ by processor, and a plan must stay the same on every machine.
        record = record.replace(summary=previous.summary, studies=previous.studies)
        # A warning that was saved with no remedy apart is saved so again.
        saved = {warning.message: warning for warning in previous.warnings}
        same = (
            saved.get(w.message, w).model_copy(update={"message": w.message})
            for w in record.warnings
        )
        record = record.replace(warnings=tuple(same))
    return History(sealed(record), rows)


def _with_warnings(record: HistoryRecord, *first: DataWarning) -> HistoryRecord:
    warnings = (*first, *record.warnings, *study_warnings(record.studies))
    return record.replace(warnings=tuple({(w.code, w.message): w for w in warnings}.values()))


def _published_record(source: HistorySource) -> HistoryRecord:
    n = sum(study.n for study in source.summaries)
    counts = Counts(read=n, filtered_out=0, lacking_value=0, used=n)
    record = source.record(
        None, files=(), counts=counts, fitted_score=None, fingerprint=source.fingerprint()
    )
    return _with_warnings(record, *(DataWarning.of(Caution(note)) for note in source.table_notes))


def _describe_files(tables: Sequence[DataTable], source: HistorySource) -> tuple[DataFile, ...]:
    files: list[DataFile] = []
    for table, asked in zip(tables, source.reads, strict=True):
        same = any(
            (f.sha256, f.read_used.sheet) == (table.sha256, table.options.sheet) for f in files
        )
        if same and len(files) < len(source.pooled):
            raise InputError(
                f'"{table.name}" has the same content as another of the files, so its patients '
                "would count twice.",
                "Pool each file once.",
            )
        # The names label the studies, so they must differ.
        is_taken = any(file.name.casefold() == table.name.casefold() for file in files)
        files.append(
            DataFile(
                name=f"{table.name} ({len(files) + 1})" if is_taken else table.name,
                sha256=table.sha256,
                read_asked=asked,
                read_used=table.options,
                notes=table.plain_notes,
            )
        )
    return tuple(files)


def _came_from(record: HistoryRecord, source: HistorySource, files: Sequence[DataFile]) -> bool:
    return record.describes(source) and all(
        saved.sha256 == file.sha256 for saved, file in zip(record.files, files, strict=True)
    )


def _keep_saved_score(saved: HistoryRecord, rebuilt: HistoryRecord) -> HistoryRecord:
    """A plan holds no out-of-fold scores, so they were fitted again. Say if they came out anew."""
    code, reproduced = "score_not_reproduced", agrees(saved, rebuilt)
    warnings = [warning for warning in saved.warnings if warning.code != code]
    known = {warning.code for warning in warnings}
    warnings += [warning for warning in rebuilt.warnings if warning.code not in known]
    if not reproduced:
        cause = "made with another version of the planner or its libraries"
        cause = cause if saved.seal else f"edited by hand, or {cause}"
        message = Message(
            "Fitting the score again does not give the score and the summary that are saved in the "
            f"plan: the plan was {cause}. What is saved stays in force, but resampling and the "
            "back-test use the new fit.",
            "To make them agree, build the history again from its data.",
        )
        warnings.append(DataWarning(code=code, message=message))
    studies = saved.studies
    if studies and rebuilt.studies and not can_learn(studies):
        studies = studies.completed_from(rebuilt.studies) if reproduced else rebuilt.studies
    kept = saved.replace(warnings=warnings, studies=studies)
    return sealed(kept) if reproduced or saved.seal else kept
