"""The boxes and the flags that say how a binary outcome is read."""

from collections.abc import Mapping, Sequence
from typing import Any, get_args

import numpy as np

from procova_core.endpoints.binary.events import MissingAs
from procova_core.endpoints.binary.source import BinarySource
from procova_core.endpoints.interface.kind import ChosenColumns, DataForm, InputField
from procova_core.endpoints.shared.events import EVENT_FLAGS, coding
from procova_core.files.options import fold
from procova_core.history.outcome_values import MOST_VALUES, few_values
from procova_core.history.prepare.conditions import as_tuple
from procova_core.history.prepare.table import PreparedTable
from procova_core.history.suggestions import value_counts

_MISSING_AS = InputField(
    "missing_as",
    "A missing outcome is",
    "This covers empty cells, and dropouts with no row. For non-responder imputation, count them "
    "as whichever is the failure.",
    "choice",
    {"left_out": "Left out", "no_event": "Counted as no event", "event": "Counted as the event"},
    "Left out",
)
_IS_PROBABILITY = InputField(
    "score_is_probability", "The score is a probability", "Its logit is used."
)


def _event_field(values: Sequence[str]) -> InputField:
    options = {value: value for value in values}
    if len(values) > 2:
        meaning = "Rates count these values, and all the others are no event."
        return InputField(
            "event", "Event", meaning, "choices", options, "Which values are the event?"
        )
    meaning = "Rates count this value. Whether it is good or bad is asked next."
    return InputField("event", "Event", meaning, "choice", options, "Which value is the event?")


def data_form(chosen: ChosenColumns) -> DataForm | None:
    """Take an outcome for binary if it has two values, or a few words."""
    if not (outcome := chosen.outcome):
        return None
    tables, event = chosen.tables, chosen.choices.get("event")
    is_numeric = tables[0].is_numeric(outcome)
    most = MOST_VALUES if isinstance(event, list | tuple) or not is_numeric else 2
    values = few_values(tables, outcome, chosen.rows, most)
    in_words = not is_numeric or tables[0][outcome].is_coded
    if not values or not (len(values) > 1 or in_words or values == ["1"]):
        return None
    everyone = [np.ones(table.n_rows, bool) for table in tables]
    meant = [] if event is None else coding(tables, outcome, everyone, as_tuple(event))[0]
    events = [value for value in values if fold(value) in map(fold, meant)]
    given = chosen.choices.get("score") and not chosen.fits_score
    return DataForm(
        [_event_field(values)._replace(value=events), _MISSING_AS],
        [_IS_PROBABILITY] if given else [],
        lacking="" if events else "This outcome is binary. Choose which is the event.",
    )


def trial_fields(
    source: BinarySource, table: PreparedTable, choices: Mapping[str, Any]
) -> list[InputField]:
    outcome = table.known(choices.get("outcome") or source.outcome)
    values = list(filter(None, value_counts(table, outcome))) if outcome else []
    planned = f"As in the plan: {' or '.join(map(str, as_tuple(source.event)))}"
    return [
        _event_field(values)._replace(
            help="Only if the trial is coded otherwise.", placeholder=planned
        ),
        _MISSING_AS._replace(placeholder="As in the plan"),
    ]


FLAGS: dict[str, dict[str, Any]] = {
    **EVENT_FLAGS,
    "--missing-as": {
        "choices": get_args(MissingAs),
        "help": "what a missing binary outcome counts as",
    },
    "--score-is-probability": {"action": "store_true", "help": "so use its logit"},
}
