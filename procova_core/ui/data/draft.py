"""Choices about data that are not yet a history. The plan changes only once one is built."""

from dataclasses import dataclass, field

import numpy as np

from procova_core.base import Progress, no_progress
from procova_core.errors import InputError
from procova_core.files import DataTable, ReadOptions, read_table
from procova_core.files.options import PLAN_KEY, fold
from procova_core.history.controls import build_history
from procova_core.history.prepare.filtering import filter_rows
from procova_core.history.published.summaries import StudySummary
from procova_core.history.published.table import PublishedTable, checked_summaries
from procova_core.history.rates.events import MOST_VALUES, coding, few_values
from procova_core.history.source import HistorySource
from procova_core.history.suggestions import Suggestions, filter_kind, suggest
from procova_core.plan.examples import credit, has_own_settings, on_history
from procova_core.settings.blocks import PlanSettings
from procova_core.ui.preparing.worksheet import Worksheet, detached
from procova_core.ui.shared import state
from procova_core.ui.shared.session import SPARE_MB


@dataclass
class Draft(Worksheet):
    fits_score: bool = False
    without_score: bool = False
    """Whether the user has chosen to plan a continuous outcome with no score."""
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
    published: PublishedTable | None = None
    """The table of studies that is being edited. With None, it is the plan's own."""
    edition: int = 0
    """Counts the tables shown, so that each starts with widgets of its own."""
    based_on: object = field(default_factory=lambda: _history_in_force())

    @property
    def suggestions(self) -> Suggestions:
        return suggest(self.table)

    def show_table(self, table: PublishedTable | None) -> None:
        self.published, self.edition = table, self.edition + 1

    @property
    def is_published(self) -> bool:
        return "summaries" in self.choices

    @property
    def outcome_values(self) -> list[str]:
        """The values of a binary outcome, in the rows that are kept. Empty for a measurement."""
        if not (outcome := self.tables and self.table.known(self.choices.get("outcome"))):
            return []
        try:
            tables, filters = self.prepared.tables, self.steps(("where",)).filters
            kept = [filter_rows(table, filters).kept for table in tables]
            is_listed = isinstance(self.choices.get("event"), list | tuple)
            in_words = not self.table.is_numeric(outcome) or self.table[outcome].is_coded
            most = MOST_VALUES if is_listed or not self.table.is_numeric(outcome) else 2
            values = few_values(tables, outcome, kept, most)
            return values if len(values) > 1 or in_words or values == ["1"] else []
        except InputError:
            return []

    @property
    def events(self) -> list[str]:
        """The chosen values, as the column spells them."""
        values, chosen = self.outcome_values, self.choices.get("event")
        if not values or chosen is None or self.choices.get("endpoint") != "binary":
            return []
        tables = self.prepared.tables
        everyone = [np.ones(table.n_rows, bool) for table in tables]
        chosen = tuple(chosen) if isinstance(chosen, list) else chosen
        meant = set(map(fold, coding(tables, self.choices["outcome"], everyone, chosen)[0]))
        return [value for value in values if fold(value) in meant]

    @property
    def lacking(self) -> str:
        """What is still to be chosen."""
        if self.outcome_values and not self.events:
            return "The outcome is no measurement, so it is binary. Choose which is the event."
        return "Choose the outcome, and a score or covariates to fit one from."

    @property
    def source(self) -> HistorySource | None:
        """None until the choices are complete."""
        chosen = self.settled
        for key in ("score",) if self.fits_score else ("covariates", "categorical"):
            chosen.pop(key, None)
        if is_binary := bool(self.outcome_values):
            chosen["event"] = self.choices.get("event")
        unused = ["recalibrate", "baseline"] if is_binary else ["endpoint", "event", "missing_as"]
        for key in unused + ["score_is_probability"] * (not (is_binary and "score" in chosen)):
            chosen.pop(key, None)
        scored = chosen.keys() & {"score", "covariates"} or (
            (is_binary or self.without_score) and not self.fits_score
        )
        if "outcome" not in chosen or not scored or (is_binary and not self.events):
            return None
        if not chosen.keys() & {"score", "covariates"}:
            chosen.pop("recalibrate", None)
        codes = [c for c in chosen.get("categorical", ()) if c in chosen["covariates"]]
        files = [table.name for table in self.tables]
        source = HistorySource.from_dict(
            chosen | {"file": files[: self.n_pooled], "categorical": codes}
        )
        return source.with_files(files, self.reads)

    @property
    def in_force(self) -> bool:
        source, now = self.source, state.session()
        same_files = checksums(self.tables) == checksums(now.tables)
        if source is None or not same_files or self.unanswered:
            return False
        # Choosing what was detected changes no number, but settles the doubt about it.
        same_reading = source.reads == now.plan.settings.history.reads
        return same_reading and now.plan.history.record.describes(source)


def checksums(tables: tuple[DataTable, ...]) -> list[str]:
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
    fresh = Draft(now.tables, reads=list(source.reads), fits_score=bool(source.covariates))
    fresh.fill_from(source)
    fresh.without_score = not (source.predictors or source.is_binary)
    fresh.awaited = None if now.tables or source.summaries else now.plan.settings
    now.held["draft"] = fresh
    return fresh


def start(tables: tuple[DataTable, ...], options: ReadOptions) -> None:
    fresh = state.session().held["draft"] = Draft(())
    fresh.take(tables, options)


def start_summaries() -> None:
    if not from_plan().is_published:
        state.session().held["draft"] = Draft((), {"summaries": []})


def read_files(files: list[tuple[str, bytes]], *, progress: Progress = no_progress) -> None:
    kept, names = draft(), tuple(name for name, _ in files)
    options = kept.retry if names == kept.refused else ReadOptions()
    kept.refused, kept.unread, kept.error = (), [], None
    try:
        start(
            tuple(read_table(content, name, options, progress) for name, content in files), options
        )
    except InputError as error:
        if PLAN_KEY not in error.message and options == ReadOptions():
            raise
        kept.refused, kept.retry, kept.error = names, options, detached(error)
        if sum(len(content) for _, content in files) <= SPARE_MB * 2**20:
            kept.unread = files


def retry_with(options: ReadOptions) -> None:
    current = draft()
    current.retry = options
    if current.unread:
        read_files(current.unread)


def fit_a_score() -> None:
    """With the covariates that their names suggest, for the user to check."""
    current = draft()
    usual = dict.fromkeys((current.choices.get("score"), *current.suggestions.covariates))
    current.fits_score = True
    current.choose(covariates=current.choices.get("covariates") or list(filter(None, usual)))


def _changes_unit(current: Draft, source: HistorySource) -> bool:
    now = state.session()
    before = now.plan.settings.history
    if (source.is_binary, str(source.event)) != (before.is_binary, str(before.event)):
        return True
    if credit(now.plan.history.record) and source.summaries:
        return source.summaries != before.summaries
    if source.summaries or not now.tables:
        return not (source.summaries and before.summaries)
    table, n_pooled = current.table, current.n_pooled
    parameters = [c for c in (*source.where, *before.where) if filter_kind(table, c) == "parameter"]
    return (
        checksums(current.tables[:n_pooled]) != checksums(now.tables[: len(before.pooled)])
        or source.outcome.casefold() != before.outcome.casefold()
        or source.derive.get(source.outcome) != before.derive.get(before.outcome)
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
    current = draft()
    source = current.source
    assert source is not None
    try:
        _put_in_force(current, source, progress)
    except InputError as error:
        current.error, current.tried = detached(error), source


def use_summaries() -> None:
    current = draft()
    studies = checked_summaries(
        [
            dict(row) if isinstance(row, dict) else row.to_dict()
            for row in current.choices["summaries"]
        ]
    )
    names = {key: (current.choices.get(key) or "").strip() or key for key in ("outcome", "score")}
    chosen = current.settled | names | {"summaries": studies, "endpoint": "continuous"}
    if not (isinstance(studies[0], StudySummary) and studies[0].has_score):
        notes = current.choices.get("table_notes", ())
        chosen = {"outcome": names["outcome"], "summaries": studies, "table_notes": notes}
    source = HistorySource.from_dict(chosen)
    current.choose(endpoint=source.endpoint)
    _put_in_force(current, source, no_progress)


def _put_in_force(current: Draft, source: HistorySource, progress: Progress) -> None:
    plan, history = state.plan(), build_history(current.tables, source, progress)
    ratio = history.summary.outcome_sd / plan.history.summary.outcome_sd
    new_unit = _changes_unit(current, source) or not 1 / 3 < ratio < 3
    moved = on_history(plan, source, history, new_unit=new_unit)
    state.adopt(moved, "the change of data", current.tables)
    current.based_on, current.error, current.tried = _history_in_force(), None, None
    if new_unit and has_own_settings(plan):
        current.notice = (
            "These are new data, so the margin, the shift range, the scenarios and the prior's "
            "discount and scales were reset, and the prior is learnt from the studies."
        )
