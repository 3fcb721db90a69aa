"""Reading a column with two values as events, and a probability as a score."""

from collections.abc import Iterable, Sequence

import numpy as np

from procova_core.base import Array, Mask
from procova_core.errors import InputError
from procova_core.files.options import fold
from procova_core.files.wording import quoted, rows_phrase
from procova_core.history.prepare.conditions import FilterValue
from procova_core.history.prepare.table import PreparedTable

# In a column of words, this stays a word when the file is read.
_MISSING = "na"
_FIRST_ROWS = 200


def _distinct(labels: Iterable[str]) -> list[str]:
    by_folded = {fold(label): label for label in reversed(list(labels))}
    return sorted((label for key, label in by_folded.items() if key != _MISSING), key=fold)


def few_values(tables: Sequence[PreparedTable], name: str, rows: Sequence[Mask]) -> list[str]:
    """Those of these rows, apart from missing ones; empty where there are more than two."""
    found: list[str] = []
    for table, kept in zip(tables, rows, strict=True):
        if table.is_numeric(name):
            # Spelling out a million measurements would take seconds.
            first = table.numbers(name, kept & (np.cumsum(kept) <= _FIRST_ROWS))
            if len(np.unique(first[~np.isnan(first)])) > 2:
                return []
        found += table.values_in(name, kept)[:_FIRST_ROWS]
    return distinct if len(distinct := _distinct(found)) <= 2 else []


def read_events(table: PreparedTable, name: str, rows: Mask, event: FilterValue) -> Array:
    """1 for the event, 0 for any other value, and NaN for none."""
    values = table.categories(name)
    missing = np.append(values.categories.str.casefold() == _MISSING, True)[values.codes]
    return np.where(missing, np.nan, table.matches(name, [event]))[rows]


def coding(
    tables: Sequence[PreparedTable], name: str, rows: Sequence[Mask], event: FilterValue
) -> tuple[list[str], list[str]]:
    """The values in these rows that are the event, and then the others."""
    pairs = [(t, kept, t.matches(name, [event])) for t, kept in zip(tables, rows, strict=True)]
    return (
        _distinct(v for table, kept, hit in pairs for v in table.values_in(name, kept & hit)),
        _distinct(v for table, kept, hit in pairs for v in table.values_in(name, kept & ~hit)),
    )


def checked_coding(
    tables: Sequence[PreparedTable], name: str, rows: Sequence[Mask], event: FilterValue
) -> tuple[str, str]:
    """A history's two values, the event first."""
    events, others = coding(tables, name, rows, event)
    if len(events) == len(others) == 1:
        return events[0], others[0]
    found = [*events, *others]
    if len(found) == 2:
        raise InputError(
            f'The outcome "{name}" holds {quoted(found)}, and the event is taken to be "{event}". '
            'Say which of the two is the event ("event").'
        )
    if len(found) < 2:
        raise InputError(
            f'The outcome "{name}" holds {quoted(found) or "no value"} in the rows used, and a '
            "binary one needs two values. If an empty cell means no event, write that in."
        )
    raise too_many_values(name, found)


def too_many_values(name: str, found: Sequence[str]) -> InputError:
    shown = quoted(found) if len(found) <= 6 else f"{len(found):,} values"
    return InputError(
        f'The outcome "{name}" has {shown}, and a binary one has two values. Empty the cells that '
        "are neither, spell the others alike, or derive a responder from a cut-off."
    )


def read_score(table: PreparedTable, name: str, rows: Mask | None, is_probability: bool) -> Array:
    """A probability enters as its logit."""
    values = table.numbers(name, rows)
    if not is_probability:
        return values
    if (outside := (values <= 0) | (values >= 1)).any():
        numbers = table.row_numbers if rows is None else table.row_numbers[rows]
        raise InputError(
            f'The score "{name}" is taken as a probability, but is not between 0 and 1 in '
            f'{rows_phrase(numbers[outside])} of "{table.name}". Give it as a fraction, with no '
            'exact 0 or 1, or turn off "score_is_probability".'
        )
    return np.log(values) - np.log1p(-values)
