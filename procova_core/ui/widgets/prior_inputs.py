"""The sliders and presets of the prior."""

import time
from functools import partial

import streamlit as st

from procova_core.core.text import number
from procova_core.endpoints.interface.prior import AMOUNT, WEIGHT
from procova_core.history.next_study import few_learnt_from
from procova_core.reporting.content.forecast import pooled_leaves_out
from procova_core.reporting.content.labels import HETEROGENEITY
from procova_core.ui.session import state
from procova_core.ui.widgets import widgets
from procova_core.ui.widgets.design_inputs import target_inputs

_RESET = "Reset to the defaults"


def _set(key: str, value: float | None) -> None:
    state.change(prior={key: value})


def _slide(key: str, value: float) -> None:
    _set(key, value)
    # The page's run would take the server and the browser from a preview that is under way.
    while time.monotonic() < state.session().preview_due:
        time.sleep(0.02)


def prior_slider(key: str) -> None:
    plan = state.plan()
    if (term := plan.endpoint.prior.terms.get(key)) is None:
        return
    label = plan.scale.with_unit(term.name) if key == "shift_sd" else term.name
    value, span = plan.prior_values[key], plan.endpoint.prior.ranges[key]
    widgets.slider(label, key, value, span, partial(_slide, key), term.help)


def _apply_preset() -> None:
    name, plan = st.session_state.preset, state.plan()
    if name:
        defaults = plan.kind.prior.from_dict(plan.prior.model_dump(include={"basis", "new_trial"}))
        prior = defaults if name == _RESET else plan.endpoint.prior.presets[name]
        state.adopt(plan.replace(prior=prior), "preset")


def set_basis(basis: str) -> None:
    # A plan saved under the pooled basis spells out the default, which would now pass for a choice.
    unset = state.plan().settings.belief.shift_mean == 0
    state.edit(prior={"basis": basis}, belief={"shift_mean": None} if unset else {})


def heterogeneity_input() -> None:
    value = state.plan().prior.heterogeneity
    st.selectbox(
        "Studies differ",
        sorted({*HETEROGENEITY, value}),
        format_func=lambda h: HETEROGENEITY.get(h, f"h = {h:g}"),
        help="How far you expect studies to differ, beforehand. From small to large, h is 0.0625, "
        "0.125, 0.25 and 0.5 of one patient's SD. It shapes the forecast and the learnt "
        "prior, and matters most with few studies.",
        **widgets.bound("prior.heterogeneity"),
    )


def _basis_row() -> None:
    plan = state.plan()
    with st.container(horizontal=True, vertical_alignment="bottom", key="basis"):
        st.segmented_control(
            "Prior",
            ["studies", "pooled"],
            format_func={
                "studies": "Learnt",
                "pooled": plan.endpoint.words.pooled_label,
            }.__getitem__,
            required=True,
            help=f"The learnt prior allows for how the studies differ. {pooled_leaves_out(plan)}",
            **widgets.mirror("prior.basis", plan.prior.basis, set_basis),
        )
        heterogeneity_input()


def _remark() -> str:
    """Give any caution about where the prior comes from."""
    plan = state.plan()
    if not plan.learnt:
        return pooled_leaves_out(plan)
    if few := plan.prior.new_trial == "one_study" and few_learnt_from(
        plan.history.summary, plan.history.record.studies
    ):
        return few
    if plan.next_study.studies == 1:
        return (
            'With history as one study, "Studies differ" alone sets how far the next may differ. '
            "Choose it with care."
        )
    return ""


def prior_panel() -> None:
    plan = state.plan()
    terms = plan.endpoint.prior.terms
    groups = dict.fromkeys([AMOUNT, WEIGHT, *(term.group for term in terms.values() if term.group)])
    with st.container(gap="xxsmall"):
        _basis_row()
        for heading in groups:
            st.html(f'<h3 class="slider-group">{heading}</h3>')
            for key in (key for key, term in terms.items() if term.group == heading):
                prior_slider(key)
        # Below them all, so that no slider moves when it appears.
        if plan.prior.k0 is not None:
            with st.container(horizontal=True, vertical_alignment="center", wrap=False):
                st.caption("K₀,H is set by hand: γ and the shift SD no longer move it.")
                st.button(
                    "Link again",
                    type="tertiary",
                    icon=":material/link:",
                    on_click=_set,
                    args=("k0", None),
                )
    with st.container(horizontal=True):
        st.menu_button(
            "Presets",
            [*plan.endpoint.prior.presets, _RESET],
            key="preset",
            on_click=_apply_preset,
            help="The paper's settings, scaled to your history of n patients.",
        )
        targets = st.popover("Targets", key="targets", on_change="rerun")
        advanced = st.popover("Advanced", key="advanced", on_change="rerun")
    if remark := _remark():
        st.caption(remark)
    if advanced.open:
        with advanced:
            for key in (key for key, term in terms.items() if not term.group):
                follows = key in plan.prior.following_history()
                default = f"follows the history: {number(plan.prior_values[key], 4)}"
                name, help_text, _ = terms[key]
                widgets.number_input(
                    name, f"prior.{key}", help_text, empty=default if follows else None
                )
    if targets.open:
        with targets:
            target_inputs()
