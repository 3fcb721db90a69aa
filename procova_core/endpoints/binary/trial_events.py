"""A trial's binary outcome, read so that no other coding can pass for the history's."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from procova_core.core.checked import CheckedModel
from procova_core.core.errors import InputError
from procova_core.core.messages import Message
from procova_core.endpoints.binary.events import (
    EVENT_KEYS,
    MissingAs,
    check_few_values,
    check_not_a_flag,
    missing_marks,
    missing_rule,
    read_events,
)
from procova_core.endpoints.shared.events import Event, coding, value_words
from procova_core.files.options import fold
from procova_core.files.values.column_options import EMPTY
from procova_core.files.wording import quoted
from procova_core.history.outcomes import Outcomes
from procova_core.history.prepare.conditions import as_tuple
from procova_core.history.source import TrialColumn, TrialOutcome

if TYPE_CHECKING:
    from procova_core.endpoints.binary.source import BinarySource, LogisticRecord


class _TrialKeys(CheckedModel):
    event: Event | None = None
    missing_as: MissingAs | None = None


def trial_events(
    history: "BinarySource", record: "LogisticRecord", trial: TrialColumn
) -> TrialOutcome:
    own, table, name, rows, keys, has_looks, *_ = trial
    source = _TrialKeys.from_dict(keys)
    event = source.event if source.event is not None else history.event
    events, others = coding([table], name, [rows], event)
    found = [*events, *others]
    check_few_values(name, found, event)
    if given := _other_coding(history, record, trial, source, others):
        raise InputError(
            f'The trial\'s "{name}" holds {quoted(found)}, but {given}.',
            'Say which value is the event in the trial ("event").',
            EVENT_KEYS,
        )
    if (missing_as := source.missing_as or history.missing_as) is None:
        check_not_a_flag(own, name, rows[: own.n_rows], event)
    warnings = [caution.text for caution in missing_marks(table, name, rows, event)]
    planned = record.non_events
    if source.event is not None and (
        swapped := [x for x in events if fold(x) in map(fold, planned)]
    ):
        warnings.append(
            Message(
                f"The trial's event is taken to be {quoted(swapped)}, which in the history is no "
                "event. Unless the trial is coded the other way round, the result is reversed.",
                'If it is coded as the history is, name no event ("event").',
                EVENT_KEYS,
            )
        )
    n_missing = np.isnan(read_events(table, name, rows, event)).sum()
    if n_missing and (rule := missing_rule(missing_as)):
        warnings.append(f"{rule} That decides {n_missing:,} of the {rows.sum():,} outcomes.")
        if has_looks:
            warnings[-1] += (
                " At an interim look, filter out the patients whose visit is not yet due."
            )
    if n_missing and missing_rule(missing_as) != missing_rule(history.missing_as):
        warnings.append("The plan treats missing outcomes in another way.")
    outcome = read_events(table, name, rows, event, missing_as)
    return TrialOutcome(
        Outcomes.single(outcome), value_words(events or list(map(str, as_tuple(event)))), warnings
    )


def _other_coding(
    history: "BinarySource",
    record: "LogisticRecord",
    trial: TrialColumn,
    source: _TrialKeys,
    others: Sequence[str],
) -> str:
    """Say what the trial's values fail to match. It is empty if they can be trusted."""
    if source.event is not None:
        is_ambiguous = len(others) > 1 and not isinstance(source.event, tuple)
        return f'the event was given as "{source.event}"' if is_ambiguous else ""
    planned = record.non_events or (("0",) if str(history.event) == "1" else ())
    given = f"the plan's event is {quoted(map(str, as_tuple(history.event)))}"
    if not planned or planned == (EMPTY,):
        return given if len(others) > 1 else ""
    # A 1 that stands beside a 2 need not mean what it does beside a 0.
    _, table, name, rows, *_ = trial
    unknown = coding([table], name, [rows & ~table.matches(name, planned)], history.event)[1]
    return (
        f"{given}, and its other {'values' if len(planned) > 1 else 'value'} {quoted(planned)}"
        if unknown
        else ""
    )
