"""A trial's binary outcome, read so that no other coding can pass for the history's."""

from procova_core.analysis.trial_source import TrialSource
from procova_core.base import Array, Mask
from procova_core.errors import InputError
from procova_core.files.wording import quoted
from procova_core.history.prepare.table import PreparedTable
from procova_core.history.rates.events import coding, read_events, too_many_values
from procova_core.plan.plan import Plan


def trial_events(
    plan: Plan, table: PreparedTable, source: TrialSource, rows: Mask
) -> tuple[Array, str]:
    """The outcomes, and the value that was taken as the event."""
    history, planned = plan.settings.history, plan.history.record.coding
    name = source.outcome or history.outcome
    event = source.event if source.event is not None else history.event
    events, others = coding([table], name, [rows], event)
    if len(found := [*events, *others]) > 2:
        raise too_many_values(name, found)
    planned_other = planned[1] if planned else "0" if str(history.event) == "1" else None
    if len(others) == 1 and source.event is None and planned_other is not None:
        # A 1 that stands beside a 2 need not mean what it does beside a 0.
        is_ambiguous = not (rows & table.matches(name, [planned_other])).any()
    else:
        is_ambiguous = len(others) > 1
    if is_ambiguous:
        given = f'the event was given as "{event}"'
        if source.event is None:
            given = f'the plan\'s event is "{event}"'
            given += f', and its other value "{planned_other}"' * (planned_other is not None)
        raise InputError(
            f'The trial\'s "{name}" holds {quoted(found)}, but {given}. Say which value is the '
            'event in the trial ("event").'
        )
    return read_events(table, name, rows, event), events[0] if events else str(event)
