"""The keys that say how tables are prepared. The history and the trial both have them."""

import os
from collections.abc import Iterable, Mapping
from graphlib import CycleError, TopologicalSorter
from operator import not_
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, Field, field_validator, model_validator

from procova_core.core.checked import CheckedModel
from procova_core.files import ReadOptions
from procova_core.files.options import fold
from procova_core.files.wording import quoted
from procova_core.history.prepare.conditions import Filter, Where, as_tuple, filters_of

Formula = Literal["change", "percent_change", "log", "at_least", "at_most"]


class Join(CheckedModel):
    """A table with one row a patient, whose columns are added to each of that patient's rows."""

    file: str
    on: str | tuple[str, ...] = Field(default=(), exclude_if=not_)
    """The columns that both tables share. By default, the patient's identifier."""
    only_for: int | None = Field(default=None, ge=1, exclude_if=not_)
    """The one pooled file that it belongs to, counted from 1."""
    read: ReadOptions = Field(default_factory=ReadOptions)

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, given: Any) -> Any:
        given = {"file": given} if isinstance(given, str | os.PathLike) else given
        if isinstance(given, Mapping) and isinstance(given.get("file"), os.PathLike):
            return {**given, "file": os.fspath(given["file"])}
        return given


class FromRows(CheckedModel):
    """The value that `column` has in the patient's row that passes `where`."""

    column: str
    where: Where = Field(default_factory=dict)


class Derivation(CheckedModel):
    """One formula, and its columns: a later value and then its baseline, or one value.

    `at_least` and `at_most` take a column and a cut-off, and give 1 for a responder, or else 0.
    """

    change: tuple[str, str] | None = Field(default=None, exclude_if=not_)
    percent_change: tuple[str, str] | None = Field(default=None, exclude_if=not_)
    log: str | None = Field(default=None, exclude_if=not_)
    at_least: tuple[str, float] | None = Field(default=None, exclude_if=not_)
    at_most: tuple[str, float] | None = Field(default=None, exclude_if=not_)

    @model_validator(mode="before")
    @classmethod
    def _one_formula(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        chosen = {key: as_tuple(columns) for key, columns in given.items() if columns}
        for key, columns in chosen.items():
            if len(chosen) == 1 and key not in get_args(Formula):
                return given
            if len(chosen) == 1 and len(columns) == (1 if key == "log" else 2):
                return {key: columns[0] if key == "log" else columns}
        raise ValueError(
            'A derived column needs one formula: "change" or "percent_change" with the later '
            'value and then the baseline, "log" with one column, or "at_least" or "at_most" with a '
            "column and a cut-off. For example, "
            '{"change": ["AVAL", "BASE"]}.'
        )

    @property
    def formula(self) -> Formula:
        return next(key for key in get_args(Formula) if getattr(self, key))

    @property
    def inputs(self) -> tuple[str, ...]:
        return as_tuple(getattr(self, self.formula))[: 1 if self.at_least or self.at_most else 2]

    @property
    def cut_off(self) -> float | None:
        rule = self.at_least or self.at_most
        return rule[1] if rule else None


def _new_columns(columns: dict[str, Any]) -> dict[str, Any]:
    if not all(map(fold, columns)) or len(set(map(fold, columns))) < len(columns):
        raise ValueError(f"The new columns {quoted(columns)} each need a name of their own.")
    # Checked models hash by their JSON, so equal steps must be ordered alike.
    return dict(sorted(columns.items()))


Renaming = Annotated[dict[str, str], AfterValidator(lambda names: dict(sorted(names.items())))]
"""The plan's name for a column, by the file's."""


class Steps(CheckedModel):
    """What is done to a table between reading it and fitting a line to it."""

    rename: Renaming | tuple[Renaming, ...] = Field(default_factory=dict, exclude_if=not_)
    """The renaming of pooled files: one object for all, or a list with one each."""
    join: tuple[Join, ...] = Field(default=(), exclude_if=not_)
    from_rows: Annotated[dict[str, FromRows], AfterValidator(_new_columns)] = Field(
        default_factory=dict, exclude_if=not_
    )
    derive: Annotated[dict[str, Derivation], AfterValidator(_new_columns)] = Field(
        default_factory=dict, exclude_if=not_
    )
    where: Where = Field(default_factory=dict)
    id: str | None = None
    study: str | None = None
    allow_repeated_ids: bool = False
    """Turns the refusal of several rows with one identifier into a warning."""

    @field_validator("join", mode="before")
    @classmethod
    def _one_or_several(cls, join: Any) -> Any:
        return as_tuple(join)

    @model_validator(mode="after")
    def _no_circle(self) -> Self:
        try:
            self.derivation_order()
        except CycleError as error:
            raise ValueError(
                f"The derived columns {quoted(error.args[1])} depend on one another. Derive one "
                "of them from the file's own columns."
            ) from None
        return self

    @property
    def filters(self) -> dict[str, Filter]:
        return filters_of(self.where)

    def renaming(self, file_index: int) -> dict[str, str]:
        return self.rename[file_index] if isinstance(self.rename, tuple) else self.rename

    def derivation_order(self) -> list[str]:
        """Inputs first. A column that is derived from its own name replaces the file's."""
        names = {fold(name): name for name in self.derive}
        needs = {
            name: {names[fold(c)] for c in how.inputs if fold(c) in names} - {name}
            for name, how in self.derive.items()
        }
        return list(TopologicalSorter(needs).static_order())

    def ingredients(self, columns: Iterable[str]) -> set[str]:
        """Give these columns and all that they are made from, in the form of `fold`."""
        found = set(map(fold, columns))
        for name in reversed(self.derivation_order()):
            if fold(name) in found:
                found |= set(map(fold, self.derive[name].inputs))
        taken = [how for name, how in self.from_rows.items() if fold(name) in found]
        return found | {fold(how.column) for how in taken}

    def from_the_file(self, columns: Iterable[str]) -> list[str]:
        """Give those of the `ingredients` that the main file itself is sure to need."""
        if self.join or self.rename:
            return []
        return sorted(self.ingredients(columns) - set(map(fold, (*self.from_rows, *self.derive))))
