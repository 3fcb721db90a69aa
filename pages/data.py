"""Are my historical controls read correctly, and how good is the score?"""

import streamlit as st

from procova_core.ui.data import draft as data_draft
from procova_core.ui.data.choices import choices_panel, offer_buttons, reading_panel
from procova_core.ui.data.results import preview, results_panel
from procova_core.ui.data.sources import awaited_panel, source_panel
from procova_core.ui.data.summary_editor import summary_editor
from procova_core.ui.data.summary_inputs import summary_choices
from procova_core.ui.preparing.questions import filter_questions, refusal
from procova_core.ui.session import state
from procova_core.ui.widgets import display

draft = data_draft.draft()
controls, results = st.columns([3, 7], gap="medium")
with controls:
    source_panel()
    if draft.awaited is not None:
        awaited_panel(draft.awaited)
    elif draft.refused:
        reading_panel(draft)
        st.button("Keep the present data", on_click=state.attempt, args=(data_draft.from_plan,))
    elif draft.is_published:
        summary_choices(draft)
    elif draft.tables:
        with display.refusals():
            choices_panel(draft)
        reading_panel(draft)
with results:
    in_use = state.plan().history.record.origin
    unchanged = display.plain(f"Until then, the other pages go on using {in_use} as it was.")
    if draft.refused and draft.error:
        refusal(draft, draft.error)
        results_panel()
    elif draft.is_published and not state.plan().history.is_published:
        summary_editor(draft)
        st.caption(draft.published_form.needs_rows)
        st.button("Keep the present data", on_click=state.attempt, args=(data_draft.from_plan,))
    elif draft.awaited is not None or not draft.tables or draft.in_force:
        if draft.is_published:
            summary_editor(draft)
        if draft.notice:
            st.info(draft.notice)
        results_panel()
    else:
        if problem := draft.prepared.problem:
            refusal(draft, problem)
        elif draft.unanswered:
            filter_questions(draft, "history")
            offer_buttons(draft, "questions")
            st.caption(f"Answer these, so that each patient has one row. {unchanged}")
        elif draft.source is None:
            st.info(f"{draft.lacking} {unchanged}")
            if (
                draft.choices.get("outcome")
                and not draft.fits_score
                and draft.kind_and_form[1].expects_score
            ):
                st.button(
                    "Go on with no score", on_click=setattr, args=(draft, "without_score", True)
                )
        elif draft.error and draft.source == draft.tried:
            refusal(draft, draft.error)
            offer_buttons(draft, "refusal")
            st.caption(f"Settle this to go on. {unchanged}")
        elif not draft.fits_score or st.button("Fit the score", type="primary"):
            display.Area().compute(data_draft.build)
            st.rerun()
        else:
            st.caption(f"Fitting takes a few seconds. {unchanged}")
        preview(draft.tables)
