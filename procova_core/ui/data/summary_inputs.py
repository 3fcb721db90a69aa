"""Typing or pasting a published table: a row of statistics for each study."""

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from procova_core.history.published.table import pasted_summaries
from procova_core.ui.data import draft as data_draft
from procova_core.ui.data.draft import Draft
from procova_core.ui.shared import state, widgets

_SD = "The SD between patients, not the standard error of the mean."
_NUMBERS = {
    "outcome_mean": ("Outcome mean", None),
    "outcome_sd": ("Outcome SD", _SD),
    "score_mean": (
        "Score mean",
        "Of the prognostic score, or of the baseline value. With neither, leave the score's "
        "columns empty.",
    ),
    "score_sd": ("Score SD", _SD),
    "correlation": ("Correlation", "Between the outcome and the score."),
}
_TYPES = {"study": "str", "n": "float"} | dict.fromkeys(_NUMBERS, "float")
_SAMPLE = """study, n, outcome mean, outcome SD, baseline mean, baseline SD, correlation, assumed
Study A, 120, 24.1, 9.8, 22.0, 8.9, 0.78, no"""


def _paste(draft: Draft) -> None:
    draft.choose(summaries=pasted_summaries(st.session_state["summaries.pasted"]))
    data_draft.use_summaries()


def _set(draft: Draft, key: str, value: Any) -> None:
    draft.choose(**{key: value})
    if state.plan().history.is_published:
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
            lambda endpoint: draft.choose(endpoint=endpoint),
        ),
    )
    rows = draft.choices.get("summaries") or [{"score_sd": 1}]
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
            help='From a spreadsheet, or as CSV. A column headed "outcome SE" or "baseline SE" is '
            "turned into SDs.",
        )
        paste = partial(_paste, draft)
        st.form_submit_button("Use the pasted table", on_click=state.attempt, args=(paste,))


def summary_editor(draft: Draft) -> None:
    rows = draft.choices.get("summaries") or [{}]
    counts = _counts_events(draft)
    types = {"study": "str", "n": "float", "events": "float"} if counts else _TYPES
    frame = pd.DataFrame(rows, columns=list(types)).astype(types)
    if not counts:
        frame["correlation_assumed"] = [bool(row.get("correlation_assumed")) for row in rows]
    number = partial(st.column_config.NumberColumn, format="%g")
    with st.form("summaries.form", border=False):
        st.markdown("**The control arm of each study**")
        edited = st.data_editor(
            frame,
            num_rows="dynamic",
            hide_index=True,
            placeholder="",
            key=f"summaries.editor.{counts}.{hash(repr(rows))}",
            column_config={
                "study": st.column_config.TextColumn("Study"),
                "n": number("Patients", step=1),
                "events": number("Patients with the event", step=1),
                **{key: number(title, help=text) for key, (title, text) in _NUMBERS.items()},
                "correlation_assumed": st.column_config.CheckboxColumn(
                    "Assumed", help="Tick it where the correlation is your guess.", default=False
                ),
            },
        )
        submitted = st.form_submit_button("Use these studies", type="primary")
    if submitted:
        typed = edited.astype(object).where(edited.notna(), None).to_dict("records")
        for row in [] if counts else typed:
            row["correlation_assumed"] = bool(row["correlation_assumed"])
        draft.choose(summaries=[row for row in typed if any(row.values())])
        state.attempt(data_draft.use_summaries)
        st.rerun()
