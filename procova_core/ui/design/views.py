"""The tabs of the Design page."""

from typing import get_args

import streamlit as st

from procova_core.core.text import number
from procova_core.design import searches, sweeps, tuning
from procova_core.design.assurance import assurance
from procova_core.design.characteristics import full_curve
from procova_core.design.verdict import judge
from procova_core.design.verdict.extras import live_reasons
from procova_core.plan.plan import Plan
from procova_core.reporting.content import design as content
from procova_core.reporting.content import looks
from procova_core.reporting.content.design_priors import design_prior_blocks
from procova_core.reporting.content.labels import FIGURES
from procova_core.reporting.content.sweeps import (
    FRONTIER_CAPTION,
    frontier_chart,
    map_chart,
    size_chart,
)
from procova_core.ui.session import state
from procova_core.ui.widgets import display, widgets
from procova_core.ui.widgets.live_chart import show_chart

_VARY = {"gamma": "Historical discount γ", "weight": "Prior weight", "threshold": "Threshold"}


def _vary() -> tuple[tuning.Vary, ...]:
    chosen = st.pills(
        "Settings to tune",
        list(_VARY),
        selection_mode="multi",
        default=["gamma"],
        format_func=_VARY.__getitem__,
        help="A small prior weight tames the error far from history, at almost no cost in power.",
        key="vary",
        persist_state="session",
    )
    return tuning.checked_vary(chosen)


def _apply_button(
    label: str, plan: Plan, answer: searches.SearchResult, action: str, *, main: bool = True
) -> None:
    found = answer.applied_to(plan)
    in_force = found.settings == plan.settings
    name = label if answer.feasible else f"{label}: the nearest, with eased targets"
    st.button(
        f"{name} (already in force)" if in_force else name,
        key=f"apply-{label}",
        type="primary" if main else "secondary",
        disabled=in_force,
        on_click=state.adopt,
        args=(found, action),
    )


def tune_view() -> None:
    plan, vary, area = state.plan(), _vary(), display.Area()
    found = area.delegate(searches.tuned_beside_gamma, plan, vary)
    table, remarks = content.tuning_table(plan, found), content.tuning_remarks(plan, found.asked)
    with area.show():
        display.table(table)
        with st.container(horizontal=True):
            _apply_button("Apply the tuned prior", plan, found.asked, "tuning")
            if found.gamma_only:
                _apply_button("Apply γ alone", plan, found.gamma_only, "tuning", main=False)
        display.blocks(remarks, "tuning")


def size_view() -> None:
    plan = state.plan()
    settings, factor, ratios = st.columns([2.4, 1, 1.6], vertical_alignment="bottom")
    with settings:
        vary = _vary() if plan.borrows else ()
    if plan.has_score:
        with factor:
            widgets.number_input(
                f"Deflate the {plan.endpoint.words.deflated} by",
                "targets.correlation_factor",
                "A factor below 1 adds a cautious size for PROCOVA, in case the score does worse.",
            )
    by_ratio = ratios.toggle(
        "Search for the best allocation ratio", key="ratios", persist_state="session"
    )
    area = display.Area()
    every = area.delegate(searches.sized_by_allocation, plan, vary) if by_ratio else []
    answer = searches.smallest_of(every) or area.delegate(searches.sized, plan, vary)
    with area.show():
        display.blocks(content.size_found_blocks(answer), "size")
        _apply_button(f"Apply this size{' and prior' if vary else ''}", plan, answer, "sizing")
        display.blocks([content.allocation_table(plan, every)] if every else [], "ratios")
    # The verdict takes longer than the size, which need not wait for it.
    area = display.Area()
    judged = area.delegate(judge, answer.applied_to(plan))
    with area.show():
        display.blocks(content.size_verdict_blocks(plan, answer, judged), "sizes")


def looks_view() -> None:
    plan, area = state.plan(), display.Area()
    curve = area.delegate(full_curve, plan)
    with area.show():
        st.markdown(looks.expected_size_sentence(plan))
        display.charts(looks.boundary_charts(plan).values(), "boundaries", height=320)
        display.blocks(looks.look_tables(plan), "looks")
        display.charts(looks.shift_charts(plan, curve).values(), "by-look", height=340)
        for reason in filter(lambda reason: reason.code == "early_excess", live_reasons(plan)):
            display.warning(reason.text)


def trade_off_view() -> None:
    plan, area = state.plan(), display.Area()
    curves = area.delegate(sweeps.power_by_size, plan, ("gamma",))
    frontier = area.delegate(sweeps.frontier, plan)
    with area.show():
        display.charts(
            [size_chart(plan, curves), frontier_chart(plan, frontier)], "trade", height=380
        )
        left, right = st.columns(2)
        left.caption(
            f"{plan.endpoint.words.as_assumed} γ is tuned at each size, and a gap means that no γ "
            "meets the caps."
        )
        right.caption(f"{FRONTIER_CAPTION}.")


def map_view() -> None:
    plan, names = (
        state.plan(),
        {key: label.name for key, label in state.plan().endpoint.prior.terms.items()},
    )
    controls, result = st.columns([1, 3], gap="medium")
    with controls:
        metrics = {name: FIGURES[name].name for name in get_args(sweeps.Metric)}
        metric = widgets.pick("Figure", metrics, "map-metric", "worst_case_any_shift")
        across, up = plan.endpoint.prior.map_axes
        x_key = widgets.pick("Across", names, f"map-x-{len(names)}", across)
        y_key = widgets.pick("Up", names, f"map-y-{len(names)}", up)
        st.caption("All other settings, and the shift range, stay as in the plan.")
    with result:
        area = display.Area()
        grid = area.delegate(sweeps.prior_map, plan, x_key, y_key, metric)
        with area.show():
            show_chart(map_chart(plan, grid), "map", height=410)


def assurance_view() -> None:
    plan = state.plan()
    found = assurance(plan)
    mean, sd = ("the forecast's",) * 2 if plan.learnt else ("0", "a quarter of the shift range")
    beliefs = {
        "effect_mean": ("Effect believed", "Left empty, it is the design's effect."),
        "effect_sd": ("SD of that belief", "Left empty, it is half the effect."),
        "shift_mean": ("Shift believed", f"Left empty, it is {mean}."),
        "shift_sd": ("SD of that shift", f"Left empty, it is {sd}."),
    }
    for column, (key, (label, help_text)) in zip(st.columns(4), beliefs.items(), strict=True):
        with column:
            empty = number(getattr(found, key))
            widgets.number_input(
                plan.scale.with_unit(label), f"belief.{key}", help_text, empty=empty
            )
    area = display.Area()
    blocks = area.delegate(design_prior_blocks, plan)
    with area.show():
        display.blocks(blocks, "assurance")
