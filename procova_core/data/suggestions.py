"""Columns and filters to offer, from their names. Nothing here is applied without the user."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from procova_core.data import names
from procova_core.data.files import Table

FilterKind = Literal["parameter", "visit", "arm", "flag"]

_CONTROL = re.compile(r"(placebo|pbo|control|sham|vehicle)( (arm|group))?", re.IGNORECASE)
_CONTROL_IN_ARM = re.compile(r"\b(placebo|pbo|control|sham|vehicle)\b|^c$", re.IGNORECASE)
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


def suggest(table: Table) -> Suggestions:
    def named(patterns: Sequence[str]) -> tuple[str, ...]:
        return tuple(names.columns_named(patterns, table.columns))

    def varies(column: str) -> bool:
        return bool(np.ptp(table.categories(column).codes) > 0)

    candidates: list[tuple[FilterKind, Sequence[str]]] = [
        ("parameter", named(names.PARAMETER)),
        ("visit", named(names.VISIT)),
        ("arm", arm_columns(table)),
    ]
    candidates += [("flag", named([pattern])) for pattern in names.ANALYSIS_FLAG]
    return Suggestions(
        outcome=tuple(filter(table.is_numeric, named(names.OUTCOME))),
        score=tuple(filter(table.is_numeric, named(names.SCORE))),
        covariates=named(names.BASELINE_COVARIATE),
        id=named(names.PATIENT_ID),
        study=tuple(filter(varies, named(names.STUDY))),
        filters=tuple(
            FilterSuggestion(column, kind, _likely_values(table, column, kind))
            for kind, columns in candidates
            if (column := next(filter(varies, columns), None))
        ),
    )


def value_counts(table: Table, column: str, limit: int = 500) -> dict[str, int]:
    """A filter's values in their natural order, "" for missing; the commonest `limit` of them."""
    values = table.categories(column)
    codes = values.codes
    n_labels = len(values.categories)
    counts = np.bincount(np.where(codes < 0, n_labels, codes.astype(np.intp)))
    offered = np.sort(np.argsort(-counts, kind="stable")[: min(limit, np.count_nonzero(counts))])
    return {values.categories[at] if at < n_labels else "": int(counts[at]) for at in offered}


def arm_columns(table: Table) -> list[str]:
    """Columns named like an arm; failing that, in a modest table, those that hold "placebo"."""
    named = names.columns_named(names.ARM, table.columns)
    if named or table.n_rows * len(table.columns) > _MAX_CELLS_SEARCHED:
        return [column for column in named if len(table.categories(column).categories) <= 100]
    worded = (c for c in table.columns if c in table.value_labels or not table.is_numeric(c))
    labels = {column: table.categories(column).categories for column in worded}
    return [
        column
        for column, values in labels.items()
        if len(values) <= _MAX_ARMS and any(map(_CONTROL.fullmatch, values))
    ]


def _likely_values(table: Table, column: str, kind: FilterKind) -> tuple[str, ...]:
    labels = table.categories(column).categories
    if kind == "flag":
        return tuple(label for label in labels if label.upper() == "Y")
    if kind != "arm":
        return ()
    # "Drug + placebo" is no control arm, so a looser match counts only where it is the only one.
    loose = tuple(filter(_CONTROL_IN_ARM.search, labels))
    return tuple(filter(_CONTROL.fullmatch, labels)) or (loose if len(loose) == 1 else ())
