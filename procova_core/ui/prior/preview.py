"""Results for the place of a slider's thumb, before Streamlit reports the move.

Streamlit reports a slider on its release, and then runs the whole page. `preview.js` asks for these
results as the thumb moves, and shows them until that run has ended. They never change the plan.
"""

import secrets
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any

import streamlit as st

from procova_core.core.progress import repeating
from procova_core.design.characteristics import key_figures
from procova_core.plan.plan import Plan
from procova_core.ui.preview_route import PREVIEW_PATH
from procova_core.ui.prior.results import CHART_VIEWS, charts, summary_html
from procova_core.ui.session import state
from procova_core.ui.session.expiry import is_crowded
from procova_core.ui.session.session import Session
from procova_core.ui.widgets.components import component
from procova_core.ui.widgets.widgets import stop_label, stops

# A plan that takes longer for one stop would keep a core from what its user does next.
_AHEAD_SECONDS = 0.5
# The longest that a page's run waits for a preview, and about what a browser needs to paint one.
_WAIT_SECONDS, _PAINT_SECONDS = 0.4, 0.06


def follow_sliders(view: str) -> None:
    """Have the results follow the sliders' thumbs. Call it after those results are drawn."""
    if st.context.url:  # else there is no browser, as in a test
        plan = state.plan()
        keys = (key for key, term in plan.endpoint.prior.terms.items() if term.group)
        data = {
            "path": PREVIEW_PATH,
            "token": st.session_state.claim.token,
            "labels": {key: stop_label(plan.prior_values[key]) for key in keys},
            "view": view,
            # The slider to compute ahead for. The other views have work of their own still to do.
            "ahead": "gamma" if view in CHART_VIEWS else None,
            # The script must hear of every run, even one that leaves the sliders as they were.
            "run": secrets.token_hex(4),
        }
        with st.container(key="preview"):
            component(__file__)(key="preview-script", data=data)


def _stops(plan: Plan, key: str) -> dict[str, float]:
    return stops(plan.endpoint.prior.ranges[key], plan.prior_values[key])


def _results(
    work: Session, moved: Plan, view: str, is_unwanted: Callable[[], bool]
) -> dict[str, Any]:
    def stop_if_unwanted(share: float, step: str) -> None:
        if is_unwanted():
            raise CancelledError

    plan = moved.with_analysis("bayesian")
    last = work.last_shown.after(plan)
    with repeating(stop_if_unwanted) as progress:
        progress(0, "")
        key_figures(plan, progress=progress)
        summary = summary_html(plan, last, is_primary=moved.borrows)
        return {"summary": summary, "charts": charts(plan, last, view)}


def preview(work: Session, key: str, label: str, view: str) -> dict[str, Any]:
    """Give what the page would show with this slider at the stop that has this label."""
    before, work.preview_due = work.plan, time.monotonic() + _WAIT_SECONDS
    moved = before.replace(prior={key: _stops(before, key)[label]})
    keys = (before.cache_key, moved.cache_key)
    try:
        return _results(work, moved, view, lambda: work.plan.cache_key not in keys)
    finally:
        work.preview_due = time.monotonic() + _PAINT_SECONDS


def compute_ahead(work: Session, key: str, rank: int, view: str) -> None:
    """Cache the results at one of a slider's stops. The nearest to its thumb has the `rank` 1."""
    before, end = work.plan, time.monotonic() + _AHEAD_SECONDS
    values = list(_stops(before, key).values())
    thumb = values.index(before.prior_values[key])
    value = values[sorted(range(len(values)), key=lambda at: abs(at - thumb))[rank]]

    def is_unwanted() -> bool:
        return work.plan is not before or is_crowded() or time.monotonic() > end

    _results(work, before.replace(prior={key: value}), view, is_unwanted)
