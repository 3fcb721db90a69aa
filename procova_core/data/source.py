"""The plan's `history` block: which rows and columns of which files are the historical controls."""

import hashlib
import json
import math
import os
from typing import Annotated, Any, Self

from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from procova_core.data.files import ReadOptions
from procova_core.record import Record

FilterValue = str | bool | int | float

# The brackets keep these tags out of the keys that error messages name.
_OneOrEachFile = Annotated[
    Annotated[ReadOptions, Tag("[one]")] | Annotated[tuple[ReadOptions, ...], Tag("[each]")],
    Discriminator(lambda value: "[each]" if isinstance(value, list | tuple) else "[one]"),
]


class HistorySource(Record):
    """Where the historical controls come from, and how they get their score."""

    file: str | tuple[str, ...]
    """Several files are pooled, each as a study unless `study` names a column."""
    outcome: str
    score: str | None = None
    covariates: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()
    """Covariates whose numbers are codes for categories."""
    where: dict[str, FilterValue | tuple[FilterValue, ...]] = Field(default_factory=dict)
    study: str | None = None
    id: str | None = None
    allow_repeated_ids: bool = False
    """Turns the refusal of several rows with one identifier into a warning."""
    recalibrate: bool = False
    seed: int = Field(default=1, ge=0, lt=2**32)
    """Deals the folds of a fitted score."""
    read: _OneOrEachFile = Field(default_factory=ReadOptions)

    @field_validator("file", mode="before")
    @classmethod
    def _check_paths(cls, file: Any) -> Any:
        paths = [os.fspath(p) if isinstance(p, os.PathLike) else p for p in _as_tuple(file)]
        if not paths or not all(isinstance(path, str) and path.strip() for path in paths):
            raise ValueError('"file" must be the path of a data file, or a list of paths to pool.')
        return paths[0] if len(paths) == 1 else paths

    @field_validator("where", mode="before")
    @classmethod
    def _check_filters(cls, where: Any) -> Any:
        if not isinstance(where, dict):
            return where
        # Records hash by their JSON, so equal filters must be spelt, and ordered, alike.
        filters = {}
        for column in sorted(where, key=str):
            values = [_filter_value(column, value) for value in _as_tuple(where[column])]
            if not values:
                raise ValueError(f'The filter on "{column}" has no value. Give one, or remove it.')
            filters[column] = values[0] if len(values) == 1 else values
        return filters

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if (self.score is None) == (not self.covariates):
            raise ValueError(
                'Give either "score", the column of a prognostic score, or "covariates", the '
                f"baseline columns to fit one from{', but not both' if self.covariates else ''}."
            )
        for name in self.categorical:
            if name not in self.covariates:
                raise ValueError(
                    f'"categorical" names "{name}", which is not among the "covariates". '
                    "Add it there, or remove it."
                )
        if isinstance(self.read, tuple) and len(self.read) != len(self.files):
            raise ValueError(
                f'"read" lists {len(self.read)} sets of options, and "file" names '
                f"{len(self.files)}. Give one set for each file, or one object for all."
            )
        return self

    @property
    def files(self) -> tuple[str, ...]:
        return _as_tuple(self.file)

    @property
    def filters(self) -> dict[str, tuple[FilterValue, ...]]:
        """`where`, with every value in a tuple."""
        return {column: _as_tuple(values) for column, values in self.where.items()}

    @property
    def reads(self) -> tuple[ReadOptions, ...]:
        """The read options of each file."""
        return self.read if isinstance(self.read, tuple) else (self.read,) * len(self.files)

    def with_read(self, options: ReadOptions, file_index: int = 0) -> Self:
        """A copy in which one file is read with `options`."""
        reads = (*self.reads[:file_index], options, *self.reads[file_index + 1 :])
        return self.replace(read=reads[0] if len(set(reads)) == 1 else reads)

    def fingerprint(self) -> str:
        """A digest of the settings that decide the history, but for paths and read options."""
        settings = self.model_dump(exclude={"file", "read", "where"}, exclude_defaults=True)
        settings["where"] = {c: sorted(map(str, values)) for c, values in self.filters.items()}
        return hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()[:16]


def _as_tuple(value: Any) -> tuple[Any, ...]:
    return tuple(value) if isinstance(value, list | tuple) else (value,)


def _filter_value(column: str, value: Any) -> FilterValue:
    if isinstance(value, str | int):
        return value
    if isinstance(value, float) and math.isfinite(value):
        return int(value) if value.is_integer() else value
    raise ValueError(
        f'The filter on "{column}" must be a text, a number or a list of them. '
        'An empty text, "", stands for a missing value.'
    )
