"""Reading a column with two values as events, and a probability as a score."""

import contextlib
import re
from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np

from procova_core.base import Array, Mask
from procova_core.errors import InputError
from procova_core.files.caution import Caution
from procova_core.files.column_options import EMPTY
from procova_core.files.notation import MISSING_WORDS, REDCAP_CODES
from procova_core.files.options import fold
from procova_core.files.wording import quoted, rows_phrase
from procova_core.history.prepare.columns import FileColumn
from procova_core.history.prepare.conditions import FilterValue, as_tuple
from procova_core.history.prepare.table import PreparedTable

Event = FilterValue | tuple[FilterValue, ...]
"""One value, beside which a column has one other; or a list, and all others are no event."""
MissingAs = Literal["left_out", "no_event", "event"]

# In a column of words, these stay words when the file is read.
_MISSING = MISSING_WORDS | {"unk", "unknown", "ni", "nask", "asku", "nav", "navu", "msk", "missing"}
_MISSING |= {"#value!", "#div/0!", "#ref!", "#num!", "#name?"}
_MEANS_NO = re.compile(r"n|no|false|none|absent|negative|(no|non|not)\b.*|nonrespon.*")
_FIRST_ROWS = 200
MOST_VALUES = 12
"""Of an outcome whose values are sorted into events and the rest."""


def _distinct(labels: Iterable[str]) -> list[str]:
    by_folded = {fold(label): label for label in reversed(list(labels))}
    return sorted(by_folded.values(), key=fold)


def _observed(labels: Iterable[str]) -> list[str]:
    return _distinct(label for label in labels if fold(label) not in _MISSING and label != EMPTY)


def few_values(
    tables: Sequence[PreparedTable], name: str, rows: Sequence[Mask], most: int = 2
) -> list[str]:
    """Those of these rows, apart from missing ones; empty where there are more than `most`."""
    found: list[str] = []
    for table, kept in zip(tables, rows, strict=True):
        # Spelling out a million measurements would take seconds.
        if table.is_numeric(name):
            with contextlib.suppress(InputError):  # as for a word among the numbers
                first = table.numbers(name, kept & (np.cumsum(kept) <= _FIRST_ROWS))
                if len(np.unique(first[~np.isnan(first)])) > most:
                    return []
        found += table.values_in(name, kept)[:_FIRST_ROWS]
    return distinct if len(distinct := _observed(found)) <= most else []


def read_events(
    table: PreparedTable, name: str, rows: Mask, event: Event, missing_as: MissingAs | None = None
) -> Array:
    """1 for the event, 0 for any other value, and NaN for none unless `missing_as` says."""
    values, hit = table.categories(name), table.matches(name, as_tuple(event))
    marked = np.append(values.categories.str.casefold().isin(_MISSING), True)[values.codes]
    stand_in = {"no_event": 0, "event": 1}.get(missing_as or "", np.nan)
    return np.where(marked & ~hit, stand_in, hit)[rows]


def missing_marks(table: PreparedTable, name: str, rows: Mask, event: Event) -> list[Caution]:
    """Name the words in a binary column that were taken for a missing outcome."""
    others = table.values_in(name, rows & ~table.matches(name, as_tuple(event)))
    marks = [value for value in others if fold(value) in _MISSING and fold(value) != "na"]
    # Among numbers, the reader has already named REDCap's codes.
    marks = [mark for mark in marks if not (table.is_numeric(name) and mark in REDCAP_CODES)]
    text = f'In "{table.name}", {quoted(marks)} in "{name}" is taken as a missing outcome.'
    return [Caution(text, grave=False)] if marks else []


def coding(
    tables: Sequence[PreparedTable], name: str, rows: Sequence[Mask], event: Event
) -> tuple[list[str], list[str]]:
    """The values in these rows that are the event, and then the others."""
    chosen = zip(tables, rows, strict=True)
    pairs = [(table, kept, table.matches(name, as_tuple(event))) for table, kept in chosen]
    return (
        _distinct(v for table, kept, hit in pairs for v in table.values_in(name, kept & hit)),
        _observed(v for table, kept, hit in pairs for v in table.values_in(name, kept & ~hit)),
    )


def check_not_a_flag(table: PreparedTable, name: str, rows: Mask, event: Event) -> None:
    """Refuse a column that marks the event and is otherwise empty, which would pass for 100%."""
    outcome = read_events(table, name, rows, event)
    if (n_empty := int(np.isnan(outcome).sum())) and outcome.size > n_empty and 0 not in outcome:
        if isinstance(column := table[name], FileColumn):
            column.check_empty_cells(n_empty)
            return
        raise InputError(
            f'In "{table.name}", "{name}" holds only the event, and is empty in {n_empty:,} rows. '
            'If an empty cell means no event, say so ("missing_as"): it takes "no_event", or '
            '"left_out" if those outcomes are truly unknown.'
        )


def checked_coding(
    tables: Sequence[PreparedTable],
    name: str,
    rows: Sequence[Mask],
    event: Event,
    missing_as: MissingAs | None,
) -> tuple[list[str], list[str]]:
    """A history's values that are the event, and then the others."""
    events, others = coding(tables, name, rows, event)
    found = [*events, *others]
    check_few_values(name, found, event)
    if others and not events and (len(others) > 1 or missing_as != "event"):
        raise InputError(
            f'The outcome "{name}" holds {quoted(found)}, and the event is taken to be '
            f'{quoted(map(str, as_tuple(event)))}. Say which is the event ("event").'
        )
    # The default is a code, and a code's label may say the opposite.
    if event == 1 and events and _MEANS_NO.fullmatch(fold(events[0])):
        raise InputError(
            f'The outcome "{name}" holds {quoted(found)}, and its code 1 means "{events[0]}". Say '
            'by its label which is the event ("event").'
        )
    for table, kept in zip(tables, rows, strict=True) if missing_as is None else ():
        check_not_a_flag(table, name, kept, event)
    has_others = others or missing_as == "no_event"
    has_others = has_others or any(EMPTY in t.categories(name).categories for t in tables)
    if not found or not ((events or missing_as == "event") and has_others):
        raise InputError(
            f'The outcome "{name}" holds {quoted(found) or "no value"} in the rows used, and a '
            "binary one needs two values. Check the column and the filters."
        )
    return events, others


def missing_rule(missing_as: MissingAs | None) -> str:
    """State what a missing outcome counts as. It is empty where such a patient is left out."""
    counted = {"no_event": "no event", "event": "the event"}.get(missing_as or "")
    return (
        f"A patient whose outcome is empty or missing counts as having {counted}."
        if counted
        else ""
    )


def value_words(values: Sequence[str]) -> str:
    """Join the values on one side of a binary outcome, such as "CR or PR"."""
    return " or ".join(values) or EMPTY


def check_few_values(name: str, found: Sequence[str], event: Event) -> None:
    if len(found) <= (MOST_VALUES if isinstance(event, tuple) else 2):
        return
    shown = quoted(found) if len(found) <= 6 else f"{len(found):,} values"
    raise InputError(
        f'The outcome "{name}" has {shown}, and a binary one has two values. List every value '
        'that is the event ("event"), and the rest count as no event. Or spell alike those that '
        "mean the same, or derive a responder from a cut-off."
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
