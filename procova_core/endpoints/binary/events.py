"""Reading a column with few values as events."""

import re
from collections.abc import Sequence
from typing import Literal

import numpy as np

from procova_core.core.base import Array, Mask
from procova_core.core.errors import InputError
from procova_core.endpoints.shared.events import Event, coding
from procova_core.files.caution import Caution
from procova_core.files.options import fold
from procova_core.files.values.column_options import EMPTY
from procova_core.files.values.notation import REDCAP_CODES
from procova_core.files.wording import quoted
from procova_core.history.outcome_values import (
    MISSING_MARKS,
    MOST_VALUES,
    indicator,
)
from procova_core.history.prepare.columns import FileColumn
from procova_core.history.prepare.conditions import as_tuple
from procova_core.history.prepare.table import PreparedTable

EVENT_KEYS = {"event": "Event", "missing_as": "A missing outcome is"}
MissingAs = Literal["left_out", "no_event", "event"]

_MEANS_NO = re.compile(r"n|no|false|none|absent|negative|(no|non|not)\b.*|nonrespon.*")


def read_events(
    table: PreparedTable, name: str, rows: Mask, event: Event, missing_as: MissingAs | None = None
) -> Array:
    """Give 1 for the event, 0 for any other value, and NaN for none unless `missing_as` says."""
    stand_in = {"no_event": 0, "event": 1}.get(missing_as or "", np.nan)
    return np.nan_to_num(indicator(table, name, as_tuple(event))[rows], nan=stand_in)


def missing_marks(table: PreparedTable, name: str, rows: Mask, event: Event) -> list[Caution]:
    """Name the words in a binary column that were taken for a missing outcome."""
    others = table.values_in(name, rows & ~table.matches(name, as_tuple(event)))
    marks = [value for value in others if fold(value) in MISSING_MARKS and fold(value) != "na"]
    # Among numbers, the reader has already named REDCap's codes.
    marks = [mark for mark in marks if not (table.is_numeric(name) and mark in REDCAP_CODES)]
    text = f'In "{table.name}", {quoted(marks)} in "{name}" is taken as a missing outcome.'
    return [Caution(text, grave=False)] if marks else []


def check_not_a_flag(table: PreparedTable, name: str, rows: Mask, event: Event) -> None:
    """Refuse a column that marks the event and is otherwise empty, which would pass for 100%."""
    outcome = read_events(table, name, rows, event)
    if (n_empty := int(np.isnan(outcome).sum())) and outcome.size > n_empty and 0 not in outcome:
        if isinstance(column := table[name], FileColumn):
            column.check_empty_cells(n_empty)
            return
        raise InputError(
            f'In "{table.name}", "{name}" holds only the event, and is empty in {n_empty:,} rows.',
            'If an empty cell means no event, say so ("missing_as"): it takes "no_event", or '
            '"left_out" if those outcomes are truly unknown.',
            EVENT_KEYS,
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
            f"{quoted(map(str, as_tuple(event)))}.",
            'Say which is the event ("event").',
            EVENT_KEYS,
        )
    # The default is a code, and a code's label may say the opposite.
    if event == 1 and events and _MEANS_NO.fullmatch(fold(events[0])):
        raise InputError(
            f'The outcome "{name}" holds {quoted(found)}, and its code 1 means "{events[0]}".',
            'Say by its label which is the event ("event").',
            EVENT_KEYS,
        )
    for table, kept in zip(tables, rows, strict=True) if missing_as is None else ():
        check_not_a_flag(table, name, kept, event)
    has_others = others or missing_as == "no_event"
    has_others = has_others or any(EMPTY in t.categories(name).categories for t in tables)
    if not found or not ((events or missing_as == "event") and has_others):
        raise InputError(
            f'The outcome "{name}" holds {quoted(found) or "no value"} in the rows used, and a '
            "binary one needs two values.",
            "Check the column and the filters.",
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


def check_few_values(name: str, found: Sequence[str], event: Event) -> None:
    if len(found) <= (MOST_VALUES if isinstance(event, tuple) else 2):
        return
    shown = quoted(found) if len(found) <= 6 else f"{len(found):,} values"
    raise InputError(
        f'The outcome "{name}" has {shown}, and a binary one has two values.',
        "List every value "
        'that is the event ("event"), and the rest count as no event. Or spell alike those that '
        "mean the same, or derive a responder from a cut-off.",
        EVENT_KEYS,
    )
