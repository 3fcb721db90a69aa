"""The `history` block for a binary outcome, and the record that it gives."""

from collections.abc import Iterator, Sequence
from operator import not_
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from procova_core.core.base import Array, Mask
from procova_core.core.checked import only_if_given
from procova_core.core.errors import InputError
from procova_core.core.messages import Message
from procova_core.endpoints.binary.calibration import rate_warnings
from procova_core.endpoints.binary.events import (
    EVENT_KEYS,
    MissingAs,
    checked_coding,
    missing_marks,
    missing_rule,
    read_events,
)
from procova_core.endpoints.binary.published import EventCount, pooled_counts
from procova_core.endpoints.binary.summary import LogisticSummary, check_events
from procova_core.endpoints.binary.trial_events import trial_events
from procova_core.endpoints.glm.studies import describe_counts, describe_rows
from procova_core.endpoints.shared.events import Event, value_words
from procova_core.files.caution import Caution
from procova_core.files.options import fold
from procova_core.files.wording import quoted, rows_phrase
from procova_core.history.picture import NO_PICTURE
from procova_core.history.prepare.table import PreparedTable
from procova_core.history.regression import Regression
from procova_core.history.rows import Observations, PatientRows
from procova_core.history.saved import DataWarning, HistoryRecord
from procova_core.history.score.frozen import FittedScore
from procova_core.history.selection import Selection
from procova_core.history.source import MAX_STUDIES, HistorySource, TrialColumn, TrialOutcome

_SURELY_A_FLAG = 8


class LogisticRecord(HistoryRecord):
    summary: LogisticSummary
    coding: tuple[str, str] | None = only_if_given()
    """The outcome's two values, the event first."""
    other_values: tuple[str, ...] = Field(default=(), exclude_if=not_)
    """The values that are no event, where the events were given as a list."""
    decide_results = (*HistoryRecord.decide_results, "coding")

    @property
    def non_events(self) -> tuple[str, ...]:
        return self.other_values or (self.coding or ())[1:]

    @property
    def own_figures(self) -> dict[str, Any]:
        return {"events": self.summary.events, "auc": self.summary.auc}


class BinarySource(HistorySource):
    endpoint: Literal["binary"]
    summaries: tuple[EventCount, ...] = Field(default=(), max_length=MAX_STUDIES, exclude_if=not_)
    event: Event = 1
    """The value that marks the event, or a list of them."""
    missing_as: MissingAs | None = only_if_given()
    """What a missing outcome counts as, in the history and in the trial."""
    score_is_probability: bool = False

    with_summaries = (*HistorySource.with_summaries, "event", "missing_as")

    @model_validator(mode="after")
    def _check_own_keys(self) -> Self:
        if self.summaries and self.score is not None:
            raise ValueError('Counts of events say nothing of a "score". Remove it.')
        if self.score_is_probability and self.score is None:
            raise ValueError('"score_is_probability" needs a "score". Give one, or remove it.')
        return self

    def read_outcome(self, table: PreparedTable, name: str, rows: Mask) -> Array:
        return read_events(table, name, rows, self.event, self.missing_as)

    def read_trial_outcome(self, trial: TrialColumn, record: Any) -> TrialOutcome:
        return trial_events(self, record, trial)

    def outcome_coding(self, tables: Sequence[PreparedTable], rows: Sequence[Mask]) -> dict:
        events, others = checked_coding(tables, self.outcome, rows, self.event, self.missing_as)
        listed = tuple(others) if isinstance(self.event, tuple) else ()
        return {"coding": (value_words(events), value_words(others)), "other_values": listed}

    def outcome_warnings(self, selection: Selection) -> Iterator[DataWarning]:
        for table, kept in zip(selection.tables, selection.kept, strict=True):
            yield from map(DataWarning.of, missing_marks(table, self.outcome, kept, self.event))
            yield from self._flag_in_one_study(table, kept)
        used = zip(selection.with_dropouts, selection.used, strict=True)
        outcomes = (read_events(table, self.outcome, rows, self.event) for table, rows in used)
        if self.missing_rule and (n_filled := sum(np.isnan(each).sum() for each in outcomes)):
            count = f"{n_filled:,} of the {selection.counts.used:,} historical outcomes"
            yield DataWarning.of(Caution(f"{self.missing_rule} That decides {count}."))

    def _flag_in_one_study(self, table: PreparedTable, kept: Mask) -> Iterator[DataWarning]:
        if not self.study or self.missing_as:
            return
        outcome = pd.Series(self.read_outcome(table, self.outcome, kept))
        found = outcome.groupby(table.categories(self.study)[kept]).agg(["size", "count", "sum"])
        all_events = (found["sum"] == found["count"]) & (found["sum"] >= _SURELY_A_FLAG)
        if len(flagged := found.index[all_events & (found["size"] - found["count"] > 2)]):
            yield DataWarning(
                code="reading_doubt",
                message=Message(
                    f'In {quoted(flagged)}, "{self.outcome}" holds only the event, or is empty.',
                    'If an empty cell means no event, say so ("missing_as").',
                    EVENT_KEYS,
                ),
            )

    def read_score(self, table: PreparedTable, name: str, rows: Mask | None) -> Array:
        """Read a given score, as its logit if it is a probability."""
        values = table.numbers(name, rows)
        if not self.score_is_probability:
            return values
        if (outside := (values <= 0) | (values >= 1)).any():
            numbers = table.row_numbers if rows is None else table.row_numbers[rows]
            raise InputError(
                f'The score "{name}" is taken as a probability, but is not between 0 and 1 in '
                f'{rows_phrase(numbers[outside])} of "{table.name}".',
                'Give it as a fraction, with no exact 0 or 1, or turn off "score_is_probability".',
                {"score_is_probability": "The score is a probability"},
            )
        return np.log(values) - np.log1p(-values)

    def score_words(self, title: str) -> str:
        return f"{'the logit of ' if self.score_is_probability else ''}the column {title}"

    def check_outcome(self, seen: Observations) -> None:
        check_events(len(seen.outcome), int(seen.outcome.sum()))

    def fit(self, seen: Observations, score: Array, fitted: FittedScore | None) -> Regression:
        if fitted is not None and not fitted.has_signal:
            fitted, score = fitted.as_constant(), np.zeros_like(score)
        summary = LogisticSummary.of(seen.outcome, score)
        studies = (
            None if seen.study is None else describe_rows(seen.outcome, score, seen.study, summary)
        )
        return Regression(score, summary, fitted, None, studies)

    def record(self, rows: PatientRows | None, **shared: Any) -> LogisticRecord:
        if rows is None:
            pooled = pooled_counts(self.summaries)
            studies = describe_counts(self.summaries, pooled)
            shared |= {"summary": pooled, "studies": studies, "recalibration": None}
        warnings = rate_warnings(shared["summary"], is_given=shared["fitted_score"] is None)
        return LogisticRecord(picture=NO_PICTURE, warnings=tuple(warnings), **shared)

    @property
    def missing_rule(self) -> str:
        return missing_rule(self.missing_as)

    @property
    def definition(self) -> tuple[str, ...]:
        return self.endpoint, str(self.event)

    def identity(self, record: Any) -> list[Any]:
        event = record.coding[0] if record.coding else self.event
        filled_in = [self.missing_as] if self.missing_rule else []
        return [[fold(str(event)), self.score_is_probability], *filled_in]
