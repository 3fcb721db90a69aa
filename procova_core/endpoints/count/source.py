"""The `history` block for a count, and the record that it gives."""

import math
from collections.abc import Iterator, Mapping
from operator import not_
from typing import Any, Literal, Self

import numpy as np
import scipy
from pydantic import Field, model_validator

from procova_core.core.base import Array, Mask
from procova_core.core.checked import CheckedModel
from procova_core.core.errors import InputError
from procova_core.core.messages import Message
from procova_core.core.text import exact, number, percent
from procova_core.endpoints.count.summary import (
    CountSummary,
    StudyCount,
    check_events,
    fit_published,
)
from procova_core.endpoints.glm.studies import describe_rows
from procova_core.endpoints.shared.time_units import TimeUnit, conversion, unit_in_name
from procova_core.files.caution import Caution
from procova_core.files.options import fold
from procova_core.files.wording import rows_phrase
from procova_core.history.outcomes import Outcomes
from procova_core.history.picture import NO_PICTURE
from procova_core.history.prepare.table import PreparedTable
from procova_core.history.privacy import MIN_GROUP
from procova_core.history.regression import Regression, check_size
from procova_core.history.rows import Observations, PatientRows
from procova_core.history.saved import DataWarning, HistoryRecord
from procova_core.history.score.frozen import FittedScore
from procova_core.history.source import MAX_STUDIES, HistorySource, TrialColumn, TrialOutcome

_LARGEST_COUNT, _LARGEST_GAP = 1e6, 0.07
_UNIT_KEYS = {"exposure": "Time at risk", "time_unit": "Unit of time"}
# Weeks and months differ by 4.3. Exposures so many times history's may be in another unit.
_OTHER_UNIT = 4


def exposure_of(others: Array | None) -> Array:
    assert others is not None
    return others[:, 0]


class Frequency(CheckedModel):
    """The patients whose count is from `low` up to the next one's, as observed and as fitted."""

    low: int
    observed: int
    fitted: float


def _frequencies(rows: PatientRows, fit: CountSummary) -> tuple[Frequency, ...]:
    """Group the counts so that no group shows a few patients' own."""
    lows, counts = [0], rows.outcome
    for low in np.unique(np.quantile(counts, np.linspace(0, 1, 201)[1:], method="lower")):
        fewest = min(np.sum((counts >= lows[-1]) & (counts < low)), np.sum(counts >= low))
        lows += [int(low)] if low >= 1.3 * lows[-1] and fewest >= MIN_GROUP else []
    means = exposure_of(rows.observations.others) * np.exp(fit.eta(rows.score))
    law = scipy.stats.nbinom(1 / fit.dispersion, 1 / (1 + fit.dispersion * means))
    fitted = -np.diff([law.sf(low - 1).sum() for low in lows], append=0)
    each = zip(lows, np.histogram(counts, [*lows, np.inf])[0].tolist(), fitted, strict=True)
    return tuple(Frequency(low=low, observed=n, fitted=round(mean, 1)) for low, n, mean in each)


class CountRecord(HistoryRecord):
    summary: CountSummary
    frequencies: tuple[Frequency, ...] = Field(default=(), exclude_if=not_)

    @property
    def own_figures(self) -> dict[str, Any]:
        return {"events": self.summary.events, "dispersion": self.summary.dispersion}


class _TrialKeys(CheckedModel):
    exposure: str | None = None
    time_unit: TimeUnit | None = None


class CountSource(HistorySource):
    endpoint: Literal["count"]
    summaries: tuple[StudyCount, ...] = Field(default=(), max_length=MAX_STUDIES, exclude_if=not_)
    exposure: str | None = None
    """The column of each patient's time at risk. With None, each is 1."""
    time_unit: TimeUnit | None = None
    assumed_dispersion: float | None = Field(default=None, ge=0, le=100)
    """The κ of a published table, which cannot show it."""

    with_summaries = (*HistorySource.with_summaries, *_UNIT_KEYS, "assumed_dispersion")

    @model_validator(mode="after")
    def _check_own_keys(self) -> Self:
        if self.summaries and self.score is not None:
            raise ValueError('A table of events says nothing of a "score". Remove it.')
        if self.summaries and self.assumed_dispersion is None:
            raise InputError(
                "A table of events cannot show how much more than by chance the patients differ.",
                'Assume a dispersion ("assumed_dispersion"), from a similar trial.',
                {"assumed_dispersion": "Assumed dispersion"},
            )
        if self.file and self.assumed_dispersion is not None:
            raise ValueError('The dispersion is fitted to the rows. Remove "assumed_dispersion".')
        if self.exposure and fold(self.exposure) in map(fold, (self.outcome, *self.predictors)):
            raise ValueError(
                f'"{self.exposure}" is the time at risk, so it cannot be the count or go into the '
                "score too. Choose another column."
            )
        return self

    @property
    def is_timed(self) -> bool:
        return bool(self.exposure or self.summaries)

    @property
    def unit(self) -> TimeUnit | None:
        return (self.time_unit or unit_in_name(self.exposure)) if self.is_timed else None

    @property
    def outcome_columns(self) -> tuple[str, ...]:
        return self.trial_columns({})

    def trial_columns(self, keys: Mapping[str, Any]) -> tuple[str, ...]:
        return tuple(filter(None, [keys.get("exposure", self.exposure)]))

    def has_outcome_words(self, title: str) -> str:
        return "Has a count and some time at risk" if self.is_timed else f"Has a value of {title}"

    def read_outcomes(self, table: PreparedTable, rows: Mask) -> Outcomes:
        return _read(table, self.outcome, self.exposure, rows, 1)

    def read_trial_outcome(self, trial: TrialColumn, record: Any) -> TrialOutcome:
        if others := trial.keys.keys() - (_UNIT_KEYS.keys() if self.is_timed else set()):
            return super().read_trial_outcome(trial._replace(keys=dict.fromkeys(others)), record)
        own = _TrialKeys.from_dict(trial.keys)
        if self.is_timed and not (own.exposure or self.exposure):
            raise InputError(
                "The plan names no column for the time at risk.",
                'Name it ("exposure").',
                _UNIT_KEYS,
            )
        unit = own.time_unit or (unit_in_name(own.exposure) if self.unit else None)
        found = _read(
            trial.table,
            trial.name,
            own.exposure or self.exposure,
            trial.rows,
            conversion(unit, self.unit),
        )
        if not unit and found.observed.any():
            ratio = exposure_of(found.others)[found.observed].mean() / record.summary.exposure
            if not 1 / _OTHER_UNIT < ratio < _OTHER_UNIT:
                raise InputError(
                    f"The trial's times at risk are {number(ratio, 2)} times history's. They may "
                    "be in another unit.",
                    'Say which unit they are in ("time_unit"), in the plan and for the trial.',
                    _UNIT_KEYS,
                )
        return TrialOutcome(found)

    def check_outcome(self, seen: Observations) -> None:
        check_events(seen.outcome.sum())

    def working_outcome(self, seen: Observations) -> Array:
        """Give the log of each count over its expected one, on which an outlier has less hold."""
        exposure = exposure_of(seen.others)
        return np.log((seen.outcome + 0.5) / (exposure * seen.outcome.sum() / exposure.sum() + 0.5))

    def fit(self, seen: Observations, score: Array, fitted: FittedScore | None) -> Regression:
        if fitted is not None and not fitted.has_signal:
            fitted, score = fitted.as_constant(), np.zeros_like(score)
        exposure, studies = exposure_of(seen.others), None
        summary = CountSummary.of_rows(seen.outcome, exposure, score)
        if seen.study is not None:
            studies = describe_rows(seen.outcome, score, seen.study, summary, np.log(exposure))
        return Regression(score, summary, fitted, None, studies)

    def record(self, rows: PatientRows | None, **shared: Any) -> CountRecord:
        if rows is None:
            summary, studies = fit_published(self.summaries, self.assumed_dispersion or 0)
            shared |= {"summary": summary, "studies": studies, "recalibration": None}
        else:
            shared["frequencies"] = _frequencies(rows, shared["summary"])
        warnings = tuple(self._warnings(shared["summary"], rows))
        return CountRecord(picture=NO_PICTURE, warnings=warnings, **shared)

    def _warnings(self, fit: CountSummary, rows: PatientRows | None) -> Iterator[DataWarning]:
        if rows is None:
            assumed = f"The dispersion of {exact(self.assumed_dispersion or 0)} is assumed."
            yield DataWarning.of(Caution(f"{assumed} A larger one would need more patients."))
        elif note := outlier_note(rows.outcome):
            yield DataWarning.of(Caution(note))
        if self.score and abs(gap := fit.outcome_mean / fit.crude_rate - 1) > _LARGEST_GAP:
            text = (
                f"The fitted rate is {percent(abs(gap), 0)} off the crude one, so the log rate may "
                "not be linear in the score. If that is an earlier count, use its logarithm."
            )
            yield DataWarning.of(Caution(text))
        if self.score and abs(fit.beta2) * math.sqrt(fit.score_sum_squares) < 2 * fit.residual_sd:
            yield DataWarning(
                code="weak_score",
                message=Message(
                    "The rate's slope on the score could be chance, so expect no gain from "
                    "adjusting for it.",
                    "Choose a better score, or fit one from covariates.",
                ),
            )

    @property
    def definition(self) -> tuple[str, ...]:
        return self.endpoint, fold(self.exposure or ""), str(self.unit)

    def identity(self, record: Any) -> list[Any]:
        return [[fold(self.exposure or ""), self.unit]]


def outlier_note(counts: Array) -> str:
    """Warn where one patient has a large part of all the events."""
    second, first = np.sort(counts)[-2:]
    if first <= max(5 * second, 10, counts.sum() / 10):
        return ""
    return (
        "One patient's count is over five times any other, and has much hold on the rate and the "
        "dispersion. Check that it is right."
    )


def _read(
    table: PreparedTable, name: str, column: str | None, rows: Mask, factor: float
) -> Outcomes:
    counts = table.numbers(name, rows)
    exposure = factor * table.numbers(column, rows) if column else np.ones_like(counts)
    check_size(exposure, column or "")
    for wrong, finding in (
        ((counts < 0) | (counts % 1 > 0), f'"{name}" is negative or not whole'),
        (counts > _LARGEST_COUNT, f'"{name}" is over a million'),
        (exposure < 0, f'"{column}" is negative'),
        ((exposure == 0) & (counts > 0), f'"{name}" has events, but "{column}" is 0,'),
    ):
        if wrong.any():
            where = rows_phrase(table.row_numbers[rows][wrong])
            raise InputError(
                f'In "{table.name}", {finding} in {where}.',
                "Give each patient's number of events, and the time over which they were counted. "
                "If the outcome is no count, do not mark it as one.",
            )
    observed = ~np.isnan(counts) & (exposure > 0)
    return Outcomes(np.where(observed, counts, np.nan), observed, exposure[:, None])
