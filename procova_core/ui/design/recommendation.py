"""The tab that the Design page opens on: three designs, with one recommended."""

import streamlit as st

from procova_core.descriptions.document import Figure
from procova_core.design.recommendation import Option, Recommended, recommended
from procova_core.design.sized_designs import SizedDesign
from procova_core.plan.plan import Plan
from procova_core.reporting.content.recommendation import (
    option_figures,
    option_names,
    other_option_sentence,
    owed_to_history,
    recommendation_blocks,
    size_in_time,
)
from procova_core.reporting.content.verdict import (
    reason_blocks,
    risk_sentence,
    saving_chart,
    saving_paragraph,
    verdict_callout,
)
from procova_core.ui.session import state
from procova_core.ui.widgets import display, downloads
from procova_core.ui.widgets.design_inputs import placeholder_words
from procova_core.ui.widgets.headlines import show_headlines
from procova_core.ui.widgets.verdict_view import show_data_warnings


def _is_in_force(plan: Plan, design: SizedDesign | None) -> bool:
    return design is not None and design.applied_to(plan).settings == plan.settings


def _card(plan: Plan, found: Recommended, key: str, name: str, option: Option | None) -> None:
    is_chosen = key == found.choice
    with st.container(
        border=True, key=f"option-{'chosen' if is_chosen else key}", height="stretch", gap="xsmall"
    ):
        badge = " :green-badge[:material/check: Recommended]" if is_chosen else ""
        st.markdown(f"**{name}**{badge}")
        if option is None:
            st.caption("No size meets the targets.")
            return
        show_headlines(option_figures(option))
        owed = owed_to_history(found) if key == "bayesian" else ""
        if words := f"{size_in_time(plan, option)} {owed}".strip():
            st.caption(words)
        if (design := {"procova": found.procova, "bayesian": found.bayesian}.get(key)) is None:
            st.caption("For comparison.")
            return
        in_force = _is_in_force(plan, design)
        st.button(
            "Adopted" if in_force else f"Adopt {name}",
            key=f"adopt-{key}",
            type="primary" if is_chosen else "secondary",
            icon=":material/check:" if in_force else None,
            disabled=in_force,
            on_click=state.adopt,
            args=(design.applied_to(plan), "adopting the design"),
        )


def recommendation_view() -> None:
    plan = state.plan()
    if plan.settings.placeholders:
        st.warning(f"Give {placeholder_words(plan)} above, and a design is recommended here.")
        return
    area = display.Area()
    found = area.delegate(recommended, plan)
    with area.show():
        if (chosen := found.chosen) is None:
            display.blocks(recommendation_blocks(plan, found), "recommendation")
            return
        options, names = found.options(plan), option_names(plan)
        adopted = chosen.applied_to(plan)
        st.markdown(f"**{display.plain(found.reason)}** {risk_sentence(adopted)}")
        for column, (key, name) in zip(st.columns(len(names)), names.items(), strict=True):
            with column:
                _card(plan, found, key, name, options[key])
        if chosen.judged.level != "meets":
            display.blocks([verdict_callout(chosen.judged)], "doubt")
        chart, rest = st.columns([3, 2], gap="medium")
        if (saved := chosen.judged.savings) and saved.steps:
            with chart:
                display.blocks([Figure(saving_chart(adopted, saved))], "saving")
        with rest:
            is_borrowing_adopted = _is_in_force(plan, found.bayesian)
            if is_borrowing_adopted or _is_in_force(plan, found.procova):
                downloads.planning_download(plan, "report", formats=(".pdf",))
            against = other_option_sentence(plan, found)
            for text in filter(None, [*found.notes, against if is_borrowing_adopted else ""]):
                st.caption(display.plain(text))
        show_data_warnings(plan, [each.judged for each in (found.procova, found.bayesian) if each])
        with st.expander("The checks behind the recommendation"):
            display.blocks(
                [*reason_blocks(chosen.judged), saving_paragraph(adopted, chosen.judged)], "checks"
            )
            if against and not is_borrowing_adopted:
                st.markdown(display.plain(against))
