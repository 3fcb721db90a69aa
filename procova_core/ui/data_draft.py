"""Choices about data that are not yet a history. The plan changes only once one is built."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from procova_core.base import Progress
from procova_core.data.files import ReadOptions, Table, read_table
from procova_core.data.files.options import PLAN_KEY
from procova_core.data.history import build_history
from procova_core.data.source import HistorySource
from procova_core.data.suggestions import Suggestions, suggest
from procova_core.errors import InputError
from procova_core.planning.examples import on_history
from procova_core.planning.settings import PlanSettings
from procova_core.ui import state
from procova_core.ui.session import SPARE_MB


@dataclass
class Draft:
    tables: tuple[Table, ...]
    choices: dict[str, Any] = field(default_factory=dict)
    """Keys of the plan's `history` block, but for `file` and `read`."""
    reads: list[ReadOptions] = field(default_factory=list)
    fits_score: bool = False
    refused: tuple[str, ...] = ()
    """The names of an upload that other read options may cure."""
    retry: ReadOptions = field(default_factory=ReadOptions)
    unread: list[tuple[str, bytes]] = field(default_factory=list)
    """That upload, if it is small. A large one is let go, and must be uploaded again."""
    awaited: PlanSettings | None = None
    """An opened plan that waits for its data."""
    awaited_name: str = ""
    error: InputError | None = None
    tried: HistorySource | None = None
    notice: str = ""
    based_on: object = field(default_factory=lambda: _history_in_force())

    @cached_property
    def suggestions(self) -> Suggestions:
        return suggest(self.tables[0])

    @property
    def source(self) -> HistorySource | None:
        """None until the choices are complete."""
        chosen = {key: value for key, value in self.choices.items() if value}
        chosen["where"] = {c: values for c, values in chosen.get("where", {}).items() if values}
        for key in ("score",) if self.fits_score else ("covariates", "categorical"):
            chosen.pop(key, None)
        if "outcome" not in chosen or not chosen.keys() & {"score", "covariates"}:
            return None
        codes = [c for c in chosen.get("categorical", ()) if c in chosen["covariates"]]
        read = self.reads[0] if len(set(self.reads)) == 1 else self.reads
        files = [table.name for table in self.tables]
        return HistorySource.from_dict(chosen | {"file": files, "read": read, "categorical": codes})

    @property
    def in_force(self) -> bool:
        source, now = self.source, state.session()
        same_files = checksums(self.tables) == checksums(now.tables)
        return source is not None and same_files and now.plan.history.record.describes(source)


def checksums(tables: tuple[Table, ...]) -> list[str]:
    return [table.sha256 for table in tables]


def _history_in_force() -> object:
    return state.plan().history.key


def draft() -> Draft:
    """Starts again from the plan whenever its history has changed elsewhere, as by Undo."""
    current = state.session().held.get("draft")
    if current is None or current.based_on != _history_in_force():
        return from_plan()
    return current


def from_plan() -> Draft:
    now = state.session()
    source = now.plan.settings.history
    choices = source.model_dump(exclude={"file", "read", "where"})
    choices["where"] = {column: list(map(str, values)) for column, values in source.filters.items()}
    fresh = Draft(now.tables, choices, list(source.reads), fits_score=source.score is None)
    fresh.awaited = None if now.tables else now.plan.settings
    now.held["draft"] = fresh
    return fresh


def start(tables: tuple[Table, ...], options: ReadOptions) -> None:
    state.session().held["draft"] = Draft(tables, reads=[options] * len(tables))


def read_files(files: list[tuple[str, bytes]]) -> None:
    kept, names = draft(), tuple(name for name, _ in files)
    options = kept.retry if names == kept.refused else ReadOptions()
    kept.refused, kept.unread, kept.error = (), [], None
    try:
        start(tuple(read_table(content, name, options) for name, content in files), options)
    except InputError as error:
        if PLAN_KEY not in error.message and options == ReadOptions():
            raise
        kept.refused, kept.retry, kept.error = names, options, _detached(error)
        if sum(len(content) for _, content in files) <= SPARE_MB * 2**20:
            kept.unread = files


def retry_with(options: ReadOptions) -> None:
    current = draft()
    current.retry = options
    if current.unread:
        read_files(current.unread)


def _detached(error: InputError) -> InputError:
    """Its traceback would keep every local of the failed work alive, files included."""
    error.__context__ = error.__cause__ = None
    return error.with_traceback(None)


def set_read(index: int, options: ReadOptions) -> None:
    current = draft()
    tables = list(current.tables)
    tables[index] = tables[index].with_options(options)
    if tables[index].columns != current.tables[index].columns:
        current.choices = {}
    current.tables = tuple(tables)
    current.reads = [*current.reads[:index], options, *current.reads[index + 1 :]]
    current.__dict__.pop("suggestions", None)


def choose(**choices: Any) -> None:
    current = draft()
    current.choices = current.choices | choices


def _changes_unit(current: Draft, source: HistorySource) -> bool:
    now = state.session()
    before = now.plan.settings.history
    parameters = [f.column for f in current.suggestions.filters if f.kind == "parameter"]
    return (
        checksums(current.tables) != checksums(now.tables)
        or source.outcome.casefold() != before.outcome.casefold()
        or current.tables[0].options.sheet != now.plan.history.record.files[0].read_used.sheet
        or any(source.where.get(column) != before.where.get(column) for column in parameters)
    )


def recalibrate() -> None:
    """From any page."""
    plan, tables = state.plan(), state.session().tables
    source = plan.settings.history.replace(recalibrate=True)
    moved = on_history(plan, source, build_history(tables, source), new_unit=False)
    state.adopt(moved, "recalibrating", tables)


def build(*, progress: Progress) -> None:
    """Put the draft in force, or keep the reason why it cannot be."""
    current, plan = draft(), state.plan()
    source = current.source
    assert source is not None
    try:
        history = build_history(current.tables, source, progress)
    except InputError as error:
        current.error, current.tried = _detached(error), source
        return
    ratio = history.summary.outcome_sd / plan.history.summary.outcome_sd
    new_unit = _changes_unit(current, source) or not 1 / 3 < ratio < 3
    moved = on_history(plan, source, history, new_unit=new_unit)
    state.adopt(moved, "the change of data", current.tables)
    current.based_on, current.error, current.tried = _history_in_force(), None, None
    if new_unit:
        current.notice = (
            "These are new data, so the margin, the shift range, the scenarios and the prior's "
            "discount and scales were reset, and the prior is learnt from the studies."
        )
