"""Opening a plan, and joining it to its data."""

import hashlib
from pathlib import PureWindowsPath
from typing import TypeVar

from procova_core.core.errors import InputError
from procova_core.files import DataTable, read_table
from procova_core.history.controls import HistoryRecord, build_history
from procova_core.plan.examples import example_files
from procova_core.plan.opening import edit_flags, read_uploaded_plan
from procova_core.plan.plan import Plan
from procova_core.settings.blocks import PlanSettings
from procova_core.ui.data import draft as data_draft
from procova_core.ui.session import state

Uploads = list[tuple[str, bytes]]
File = TypeVar("File")


def attach(
    settings: PlanSettings, tables: tuple[DataTable, ...], saved: HistoryRecord | None, name: str
) -> None:
    """Join a plan to its data, with every setting as it is."""
    history = build_history(tables, settings.history, previous=saved)
    used = zip(tables, history.record.files, strict=True)
    tables = tuple(
        table if table.options.sheet == file.read_used.sheet else table.with_options(file.read_used)
        for table, file in used
    )
    was_saved = not state.session().unsaved
    plan = Plan(settings, history, flags=edit_flags(saved, history), name=name)
    state.adopt(plan, "supplying the data", tables)
    if was_saved and saved is not None:
        state.session().mark_saved()
    data_draft.from_plan()


def in_plan_order(settings: PlanSettings, named: list[tuple[str, File]]) -> list[File]:
    """Order the files by the plan's names, if they have those.

    Pooled files may come in any order.
    """
    wanted = [PureWindowsPath(file).name for file in settings.history.files]
    if sorted(wanted) == sorted(dict(named)):
        return [dict(named)[name] for name in wanted]
    if len(named) != len(wanted) or settings.history.join:
        raise InputError(
            f"The plan is made from {', '.join(wanted)}.",
            f"Upload all of them at once{', under those names' if settings.history.join else ''}.",
        )
    return [file for _, file in named]


def read_for(settings: PlanSettings, uploads: Uploads) -> tuple[DataTable, ...]:
    pairs = zip(uploads, settings.history.reads, strict=True)
    return tuple(read_table(content, name, options) for (name, content), options in pairs)


def matching(record: HistoryRecord, uploads: Uploads) -> Uploads:
    """The uploads in the record's order, if they hold all of its files."""
    by_checksum = {hashlib.sha256(upload[1]).hexdigest(): upload for upload in uploads}
    found = [by_checksum.get(file.sha256) for file in record.files]
    return [] if None in found else [upload for upload in found if upload]


def open_plan(name: str, content: bytes) -> bool:
    """Open a plan, and give False if it holds no summary and so waits for its data."""
    settings, history = read_uploaded_plan(content, name)
    if history is None:
        draft = data_draft.from_plan()
        draft.awaited, draft.awaited_name = settings, name
        return False
    at_hand, saved = state.session().tables, history.record
    plan = Plan(settings, history, flags=edit_flags(saved, history), name=name)
    state.adopt(plan, "opening the plan", ())
    state.session().mark_saved()
    data_draft.from_plan()
    if history.is_published:
        return True
    if data_draft.checksums(at_hand) == [file.sha256 for file in saved.files]:
        attach(settings, at_hand, saved, name)
    elif found := matching(saved, example_files()):
        attach(settings, read_for(settings, found), saved, name)
    return True
