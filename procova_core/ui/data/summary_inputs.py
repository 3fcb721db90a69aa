"""Pasting a published table, and naming the trial's columns for it."""

from functools import partial
from typing import Any

import streamlit as st

from procova_core.endpoints.kinds import KINDS, published_forms
from procova_core.history.published.table import PublishedTable
from procova_core.ui.data import draft as data_draft
from procova_core.ui.data.draft import Draft
from procova_core.ui.preparing.field_inputs import field_inputs
from procova_core.ui.session import state
from procova_core.ui.widgets import widgets


def _paste(draft: Draft) -> None:
    table = PublishedTable(table=st.session_state["summaries.pasted"])
    if not draft.published_form.timed and (kind := table.read(published_forms()).endpoint):
        draft.choose(endpoint=kind)
    draft.show_table(table)


def _choose_endpoint(draft: Draft, endpoint: str) -> None:
    draft.choose(endpoint=endpoint)
    draft.show_table(draft.published and draft.published.replace(roles={}))


def _set(draft: Draft, key: str, value: Any) -> None:
    draft.choose(**{key: value})
    if state.plan().history.is_published and draft.choices["summaries"]:
        data_draft.use_summaries()


def summary_choices(draft: Draft) -> None:
    form = draft.published_form
    titles = {name: kind.published.title for name, kind in KINDS.items() if kind.published}
    st.segmented_control(
        "The table gives",
        list(titles),
        format_func=titles.__getitem__,
        required=True,
        **widgets.mirror(
            "summaries.endpoint",
            form.endpoint,
            partial(_choose_endpoint, draft),
        ),
    )
    rows = [dict(row) for row in draft.choices["summaries"]] or [{"score_sd": 1}]
    has_score = "score_sd" in form.usual_roles and any(row.get("score_sd") for row in rows)
    for key in ("outcome", "score") if has_score else ("outcome",):
        st.text_input(
            f"The trial's column for the {key}",
            placeholder=key,
            help="The analysis will look for this name in the trial's data.",
            **widgets.mirror(
                f"summaries.{key}", draft.choices.get(key) or "", partial(_set, draft, key)
            ),
        )
    if has_score or form.timed:
        fields = draft.published_kind.published_fields
        field_inputs(fields, "summaries", draft, partial(_set, draft))
    with st.form("summaries.paste", border=False):
        st.text_area(
            "Paste the table",
            key="summaries.pasted",
            placeholder=form.sample,
            height=130,
            help="With its headings, from a spreadsheet or a paper, or as CSV or Markdown.",
        )
        paste = partial(_paste, draft)
        st.form_submit_button("Read the table", on_click=state.attempt, args=(paste,))
