"""The verdict on the open plan, with the remedies that are shown to improve it."""

from collections.abc import Sequence

import streamlit as st

from procova_core.design.remedies import may_have_remedies, verified_remedies
from procova_core.design.verdict import Judgement, judge
from procova_core.design.verdict.evidence import serious_warnings
from procova_core.plan.alerts import GRAVE_WARNINGS
from procova_core.plan.plan import Plan
from procova_core.reporting.content.verdict import verdict_blocks
from procova_core.ui.data.results import warning_with_remedy
from procova_core.ui.session import state
from procova_core.ui.widgets import display


def show_data_warnings(plan: Plan, judged: Sequence[Judgement]) -> None:
    """The data's warnings that count against any of these verdicts, each with its remedy."""
    if any(reason.code == "data_warnings" for each in judged for reason in each.objections):
        for warning in serious_warnings(plan.with_analysis("bayesian")):
            if warning.code not in GRAVE_WARNINGS:  # those head every page
                warning_with_remedy(plan, warning)


def _remedy_buttons(plan: Plan) -> None:
    area = display.Area()
    found = area.delegate(verified_remedies, plan)
    with area.show(), st.container(horizontal=True):
        for at, remedy in enumerate(found):
            st.button(
                remedy.action,
                key=f"remedy-{remedy.code}",
                type="secondary" if at else "primary",
                help=display.plain(f"The verdict would then be: {remedy.design.judged.message}."),
                on_click=state.adopt,
                args=(remedy.design.applied_to(plan), "the remedy"),
            )


def verdict_view() -> None:
    plan, area = state.plan(), display.Area()
    judged = area.delegate(judge, plan)
    with area.show():
        verdict, *rest = verdict_blocks(plan, judged)
        display.blocks([verdict], "verdict")
        remedies = st.container()
        display.blocks(rest, "reasons")
        show_data_warnings(plan, [judged])
    # The search for remedies takes longer than the verdict, which need not wait for it.
    if may_have_remedies(judged):
        with remedies:
            _remedy_buttons(plan)
