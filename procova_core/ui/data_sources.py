"""Where the history comes from: an upload, an example or a saved plan."""

import dataclasses
import hashlib

import streamlit as st

from procova_core.data import files
from procova_core.data.files import ReadOptions, Table, read_table
from procova_core.data.history import HistoryRecord, build_history
from procova_core.errors import InputError
from procova_core.planning.examples import EXAMPLES, example, example_files
from procova_core.planning.plan import Plan
from procova_core.planning.plan_file import checksum_flag, read_uploaded_plan
from procova_core.planning.settings import PlanSettings
from procova_core.ui import data_draft, file_inputs, state
from procova_core.ui.display import plain

LIMITS = (
    f"Up to {files.MAX_FILE_MB:,} MB ({files.MAX_UNPACKED_MB:,} MB unpacked), "
    f"{files.MAX_ROWS:,} rows and {files.MAX_COLUMNS:,} columns."
)


def _use_example() -> None:
    if name := st.session_state.example:
        plan, tables = example(name)
        state.adopt(plan, "the example", tables)
        data_draft.from_plan()


def _attach(settings: PlanSettings, tables: tuple[Table, ...], saved: HistoryRecord | None) -> None:
    """Join a plan to its data, with every setting as it is."""
    history = build_history(tables, settings.history, previous=saved)
    was_saved = not state.session().unsaved
    state.adopt(Plan(settings, history), "supplying the data", tables)
    if was_saved and saved is not None:
        state.session().saved = state.plan()
    data_draft.from_plan()


def _read_for(settings: PlanSettings, uploads: list[tuple[str, bytes]]) -> tuple[Table, ...]:
    reads = settings.history.reads
    if len(uploads) != len(reads):
        names = ", ".join(settings.history.files)
        raise InputError(f"The plan is made from {names}. Upload all of them at once.")
    pairs = zip(uploads, reads, strict=True)
    return tuple(read_table(content, name, options) for (name, content), options in pairs)


def _matching(record: HistoryRecord, uploads: list[tuple[str, bytes]]) -> list[tuple[str, bytes]]:
    """The uploads in the record's order, if they hold all of its files."""
    by_checksum = {hashlib.sha256(upload[1]).hexdigest(): upload for upload in uploads}
    found = [by_checksum.get(file.sha256) for file in record.files]
    return [] if None in found else [upload for upload in found if upload]


def _take_data(uploads: list[tuple[str, bytes]]) -> None:
    current, plan = data_draft.draft(), state.plan()
    if current.awaited is None:
        data_draft.read_files(uploads, ReadOptions())
    elif state.session().tables or current.awaited.history != plan.settings.history:
        _attach(current.awaited, _read_for(current.awaited, uploads), None)
    elif found := _matching(plan.history.record, uploads):
        _attach(plan.settings, _read_for(plan.settings, found), plan.history.record)
    else:
        current.mismatch = tuple(read_table(content, name) for name, content in uploads)
        flags = (checksum_flag(uploads[0][0]),)
        state.session().plan = dataclasses.replace(plan, flags=flags)


def _open_plan(name: str, content: bytes) -> None:
    settings, history = read_uploaded_plan(content, name)
    if history is None:
        data_draft.from_plan().awaited = settings
        return
    at_hand = state.session().tables
    state.adopt(Plan(settings, history), "opening the plan", ())
    state.session().saved = state.plan()
    data_draft.from_plan()
    if data_draft.checksums(at_hand) == [file.sha256 for file in history.record.files]:
        _attach(settings, at_hand, history.record)
    elif found := _matching(history.record, example_files()):
        _attach(settings, _read_for(settings, found), history.record)


def source_panel() -> None:
    uploads = file_inputs.upload(
        "Historical controls",
        "history",
        several=True,
        help="CSV, Excel, SAS, SPSS, Stata, R, Parquet or Dataset-JSON. Several files chosen "
        f"together are pooled, each as a study. {LIMITS} No row leaves this machine.",
    )
    with st.container(horizontal=True):
        st.menu_button(
            "Use an example",
            list(EXAMPLES),
            format_func=EXAMPLES.__getitem__,
            key="example",
            on_click=_use_example,
        )
        with st.popover("Open a saved plan"):
            opened = file_inputs.upload("Plan file", "plan", help="A plan.json, from Save plan.")
    if uploads or opened:
        with st.spinner("Reading"):
            state.attempt(lambda: _take_data(uploads) if uploads else _open_plan(*opened[0]))
        st.rerun()


def awaited_panel(settings: PlanSettings) -> None:
    current = data_draft.draft()
    names = ", ".join(file.replace("\\", "/").rpartition("/")[2] for file in settings.history.files)
    if state.session().tables or settings.history != state.plan().settings.history:
        st.info(plain(f"The plan holds no summary of its history. Upload {names} to open it."))
    else:
        st.info(
            plain(
                "The plan is open without its rows. For resampling and the back-test, upload "
                f"{names}."
            )
        )
    if current.mismatch:
        action = (lambda: _attach(state.plan().settings, current.mismatch, None),)
        st.button("Use the new file, with the plan's settings", on_click=state.attempt, args=action)
    st.button(
        "Start from other data instead",
        on_click=data_draft.start,
        args=(current.mismatch, ReadOptions()),
    )
