"""The plan's `history` block: which rows and columns of which files are the historical controls."""

import hashlib
import json
import os
from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from operator import not_
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, NamedTuple, Self

from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from procova_core.core.base import Array, Mask
from procova_core.core.errors import InputError
from procova_core.files import ReadOptions
from procova_core.files.options import fold
from procova_core.files.wording import quoted
from procova_core.history.outcomes import Outcomes
from procova_core.history.prepare.conditions import Condition, as_tuple
from procova_core.history.prepare.steps import Steps
from procova_core.history.prepare.table import PreparedTable
from procova_core.history.published.form import PublishedStudy

if TYPE_CHECKING:
    from procova_core.history.regression import Regression
    from procova_core.history.rows import Observations, PatientRows
    from procova_core.history.saved import DataWarning, HistoryRecord
    from procova_core.history.score.covariates import Columns
    from procova_core.history.score.frozen import FittedScore
    from procova_core.history.selection import Selection

MAX_STUDIES = 1_000

# The brackets keep these tags out of the keys that error messages name.
_OneOrEachFile = Annotated[
    Annotated[ReadOptions, Tag("[one]")] | Annotated[tuple[ReadOptions, ...], Tag("[each]")],
    Discriminator(lambda value: "[each]" if isinstance(value, list | tuple) else "[one]"),
]


class TrialColumn(NamedTuple):
    """The column and the rows that hold a trial's outcome."""

    own: PreparedTable
    table: PreparedTable
    """The trial's `own` table, and then a row for each dropout."""
    name: str
    rows: Mask
    keys: Mapping[str, Any]
    """The kind's keys of `history` that are otherwise in the trial."""
    has_looks: bool
    steps: Steps
    fixed: tuple[str, ...]
    """The columns that are fixed at baseline, such as the arm."""


class TrialOutcome(NamedTuple):
    values: Outcomes
    event: str | None = None
    """The value that was taken as the event, where the outcome has one."""
    warnings: Sequence[str] = ()


class HistorySource(Steps):
    """The source of the historical controls, and of their score.

    Each kind of outcome has a subclass, with its own keys and its own way to read and fit them.
    """

    file: str | tuple[str, ...] = ()
    """The data file. Several are pooled, each as a study unless `study` names a column."""
    summaries: Sequence[PublishedStudy] = Field(default=(), max_length=MAX_STUDIES, exclude_if=not_)
    """Published studies in place of `file`. `outcome` and `score` then name the trial's columns."""
    table_notes: tuple[str, ...] = Field(default=(), exclude_if=not_)
    """What was left out or converted, where the `summaries` were read from a table."""
    outcome: str
    endpoint: str
    score: str | None = None
    """The score's column. With neither this nor `covariates`, the model has no score."""
    covariates: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()
    """Covariates whose numbers are codes for categories."""
    seed: int = Field(default=1, ge=0, lt=2**32)
    """The seed that deals the folds of a fitted score."""
    read: _OneOrEachFile = Field(default_factory=ReadOptions)

    with_summaries: ClassVar[tuple[str, ...]] = (
        *("summaries", "table_notes", "outcome", "endpoint", "score", "id", "allow_repeated_ids"),
    )
    """The keys that need no patient's row."""

    @field_validator("file", mode="before")
    @classmethod
    def _check_paths(cls, file: Any) -> Any:
        paths = [os.fspath(p) if isinstance(p, os.PathLike) else p for p in as_tuple(file)]
        if not all(isinstance(path, str) and path.strip() for path in paths):
            raise ValueError('"file" must be the path of a data file, or a list of paths to pool.')
        return paths[0] if len(paths) == 1 else paths

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if bool(self.file) == bool(self.summaries):
            raise ValueError(
                'Give either "file", the path of a data file or a list of paths to pool, or '
                f'"summaries", a row for each study{", but not both" if self.file else ""}.'
            )
        if self.summaries:
            self._check_summaries()
        if self.score is not None and self.covariates:
            raise ValueError(
                'Give either "score", the column of a prognostic score, or "covariates", the '
                "baseline columns to fit one from, but not both."
            )
        for name in self.categorical:
            if name not in self.covariates:
                raise ValueError(
                    f'"categorical" names "{name}", which is not among the "covariates". '
                    "Add it there, or remove it."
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

    def _check_summaries(self) -> None:
        for key in self.model_dump(exclude_defaults=True).keys() - {*self.with_summaries}:
            raise ValueError(f'"{key}" needs patients\' rows, and "summaries" has none. Remove it.')
        names = [fold(study.study) for study in self.summaries]
        for study, name in zip(self.summaries, names, strict=True):
            if names.count(name) > 1:
                raise ValueError(f'Two studies are called "{study.study}". Rename or remove one.')

    @property
    def predictors(self) -> tuple[str, ...]:
        return self.covariates or (() if self.score is None else (self.score,))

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
        """Give the block as a plan file has it, with the files before the steps."""
        values = self.model_dump(mode="json", exclude_defaults=True)
        return {
            key: values[key]
            for key in sorted(values, key=lambda k: (k in Steps.model_fields, k == "read"))
        }

    def fingerprint(self) -> str:
        """A digest of the settings that decide the history, but for paths and read options."""
        moved: Any = {"file": True, "read": True, "join": {"__all__": {"file", "read"}}}
        settings = self.model_dump(exclude=moved, exclude_defaults=True)
        settings["where"] = {
            column: rule.to_dict() if isinstance(rule, Condition) else sorted(map(str, rule))
            for column, rule in self.filters.items()
        }
        return hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()[:16]

    def read_outcome(self, table: PreparedTable, name: str, rows: Mask) -> Array:
        """Read the outcome of each of these rows, with NaN where there is none."""
        return table.numbers(name, rows)

    def read_outcomes(self, table: PreparedTable, rows: Mask) -> Outcomes:
        """Read all the outcome's columns in these historical rows."""
        return Outcomes.single(self.read_outcome(table, self.outcome, rows))

    @property
    def outcome_columns(self) -> tuple[str, ...]:
        """The columns that the outcome is read from, besides its own."""
        return ()

    def trial_columns(self, keys: Mapping[str, Any]) -> tuple[str, ...]:
        """Give the `outcome_columns` of a trial in which the kind's `keys` are otherwise."""
        return self.outcome_columns

    def trial_filters(self, keys: Mapping[str, Any]) -> dict[str, Any]:
        """Give the filters that choose a patient's main row, where the outcome has several."""
        return {}

    def has_outcome_words(self, title: str) -> str:
        """Word the step of the flow that leaves out patients who have no outcome."""
        return f"Has a value of {title}"

    def working_outcome(self, seen: "Observations") -> Array:
        """Give one number for each patient, for a score to predict by least squares."""
        return seen.outcome

    @abstractmethod
    def check_outcome(self, seen: "Observations") -> None:
        """Raise `InputError` if the model cannot be fitted to these historical outcomes."""

    @abstractmethod
    def fit(self, seen: "Observations", score: Array, fitted: "FittedScore | None") -> "Regression":
        """Regress the outcome on the score, in the pooled history and in each study."""

    @abstractmethod
    def record(self, rows: "PatientRows | None", **shared: Any) -> "HistoryRecord":
        """Add the kind's own fields and warnings to those that every record has.

        With no `rows`, the fit is among them, and comes from the `summaries`.
        """

    def outcome_coding(self, tables: Sequence[PreparedTable], rows: Sequence[Mask]) -> dict:
        """Check how the outcome is coded, and give the fields of the record that say so."""
        return {}

    def outcome_warnings(self, selection: "Selection") -> Iterable["DataWarning"]:
        """Name each way in which the outcome was not taken just as it is written."""
        return ()

    def read_trial_outcome(self, trial: TrialColumn, record: "HistoryRecord") -> TrialOutcome:
        """Read the outcome of a trial, in such a way that it means what the history's does."""
        if trial.keys:
            raise InputError(
                f"The plan's outcome is {self.endpoint}.", f"Name no {quoted(trial.keys)}."
            )
        return TrialOutcome(Outcomes.single(trial.table.numbers(trial.name, trial.rows)))

    def read_score(self, table: PreparedTable, name: str, rows: Mask | None) -> Array:
        """Read a given score, on the scale on which it enters the model."""
        return table.numbers(name, rows)

    def score_words(self, title: str) -> str:
        """Say what the score is, given the title of its column."""
        return f"the column {title}"

    def ancova_columns(self, rows: "PatientRows") -> "Columns":
        """Give the columns of ordinary ANCOVA, where that is among the comparators."""
        return {}

    @property
    def comparator_columns(self) -> tuple[str, ...]:
        """The columns that a comparator reads in the trial, besides the score's."""
        return ()

    @property
    def missing_rule(self) -> str:
        """A sentence on what a missing outcome counts as. It is empty if none is filled in."""
        return ""

    @property
    def definition(self) -> tuple[str, ...]:
        """What the outcome's column is taken to measure. A change of it is a change of unit."""
        return (self.endpoint,)

    def identity(self, record: "HistoryRecord") -> list[Any]:
        """Give what the kind's own keys add to a plan's fingerprint."""
        return []
