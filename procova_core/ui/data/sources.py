"""Where the history comes from: an upload, an example or a saved plan."""

import dataclasses

import streamlit as st

from procova_core import files
from procova_core.core.base import Progress
from procova_core.files import ReadOptions, read_table
from procova_core.plan.examples import EXAMPLES, example
from procova_core.plan.opening import checksum_flag, edit_flags
from procova_core.settings.blocks import PlanSettings
from procova_core.ui.data import draft as data_draft
from procova_core.ui.preparing import file_inputs
from procova_core.ui.session import state
from procova_core.ui.session.opening import (
    Uploads,
    attach,
    in_plan_order,
    matching,
    open_plan,
    read_for,
)
from procova_core.ui.widgets import display
from procova_core.ui.widgets.display import plain

LIMITS = (
    f"Up to {files.MAX_FILE_MB:,} MB ({files.MAX_UNPACKED_MB:,} MB unpacked), "
    f"{files.MAX_ROWS:,} rows and {files.MAX_COLUMNS:,} columns."
)


def _use_example() -> None:
    if name := st.session_state.example:
        plan, tables = example(name)
        state.adopt(plan, "the example", tables)
        data_draft.from_plan()


def _take_data(uploads: Uploads, *, progress: Progress) -> None:
    current, plan = data_draft.draft(), state.plan()
    if current.awaited is None:
        data_draft.read_files(uploads, progress=progress)
    elif state.session().tables or current.awaited.history != plan.settings.history:
        in_order = in_plan_order(current.awaited, [(upload[0], upload) for upload in uploads])
        attach(current.awaited, read_for(current.awaited, in_order), None, current.awaited_name)
    elif found := matching(plan.history.record, uploads):
        attach(plan.settings, read_for(plan.settings, found), plan.history.record, plan.name)
    else:
        current.tables = tuple(read_table(content, name) for name, content in uploads)
        flags = (checksum_flag(uploads[0][0]), *edit_flags(plan.history.record, plan.history))
        state.session().plan = dataclasses.replace(plan, flags=flags)


def _use_new_file() -> None:
    plan, named = state.plan(), [(table.name, table) for table in data_draft.draft().tables]
    attach(plan.settings, tuple(in_plan_order(plan.settings, named)), None, plan.name)


def source_panel() -> None:
    uploads = file_inputs.upload(
        "Historical controls",
        "history",
        several=True,
        help="CSV, Excel, SAS, SPSS, Stata, R, Parquet or Dataset-JSON. Several files chosen "
        f"together are pooled, each as a study, and ADSL is joined. "
        f"{LIMITS} No row leaves this machine.",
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
        if not data_draft.draft().is_published:
            st.button(
                "No rows? Use a published table",
                type="tertiary",
                icon=":material/table_edit:",
                on_click=data_draft.start_summaries,
            )
    if uploads or opened:
        state.attempt(
            lambda: display.computed(_take_data, uploads) if uploads else open_plan(*opened[0])
        )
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
    # Tables beside a plan that has none are an upload whose checksum did not match.
    mismatch = () if state.session().tables else current.tables
    if mismatch:
        label = "Use the new file, with the plan's settings"
        st.button(label, on_click=state.attempt, args=(_use_new_file,))
    st.button(
        "Start from other data instead", on_click=data_draft.start, args=(mismatch, ReadOptions())
    )
