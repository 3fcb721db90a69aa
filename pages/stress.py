"""What if the new trial differs from history?"""

import streamlit as st

from procova_core.design import stress
from procova_core.design.characteristics import success_curve
from procova_core.reporting.content import stress as content
from procova_core.reporting.content.backtest import backtest_blocks
from procova_core.ui.session import state
from procova_core.ui.widgets import display, widgets
from procova_core.ui.widgets.live_chart import show_chart
from procova_core.ui.widgets.prior_inputs import prior_slider
from procova_core.ui.widgets.verdict_view import verdict_view

plan = state.plan()
factors = stress.factor_names(plan)
usual = next(iter(plan.endpoint.stress_factors), stress.SHIFT)


def shift_view() -> None:
    area = display.Area()
    area.compute(success_curve, plan)
    with area.show():
        say = st.warning if stress.safe_range(plan).empty else st.info
        say(display.plain(content.breaking_sentence(plan)))
        display.charts(content.shift_charts(plan).values(), "safe", height=420)
        st.caption("A shift is a difference from history that moves both arms alike.")


def one_change_view() -> None:
    with st.columns(3)[0]:
        factor = widgets.pick("What changes", factors, f"one-factor-{usual}", usual)
    area = display.Area()
    sweep = area.delegate(stress.sweep, plan, (factor,))
    changes = area.delegate(content.change_blocks, plan)
    with area.show():
        display.charts(content.sweep_charts(plan, sweep).values(), "sweep")
        display.blocks(changes, "changes")


def pair_view() -> None:
    controls, result = st.columns([1, 3], gap="medium")
    with controls:
        figure = widgets.pick("Figure", content.STRESS_FIGURES, "pair-figure", "type1_error")
        across = widgets.pick("Across", factors, f"pair-x-{usual}", "shift")
        up = widgets.pick("Up", factors, f"pair-y-{usual}", usual)
        st.caption(f"{plan.endpoint.words.as_assumed} All else is as in history.")
    with result:
        area = display.Area()
        sweep = area.delegate(stress.sweep, plan, (across, up))
        with area.show():
            show_chart(content.pair_chart(plan, sweep, figure), "pair", height=520)


def shapes_view() -> None:
    area = display.Area()
    blocks = area.delegate(content.shape_blocks, plan)
    with area.show():
        display.blocks(blocks, "shapes")


def terms_view() -> None:
    area = display.Area()
    blocks = area.delegate(content.terms_blocks, plan)
    with area.show():
        display.blocks(blocks, "terms")


def backtest_view() -> None:
    result = st.container()
    if plan.borrows:
        controls, result = result.columns([3, 7], gap="medium")
        with controls:
            borrow_less()
    with result:
        area = display.Area()
        blocks = area.delegate(backtest_blocks, plan)
        with area.show():
            display.blocks(blocks, "backtest")


def borrow_less() -> None:
    st.markdown("**Try borrowing less**")
    for key in ("gamma", *plan.prior.learnt_keys):
        prior_slider(key)
    st.caption("These are the plan's own settings: moving them here changes the plan.")
    if plan.prior.k0 is not None:
        st.caption("K₀,H is set by hand, so γ and the shift SD do not move it.")


display.tabs(
    {
        "Shift": shift_view,
        "One change": one_change_view,
        **({"Two changes": pair_view} if len(factors) > 1 else {}),
        **({plan.endpoint.words.misfit_title: shapes_view} if plan.endpoint.error_shapes else {}),
        **({"Extra terms": terms_view} if plan.design.has_terms else {}),
        "Back-test": backtest_view,
        "Verdict": verdict_view,
    },
    key="stress-tab",
)
