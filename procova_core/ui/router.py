"""Runs on every interaction: the navigation, the page's heading, then the page."""

from typing import NamedTuple

import streamlit as st

from procova_core.app_files import APP_FOLDER, ASSETS
from procova_core.ui import display, state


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
# The theme has no setting for these margins, and the sliders need the room on a laptop.
_MARGINS = '<style>[data-testid="stMainBlockContainer"]{padding:4.2rem 2.5rem 3rem}</style>'


def heading(route: Route, following: st.Page | None) -> None:
    session = state.session()
    with st.container(horizontal=True, vertical_alignment="center"):
        st.title(route.title, anchor=False, width="content")
        st.caption(route.purpose, width="stretch")
        if session.undo:
            label = f"Undo {display.plain(session.undo[-1].action)}"
            st.button(label, type="tertiary", icon=":material/undo:", on_click=state.undo)
        if session.unsaved:
            st.badge("Unsaved changes", color="orange", help="A reload loses them: save the plan.")
        st.download_button(
            "Save plan",
            session.plan.to_json,
            "plan.json",
            "application/json",
            key="save-plan",
            icon=":material/download:",
            on_click=state.mark_saved,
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
        st.html(_MARGINS)
        for flag in session.plan.flags:
            st.warning(display.plain(flag))
        if session.problem:
            st.error(display.plain(f"{session.problem} The last change was not made."))
            session.problem = ""


st.set_page_config(page_icon=ASSETS / "logo.svg", layout="wide")
st.logo(str(ASSETS / "logo.svg"), size="large")
pages = [
    st.Page(
        APP_FOLDER / "pages" / f"{r.path}.py",
        title=r.title,
        url_path=r.path,
        default=r.path == "prior",
    )
    for r in ROUTES
    if (APP_FOLDER / "pages" / f"{r.path}.py").exists()
]
page = st.navigation(pages, position="top")
position = [p.title for p in pages].index(page.title)
heading(
    next(r for r in ROUTES if r.title == page.title),
    pages[position + 1] if position + 1 < len(pages) else None,
)
with display.refusals():
    page.run()
