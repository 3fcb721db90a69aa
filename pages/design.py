"""Which design should I run, and with how many patients?"""

from functools import partial

import streamlit as st

from procova_core.ui.design import views
from procova_core.ui.design.recommendation import recommendation_view
from procova_core.ui.design.scenarios import scenarios_view
from procova_core.ui.session import state
from procova_core.ui.widgets import display
from procova_core.ui.widgets.design_inputs import placeholder_words, trial_row
from procova_core.ui.widgets.verdict_view import verdict_view

trial_row()
plan = state.plan()
if (
    plan.settings.placeholders
    and st.session_state.get("design-tab", "Recommendation") != "Recommendation"
):
    st.warning(f"Give {placeholder_words(plan)} above. Until then, these figures are not yours.")
of_prior = {"Trade-offs": views.trade_off_view, "Heat map": views.map_view}
calendar = plan.schedule.detail
display.tabs(
    {
        "Recommendation": recommendation_view,
        **({"Tune the prior": views.tune_view} if plan.borrows else {}),
        "Sample size": views.size_view,
        **({calendar.title: partial(display.detail, calendar)} if calendar else {}),
        **({"Looks": views.looks_view} if plan.design.interims else {}),
        **(of_prior if plan.borrows else {}),
        "Assurance": views.assurance_view,
        "Scenarios": scenarios_view,
        "Verdict": verdict_view,
    },
    key="design-tab",
)
