"""One browser's work. The plan is the only truth: widgets show it and write to it."""

import functools
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import streamlit as st

from procova_core.data.files import Table
from procova_core.errors import InputError
from procova_core.planning.characteristics import headline
from procova_core.planning.examples import example
from procova_core.planning.plan import Plan


@dataclass(frozen=True)
class Step:
    """The work as it was before an action that can be undone."""

    action: str
    plan: Plan
    tables: tuple[Table, ...]


@dataclass
class Session:
    plan: Plan
    tables: tuple[Table, ...]
    """The files behind the plan's history; empty for a plan that was opened without them."""
    saved: Plan
    undo: list[Step] = field(default_factory=list)
    problem: str = ""
    """Why the last edit was refused. It stands until the next edit or page."""
    _downloaded: threading.Event = field(default_factory=threading.Event)

    @property
    def unsaved(self) -> bool:
        return (self.plan.settings, self.plan.history) != (self.saved.settings, self.saved.history)

    def save(self) -> str:
        """The plan file, as it is at the moment of the download."""
        self.saved = self.plan
        self._downloaded.set()
        return self.saved.to_json()

    def await_save(self) -> None:
        """The click's run and the download start together, and the run must see what was saved."""
        self._downloaded.wait(timeout=3)
        self._downloaded.clear()


_UNDO_STEPS = 10
_first_example = functools.cache(lambda: example("opt"))


def prepare_first_view() -> None:
    headline(_first_example()[0])


def session() -> Session:
    if "session" not in st.session_state:
        first, tables = _first_example()
        st.session_state.session = Session(first, tables, saved=first)
    return st.session_state.session


def plan() -> Plan:
    return session().plan


def edit(**blocks: Any) -> None:
    """Change some keys, as `Plan.replace` does. A refused change leaves the plan as it was."""
    attempt(lambda: adopt(plan().replace(**blocks), "last change"))


def attempt(action: Callable[[], object]) -> None:
    """For callbacks, which run before there is a page to show a refusal on."""
    session().problem = ""
    try:
        action()
    except InputError as error:
        session().problem = str(error)


def adopt(new: Plan, action: str, tables: tuple[Table, ...] | None = None) -> None:
    """Replace the plan, and the tables if given, in a way that can be undone."""
    now = session()
    now.problem = ""
    if new == now.plan and tables is None:
        return
    now.undo = [*now.undo, Step(action, now.plan, now.tables)][-_UNDO_STEPS:]
    now.plan, now.tables = new, now.tables if tables is None else tables


def undo() -> None:
    now = session()
    if now.undo:
        step, now.problem = now.undo.pop(), ""
        now.plan, now.tables = step.plan, step.tables
