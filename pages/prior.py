"""What does this prior buy me, and what does it risk?"""

import streamlit as st

from procova_core.descriptions.chart import Chart
from procova_core.descriptions.document import Callout
from procova_core.design.characteristics import full_curve, key_figures, success_curve
from procova_core.design.verdict.targets import cautions, lowest_power_sentence
from procova_core.reporting.content import characteristics, looks, prior
from procova_core.reporting.content.forecast import forecast_blocks
from procova_core.reporting.content.labels import FIGURES
from procova_core.ui.data.results import warning_with_remedy
from procova_core.ui.session import state
from procova_core.ui.session.last_shown import LastShown
from procova_core.ui.session.pacing import let_results_paint
from procova_core.ui.widgets import display
from procova_core.ui.widgets.design_inputs import trial_row
from procova_core.ui.widgets.headlines import show_headlines
from procova_core.ui.widgets.live_chart import show_chart
from procova_core.ui.widgets.prior_inputs import prior_panel
from procova_core.ui.widgets.verdict_view import verdict_view

plan = state.plan().with_analysis("bayesian")
VIEWS = {"type1": "Type I error", "power": "Power", "details": "Details", "verdict": "Verdict"}
CURVES = ["variance_reduction", "bias", "informative_weight"]


def beside(chart: Chart) -> None:
    """The Type I error stays in view, next to whatever else is shown."""
    left, right = st.columns(2)
    with left:
        show_chart(type1, "fill-prior", height=380)
    with right:
        show_chart(chart, "fill-prior-beside", height=380)


def curve_view(name: str) -> None:
    curve = display.computed(full_curve, plan)
    beside(last.beneath(characteristics.curve_chart(plan, curve, name)))


def details_view(detail: str) -> None:
    if detail in CURVES:
        curve_view(detail)
    elif detail == "looks":
        beside(looks.shift_charts(plan, display.computed(full_curve, plan))["type1_error_by_look"])
        st.caption(looks.expected_size_sentence(plan))
    elif detail == "densities":
        display.charts(prior.density_charts(plan).values(), "density", height=340)
    else:
        said = [characteristics.no_shift_sentence(plan, figures), plan.phrases.other_forms]
        st.caption(display.plain(" ".join(said)))
        display.blocks(forecast_blocks(plan), "forecast")
        display.table(prior.ess_table(plan, figures))
        display.table(characteristics.comparison_table(plan, figures))
        display.table(characteristics.curve_table(plan, display.computed(full_curve, plan)))


controls, results = st.columns([3, 7], gap="medium")
trial = results.container()
with results, display.refusals():
    area = display.Area()
    figures = area.compute(key_figures, plan)
    with area.show():
        last, headlines = LastShown.of(plan), characteristics.main_figures(plan, figures)
        show_headlines(headlines, last.changes(headlines))
        with st.container(key="targets-line"):
            if state.plan().borrows:
                status = characteristics.targets_callout(plan)
            else:
                status = Callout(
                    f"The primary analysis is {plan.comparator}. This page shows the Bayesian "
                    "sensitivity analysis."
                )
            display.blocks([status], "targets")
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
            if view == "details":
                details = {"tables": "Tables"} | {name: FIGURES[name].name for name in CURVES}
                details |= {"looks": "Looks"} if plan.design.interims else {}
                detail = st.selectbox(
                    "Detail",
                    [*details, "densities"],
                    format_func=(details | {"densities": "Prior densities"}).__getitem__,
                    label_visibility="collapsed",
                    key=f"prior-detail-{len(details)}",
                    persist_state="session",
                    width=220,
                )
        type1 = last.beneath(characteristics.type1_chart(plan, success_curve(plan)))
        if view == "type1":
            show_chart(type1, "fill-prior", height=380)
        elif view == "power":
            curve_view("power")
            price = characteristics.price_sentence(plan, figures)
            st.caption(display.plain(f"{lowest_power_sentence(plan)} {price}"))
        elif view == "details":
            details_view(detail)
        else:
            verdict_view()
        for warning in filter(None, [plan.history.cannot_learn, *cautions(plan)]):
            display.warning(warning)
        for data_warning in plan.data_warnings:
            if data_warning.code == "score_far_from_outcome":
                warning_with_remedy(plan, data_warning)

let_results_paint()
with trial:
    trial_row(bayesian=True)
with controls:
    prior_panel()
