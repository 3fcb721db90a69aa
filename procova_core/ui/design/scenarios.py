"""Keeping, restoring and deleting named scenarios."""

import streamlit as st

from procova_core.core.errors import InputError
from procova_core.reporting.content.scenarios import scenario_blocks
from procova_core.settings.blocks import Scenario
from procova_core.ui.session import state
from procova_core.ui.widgets import display


def _keep() -> None:
    plan, name = state.plan(), st.session_state["scenario-name"].strip()
    if not name:
        raise InputError("A scenario needs a name.", "Type one.")
    kept = {scenario.name: scenario for scenario in plan.settings.scenarios}
    action = "replacing the scenario" if name in kept else "keeping the scenario"
    state.adopt(plan.replace(scenarios=[*(kept | {name: plan.as_scenario(name)}).values()]), action)
    st.session_state["scenario-name"] = ""


def _delete(scenario: Scenario) -> None:
    plan = state.plan()
    rest = [each for each in plan.settings.scenarios if each != scenario]
    state.adopt(plan.replace(scenarios=rest), "deleting the scenario")


def scenarios_view() -> None:
    plan = state.plan()
    new, old = st.columns(2, gap="medium")
    with (
        new,
        st.form("keep-scenario", border=False),
        st.container(horizontal=True, vertical_alignment="bottom"),
    ):
        st.text_input("Name for the present design", key="scenario-name", max_chars=120)
        st.form_submit_button(
            "Keep as a scenario", type="primary", on_click=state.attempt, args=(_keep,)
        )
    if not plan.settings.scenarios:
        st.info("Keep this design under a name, change it, and the two stand side by side here.")
        return
    by_name = {scenario.name: scenario for scenario in plan.settings.scenarios}
    with old, st.container(horizontal=True, vertical_alignment="bottom"):
        chosen = by_name[st.selectbox("Kept scenario", list(by_name))]
        st.button("Restore", on_click=state.adopt, args=(plan.under(chosen), "restoring"))
        st.button("Delete", on_click=_delete, args=(chosen,))
    area = display.Area()
    blocks = area.delegate(scenario_blocks, plan)
    with area.show():
        display.blocks(blocks, "scenarios")
