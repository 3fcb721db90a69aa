"""Downloading a document, or one of its charts."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any, Literal

import streamlit as st

from procova_core.descriptions.document import Document, Figure
from procova_core.plan.plan import Plan
from procova_core.reporting.content.alerts import chart_with_alerts
from procova_core.reporting.formats import FORMATS, Rendered, made
from procova_core.reporting.planning_report import planning_document, protocol_document
from procova_core.ui.widgets import display
from procova_core.ui.widgets.live_chart import show_chart


def _offer(label: str, rendered: Rendered, name: str, mime: str, **style: Any) -> None:
    st.download_button(
        label, rendered.content, name, mime, on_click="ignore", icon=":material/download:", **style
    )
    for warning in rendered.warnings:
        st.warning(display.plain(warning))


def document_download(
    stem: str,
    content: Hashable,
    build: Callable[..., Document],
    *,
    is_long: bool = False,
    formats: Sequence[str] = tuple(FORMATS),
) -> None:
    """Made on request, and offered only while `content`, all that it depends on, is unchanged."""
    documents = st.session_state.setdefault("documents", {})
    with st.container(horizontal=True, vertical_alignment="bottom"):
        ending = (
            formats[0]
            if len(formats) == 1
            else st.segmented_control(
                "Format",
                formats,
                default=formats[0],
                required=True,
                format_func=lambda key: FORMATS[key].name,
                key=f"{stem}-format",
                persist_state="session",
            )
        )
        made_from, rendered = documents.get(stem, (None, None))
        ready = made_from == (content, ending)
        asked = st.button("Make the report", type="primary", disabled=ready)
    area = display.Area()
    if asked and not ready:
        rendered, ready = (area.delegate if is_long else area.compute)(made, build, ending), True
        documents[stem] = ((content, ending), rendered)
    if ready:
        with area.show():
            _offer(
                f"Download {stem}{ending}",
                rendered,
                stem + ending,
                FORMATS[ending].mime,
                type="primary",
            )


def planning_download(
    plan: Plan, stem: Literal["report", "protocol"], formats: Sequence[str] = tuple(FORMATS)
) -> None:
    """The planning report, or the protocol's text alone."""
    build = partial(planning_document if stem == "report" else protocol_document, plan)
    content = (plan.cache_key, plan.settings, plan.flags)
    document_download(stem, content, build, is_long=True, formats=formats)


def chart_downloads(document: Document, plan: Plan) -> None:
    from procova_core.reporting.charts.static import to_png, to_svg

    blocks = (block for section in document.sections for block in section.blocks)
    charts = {block.chart.title: block.chart for block in blocks if isinstance(block, Figure)}
    if not charts:
        st.info("The chosen sections hold no chart.")
        return
    with st.container(horizontal=True, vertical_alignment="bottom"):
        chart = chart_with_alerts(charts[st.selectbox("Chart", list(charts))], plan)
        _offer("SVG", to_svg(chart), "chart.svg", "image/svg+xml")
        _offer("PNG", to_png(chart)._replace(warnings=()), "chart.png", "image/png")
    show_chart(chart, "single")
