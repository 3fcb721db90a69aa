"""The historical patients' own values. They stay in memory, and are never saved or shown."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import pandas as pd

from procova_core.core.base import Array, Mask
from procova_core.history.origin import RowOrigin
from procova_core.history.outcomes import of_patients
from procova_core.history.score.covariates import Columns
from procova_core.history.source import HistorySource


@dataclass(frozen=True, eq=False, repr=False)
class Observations:
    """The values as read. `predictors` holds the given score alone, or else the covariates."""

    source: HistorySource
    outcome: Array
    predictors: Columns
    study: pd.Categorical | None
    others: Array | None = None
    """The outcome's further columns, indexed by patient and column."""
    n_unobserved: int = 0
    """The patients who were left out as they have no outcome."""

    def subset(self, keep: Mask) -> Self:
        return type(self)(
            source=self.source,
            outcome=self.outcome[keep],
            predictors={name: values[keep] for name, values in self.predictors.items()},
            study=None if self.study is None else self.study[keep],
            others=of_patients(self.others, keep),
        )


@dataclass(frozen=True, eq=False, repr=False)
class PatientRows:
    """The rows used. `score` is the model's: out-of-fold if fitted, and recalibrated if asked."""

    observations: Observations
    score: Array
    origin: RowOrigin

    def __post_init__(self) -> None:
        # Caches share these arrays, and key them by a digest that is taken once.
        self.outcome.setflags(write=False)
        self.score.setflags(write=False)

    def __len__(self) -> int:
        return len(self.score)

    def __repr__(self) -> str:
        return f"PatientRows({len(self):,} patients)"

    @property
    def outcome(self) -> Array:
        return self.observations.outcome

    @cached_property
    def working_outcome(self) -> Array:
        return self.observations.source.working_outcome(self.observations)

    @property
    def study(self) -> pd.Categorical | None:
        return self.observations.study

    @property
    def nbytes(self) -> int:
        columns = (self.outcome, self.score, *self.observations.predictors.values())
        return sum(x.nbytes for x in (*columns, self.observations.others) if x is not None)

    def digest(self) -> bytes:
        digest = hashlib.sha256(self.outcome.tobytes())
        digest.update(self.score.tobytes())
        if self.observations.others is not None:
            digest.update(self.observations.others.tobytes())
        if self.study is not None:
            digest.update(self.study.codes.tobytes())
        return digest.digest()
