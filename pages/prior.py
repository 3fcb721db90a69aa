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
from procova_core.ui.shared.prior_inputs import prior_panel
from procova_core.ui.shared.verdict_view import verdict_view

CURVES = ["power", "variance_reduction", "bias", "informative_weight"]

plan = state.plan()
controls, results = st.columns([3, 7], gap="medium")
trial = results.container()

# The results are sent first: the browser would otherwise redraw every control before the chart.
with results, display.refusals():
    area = display.Area()
    figures = area.compute(key_figures, plan)
    with area.show():
        display.headlines(characteristics.headline_figures(plan, figures))
        if figures.new_study:
            st.caption(characteristics.no_shift_sentence(plan, figures))
        views = {name: FIGURES[name].name for name in CURVES}
        views |= {"looks": "Looks"} if plan.design.interims else {}
        views |= {"densities": "Prior densities", "tables": "Tables", "verdict": "Verdict"}
        view = st.pills(
            "Show beside the Type I error",
            list(views),
            format_func=lambda name: f":material/add: {views[name]}",
            label_visibility="collapsed",
            key="prior-view",
            persist_state="session",
        )
        columns = st.columns(2 if view in (*CURVES, "looks") else 1)
        with columns[0]:
            type1 = characteristics.type1_chart(plan, success_curve(plan))
            if view in ("densities", "tables", "verdict"):
                display.chart(type1, "type1", height=240)
            else:
                display.chart(type1, "fill-prior", height=380)
        if view in CURVES:
            with columns[1]:
                curve = display.computed(full_curve, plan)
                other = characteristics.curve_chart(plan, curve, view)
                display.chart(other, "fill-prior-beside", height=380)
        elif view == "looks":
            with columns[1]:
                spent = looks.shift_charts(plan, display.computed(full_curve, plan))
                display.chart(spent["type1_error_by_look"], "fill-prior-beside", height=380)
        elif view == "densities":
            display.charts(prior.density_charts(plan).values(), "density", height=280)
        elif view == "verdict":
            verdict_view()
        elif view == "tables":
            display.blocks(forecast_blocks(plan), "forecast")
            display.table(
                prior.ess_table(figures.ess, figures.no_shift.trial_ess, plan.design.size)
            )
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

with trial:
    trial_row()
with controls:
    prior_panel()
