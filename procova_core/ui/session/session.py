"""One tab's work. All that is large lies here, so that it can be measured and released."""

import copy
from dataclasses import dataclass, field, replace
from typing import Any, Self

from procova_core.files import DataTable
from procova_core.files.wording import quoted
from procova_core.history.controls import History
from procova_core.plan.examples import is_example_file
from procova_core.plan.plan import Plan
from procova_core.ui.session.last_shown import LastShown

UNDO_STEPS = 10
SPARE_MB = 20
"""The most that is kept of replaced data, for Undo, and of a refused upload, for another try."""


def _sizes(plan: Plan, tables: tuple[DataTable, ...]) -> dict[str, int]:
    """Measure the tables by content, so that shared ones count once. The examples cost nothing."""
    sizes = {table.sha256: table.nbytes for table in tables if not is_example_file(table.sha256)}
    rows = plan.history.rows
    return sizes | {plan.history.key: rows.nbytes} if sizes and rows else sizes


def _without_rows(plan: Plan) -> Plan:
    return replace(plan, history=History(plan.history.record))


@dataclass(frozen=True)
class Step:
    """The work as it was before an action that can be undone."""

    action: str
    plan: Plan
    tables: tuple[DataTable, ...]

    def without_rows(self) -> Self:
        return replace(self, plan=_without_rows(self.plan), tables=())


@dataclass
class Session:
    plan: Plan
    tables: tuple[DataTable, ...]
    """The files behind the plan's history; empty for a plan that is open without them."""
    saved: Plan | None = None
    undo: list[Step] = field(default_factory=list)
    held: dict[str, Any] = field(default_factory=dict)
    """What pages keep between runs, such as the trial. Each has `tables`, and may have `unread`."""
    problem: str = ""
    """Why the last edit was refused. It stands until the next edit or page."""
    notice: str = ""
    """Stands until the next page."""
    missing_uploads: tuple[str, ...] = ()
    last_shown: LastShown = field(default_factory=LastShown)
    preview_due: float = 0
    """The time, by `time.monotonic`, until which the tab is busy with a slider's preview."""

    @property
    def unsaved(self) -> bool:
        now, saved = self.plan, self.saved
        return not saved or (now.settings, now.history.record) != (
            saved.settings,
            saved.history.record,
        )

    def mark_saved(self) -> None:
        self.saved = _without_rows(self.plan)

    def adopt(self, plan: Plan, action: str, tables: tuple[DataTable, ...]) -> None:
        steps = [*self.undo, Step(action, self.plan, self.tables)][-UNDO_STEPS:]
        if tables is not self.tables:
            self.notice, self.missing_uploads = "", ()
        self.plan, self.tables = plan, tables
        in_use, earlier, self.undo = _sizes(plan, tables), dict[str, int](), []
        for step in reversed(steps):
            more = {
                k: size for k, size in _sizes(step.plan, step.tables).items() if k not in in_use
            }
            if sum((earlier | more).values()) > SPARE_MB * 2**20:
                step, more = step.without_rows(), {}
            earlier |= more
            self.undo.insert(0, step)

    def copy(self) -> Self:
        """Copy the work for another connection. The tables never change, so they are shared."""
        held = {name: copy.copy(item) for name, item in self.held.items()}
        return replace(self, undo=list(self.undo), held=held)

    @property
    def _tables(self) -> tuple[DataTable, ...]:
        return (*self.tables, *(t for item in list(self.held.values()) for t in item.tables))

    @property
    def upload_names(self) -> list[str]:
        return list(dict.fromkeys(t.name for t in self._tables if not is_example_file(t.sha256)))

    @property
    def nbytes(self) -> int:
        sizes = _sizes(self.plan, self._tables)
        for step in self.undo:
            sizes |= _sizes(step.plan, step.tables)
        unread = (file for item in list(self.held.values()) for file in getattr(item, "unread", ()))
        return sum(sizes.values()) + sum(len(content) for _, content in unread)

    def release_rows(self) -> None:
        """The plan and its earlier states stay."""
        self.ask_again_for(self.upload_names)
        self.undo = [
            step.without_rows() if _sizes(step.plan, step.tables) else step for step in self.undo
        ]
        if _sizes(self.plan, self.tables):
            self.plan, self.tables = _without_rows(self.plan), ()
        self.held = {}

    def ask_again_for(self, names: list[str]) -> None:
        if names:
            self.missing_uploads = tuple(names)
            self.notice = (
                "Your plan is as you left it, but the server no longer holds its rows. Upload "
                f"{quoted(names)} again for anything that needs them."
            )
