"""What does this prior buy me, and what does it risk?"""

import streamlit as st

from procova_core.design.characteristics import full_curve, key_figures, success_curve
from procova_core.design.verdict.targets import design_warnings
from procova_core.reporting.content import characteristics, looks, prior
from procova_core.reporting.content.forecast import forecast_blocks
from procova_core.reporting.content.labels import FIGURES
from procova_core.reporting.content.rates import effect_sentence
from procova_core.ui.data.results import warning_with_cure
from procova_core.ui.shared import display, state
from procova_core.ui.shared.design_inputs import trial_row
from procova_core.ui.shared.headlines import show_headlines
from procova_core.ui.shared.last_shown import LastShown
from procova_core.ui.shared.live_chart import show_chart
from procova_core.ui.shared.pacing import let_results_paint
from procova_core.ui.shared.prior_inputs import prior_panel
from procova_core.ui.shared.verdict_view import verdict_view

CURVES = ["power", "variance_reduction", "bias", "informative_weight"]

plan = state.plan().with_analysis("bayesian")
controls, results = st.columns([3, 7], gap="medium")
trial = results.container()
if not state.plan().borrows:
    results.info(
        f"The primary analysis is {plan.comparator}, which has no prior. This page shows the "
        "Bayesian sensitivity analysis."
    )
with results, display.refusals():
    area = display.Area()
    figures = area.compute(key_figures, plan)
    with area.show():
        last, headlines = LastShown.of(plan), characteristics.headline_figures(plan, figures)
        show_headlines(headlines, last.changes(headlines))
        if figures.new_study:
            st.caption(characteristics.no_shift_sentence(plan, figures))
        views = {"alone": "Type I error alone"} | {name: FIGURES[name].name for name in CURVES}
        views |= {"looks": "Looks"} if plan.design.interims else {}
        views |= {"densities": "Prior densities", "tables": "Tables", "verdict": "Verdict"}
        view = st.segmented_control(
            "Show beside the Type I error",
            list(views),
            default="alone",
            required=True,
            format_func=views.__getitem__,
            label_visibility="collapsed",
            key="prior-view",
            persist_state="session",
        )
        columns = st.columns(2 if view in (*CURVES, "looks") else 1)
        with columns[0]:
            type1 = last.beneath(characteristics.type1_chart(plan, success_curve(plan)))
            if view in ("densities", "tables", "verdict"):
                show_chart(type1, "type1", height=240)
            else:
                show_chart(type1, "fill-prior", height=380)
        if view in CURVES:
            with columns[1]:
                curve = display.computed(full_curve, plan)
                other = last.beneath(characteristics.curve_chart(plan, curve, view))
                show_chart(other, "fill-prior-beside", height=380)
        elif view == "looks":
            with columns[1]:
                spent = looks.shift_charts(plan, display.computed(full_curve, plan))
                show_chart(spent["type1_error_by_look"], "fill-prior-beside", height=380)
        elif view == "densities":
            display.charts(prior.density_charts(plan).values(), "density", height=280)
        elif view == "verdict":
            verdict_view()
        elif view == "tables":
            display.blocks(forecast_blocks(plan), "forecast")
            display.table(prior.ess_table(plan, figures))
            display.table(characteristics.comparison_table(plan, figures))
            display.table(characteristics.curve_table(plan, display.computed(full_curve, plan)))
        source = f"History: {plan.history.summary.n:,} controls from {plan.history.record.origin}."
        st.caption(display.plain(f"{characteristics.price_sentence(plan, figures)} {source}"))
        if plan.rates:
            st.caption(display.plain(effect_sentence(plan)))
        if plan.design.interims:
            st.caption(looks.expected_size_sentence(plan))
        for warning in design_warnings(plan):
            display.warning(warning)
        for doubt in plan.data_warnings:
            if doubt.code == "score_far_from_outcome":
                warning_with_cure(plan, doubt)

let_results_paint()
with trial:
    trial_row(bayesian=True)
with controls:
    prior_panel()
