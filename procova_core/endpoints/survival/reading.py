"""Reading times and their status, so that no other coding or unit can pass for the right one."""

import re
from collections.abc import Sequence
from typing import Self

import numpy as np
from pydantic import model_validator

from procova_core.core.base import Array, Mask
from procova_core.core.checked import CheckedModel
from procova_core.core.errors import InputError
from procova_core.endpoints.shared.events import Event, coding
from procova_core.endpoints.shared.time_units import DAYS, TimeUnit
from procova_core.files.caution import Caution
from procova_core.files.options import fold
from procova_core.files.wording import quoted, rows_phrase
from procova_core.history.outcome_values import MOST_VALUES, indicator, observed_labels
from procova_core.history.outcomes import Outcomes
from procova_core.history.prepare.conditions import as_tuple
from procova_core.history.prepare.filtering import dates_of
from procova_core.history.prepare.table import PreparedTable
from procova_core.history.regression import check_size

KEYS = {"status": "Status", "event": "Event", "time_unit": "Unit of time"}
_MAY_MEAN_CENSORED = re.compile(r"cens|cnsr|alive", re.IGNORECASE)
_MEANS_EVENT = {"1", "true", "y", "yes"}
_MEANS_NONE = {"0", "false", "n", "no"}


class TimeKeys(CheckedModel):
    """The keys of `history` that say how times are read. A trial may have its own."""

    status: str | None = None
    """The column that tells an event from a censored time."""
    event: Event | None = None
    """The value of `status` that marks the event, or a list of them."""
    start_date: str | None = None
    """The column of the date from which time runs, where the outcome is a date too."""
    time_unit: TimeUnit | None = None

    @model_validator(mode="after")
    def _dates_have_a_unit(self) -> Self:
        if self.start_date and not self.time_unit:
            raise ValueError('Two dates need a "time_unit" to be counted in. Give one.')
        return self

    def events(
        self, tables: Sequence[PreparedTable], rows: Sequence[Mask]
    ) -> tuple[Event, list[str], list[str]]:
        """Give what marks the event, and then the values that are one and those that are not."""
        name = str(self.status)
        found = observed_labels(
            v for t, r in zip(tables, rows, strict=True) for v in t.values_in(name, r)
        )
        holds = f'The status "{name}" holds {quoted(found) or "no value"}'
        if len(found) > MOST_VALUES:
            raise InputError(
                f'The status "{name}" has {len(found):,} values.',
                "Choose the column that tells an event from a censored time.",
            )
        event, values = self.event, set(map(fold, found))
        if event is None:
            if _MAY_MEAN_CENSORED.search(name) or not values <= _MEANS_EVENT | _MEANS_NONE:
                raise InputError(
                    f"{holds}, and either could mark the event. In ADaM's CNSR it is 0.",
                    'Say which does ("event").',
                    KEYS,
                )
            event = next((value for value in found if fold(value) in _MEANS_EVENT), 1)
        return event, *coding(tables, name, rows, event)


def read_times(
    keys: TimeKeys, table: PreparedTable, name: str, rows: Mask, event: Event
) -> Outcomes:
    """Read each patient's time, with a further column that is 1 for an event."""
    if keys.start_date:
        days = dates_of(table, name, rows) - dates_of(table, keys.start_date, rows)
        time = days / np.timedelta64(1, "D") / DAYS[keys.time_unit or "days"]
    else:
        time = table.numbers(name, rows)
    check_size(time, name)
    if (negative := time < 0).any():
        what = f'is before "{keys.start_date}"' if keys.start_date else "is negative"
        raise InputError(
            f'In "{table.name}", "{name}" {what} in '
            f"{rows_phrase(table.row_numbers[rows][negative])}.",
            "Correct those times, or filter their rows out.",
        )
    status = indicator(table, str(keys.status), as_tuple(event))[rows]
    observed, cautions = ~np.isnan(time + status), []
    if (zero := observed & (time == 0)).any():
        if not (time[observed] > 0).any():
            raise InputError(f'Every time in "{name}" is 0.', "Check the column.")
        time = np.where(zero, time[observed & (time > 0)].min() / 2, time)
        text = (
            f'In "{table.name}", times of 0 are given half of the smallest positive time, so that '
            f"those patients count. Their number is {zero.sum():,}."
        )
        cautions.append(Caution(text, grave=False))
    return Outcomes(np.where(observed, time, np.nan), observed, status[:, None], cautions)


def had_event(others: Array | None) -> Mask:
    assert others is not None
    return others[:, 0] == 1
