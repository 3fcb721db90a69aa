"""The plan's `history` block: which rows and columns of which files are the historical controls."""

import hashlib
import json
import os
from collections.abc import Mapping, Sequence
from operator import not_
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from procova_core.checked import only_if_given
from procova_core.files import ReadOptions
from procova_core.files.options import fold
from procova_core.history.prepare.conditions import Condition, as_tuple
from procova_core.history.prepare.steps import Steps
from procova_core.history.published.summaries import EventCount, StudySummary
from procova_core.history.published.table import table_keys
from procova_core.history.rates.events import Event, MissingAs

MAX_STUDIES = 1_000
_WITH_SUMMARIES = {"summaries", "outcome", "score", "id", "allow_repeated_ids", "recalibrate"}
_WITH_SUMMARIES |= {"endpoint", "event", "missing_as", "table_notes"}

# The brackets keep these tags out of the keys that error messages name.
_OneOrEachFile = Annotated[
    Annotated[ReadOptions, Tag("[one]")] | Annotated[tuple[ReadOptions, ...], Tag("[each]")],
    Discriminator(lambda value: "[each]" if isinstance(value, list | tuple) else "[one]"),
]


def _has_events(study: Any) -> bool:
    return isinstance(study, EventCount) or (isinstance(study, dict) and "events" in study)


_Published = Annotated[
    Annotated[StudySummary, Tag("[means]")] | Annotated[EventCount, Tag("[events]")],
    Discriminator(lambda study: "[events]" if _has_events(study) else "[means]"),
]


class HistorySource(Steps):
    """Where the historical controls come from, and how they get their score."""

    file: str | tuple[str, ...] = ()
    """Several files are pooled, each as a study unless `study` names a column."""
    summaries: tuple[_Published, ...] = Field(default=(), max_length=MAX_STUDIES, exclude_if=not_)
    """In place of `file`. `outcome` and `score` then name the trial's columns."""
    table_notes: tuple[str, ...] = Field(default=(), exclude_if=not_)
    """What was left out or converted, where the `summaries` were read from a table."""
    outcome: str
    endpoint: Literal["continuous", "binary"] = "continuous"
    event: Event = 1
    """For a binary outcome, the value that marks it, or a list of them."""
    missing_as: MissingAs | None = only_if_given()
    """What a missing binary outcome counts as, in the history and in the trial."""
    score: str | None = None
    """With neither this nor `covariates`, the model has no score."""
    score_is_probability: bool = False
    covariates: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()
    """Covariates whose numbers are codes for categories."""
    baseline: str | None = None
    """A column for ordinary ANCOVA, which is then among the comparators."""
    recalibrate: bool = False
    seed: int = Field(default=1, ge=0, lt=2**32)
    """Deals the folds of a fitted score."""
    read: _OneOrEachFile = Field(default_factory=ReadOptions)

    @field_validator("file", mode="before")
    @classmethod
    def _check_paths(cls, file: Any) -> Any:
        paths = [os.fspath(p) if isinstance(p, os.PathLike) else p for p in as_tuple(file)]
        if not all(isinstance(path, str) and path.strip() for path in paths):
            raise ValueError('"file" must be the path of a data file, or a list of paths to pool.')
        return paths[0] if len(paths) == 1 else paths

    @model_validator(mode="before")
    @classmethod
    def _read_summaries(cls, values: Any) -> Any:
        if isinstance(values, dict) and isinstance(table := values.get("summaries"), Mapping):
            values = values | table_keys(table, values.get("endpoint"))
        counted = isinstance(values, dict) and any(
            map(_has_events, as_tuple(values.get("summaries")))
        )
        return {"endpoint": "binary"} | values if counted else values

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if bool(self.file) == bool(self.summaries):
            raise ValueError(
                'Give either "file", the path of a data file or a list of paths to pool, or '
                f'"summaries", a row for each study{", but not both" * bool(self.file)}.'
            )
        if self.summaries:
            self._check_summaries()
        self._check_endpoint()
        if self.score is not None and self.covariates:
            raise ValueError(
                'Give either "score", the column of a prognostic score, or "covariates", the '
                "baseline columns to fit one from, but not both."
            )
        if self.recalibrate and not self.predictors:
            raise ValueError(
                '"recalibrate" needs a "score" or "covariates". Give one, or remove it.'
            )
        for name in self.categorical:
            if name not in self.covariates:
                raise ValueError(
                    f'"categorical" names "{name}", which is not among the "covariates". '
                    "Add it there, or remove it."
                )
        if self.baseline and fold(self.baseline) == fold(self.outcome):
            raise ValueError(
                '"baseline" is the outcome itself. Name a column from before treatment.'
            )
        n_pooled = len(self.pooled)
        for key in ("read", "rename"):
            if isinstance(each := getattr(self, key), tuple) and len(each) != n_pooled:
                raise ValueError(
                    f'"{key}" lists {len(each)} sets of options, and "file" names '
                    f"{n_pooled}. Give one set for each file, or one object for all."
                )
        if any((join.only_for or 0) > n_pooled for join in self.join):
            raise ValueError(f'"only_for" must be the number of a pooled file, 1 to {n_pooled}.')
        return self

    def _check_endpoint(self) -> None:
        given = self.model_dump(exclude_defaults=True).keys()
        if not self.is_binary:
            for key in given & {"event", "missing_as", "score_is_probability"}:
                raise ValueError(f'"{key}" is for a binary outcome. Set "endpoint" to "binary".')
            return
        for key in given & {"recalibrate", "baseline"}:
            raise ValueError(f'"{key}" is for a continuous outcome. Remove it.')
        if self.score_is_probability and self.score is None:
            raise ValueError('"score_is_probability" needs a "score". Give one, or remove it.')

    def _check_summaries(self) -> None:
        for key in self.model_dump(exclude_defaults=True).keys() - _WITH_SUMMARIES:
            raise ValueError(f'"{key}" needs patients\' rows, and "summaries" has none. Remove it.')
        if any(_has_events(study) != self.is_binary for study in self.summaries):
            raise ValueError(
                'For a binary outcome, each of the "summaries" has "study", "n" and "events". For '
                "a continuous one, each has means and SDs. Give one kind."
            )
        if self.is_binary and self.score is not None:
            raise ValueError('Counts of events say nothing of a "score". Remove it.')
        scored = {study.has_score for study in self.study_summaries}
        if len(scored) > 1:
            raise ValueError(
                'Some of the "summaries" have a score and others have none. Give "score_mean", '
                '"score_sd" and "correlation" for every study, or for none.'
            )
        if scored == {True} and self.score is None:
            raise ValueError('Give "score": the name of that column in the trial\'s data.')
        if scored == {False} and self.score is not None:
            raise ValueError('These "summaries" say nothing of a "score". Remove it.')
        names = [fold(study.study) for study in self.summaries]
        for study, name in zip(self.summaries, names, strict=True):
            if names.count(name) > 1:
                raise ValueError(f'Two studies are called "{study.study}". Rename or remove one.')

    @property
    def predictors(self) -> tuple[str, ...]:
        return self.covariates or (() if self.score is None else (self.score,))

    @property
    def is_binary(self) -> bool:
        return self.endpoint == "binary"

    @property
    def study_summaries(self) -> list[StudySummary]:
        return [study for study in self.summaries if isinstance(study, StudySummary)]

    @property
    def event_counts(self) -> list[EventCount]:
        return [study for study in self.summaries if isinstance(study, EventCount)]

    @property
    def pooled(self) -> tuple[str, ...]:
        return as_tuple(self.file)

    @property
    def files(self) -> tuple[str, ...]:
        """The pooled ones, and then the joined ones."""
        return (*self.pooled, *(join.file for join in self.join))

    @property
    def reads(self) -> tuple[ReadOptions, ...]:
        """The read options of each of `files`."""
        own = self.read if isinstance(self.read, tuple) else (self.read,) * len(self.pooled)
        return (*own, *(join.read for join in self.join))

    def with_files(self, paths: Sequence[str], reads: Sequence[ReadOptions] | None = None) -> Self:
        """A copy with other paths, and other read options, for each of `files`."""
        if not paths:
            return self
        reads, n = reads or self.reads, len(self.pooled)
        joins = zip(self.join, paths[n:], reads[n:], strict=True)
        return self.replace(
            file=paths[:n],
            read=reads[0] if len(set(reads[:n])) == 1 else reads[:n],
            join=[join.replace(file=path, read=read) for join, path, read in joins],
        )

    def to_plan(self) -> dict[str, Any]:
        """As a plan file has it: what it is made from, then the steps."""
        values = self.model_dump(mode="json", exclude_defaults=True)
        return {key: values[key] for key in sorted(values, key=lambda k: k in Steps.model_fields)}

    def fingerprint(self) -> str:
        """A digest of the settings that decide the history, but for paths and read options."""
        moved: Any = {"file": True, "read": True, "join": {"__all__": {"file", "read"}}}
        settings = self.model_dump(exclude=moved, exclude_defaults=True)
        settings["where"] = {
            column: rule.to_dict() if isinstance(rule, Condition) else sorted(map(str, rule))
            for column, rule in self.filters.items()
        }
        return hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()[:16]
