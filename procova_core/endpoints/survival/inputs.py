"""The boxes and the flags that say how times are read."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from procova_core.core.base import Mask
from procova_core.endpoints.interface.kind import ChosenColumns, DataForm, InputField, Offer
from procova_core.endpoints.shared.events import EVENT_FLAGS, coding
from procova_core.endpoints.shared.time_units import UNIT_FIELD, UNIT_FLAG, unit_in_name
from procova_core.endpoints.survival.source import SurvivalSource
from procova_core.files.options import fold
from procova_core.history.outcome_values import MOST_VALUES, few_values
from procova_core.history.prepare.conditions import as_tuple
from procova_core.history.prepare.table import PreparedTable
from procova_core.history.suggestions import value_counts

FLAGS: dict[str, dict[str, Any]] = {
    "--status": {"metavar": "COL", "help": "the column that tells an event from a censored time"},
    **EVENT_FLAGS,
    "--start-date": {
        "metavar": "COL",
        "help": "the date from which time runs, if the outcome is one",
    },
    **UNIT_FLAG,
    "--horizon": {"type": float, "metavar": "T", "help": "censor the history at this time"},
}
_STATUS = InputField(
    "status", "Status", "The column that tells an event from a censored time.", "column"
)
ENTRY = _STATUS._replace(
    label="Status, for a time to an event",
    help="With this, the outcome is taken as a time or a date.",
    section="More columns",
)
_START = InputField(
    "start_date", "Start date", "The date from which time runs, as the outcome is a date.", "column"
)
_HORIZON = InputField(
    "horizon",
    "Horizon",
    "Censors the history at this time. Events long after the trial's end say little of its level.",
    "number",
    placeholder="none",
    section="Leave out late events",
)
_STATUS_NAME = re.compile(
    r"cnsr|cens|status|stat$|event|died|death|dead|recur|relap|progress|fail|^delta$"
)
_TIME_NAME = re.compile(
    r"time|days|weeks|months|years|^aval$|^os|^[pder]fs|surv|dur|^adt$|date|^t$|^tte"
)


def _event_field(table: PreparedTable, status: str, rows: Mask | None) -> InputField:
    counts = {v: n for v, n in value_counts(table, status, rows, MOST_VALUES + 1).items() if v}
    return InputField(
        "event",
        "Event",
        "The value that marks the event. All others are censored. In ADaM's CNSR the event is 0.",
        "choices" if len(counts) > 2 else "choice",
        {value: f"{value} ({count:,} patients)" for value, count in counts.items()},
        "Which value is the event?",
    )


def _is_date(table: PreparedTable, name: str) -> bool:
    first = table.categories(name).categories[:1] if not table.is_numeric(name) else []
    return any(re.match(r"\d{4}-\d\d-\d\d", value) for value in first)


def _likely_status(table: PreparedTable, outcome: str, rows: Mask) -> str | None:
    """Find the column likeliest to hold the status of a time, by its name and its values."""
    if not (_TIME_NAME.search(outcome.casefold()) or _is_date(table, outcome)):
        return None
    named = [c for c in table.columns if c != outcome and _STATUS_NAME.search(c.casefold())]
    few = [c for c in named[:20] if len(few_values([table], c, [rows], 3)) > 1]
    place = table.columns.index(outcome)
    return min(
        few,
        key=lambda c: (
            fold(c) != "cnsr",
            fold(c)[:2] != fold(outcome)[:2],
            abs(table.columns.index(c) - place - 0.5),
        ),
        default=None,
    )


def likely_outcomes(table: PreparedTable) -> list[str]:
    rows = np.ones(table.n_rows, bool)
    named = (c for c in table.columns if _TIME_NAME.search(c.casefold()) and table.is_numeric(c))
    times = (c for c in named if not few_values([table], c, [rows], 3))
    return [column for column in times if _likely_status(table, column, rows)]


def offers(chosen: ChosenColumns) -> list[Offer]:
    if not chosen.outcome or not (
        status := _likely_status(chosen.tables[0], chosen.outcome, chosen.rows[0])
    ):
        return []
    choices = {"status": status, "event": None, "time_unit": unit_in_name(chosen.outcome)}
    return [
        Offer(
            f"It is a time to an event, with {status}",
            "Times that were censored then count as they should.",
            choices,
            question=f'"{chosen.outcome}" looks like a time to an event.',
        )
    ]


def data_form(chosen: ChosenColumns) -> DataForm | None:
    """Take the outcome for a time once a status has been chosen."""
    table, choices = chosen.tables[0] if chosen.outcome else None, chosen.choices
    if not (table and chosen.outcome and (status := table.known(choices.get("status")))):
        return None
    event, everyone = choices.get("event"), [np.ones(t.n_rows, bool) for t in chosen.tables]
    meant = (
        coding(chosen.tables, status, everyone, as_tuple(event))[0]
        if event not in (None, [])
        else []
    )
    is_date = _is_date(table, chosen.outcome)
    unit = choices.get("time_unit") or unit_in_name(chosen.outcome)
    lacking = {
        "Choose the date from which time runs.": is_date and not choices.get("start_date"),
        f'Choose which value of "{status}" is the event.': not meant,
        "Choose the unit of time.": not (choices.get("time_unit") if is_date else unit),
    }
    return DataForm(
        [
            *([_START] if is_date else []),
            _STATUS,
            _event_field(table, status, chosen.rows[0])._replace(value=meant),
            UNIT_FIELD._replace(value=unit),
        ],
        last=[_HORIZON],
        lacking=" ".join(text for text, lacks in lacking.items() if lacks),
    )


def trial_fields(
    source: SurvivalSource, table: PreparedTable, choices: Mapping[str, Any]
) -> list[InputField]:
    status, outcome = (
        table.known(choices.get("status") or source.status),
        table.known(choices.get("outcome") or source.outcome),
    )
    fields = [_STATUS._replace(placeholder=source.status)]
    if outcome and _is_date(table, outcome):
        fields.insert(0, _START._replace(placeholder=source.start_date))
    if status:
        is_planned = status == table.known(source.status) and source.event is not None
        planned = f"As in the plan: {' or '.join(map(str, as_tuple(source.event)))}"
        field = _event_field(table, status, None)
        fields.append(field._replace(placeholder=planned) if is_planned else field)
    unit = UNIT_FIELD._replace(
        help="The trial's times are converted.", placeholder=f"As in the plan: {source.unit}"
    )
    return [*fields, *([unit] if source.unit else [])]
