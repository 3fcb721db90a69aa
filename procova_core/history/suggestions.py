"""Columns and filters to offer, from their names. The user sees, and can change, each one."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, Literal

import numpy as np

from procova_core.core.base import Mask
from procova_core.files import DataTable
from procova_core.files.options import fold
from procova_core.history import names
from procova_core.history.prepare.conditions import Condition, Filters, Where
from procova_core.history.prepare.filtering import filter_rows
from procova_core.history.prepare.table import PreparedTable

FilterKind = Literal["parameter", "visit", "arm", "flag"]

_MAX_ARMS = 12
_MAX_CELLS_SEARCHED = 300_000


@dataclass(frozen=True)
class FilterSuggestion:
    """A column that probably needs a filter. `values` is empty where only the user can know."""

    column: str
    kind: FilterKind
    values: tuple[str, ...]


@dataclass(frozen=True)
class Suggestions:
    """Candidate columns for each role, best first."""

    outcome: tuple[str, ...]
    score: tuple[str, ...]
    covariates: tuple[str, ...]
    id: tuple[str, ...]
    study: tuple[str, ...]
    filters: tuple[FilterSuggestion, ...]


def suggest(table: PreparedTable) -> Suggestions:
    def named(patterns: Sequence[str]) -> tuple[str, ...]:
        return tuple(names.columns_named(patterns, table.columns))

    def varies(column: str) -> bool:
        return bool(np.ptp(table.categories(column).codes) > 0)

    candidates: list[tuple[FilterKind, Sequence[str]]] = [
        ("parameter", named(names.PARAMETER)),
        ("visit", named(names.VISIT)),
        ("arm", [column for column in arm_columns(table) if names_arms(table, column)]),
    ]
    candidates += [("flag", named([pattern])) for pattern in names.ANALYSIS_FLAG]
    score = tuple(filter(table.is_numeric, named(names.SCORE)))
    taken = {*score, *named([*names.PATIENT_ID, *names.STUDY, *names.BASELINE_COVARIATE])}
    taken |= {column for _, columns in candidates for column in columns}
    # Beside a score, the only other column of numbers is the outcome, whatever its name.
    others = tuple(islice((c for c in table.columns if c not in taken and table.is_numeric(c)), 2))
    sole = others if score and len(others) == 1 else ()
    return Suggestions(
        outcome=tuple(filter(table.is_numeric, named(names.OUTCOME))) or sole,
        score=score,
        covariates=named(names.BASELINE_COVARIATE),
        id=named(names.PATIENT_ID),
        study=tuple(filter(varies, named(names.STUDY))),
        filters=tuple(
            FilterSuggestion(column, kind, _likely_values(table, column, kind))
            for kind, columns in candidates
            if (column := next(filter(varies, columns), None))
        ),
    )


def value_counts(
    table: PreparedTable, column: str, rows: Mask | None = None, limit: int = 500
) -> dict[str, int]:
    """A filter's values in their natural order, "" for missing; the commonest `limit` of them."""
    values = table.categories(column)
    codes = values.codes if rows is None else values.codes[rows]
    n_labels = len(values.categories)
    counts = np.bincount(np.where(codes < 0, n_labels, codes.astype(np.intp)))
    offered = np.sort(np.argsort(-counts, kind="stable")[: min(limit, np.count_nonzero(counts))])
    return {values.categories[at] if at < n_labels else "": int(counts[at]) for at in offered}


def filter_kind(table: PreparedTable, column: str) -> FilterKind | None:
    kinds: dict[FilterKind, Sequence[str]] = {"parameter": names.PARAMETER, "visit": names.VISIT}
    for kind, patterns in kinds.items():
        if names.columns_named(patterns, [column]):
            return kind
    return "arm" if column in arm_columns(table) else None


def value_choices(table: PreparedTable, column: str, earlier: Filters) -> dict[str, str]:
    """A filter's values among the rows that pass the `earlier` ones, each with words for it."""
    rows = filter_rows(table, earlier).kept
    counts, values = value_counts(table, column, rows), table.categories(column)
    words = {value: value or "(missing)" for value in counts}
    kind = filter_kind(table, column)
    partners = {"parameter": names.PARAMETER_NAME, "visit": names.VISIT_NUMBER}.get(kind or "", ())
    for partner in [c for c in names.columns_named(partners, table.columns) if c != column][:1]:
        others = table.categories(partner)
        first = dict(zip(*np.unique(values.codes, return_index=True), strict=True))
        row = {v: first[values.categories.get_loc(v) if v else -1] for v in counts}
        if kind == "visit":
            counts = {v: counts[v] for v in sorted(counts, key=lambda v: others.codes[row[v]])}
        else:
            words |= {v: f"{v} · {others[row[v]]}" for v in counts if others.codes[row[v]] >= 0}
    return {value: words[value] for value in counts}


def rows_to_take_from(where: Where, own: dict[str, str]) -> dict[str, Any]:
    """`own`, within the parameter that is being analysed: a baseline is that of the same one."""
    same = {column: where[column] for column in names.columns_named(names.PARAMETER, where)}
    return {c: r.to_dict() if isinstance(r, Condition) else r for c, r in same.items()} | own


def likely_arms(table: PreparedTable, planned: Filters) -> dict[str, str]:
    """A trial's `arm` column and, as far as they are plain, its `control` and `treated` arms."""
    candidates = arm_columns(table)
    as_planned = [column for column in candidates if column in map(table.known, planned)]
    for column in (*as_planned, *candidates):
        if len(labels := list(table.categories(column).categories)) < 2:
            continue
        controls = _likely_values(table, column, "arm")
        for rule in (r for c, r in planned.items() if table.known(c) == column):
            if not isinstance(rule, Condition):
                controls = tuple(table.values_in(column, table.matches(column, rule))) or controls
        if len(controls) != 1:
            return {"arm": column}
        labels.remove(controls[0])
        treated = {"treated": labels[0]} if len(labels) == 1 else {}
        return {"arm": column, "control": controls[0], **treated}
    return {}


def joined_last(files: Sequence[DataTable]) -> tuple[tuple[DataTable, ...], int]:
    """Put the files to join after the files to pool, and count them.

    A file is to be joined if it has one row for each of another's patients, by USUBJID.
    """
    tables = [PreparedTable.of(file) for file in files]

    def describes(table: PreparedTable, other: PreparedTable) -> bool:
        if table is other or not (table.known("USUBJID") and other.known("USUBJID")):
            return False
        own, theirs = (each.categories("USUBJID").categories for each in (table, other))
        is_wide = len(own) == table.n_rows
        adds = {*map(fold, table.columns)} - {*map(fold, other.columns)}
        return is_wide and bool(adds) and 2 * theirs.isin(own).sum() > len(theirs)

    pooled, joined = list(tables), []
    # Of two tables with a row for each patient, the one with an outcome is the main one.
    for table in sorted(tables, key=lambda t: bool(names.columns_named(names.OUTCOME, t.columns))):
        if any(describes(table, other) for other in pooled):
            pooled.remove(table)
            joined.append(table)
    return tuple(table.file for table in (*pooled, *joined)), len(joined)


def names_arms(table: PreparedTable, column: str) -> bool:
    """Whether one of `arm_columns` is sure to hold arms. A mere "group" must name one."""
    if not names.columns_named([names.GROUP], [column]):
        return True
    patterns = (names.CONTROL_IN_TEXT, names.TREATED_IN_TEXT)
    return any(each.search(v) for v in table.categories(column).categories for each in patterns)


def arm_columns(table: PreparedTable) -> list[str]:
    """Columns named like an arm; failing that, in a modest table, those that hold "placebo"."""
    named = names.columns_named(names.ARM, table.columns)
    if named or table.n_rows * len(table.columns) > _MAX_CELLS_SEARCHED:
        return [column for column in named if len(table.categories(column).categories) <= 100]
    worded = (c for c in table.columns if not table.is_numeric(c) or table[c].is_coded)
    labels = {column: table.categories(column).categories for column in worded}
    return [
        column
        for column, values in labels.items()
        if len(values) <= _MAX_ARMS and any(map(names.CONTROL.fullmatch, values))
    ]


def _likely_values(table: PreparedTable, column: str, kind: FilterKind) -> tuple[str, ...]:
    labels = table.categories(column).categories
    if kind == "flag":
        return tuple(label for label in labels if label.upper() == "Y")
    if kind != "arm":
        return ()
    # "Drug + placebo" is no control arm, so a looser match counts only where it is the only one.
    loose = tuple(filter(names.CONTROL_IN_TEXT.search, labels))
    return tuple(filter(names.CONTROL.fullmatch, labels)) or (loose if len(loose) == 1 else ())
