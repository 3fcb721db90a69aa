"""The keys of each command's JSON, from the types of its result."""

import dataclasses
import typing
from collections.abc import Iterator
from typing import Annotated, Any, NamedTuple

from pydantic import BaseModel

from procova_core.endpoints.continuous.words import PRIOR_TERMS
from procova_core.reporting.content.labels import FIGURES
from scripts.reference.sources import field_words

# Keys that mean the same wherever they stand.
_TERMS: list[tuple[str, Any]] = [*FIGURES.items(), *PRIOR_TERMS.items()]
_SHARED = {key: term.help for key, term in _TERMS if key != "shift_sd"} | {
    "shift": "How far the new patients' outcomes lie from what history predicts.",
    "procova_power": "PROCOVA's power in the same trials.",
    "procova_type1_error": "PROCOVA's Type I error in the same trials.",
    "trial_ess": "The size of a PROCOVA trial that would be as precise.",
    "worst_case_enough_events": "The highest Type I error at any shift, bar those at which an arm "
    "expects fewer than five of a binary outcome's rarer value.",
    "largest_power_deficit": "Where in the range the power is furthest below PROCOVA's.",
    "no_shift": "The figures when the new patients are like the pooled history.",
    "new_study": "The forecast for a new study, or None where none can be made.",
    "worst_type1_error": "The highest Type I error, with a shift within the range on top.",
    "comparators": "Frequentist analyses of the same trial.",
    "procova": "For frequentist PROCOVA.",
    "unadjusted": "For the analysis with no score.",
    "ess": "The prior's effective sample size, by kind.",
    "residual_sd": "The SD of the outcome about its line on the score.",
    "read": "The rows that were read.",
    "filtered_out": "The rows that a filter removed.",
    "n": "The number of patients.",
    "n_treated": "The treated patients with an outcome.",
    "n_control": "The control patients with an outcome.",
}


class Key(NamedTuple):
    name: str
    words: str
    is_list: bool
    parts: tuple[type, ...]
    """The records whose keys it holds, if it is an object or a list of them."""


def keys_of(record: type) -> Iterator[Key]:
    hints = typing.get_type_hints(record, include_extras=True)
    names = list(hints)
    if issubclass(record, BaseModel):
        names = [name for name, field in record.model_fields.items() if not field.exclude]
    for name in (name for name in names if not name.startswith("_")):
        words = field_words(record, name) or _SHARED.get(name)
        if not words and name.endswith("_se"):
            words = f"The simulation's standard error of `{name.removesuffix('_se')}`."
        if not words:
            raise LookupError(f"{record.__name__}.{name} needs a docstring.")
        yield Key(name, words, _is_list(hints[name]), tuple(_records_in(hints[name])))


def _is_list(hint: Any) -> bool:
    if typing.get_origin(hint) is Annotated:
        hint = hint.__origin__
    return typing.get_origin(hint) in (tuple, list)


def _records_in(hint: Any) -> Iterator[type]:
    """`Annotated[dict, A, B]` marks a dict that has the keys of A and B."""
    is_record = isinstance(hint, type) and (
        issubclass(hint, BaseModel) or dataclasses.is_dataclass(hint) or typing.is_typeddict(hint)
    )
    if is_record and hint.__name__ != "Plan":
        yield hint
    for argument in typing.get_args(hint):
        yield from _records_in(argument)
