"""What goes into the protocol and the analysis plan?"""

from functools import partial

import streamlit as st

from procova_core.reporting.planning.analysis_plan import analysis_plan_blocks
from procova_core.reporting.planning.sample_size import protocol_paragraph
from procova_core.reporting.planning.statements import STATEMENTS, statement_keys, unwritten
from procova_core.reporting.planning.summary import verdict_first
from procova_core.reporting.planning_report import (
    offered_sections,
    planning_document,
    section_title,
)
from procova_core.reporting.script import python_script
from procova_core.ui.session import state
from procova_core.ui.widgets import display, downloads, widgets
from procova_core.ui.widgets.design_inputs import name_inputs
from procova_core.ui.widgets.refusals import Box

plan = state.plan()
OFFERED = [key for key in offered_sections(plan) if key != "looks" or plan.design.interims]


def choose_sections(chosen: list[str]) -> None:
    state.edit(report={"sections": chosen if 0 < len(chosen) < len(OFFERED) else None})


def summary_view() -> None:
    area = display.Area()
    blocks = area.delegate(verdict_first, plan)
    with area.show():
        display.blocks(blocks, "summary")


def protocol_view() -> None:
    area = display.Area()
    paragraph = area.delegate(protocol_paragraph, plan)
    with area.show():
        st.subheader("Sample size", anchor=False)
        st.markdown(display.plain(paragraph))
        display.blocks(analysis_plan_blocks(plan), "analysis-plan")


def reasons_view() -> None:
    st.caption(
        "A reviewer looks for these, and only you can give them. The report lists any that are "
        f"empty: {len(unwritten(plan))} of {len(statement_keys(plan))} now."
    )
    columns = st.columns(2)
    for at, key in enumerate(statement_keys(plan)):
        name, hint = STATEMENTS[key]
        bound = widgets.bound(f"report.{key}", Box(name))
        columns[at % 2].text_area(name, height=80, placeholder=hint, **bound)


def charts_view() -> None:
    area = display.Area()
    document = area.delegate(planning_document, plan)
    with area.show():
        downloads.chart_downloads(document, plan)


settings, result = st.columns([3, 7], gap="medium")
with settings:
    widgets.text_input("Title", "report.title", "Trial planning report")
    widgets.text_input("Author", "report.author")
    name_inputs()
    st.text_area("Notes", height=80, **widgets.bound("report.notes", Box("Notes")))
    st.expander("Sections").pills(
        "Sections",
        OFFERED,
        selection_mode="multi",
        label_visibility="collapsed",
        wrap=True,
        format_func=section_title,
        **widgets.mirror(
            "sections",
            [key for key in OFFERED if key in (plan.settings.report.sections or OFFERED)],
            choose_sections,
        ),
    )
    st.download_button(
        "Python script",
        partial(python_script, plan),
        "repeat_plan.py",
        on_click="ignore",
        icon=":material/code:",
        help="Repeats the evaluation, the verdict and the recommendation from this plan.",
    )

with result:
    kinds = {"report": "Planning report", "protocol": "Protocol text alone"}
    kind = st.radio(
        "Document",
        list(kinds),
        format_func=kinds.__getitem__,
        horizontal=True,
        help="Both are computed at fine precision, so a last digit may differ from the Prior page. "
        "PowerPoint holds the Present story. No export holds a patient's row.",
    )
    if kind == "report":
        downloads.planning_download(plan, "report")
    else:
        downloads.planning_download(plan, "protocol", formats=(".docx", ".pdf", ".html"))
    display.tabs(
        {
            "Summary": summary_view,
            "Your reasons": reasons_view,
            "For the protocol": protocol_view,
            "Single charts": charts_view,
        },
        key="report-tab",
    )
