"""Checking a plan's blocks against its own kind of outcome."""

from collections.abc import Mapping
from typing import Any, Literal

from procova_core.core.checked import CheckedModel, set_values
from procova_core.core.errors import InputError
from procova_core.endpoints.interface.kind import Kind
from procova_core.endpoints.kinds import KINDS, kind_named, kind_of, published_forms
from procova_core.files.wording import quoted
from procova_core.history.prepare.conditions import as_tuple
from procova_core.history.published.form import PublishedStudy
from procova_core.history.published.table import PublishedTable
from procova_core.history.saved import HistoryRecord
from procova_core.history.source import HistorySource
from procova_core.settings.blocks import PlanSettings, Scenario

SAVED_HISTORY = "saved_history"


def _own_keys(
    kind: Kind, block: Literal["history", "design", "prior"], keys: Mapping[str, Any]
) -> dict:
    """Refuse another kind's key, unless it is left at a value that asks for nothing."""
    own, model = dict(keys), "source" if block == "history" else block
    for other in KINDS.values():
        theirs, ours = (getattr(each, model).model_fields for each in (other, kind))
        for key in (own.keys() & theirs.keys()) - ours.keys():
            value = own.pop(key)
            if value is not None and (
                block == "prior" or as_tuple(value) != as_tuple(theirs[key].default)
            ):
                owners = (k.name for k in KINDS.values() if key in getattr(k, model).model_fields)
                names = " or ".join(owners)
                raise InputError(
                    f'"{block}.{key}" is for a {names} outcome, and this one is {kind.name}.',
                    f'Remove it. If the outcome is in fact {names}, correct "endpoint".',
                )
    return own


def _history_keys(keys: Mapping[str, Any]) -> tuple[Kind, dict[str, Any]]:
    """Find the kind, which a published table may imply, and read any such table."""
    keys, named = dict(keys), keys.get("endpoint")
    if isinstance(table := keys.get("summaries"), Mapping):
        reading = PublishedTable.from_dict(table).read(published_forms(named))
        keys |= {"summaries": reading.studies, "table_notes": reading.notes}
        keys |= reading.unit_keys(keys)
    rows = [
        dict(s) for s in as_tuple(keys.get("summaries")) if isinstance(s, Mapping | PublishedStudy)
    ]
    implied = {f.endpoint for f in published_forms() if any(f.figures[1] in row for row in rows)}
    if named and rows and published_forms(named)[0].timed:
        implied = set()
    if len(implied | {named} - {None}) > 1:
        forms = (f"{quoted(f.figures)} for a {f.endpoint} outcome" for f in published_forms())
        raise InputError(
            f'Each of the "summaries" has {", or ".join(forms)}.',
            'Give one kind, and its "endpoint".',
        )
    kind = kind_named(named or next(iter(implied or KINDS)))
    return kind, _own_keys(kind, "history", keys) | {"endpoint": kind.name}


def history_source(keys: Mapping[str, Any]) -> HistorySource:
    """Check a `history` block."""
    kind, own = _history_keys(keys)
    return kind.source.from_dict(own)


def own_blocks(kind: Kind, blocks: Mapping[str, Any]) -> dict[str, Any]:
    """Put each design and prior, among these blocks and their scenarios, into the kind's form."""
    found = dict(blocks)
    for block in ("design", "prior"):
        given, model = found.get(block), getattr(kind, block)
        if isinstance(given, Mapping):
            found[block] = _own_keys(kind, block, given)
        elif isinstance(given, CheckedModel) and type(given) is not model:
            found[block] = model.from_dict(_own_keys(kind, block, set_values(given)))
    if isinstance(scenarios := found.get("scenarios"), list | tuple):
        each_one = (set_values(each) if isinstance(each, Scenario) else each for each in scenarios)
        found["scenarios"] = [
            own_blocks(kind, s) if isinstance(s, Mapping) else s for s in each_one
        ]
    return found


def plan_settings(blocks: Mapping[str, Any]) -> PlanSettings:
    """Check all the blocks of a plan."""
    kind, history = next(iter(KINDS.values())), blocks.get("history")
    if isinstance(history, Mapping):
        kind, keys = _history_keys(history)
        blocks = {**blocks, "history": keys}
    elif isinstance(history, HistorySource):
        kind = kind_of(history)
    return kind.settings.from_dict(own_blocks(kind, blocks))


def saved_record(kind: Kind, saved: Any) -> HistoryRecord:
    """Check a plan's saved history. It may be another kind's, if `endpoint` was edited since."""
    errors = []
    for each in (kind, *KINDS.values()):
        try:
            return each.record.from_dict(saved, within=SAVED_HISTORY)
        except InputError as error:
            errors.append(error)
    raise errors[0]
