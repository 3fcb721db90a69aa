"""The values of an outcome that has few of them."""

import contextlib
from collections.abc import Iterable, Sequence

import numpy as np

from procova_core.core.base import Array, Mask
from procova_core.core.errors import InputError
from procova_core.files.options import fold
from procova_core.files.values.column_options import EMPTY
from procova_core.files.values.notation import MISSING_WORDS
from procova_core.history.prepare.conditions import FilterValue
from procova_core.history.prepare.table import PreparedTable

# In a column of words, these stay words when the file is read.
MISSING_MARKS = MISSING_WORDS | {
    "unk",
    "unknown",
    "ni",
    "nask",
    "asku",
    "nav",
    "navu",
    "msk",
    "missing",
}
MISSING_MARKS |= {"#value!", "#div/0!", "#ref!", "#num!", "#name?"}
_FIRST_ROWS = 200

MOST_VALUES = 12
"""The most values of an outcome that can be sorted into events and the rest."""


def distinct_labels(labels: Iterable[str]) -> list[str]:
    by_folded = {fold(label): label for label in reversed(list(labels))}
    return sorted(by_folded.values(), key=fold)


def observed_labels(labels: Iterable[str]) -> list[str]:
    return distinct_labels(
        label for label in labels if fold(label) not in MISSING_MARKS and label != EMPTY
    )


def few_values(
    tables: Sequence[PreparedTable], name: str, rows: Sequence[Mask], most: int = 2
) -> list[str]:
    """List the values of these rows apart from missing ones, or none if there are over `most`."""
    found: list[str] = []
    for table, kept in zip(tables, rows, strict=True):
        # Spelling out a million measurements would take seconds.
        if table.is_numeric(name):
            with contextlib.suppress(InputError):  # as for a word among the numbers
                first = table.numbers(name, kept & (np.cumsum(kept) <= _FIRST_ROWS))
                if len(np.unique(first[~np.isnan(first)])) > most:
                    return []
        found += table.values_in(name, kept)[:_FIRST_ROWS]
    return distinct if len(distinct := observed_labels(found)) <= most else []


def indicator(table: PreparedTable, name: str, wanted: Sequence[FilterValue]) -> Array:
    """Give 1 for each row with one of these values, 0 for any other, and NaN for a missing one."""
    values, hit = table.categories(name), table.matches(name, wanted)
    marked = np.append(values.categories.str.casefold().isin(MISSING_MARKS), True)[values.codes]
    return np.where(marked & ~hit, np.nan, hit)
