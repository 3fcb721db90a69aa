"""Choices about data that are not yet a history. The plan changes only once one is built."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from procova_core.core.base import Mask, Progress, no_progress
from procova_core.core.errors import InputError
from procova_core.endpoints.interface.kind import ChosenColumns, DataForm, Kind, Offer
from procova_core.endpoints.kinds import KINDS, kind_named, published_forms
from procova_core.files import DataTable, ReadOptions, read_table
from procova_core.files.options import READING
from procova_core.history.controls import build_history
from procova_core.history.prepare.filtering import filter_rows
from procova_core.history.prepare.table import PreparedTable
from procova_core.history.published.form import PublishedForm
from procova_core.history.published.table import PublishedTable
from procova_core.history.source import HistorySource
from procova_core.history.suggestions import Suggestions, filter_kind, suggest
from procova_core.plan.blocks import history_source
from procova_core.plan.examples import credit, has_own_settings, on_history
from procova_core.settings.blocks import PlanSettings
from procova_core.ui.preparing.worksheet import Worksheet, detached
from procova_core.ui.session import state
from procova_core.ui.session.session import SPARE_MB


@dataclass
class Draft(Worksheet):
    fits_score: bool = False
    without_score: bool = False
    """Whether the user has chosen to go on with no score, where one is expected."""
    refused: tuple[str, ...] = ()
    """The names of an upload that other read options may cure."""
    retry: ReadOptions = field(default_factory=ReadOptions)
    unread: list[tuple[str, bytes]] = field(default_factory=list)
    """The refused upload, if it is small. A large one must be uploaded again."""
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

    @property
    def likely_outcome(self) -> tuple[str, ...]:
        """The one column that any kind takes for its outcome, if there is just one."""
        likely = set[str]()
        for kind in KINDS.values():
            with suppress(InputError):  # a column's values are in doubt, and are asked about later
                likely.update(kind.likely_outcomes(self.table))
        return tuple(likely) if len(likely) == 1 else ()

    def show_table(self, table: PublishedTable | None) -> None:
        self.published, self.edition = table, self.edition + 1

    @property
    def is_published(self) -> bool:
        return "summaries" in self.choices

    @property
    def published_kind(self) -> Kind:
        return kind_named(self.choices.get("endpoint", next(iter(KINDS))))

    @property
    def published_form(self) -> PublishedForm:
        return published_forms(self.published_kind.name)[0]

    @property
    def kind_and_form(self) -> tuple[Kind, DataForm]:
        """The last kind in the registry that takes the chosen outcome, and its boxes."""
        outcome, tables, kept = None, list[PreparedTable](), list[Mask]()
        with suppress(InputError):  # a filter is not yet settled, and the page says so
            if self.tables:
                tables, filters = self.prepared.tables, self.steps(("where",)).filters
                kept = [filter_rows(table, filters).kept for table in tables]
                outcome = self.table.known(self.choices.get("outcome"))
        chosen = ChosenColumns(tables, kept, outcome, self.choices, self.fits_score)
        for kind in reversed(KINDS.values()):
            with suppress(InputError):  # such as a pooled file that lacks the column
                if form := kind.data_form(chosen):
                    return kind, _with_other_kinds(form, chosen) if kind.entry is None else form
        raise AssertionError("the default kind takes any column")

    @property
    def lacking(self) -> str:
        """What is still to be chosen."""
        has_score = self.choices.get("covariates" if self.fits_score else "score")
        needed = [] if self.choices.get("outcome") else ["the outcome"]
        needed += [] if has_score and needed else ["a score or covariates to fit one from"]
        return self.kind_and_form[1].lacking or f"Choose {', and '.join(needed)}."

    @property
    def source(self) -> HistorySource | None:
        """Give the history's source, or None until the choices are complete."""
        kind, form = self.kind_and_form
        unused = ("score",) if self.fits_score else ("covariates", "categorical")
        chosen = {
            k: v for k, v in self.settled.items() if k in HistorySource.model_fields.keys() - unused
        }
        for each in (*form.after_outcome, *form.after_score, *form.last):
            is_key = each.key in kind.source.model_fields
            if is_key and self.choices.get(each.key) not in (None, "", []):
                chosen[each.key] = self.choices[each.key]
        scored = chosen.keys() & {"score", "covariates"} or (
            (self.without_score or not form.expects_score) and not self.fits_score
        )
        if "outcome" not in chosen or not scored or form.lacking:
            return None
        codes = [c for c in chosen.get("categorical", ()) if c in chosen["covariates"]]
        files = [table.name for table in self.tables]
        source = history_source(
            chosen | {"file": files[: self.n_pooled], "categorical": codes, "endpoint": kind.name}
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


def _with_other_kinds(form: DataForm, chosen: ChosenColumns) -> DataForm:
    """Add the ways into the kinds that an outcome's values alone cannot show."""
    offers: list[Offer] = []
    for kind in KINDS.values():
        with suppress(InputError):
            offers += kind.offers(chosen)
    entries = [kind.entry for kind in KINDS.values() if kind.entry and form.expects_score]
    last = sorted([*form.last, *entries], key=lambda each: each.section)
    return form._replace(offers=[*offers, *form.offers], last=last)


def checksums(tables: tuple[DataTable, ...]) -> list[str]:
    return [table.sha256 for table in tables]


def _history_in_force() -> object:
    return state.plan().history.key


def draft() -> Draft:
    """Give the draft, which starts again from the plan if its history has changed elsewhere."""
    current = state.session().held.get("draft")
    if current is None or current.based_on != _history_in_force():
        return from_plan()
    return current


def from_plan() -> Draft:
    now = state.session()
    source = now.plan.settings.history
    fresh = Draft(now.tables, reads=list(source.reads), fits_score=bool(source.covariates))
    fresh.fill_from(source)
    fresh.without_score = not source.predictors and fresh.kind_and_form[1].expects_score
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
        if READING.keys().isdisjoint(error.message.keys) and options == ReadOptions():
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
    """Fit a score from the covariates that their names suggest, for the user to check."""
    current = draft()
    usual = dict.fromkeys((current.choices.get("score"), *current.suggestions.covariates))
    current.fits_score = True
    current.choose(covariates=current.choices.get("covariates") or list(filter(None, usual)))


def _changes_unit(current: Draft, source: HistorySource) -> bool:
    now = state.session()
    before = now.plan.settings.history
    if source.definition != before.definition:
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


def change_history(keys: Mapping[str, Any]) -> None:
    """Fit the history again with these keys changed, from any page."""
    plan, tables = state.plan(), state.session().tables
    source = plan.settings.history.replace(**keys)
    moved = on_history(plan, source, build_history(tables, source), new_unit=False)
    state.adopt(moved, "the change of the fit", tables)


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
    names = {key: (current.choices.get(key) or "").strip() or key for key in ("outcome", "score")}
    own = {"id", "allow_repeated_ids", *(f.key for f in current.published_kind.published_fields)}
    chosen = {"outcome": names["outcome"], "table_notes": current.choices.get("table_notes", ())}
    if dict(current.choices["summaries"][0]).get("score_sd"):
        chosen |= {k: v for k, v in current.settled.items() if k in own} | names
    elif current.published_form.timed:
        chosen |= {k: v for k, v in current.settled.items() if k in own}
        chosen["endpoint"] = current.published_kind.name
    source = history_source(chosen | {"summaries": current.choices["summaries"]})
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
