"""Which of a column's few values mark an event."""

import argparse
from collections.abc import Sequence
from typing import Any

from procova_core.core.base import Mask
from procova_core.core.text import comma_separated
from procova_core.files.values.column_options import EMPTY
from procova_core.history.outcome_values import distinct_labels, observed_labels
from procova_core.history.prepare.conditions import FilterValue, as_tuple
from procova_core.history.prepare.table import PreparedTable

Event = FilterValue | tuple[FilterValue, ...]
"""One value, beside which a column has one other; or a list, and all others are no event."""


def coding(
    tables: Sequence[PreparedTable], name: str, rows: Sequence[Mask], event: Event
) -> tuple[list[str], list[str]]:
    """Give the values in these rows that are the event, and then the others."""
    chosen = zip(tables, rows, strict=True)
    pairs = [(table, kept, table.matches(name, as_tuple(event))) for table, kept in chosen]
    return (
        distinct_labels(v for table, kept, hit in pairs for v in table.values_in(name, kept & hit)),
        observed_labels(
            v for table, kept, hit in pairs for v in table.values_in(name, kept & ~hit)
        ),
    )


def value_words(values: Sequence[str]) -> str:
    """Join the values on one side of an event, such as "CR or PR"."""
    return " or ".join(values) or EMPTY


class _OneOrMore(argparse.Action):
    """An action that keeps a flag's only value as it is, and lists the values of a repeated one."""

    def __call__(self, parser: Any, found: Any, value: Any, option_string: Any = None) -> None:
        found.event = value if found.event is None else [*as_tuple(found.event), value]


EVENT_FLAGS: dict[str, dict[str, Any]] = {
    "--event": {
        "action": _OneOrMore,
        "metavar": "VALUE",
        "help": "what marks the event; may be repeated (default: 1, or in a trial the plan's)",
    },
    "--events": {
        "dest": "event",
        "type": comma_separated,
        "metavar": "A,B",
        "help": "the event's values, among any number of others",
    },
}
