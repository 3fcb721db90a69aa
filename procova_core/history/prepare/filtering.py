"""Keeping the rows that pass a `where` block, and counting what each filter removes."""

import operator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from procova_core.core.base import Mask
from procova_core.core.errors import InputError, suggest_name
from procova_core.files.values.notation import without_noise
from procova_core.files.wording import quoted, rows_phrase
from procova_core.history import names
from procova_core.history.prepare.conditions import Condition, Filter, Filters, filter_words
from procova_core.history.prepare.table import PreparedTable

_COMPARE = {"min": operator.ge, "above": operator.gt, "max": operator.le, "below": operator.lt}
# The measurement is chosen first, so that the later counts are of patients.
_FIRST = (*names.PARAMETER, *names.VISIT, *names.RECORD_FLAG, *names.ARM)


@dataclass(frozen=True, eq=False, repr=False)
class Filtered:
    kept: Mask
    removed: dict[str, int]
    """The rows removed by each filter's column, in the order in which they were applied."""
    unjudged: dict[str, int]
    """The rows removed that had no value to hold against a range."""


def in_order(filters: Filters) -> list[str]:
    first = names.columns_named(_FIRST, filters)
    rest = sorted(filters.keys() - set(first), key=lambda c: (isinstance(filters[c], Condition), c))
    return [*first, *rest]


def filter_rows(table: PreparedTable, filters: Filters) -> Filtered:
    """Refuses filters that keep no row."""
    kept, removed, unjudged = np.ones(table.n_rows, dtype=bool), {}, {}
    for column in in_order(filters):
        rule, before = filters[column], np.count_nonzero(kept)
        passing, unjudged[column] = _passing(table, column, rule, kept)
        kept &= passing
        if not kept.any():
            raise _none_left(table, column, rule, bool(before < table.n_rows))
        removed[column] = int(before - np.count_nonzero(kept))
    return Filtered(kept, removed, unjudged)


def passing_rows(table: PreparedTable, filters: Filters, among: Mask) -> Mask:
    """Find the rows `among` these that pass every filter, even if none does."""
    for column in in_order(filters):
        among = among & _passing(table, column, filters[column], among)[0]
    return among


def _passing(table: PreparedTable, column: str, rule: Filter, rows: Mask) -> tuple[Mask, int]:
    """A range is judged only in `rows`, as the others may hold another kind of value."""
    if not isinstance(rule, Condition):
        return table.matches(column, rule), 0
    passing = rows & ~table.matches(column, rule.excluded) if rule.excluded else rows.copy()
    if not (bounds := rule.bounds):
        return passing, 0
    if isinstance(next(iter(bounds.values())), str):
        values = dates_of(table, column, passing)
        bounds = {key: np.datetime64(bound) for key, bound in bounds.items()}
    else:
        values = without_noise(table.numbers(column, passing))
    passing[passing] = np.all([_COMPARE[key](values, bound) for key, bound in bounds.items()], 0)
    return passing, int(np.count_nonzero(np.isnan(values)))


def dates_of(table: PreparedTable, column: str, rows: Mask) -> np.ndarray:
    written = table.categories(column)[rows]
    days = pd.to_datetime(written.categories.str[:10], format="%Y-%m-%d", errors="coerce")
    dates = np.append(days.to_numpy("datetime64[D]"), np.datetime64("NaT"))[written.codes]
    if (unread := np.isnat(dates) & (written.codes >= 0)).any():
        raise InputError(
            f'"{column}" is taken to hold dates, but in "{table.name}" it has no date such as '
            f"2020-12-31 in {rows_phrase(table.row_numbers[rows][unread])}.",
            "Write the dates in that form, or use numbers in their place.",
        )
    return dates


def _none_left(table: PreparedTable, column: str, rule: Filter, among_others: bool) -> InputError:
    if isinstance(rule, Condition):
        asked = filter_words(f'"{column}"', rule)
    else:
        asked = f'"{column}" = {quoted(map(str, rule))}'
        if not table.matches(column, rule).any():
            known = list(table.categories(column).categories[:1_000])
            hint = suggest_name(str(rule[0]), known) if known else "The column is empty."
            return InputError(f'No row of "{table.name}" has {asked}. {hint}')
    others = " that passes the other filters" if among_others else ""
    return InputError(
        f'No row of "{table.name}"{others} has {asked}.', "Change or remove a filter."
    )
