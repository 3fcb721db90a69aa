"""What surrounds every page: the navigation and the heading."""

from pathlib import Path
from typing import NamedTuple

import streamlit as st

from procova_core.core.app_files import APP_FOLDER, ASSETS
from procova_core.files.wording import quoted
from procova_core.plan.alerts import GRAVE_WARNINGS, Alert, alerts
from procova_core.plan.examples import credit, is_simulated
from procova_core.ui.session import state
from procova_core.ui.session.browser_copy import resumed, save_plan
from procova_core.ui.widgets import display, widgets


class Route(NamedTuple):
    path: str
    title: str
    purpose: str


ROUTES = [
    Route("data", "Data", "Are my controls read correctly?"),
    Route("prior", "Prior", "What does this prior buy, and risk?"),
    Route("design", "Design", "Which design, with how many patients?"),
    Route("stress", "Stress test", "What if the new trial differs from history?"),
    Route("present", "Present", "How do I explain this to clinicians?"),
    Route("report", "Report", "What goes into the protocol?"),
    Route("analysis", "Analysis", "What did the trial show?"),
    Route("method", "Method", "What is computed, and why can I trust it?"),
]
HOME = next(route for route in ROUTES if route.path == "prior")
PRODUCT = "Bayesian PROCOVA Planner"
_INTRODUCTION = f"**{PRODUCT}** sizes a trial that borrows historical controls, and shows the risk."
_STYLE = f"<style>{Path(__file__).with_name('style.css').read_text('utf-8')}</style>"


def _afresh_button() -> None:
    with st.popover("Start afresh", type="tertiary"):
        st.markdown(
            "This forgets your plan and your uploads, here and on the server. It cannot be undone."
        )
        st.button("Forget them, and open the example", on_click=state.start_afresh)


def _alert(alert: Alert) -> None:
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        display.warning(alert.message)
        if alert.code in GRAVE_WARNINGS:
            dismissed = (*state.plan().settings.dismissed_warnings, alert.code)
            st.button(
                "It does not apply",
                key=f"dismiss-{alert.code}",
                on_click=state.edit,
                kwargs={"dismissed_warnings": dismissed},
                help="Only if you have checked. The report will say that you set it aside.",
            )


def _heading(route: Route, following: st.Page | None, data: st.Page) -> None:
    session, history = state.session(), state.plan().history
    if st.session_state.get("page", route.title) != route.title:
        session.problem = session.notice = ""
    session.missing_uploads = tuple(
        name for name in session.missing_uploads if name not in session.upload_names
    )
    with st.container(horizontal=True, vertical_alignment="center"):
        st.title(route.title, anchor=False, width="content")
        is_opening = route is HOME and state.is_untouched()
        st.caption(_INTRODUCTION if is_opening else route.purpose, width="stretch")
        if route.path not in ("data", "analysis") and credit(history.record):
            kind = "Simulated example" if is_simulated(history.record) else "Example"
            st.page_link(data, label=f"{kind}: upload yours", icon=":material/upload:")
        if route.path != "data" and history.rows is None and not history.is_published:
            names = quoted(file.name for file in history.record.files)
            st.page_link(
                data,
                label="No rows: upload them",
                icon=":material/upload:",
                help=display.plain(f"Resampling and the back-test need {names}."),
            )
        if session.undo:
            action = f"Undo {display.plain(session.undo[-1].action)}."
            st.button(
                "Undo", help=action, type="tertiary", icon=":material/undo:", on_click=state.undo
            )
        if session.unsaved:
            st.badge("Unsaved changes", color="orange", help="Closing this tab may lose them.")
        if not state.is_untouched():
            _afresh_button()
        st.button(
            "Save plan",
            key="save-plan",
            on_click=save_plan,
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
        if session.notice:
            st.info(display.plain(session.notice))
        for alert in alerts(session.plan):
            # Those two pages ask for the placeholders themselves.
            if alert.code != "placeholders" or route.path not in ("data", "design"):
                _alert(alert)
        if session.problem:
            st.error(display.plain(f"{session.problem} The last change was not made."))


def show_page() -> None:
    st.set_page_config(page_title=PRODUCT, page_icon=ASSETS / "logo.svg", layout="wide")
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
    alias = st.Page(lambda: None, title="Alias", url_path=HOME.path, visibility="hidden")
    page = st.navigation([*pages, alias], position="top")
    at = next((at for at, each in enumerate(pages) if each.title == page.title), None)
    if at is None:
        st.switch_page(home)
    with resumed():
        with st.container(key="heading"):
            _heading(ROUTES[at], [*pages, None][at + 1], pages[0])
        with display.busy_indicator(), widgets.tracking(page.title), display.refusals():
            page.run()
