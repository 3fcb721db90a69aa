"""What does this prior buy me, and what does it risk?"""

import streamlit as st

from procova_core.design.characteristics import full_curve, key_figures
from procova_core.design.verdict.targets import cautions, lowest_power_sentence
from procova_core.reporting.content import characteristics, looks, prior
from procova_core.reporting.content.forecast import forecast_blocks
from procova_core.reporting.content.labels import FIGURES
from procova_core.ui.data.results import warning_with_remedy
from procova_core.ui.prior.preview import follow_sliders
from procova_core.ui.prior.results import CHART_VIEWS, CURVES, charts, summary_html
from procova_core.ui.session import state
from procova_core.ui.widgets import display
from procova_core.ui.widgets.design_inputs import trial_row
from procova_core.ui.widgets.live_chart import show_chart_data
from procova_core.ui.widgets.prior_inputs import prior_panel
from procova_core.ui.widgets.verdict_view import verdict_view

session, plan = state.session(), state.plan().with_analysis("bayesian")
VIEWS = {"type1": "Type I error", "power": "Power", "details": "Details", "verdict": "Verdict"}


def chosen_view() -> str:
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        view = st.segmented_control(
            "Show",
            list(VIEWS),
            default="type1",
            required=True,
            format_func=VIEWS.__getitem__,
            label_visibility="collapsed",
            key="prior-view",
            persist_state="session",
        )
        if view != "details":
            return view
        details = {"tables": "Tables"} | {c: FIGURES[c].name for c in CURVES if c not in VIEWS}
        details |= {"looks": "Looks"} if plan.design.interims else {}
        details |= {"densities": "Prior densities"}
        return st.selectbox(
            "Detail",
            list(details),
            format_func=details.__getitem__,
            label_visibility="collapsed",
            key=f"prior-detail-{len(details)}",
            persist_state="session",
            width=220,
        )


def show_charts() -> None:
    if view != "type1":
        display.computed(full_curve, plan)  # for its progress bar: `charts` then finds it cached
    shown = charts(plan, session.last_shown, view)
    for column, (key, data) in zip(st.columns(len(shown)), shown.items(), strict=True):
        with column:
            show_chart_data(data, key)


def show_rest() -> None:
    if view == "power":
        price = characteristics.price_sentence(plan, figures)
        st.caption(display.plain(f"{lowest_power_sentence(plan)} {price}"))
    elif view == "looks":
        st.caption(looks.expected_size_sentence(plan))
    elif view == "densities":
        display.charts(prior.density_charts(plan).values(), "density", height=340)
    elif view == "tables":
        said = [characteristics.no_shift_sentence(plan, figures), plan.phrases.other_forms]
        st.caption(display.plain(" ".join(said)))
        display.blocks(forecast_blocks(plan), "forecast")
        display.table(prior.ess_table(plan, figures))
        display.table(characteristics.comparison_table(plan, figures))
        display.table(characteristics.curve_table(plan, display.computed(full_curve, plan)))
    elif view == "verdict":
        verdict_view()
    for warning in filter(None, [plan.history.cannot_learn, *cautions(plan)]):
        display.warning(warning)
    for data_warning in plan.data_warnings:
        if data_warning.code == "score_far_from_outcome":
            warning_with_remedy(plan, data_warning)


controls, results = st.columns([3, 7], gap="medium")
with controls:
    prior_panel()
with results:
    trial_row(bayesian=True)
with results, display.refusals():
    area = display.Area()
    figures = area.compute(key_figures, plan)
    session.last_shown = session.last_shown.after(plan)
    with area.show():
        st.html(summary_html(plan, session.last_shown, is_primary=session.plan.borrows))
        if (view := chosen_view()) in CHART_VIEWS:
            show_charts()
        follow_sliders(view)
        with st.container(key="on-release"):
            show_rest()
