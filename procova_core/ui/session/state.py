"""The work of the tab that is being served. The plan is the only truth: widgets show and set it."""

import functools
from collections.abc import Callable
from typing import Any

import streamlit as st

from procova_core.core.errors import InputError
from procova_core.design.characteristics import key_figures
from procova_core.files import DataTable
from procova_core.plan.examples import example
from procova_core.plan.plan import Plan
from procova_core.ui.session import expiry
from procova_core.ui.session.session import Session
from procova_core.ui.widgets.refusals import Box, refusal_text

_first_example = functools.cache(lambda: example("simulated"))


def prepare_first_view() -> None:
    key_figures(_first_example()[0])


def begin(work: Session) -> None:
    st.session_state.session = work


def start_afresh() -> None:
    for key in ("session", "documents"):
        st.session_state.pop(key, None)
    expiry.tidy_soon()


def session() -> Session:
    if "session" not in st.session_state:
        begin(Session(*_first_example(), saved=_first_example()[0]))
    return st.session_state.session


def is_untouched() -> bool:
    now = session()
    return now.plan is _first_example()[0] and not (now.undo or now.nbytes or now.missing_uploads)


def plan() -> Plan:
    return session().plan


def change(**blocks: Any) -> None:
    """Change some keys, as `Plan.replace` does."""
    adopt(plan().replace(**blocks), "last change")


def edit(**blocks: Any) -> None:
    """Change some keys from a button. A refused change leaves the plan as it was."""
    attempt(lambda: change(**blocks))


def attempt(action: Callable[[], object], box: Box | None = None) -> None:
    """Run a callback, and keep any refusal until there is a page to show it on."""
    session().problem = ""
    try:
        action()
    except InputError as error:
        session().problem = refusal_text(error, box)


def adopt(new: Plan, action: str, tables: tuple[DataTable, ...] | None = None) -> None:
    """Replace the plan, and the tables if given, in a way that can be undone."""
    now = session()
    now.problem = ""
    if new == now.plan and tables is None:
        return
    now.adopt(new, action, now.tables if tables is None else tables)
    if tables is not None:
        expiry.tidy_soon()


def undo() -> None:
    now = session()
    if now.undo:
        step, now.problem = now.undo.pop(), ""
        now.plan, now.tables = step.plan, step.tables
