"""What surrounds every page: the navigation and the heading."""

from pathlib import Path
from typing import NamedTuple

import streamlit as st

from procova_core.app_files import APP_FOLDER, ASSETS
from procova_core.planning.examples import credit
from procova_core.ui import display, state, widgets


class Route(NamedTuple):
    path: str
    title: str
    purpose: str


ROUTES = [
    Route("data", "Data", "Are my historical controls read correctly, and how good is the score?"),
    Route("prior", "Prior", "What does this prior buy me, and what does it risk?"),
    Route("design", "Design", "Which prior and how many patients meet my targets?"),
    Route("stress", "Stress test", "What if the new trial differs from history?"),
    Route("present", "Present", "How do I explain this to clinicians?"),
    Route("report", "Report", "What goes into the protocol and the analysis plan?"),
    Route("analysis", "Analysis", "The trial is over: what is the result?"),
    Route("method", "Method", "What is computed, and why can I trust it?"),
]
HOME = ROUTES[1]
_STYLE = f"<style>{Path(__file__).with_name('style.css').read_text('utf-8')}</style>"


def _heading(route: Route, following: st.Page | None, data: st.Page) -> None:
    session = state.session()
    if st.session_state.get("page") != route.title:
        session.problem = ""
    with st.container(horizontal=True, vertical_alignment="center"):
        st.title(route.title, anchor=False, width="content")
        st.caption(route.purpose, width="stretch")
        if route.path != "data" and credit(session.plan.history.record):
            st.page_link(data, label="Example data: use your own", icon=":material/upload:")
        if session.undo:
            label = f"Undo {display.plain(session.undo[-1].action)}"
            st.button(label, type="tertiary", icon=":material/undo:", on_click=state.undo)
        if session.unsaved:
            st.badge("Unsaved changes", color="orange", help="A reload loses them: save the plan.")
        st.download_button(
            "Save plan",
            session.save,
            "plan.json",
            "application/json",
            key="save-plan",
            on_click=session.await_save,
            icon=":material/download:",
            help="Every setting and the history's summary, with no patient's row.",
        )
        if following is not None:
            st.page_link(
                following,
                label=f"Next: {following.title}",
                icon=":material/arrow_forward:",
                icon_position="right",
            )
    # Always one element, so that a message does not rebuild the page below it.
    with st.container():
        st.html(_STYLE)
        for flag in session.plan.flags:
            st.warning(display.plain(flag))
        if session.problem:
            st.error(display.plain(f"{session.problem} The last change was not made."))


def show_page() -> None:
    st.set_page_config(page_icon=ASSETS / "logo.svg", layout="wide")
    st.logo(str(ASSETS / "logo.svg"), size="large")
    pages = [
        st.Page(
            APP_FOLDER / "pages" / f"{route.path}.py",
            title=route.title,
            url_path="home" if route is HOME else route.path,
            default=route is HOME,
        )
        for route in ROUTES
    ]
    # Streamlit serves its default page at "/" alone.
    home = pages[ROUTES.index(HOME)]
    alias = st.Page(
        lambda: st.switch_page(home), title="Alias", url_path=HOME.path, visibility="hidden"
    )
    page = st.navigation([*pages, alias], position="top")
    for route, each, following in zip(ROUTES, pages, [*pages[1:], None], strict=True):
        if each.title == page.title:
            _heading(route, following, pages[0])
    with widgets.tracking(page.title), display.refusals():
        page.run()
