"""A `where` block: what each column must hold for a row to be kept."""

import math
from collections.abc import Mapping
from datetime import date
from numbers import Real
from operator import not_
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from procova_core.core.checked import CheckedModel
from procova_core.core.errors import InputError, suggest_name

FilterValue = str | bool | int | float
Bound = int | float | str | None
"""A number, or a date such as "2020-12-31"."""

SIGNS = {"min": "≥", "above": ">", "max": "≤", "below": "<"}


def _is_none(value: object) -> bool:
    return value is None


class Condition(CheckedModel):
    """A range, values to leave out, or both. A missing value lies in no range."""

    model_config = ConfigDict(serialize_by_alias=True)

    min: Bound = Field(default=None, exclude_if=_is_none)
    above: Bound = Field(default=None, exclude_if=_is_none)
    max: Bound = Field(default=None, exclude_if=_is_none)
    below: Bound = Field(default=None, exclude_if=_is_none)
    excluded: tuple[FilterValue, ...] = Field(default=(), alias="not", exclude_if=not_)

    @property
    def bounds(self) -> dict[str, Any]:
        return {key: bound for key in SIGNS if (bound := getattr(self, key)) is not None}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.bounds and not self.excluded:
            raise ValueError('It sets nothing. Give "min", "max" or "not", or remove it.')
        if len({isinstance(bound, str) for bound in self.bounds.values()}) > 1:
            raise ValueError("It mixes a date with a number. Give both bounds in one way.")
        lows = [self.bounds[key] for key in ("min", "above") if key in self.bounds]
        highs = [self.bounds[key] for key in ("max", "below") if key in self.bounds]
        if lows and highs and max(lows) > min(highs):
            raise ValueError(f"It runs from {max(lows)} down to {min(highs)}. Swap the bounds.")
        return self


Filter = tuple[FilterValue, ...] | Condition
Filters = Mapping[str, Filter]


def as_tuple(value: Any) -> tuple[Any, ...]:
    return tuple(value) if isinstance(value, list | tuple) else (value,)


def _checked(where: Any) -> Any:
    if not isinstance(where, Mapping):
        return where
    # Checked models hash by their JSON, so equal filters must be spelt, and ordered, alike.
    return {column: _filter(column, where[column]) for column in sorted(where, key=str)}


def _filter(column: str, given: Any) -> Any:
    try:
        if isinstance(given, Condition | Mapping):
            return given if isinstance(given, Condition) else _condition(given)
        if not (values := [_value(value) for value in as_tuple(given)]):
            raise ValueError("It has no value. Give one, or remove it.")
    except ValueError as error:
        reason = error.message if isinstance(error, InputError) else error
        raise ValueError(f'The filter on "{column}" cannot be used. {reason}') from None
    return values[0] if len(values) == 1 else values


def _condition(given: Mapping[str, Any]) -> Condition:
    for key in given.keys() - {*SIGNS, "not"}:
        raise ValueError(f'"{key}" is unknown. {suggest_name(str(key), [*SIGNS, "not"])}')
    bounds = {key: _bound(given[key]) for key in SIGNS if given.get(key) is not None}
    excluded = [_value(value) for value in as_tuple(given.get("not", ()))]
    return Condition.from_dict(bounds | {"not": excluded})


def _bound(given: Any) -> FilterValue:
    try:
        return _value(float(given.replace("−", "-") if isinstance(given, str) else given))
    except (ValueError, TypeError):
        pass
    try:
        return date.fromisoformat(str(given).strip()).isoformat()
    except ValueError:
        raise ValueError(
            f'The bound "{given}" is neither a number nor a date such as 2020-12-31. Correct it.'
        ) from None


def _value(value: Any) -> FilterValue:
    if isinstance(value, str | int):
        return value
    if isinstance(value, Real) and math.isfinite(value):
        return int(float(value)) if float(value).is_integer() else float(value)
    raise ValueError(
        'It must be a text, a number, a list of them, or an object with "min", "max" or "not". '
        'An empty text, "", stands for a missing value.'
    )


Where = Annotated[
    dict[str, FilterValue | tuple[FilterValue, ...] | Condition], BeforeValidator(_checked)
]


def filters_of(where: Where) -> dict[str, Filter]:
    """Give the filters with every plain value in a tuple."""
    return {c: rule if isinstance(rule, Condition) else as_tuple(rule) for c, rule in where.items()}


def filter_words(column: str, rule: Filter) -> str:
    """Write a filter as "Arm = Placebo or Sham", or "Age ≥ 50 and ≤ 85"."""

    def shown(values: tuple[FilterValue, ...]) -> list[str]:
        return ["(missing)" if value == "" else str(value) for value in values]

    if not isinstance(rule, Condition):
        return f"{column} = {' or '.join(shown(rule))}"
    parts = [f"{SIGNS[key]} {bound}" for key, bound in rule.bounds.items()]
    return f"{column} {' and '.join([*parts, *(f'≠ {value}' for value in shown(rule.excluded))])}"
