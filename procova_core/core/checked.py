"""Immutable, checked values that go to and from JSON."""

import json
import typing
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from procova_core.core.code_pages import readable
from procova_core.core.errors import InputError, OutOfBounds, suggest_name
from procova_core.core.messages import Message

_BOUNDS = ("gt", "ge", "lt", "le", "max_length")


class CheckedModel(BaseModel):
    """A frozen value that is equal, and hashes, by content."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)
    always_saved: ClassVar[tuple[str, ...]] = ()
    """The defaults that format 1 spells out. Any other key is saved only once it is set, so a new
    one leaves older plans as they were. Never add to these."""

    def __hash__(self) -> int:
        return hash(self.model_dump_json())

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self.__dict__ == other.__dict__

    def __str__(self) -> str:
        return readable(super().__str__())

    @classmethod
    def from_dict(cls, values: Mapping[str, Any], within: str = "") -> Self:
        """Check `values`, which stand `within` a key, and name any key that is refused."""
        try:
            return cls.model_validate(_without_numpy(values))
        except ValidationError as error:
            problems = dict.fromkeys(_explain(cls, problem, within) for problem in error.errors())
            message, limits = (
                Message.joined(*list(problems)[:5], separator="\n"),
                error.errors()[0].get("ctx", {}),
            )
            for rule in limits.keys() & _BOUNDS:
                raise OutOfBounds(message, rule, limits[rule]) from None
            raise InputError(message) from None

    def to_dict(self) -> dict[str, Any]:
        """Plain values, ready for strict JSON."""
        return self.model_dump(mode="json")

    def to_saved(self, *, exclude_none: bool = False) -> dict[str, Any]:
        """Give the values as they stand in a plan file."""
        return self.model_dump(mode="json", exclude=_unset(self), exclude_none=exclude_none)

    def replace(self, **changes: Any) -> Self:
        """A checked copy. A dict given for a nested model changes only the keys that it holds."""
        values = {name: getattr(self, name) for name in self.model_fields_set}
        for name, change in changes.items():
            current = getattr(self, name, None)
            nested = isinstance(current, CheckedModel) and isinstance(change, dict)
            values[name] = set_values(current) | change if nested else change
        return self.from_dict(values)


def only_if_given() -> Any:
    """Make a field that is None by default, and is then no key of the JSON."""
    return Field(default=None, exclude_if=lambda value: value is None)


def _without_numpy(value: Any) -> Any:
    """NumPy's numbers and arrays, and pandas' columns, as plain ones."""
    if isinstance(value, dict):
        return {key: _without_numpy(item) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(_without_numpy, value))
    if isinstance(value, np.float32 | np.float16):
        return float(str(value))  # so that 0.1 stays 0.1
    if isinstance(value, np.generic) or getattr(value, "ndim", None) == 0:
        return value.item()
    return list(map(_without_numpy, value)) if getattr(value, "ndim", None) == 1 else value


def _unset(value: Any) -> dict[Any, Any]:
    """The keys to leave out, at any depth, in the form of Pydantic's `exclude`."""
    if isinstance(value, tuple):
        return {at: inner for at, item in enumerate(value) if (inner := _unset(item))}
    if not isinstance(value, CheckedModel):
        return {}
    nested = {name: inner for name, item in value if (inner := _unset(item))}
    kept = {*value.always_saved, *value.model_fields_set}
    return nested | {key: True for key in type(value).model_fields if key not in kept}


def set_values(model: Any) -> dict[str, Any]:
    return {name: getattr(model, name) for name in model.model_fields_set}


def _models_in(annotation: Any) -> Iterator[type[CheckedModel]]:
    if isinstance(annotation, type) and issubclass(annotation, CheckedModel):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _models_in(argument)


def _keys_beside(root: type[CheckedModel], location: tuple[str | int, ...]) -> list[str]:
    model = root
    for step in location[:-1]:
        if isinstance(step, str) and step in model.model_fields:
            model = next(_models_in(model.model_fields[step].annotation), model)
    return list(model.model_fields)


def _explain(root: type[CheckedModel], problem: Any, within: str) -> str:
    location = problem["loc"]
    # Pydantic names each branch of a union in the path; users never typed those.
    branches = ("str", "int", "float", "bool")
    key = ".".join(
        str(s) for s in (within, *location) if s != "" and "[" not in str(s) and s not in branches
    )
    if problem["type"] == "extra_forbidden":
        return (
            f'Unknown key "{key}". {suggest_name(str(location[-1]), _keys_beside(root, location))}'
        )
    if problem["type"] == "missing":
        return f'The key "{key}" is required. Add it.'
    if problem["type"] == "value_error":
        cause = problem["ctx"]["error"]
        return cause.message if isinstance(cause, InputError) else str(cause)
    given = json.dumps(problem["input"], default=str, ensure_ascii=False)[:60]
    wanted = {
        "model_type": "must be an object, in braces",
        "dict_type": "must be an object, in braces",
        "tuple_type": "must be a list, in square brackets",
    }.get(problem["type"], problem["msg"].replace("Input should", "must"))
    return f'"{key or "The content"}" is {given}, but {wanted}. Correct it.'
