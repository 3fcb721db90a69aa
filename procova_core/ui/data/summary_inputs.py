"""Pasting a published table, and naming the trial's columns for it."""

from functools import partial
from typing import Any

import streamlit as st

from procova_core.history.published.table import PublishedTable
from procova_core.ui.data import draft as data_draft
from procova_core.ui.data.draft import Draft
from procova_core.ui.shared import state, widgets

_SAMPLE = """Study, N, Outcome mean (SD), Baseline mean (SD), Correlation
Study A, 120, 24.1 (9.8), 22.0 (8.9), 0.78"""


def _paste(draft: Draft) -> None:
    table = PublishedTable(table=st.session_state["summaries.pasted"])
    if kind := table.read().endpoint:
        draft.choose(endpoint=kind)
    draft.show_table(table)


def _choose_endpoint(draft: Draft, endpoint: str) -> None:
    draft.choose(endpoint=endpoint)
    draft.show_table(draft.published and draft.published.replace(roles={}))


def _set(draft: Draft, key: str, value: Any) -> None:
    draft.choose(**{key: value})
    if state.plan().history.is_published and draft.choices["summaries"]:
        data_draft.use_summaries()


def _counts_events(draft: Draft) -> bool:
    return draft.choices.get("endpoint") == "binary"


def summary_choices(draft: Draft) -> None:
    st.segmented_control(
        "The table gives",
        ["continuous", "binary"],
        format_func={"continuous": "Means and SDs", "binary": "Events"}.__getitem__,
        required=True,
        **widgets.mirror(
            "summaries.endpoint",
            draft.choices.get("endpoint", "continuous"),
            partial(_choose_endpoint, draft),
        ),
    )
    rows = [dict(row) for row in draft.choices["summaries"]] or [{"score_sd": 1}]
    has_score = not _counts_events(draft) and any(row.get("score_sd") for row in rows)
    for key in ("outcome", "score") if has_score else ("outcome",):
        st.text_input(
            f"The trial's column for the {key}",
            placeholder=key,
            help="The analysis will look for this name in the trial's data.",
            **widgets.mirror(
                f"summaries.{key}", draft.choices.get(key) or "", partial(_set, draft, key)
            ),
        )
    if has_score:
        st.checkbox(
            "Recalibrate the score",
            help="Replaces it by its fitted historical line. A baseline value usually needs this.",
            **widgets.mirror(
                "recalibrate",
                bool(draft.choices.get("recalibrate")),
                partial(_set, draft, "recalibrate"),
            ),
        )
    with st.form("summaries.paste", border=False):
        st.text_area(
            "Paste the table",
            key="summaries.pasted",
            placeholder="study, n, events\nStudy A, 120, 31" if _counts_events(draft) else _SAMPLE,
            height=130,
            help="With its headings, from a spreadsheet or a paper, or as CSV or Markdown.",
        )
        paste = partial(_paste, draft)
        st.form_submit_button("Read the table", on_click=state.attempt, args=(paste,))
