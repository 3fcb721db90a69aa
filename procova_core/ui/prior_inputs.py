"""The sliders and presets of the prior."""

from functools import partial

import streamlit as st

from procova_core.model.prior import PriorSettings
from procova_core.planning.prior_ranges import paper_presets, prior_range
from procova_core.reporting.content.labels import PRIOR, with_unit
from procova_core.reporting.content.prior import weight_sentence
from procova_core.text import number
from procova_core.ui import state, widgets
from procova_core.ui.design_inputs import targets_row
from procova_core.ui.display import plain

_ADVANCED = ("variance_df", "k1", "k2", "k", "k_slope")
_RESET = "Reset to the defaults"


def _set(key: str, value: float | None) -> None:
    state.edit(prior={key: value})


def prior_slider(key: str) -> None:
    plan = state.plan()
    label = with_unit(plan, PRIOR[key].name) if key == "shift_sd" else PRIOR[key].name
    value, span = plan.prior_values[key], prior_range(plan, key)
    widgets.slider(plain(label), key, value, span, partial(_set, key), PRIOR[key].help)


def _apply_preset() -> None:
    name, plan = st.session_state.preset, state.plan()
    if name:
        prior = PriorSettings() if name == _RESET else paper_presets(plan)[name]
        state.adopt(plan.replace(prior=prior), "preset")


def prior_panel() -> None:
    plan = state.plan()
    with st.container(gap="xxsmall"):
        for key in ("gamma", "shift_sd", "k0"):
            prior_slider(key)
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            if plan.prior.k0 is None:
                st.caption("K₀,H follows γ and the shift SD until you move it.")
            else:
                st.caption("K₀,H is set by hand: γ and the shift SD no longer move it.")
                st.button(
                    "Link again",
                    type="tertiary",
                    icon=":material/link:",
                    on_click=_set,
                    args=("k0", None),
                )
        for key in ("nu0", "sigma0_sq", "alpha1", "alpha2"):
            prior_slider(key)
        st.caption(weight_sentence(plan))
    with st.container(horizontal=True):
        st.menu_button(
            "Presets",
            [*paper_presets(plan), _RESET],
            key="preset",
            on_click=_apply_preset,
            help="The paper's settings, scaled to your n patients and their residual variance s².",
        )
        targets = st.popover("Targets", key="targets", on_change="rerun")
    advanced = st.expander("Advanced", key="advanced", on_change="rerun")
    if advanced.open:
        with advanced:
            for key in _ADVANCED:
                follows = PriorSettings.model_fields[key].default is None
                default = f"follows the history: {number(plan.prior_values[key], 4)}"
                name, help_text = PRIOR[key]
                widgets.number_input(
                    name, f"prior.{key}", help_text, empty=default if follows else None
                )
    if targets.open:
        with targets:
            targets_row()
