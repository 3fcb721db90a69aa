"""The `history` block for a time to an event, and the record that it gives."""

import math
from collections.abc import Iterator, Mapping, Sequence
from operator import not_
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from procova_core.core.base import Array, Mask
from procova_core.core.checked import only_if_given
from procova_core.core.errors import InputError
from procova_core.core.messages import Message
from procova_core.endpoints.shared.events import value_words
from procova_core.endpoints.shared.small_studies import left_out_warning
from procova_core.endpoints.shared.time_units import TimeUnit, conversion, unit_in_name
from procova_core.endpoints.survival.cox import martingale_residuals
from procova_core.endpoints.survival.curves import SurvivalCurves, curves_of
from procova_core.endpoints.survival.hazards import FEWEST_EVENTS
from procova_core.endpoints.survival.published import StudyEvents, describe_events, pooled_events
from procova_core.endpoints.survival.reading import KEYS, TimeKeys, had_event, read_times
from procova_core.endpoints.survival.summary import SurvivalSummary, check_events, describe_studies
from procova_core.files.caution import Caution
from procova_core.files.options import fold
from procova_core.files.wording import quoted
from procova_core.history.outcomes import Outcomes
from procova_core.history.picture import NO_PICTURE
from procova_core.history.prepare.conditions import as_tuple
from procova_core.history.prepare.table import PreparedTable
from procova_core.history.regression import Regression
from procova_core.history.rows import Observations, PatientRows
from procova_core.history.saved import DataWarning, HistoryRecord
from procova_core.history.score.frozen import FittedScore
from procova_core.history.source import MAX_STUDIES, HistorySource, TrialColumn, TrialOutcome

# Weeks and months differ by 4.3. Times so many times history's are taken to be in another unit.
_OTHER_UNIT = 4.0


class SurvivalRecord(HistoryRecord):
    summary: SurvivalSummary
    coding: tuple[str, str] | None = only_if_given()
    """The values of the status that mark the event, and then those that mark a censored time."""
    censored_values: tuple[str, ...] = Field(default=(), exclude_if=not_)
    curves: SurvivalCurves | None = only_if_given()

    decide_results = (*HistoryRecord.decide_results, "coding")

    @property
    def own_figures(self) -> dict[str, Any]:
        fit = self.summary
        hazard = fit.baseline_hazard.to_dict()
        return {"events": fit.events, "concordance": fit.concordance, "hazard": hazard}


class SurvivalSource(TimeKeys, HistorySource):
    endpoint: Literal["survival"]
    summaries: tuple[StudyEvents, ...] = Field(default=(), max_length=MAX_STUDIES, exclude_if=not_)
    horizon: float | None = Field(default=None, gt=0, le=1e12)
    """The time at which the history is censored, where its later events say little of the trial."""

    with_summaries = (*HistorySource.with_summaries, *TimeKeys.model_fields)

    @model_validator(mode="after")
    def _check_own_keys(self) -> Self:
        if self.summaries and self.score is not None:
            raise ValueError('A table of events says nothing of a "score". Remove it.')
        if not (self.summaries or self.status):
            raise ValueError(
                'A time to an event needs "status", the column that tells an event from a censored '
                "time. Give it."
            )
        if self.status and fold(self.status) in map(fold, (self.outcome, *self.predictors)):
            raise ValueError(
                f'"{self.status}" is the status, so it cannot be the time or go into the score '
                "too. "
                "Choose another column."
            )
        return self

    @property
    def unit(self) -> TimeUnit | None:
        return self.time_unit or unit_in_name(self.outcome)

    @property
    def outcome_columns(self) -> tuple[str, ...]:
        return self.trial_columns({})

    def _in_trial(self, keys: Mapping[str, Any]) -> TimeKeys:
        planned = {key: getattr(self, key) for key in TimeKeys.model_fields}
        # Another column may be coded the other way round, whatever its values.
        if fold(keys.get("status") or self.status or "") != fold(self.status or ""):
            planned["event"] = None
        return TimeKeys.from_dict(planned | dict(keys))

    def trial_columns(self, keys: Mapping[str, Any]) -> tuple[str, ...]:
        own = self._in_trial(keys)
        return tuple(filter(None, (own.status, own.start_date)))

    def has_outcome_words(self, title: str) -> str:
        return "Has a time and a status"

    def read_outcomes(self, table: PreparedTable, rows: Mask) -> Outcomes:
        found = read_times(self, table, self.outcome, rows, self.events([table], [rows])[0])
        if self.horizon is None:
            return found
        status = had_event(found.others) & (found.main <= self.horizon)
        return found._replace(
            main=np.minimum(found.main, self.horizon), others=status[:, None].astype(float)
        )

    def outcome_coding(self, tables: Sequence[PreparedTable], rows: Sequence[Mask]) -> dict:
        event, events, others = self.events(tables, rows)
        if not events:
            raise InputError(
                f'The status "{self.status}" holds {quoted(others) or "no value"}, and the event '
                "is "
                f"taken to be {quoted(map(str, as_tuple(event)))}.",
                'Say which is the event ("event").',
                KEYS,
            )
        return {
            "coding": (value_words(events), " or ".join(others)),
            "censored_values": tuple(others),
        }

    def read_trial_outcome(self, trial: TrialColumn, record: Any) -> TrialOutcome:
        keys, table = self._in_trial(trial.keys), trial.table
        if not keys.status:
            raise InputError(
                "The plan does not name the trial's column that tells an event from a censored "
                "time.",
                'Name it ("status").',
                KEYS,
            )
        event, events, others = keys.events([table], [trial.rows])
        known = {*map(fold, record.censored_values)}
        is_planned = not trial.keys.keys() & {"event", "status"}
        if is_planned and known and not {*map(fold, others)} <= known:
            raise InputError(
                f'The trial\'s "{keys.status}" holds {quoted([*events, *others])}, but in the '
                f'history the event is "{record.coding[0]}" and a censored time '
                f'"{record.coding[1]}".',
                'Say which value is the event in the trial ("event").',
                KEYS,
            )
        warnings = []
        if fold(keys.status) == fold(self.status or "") and (
            swapped := known & {*map(fold, events)}
        ):
            warnings.append(
                Message(
                    f"The trial's event is taken to be {quoted(sorted(swapped))}, which in the "
                    "history marks a censored time.",
                    'If it is coded as the history is, name no event ("event").',
                    KEYS,
                )
            )
        found = read_times(keys, table, trial.name, trial.rows, event)
        own_unit = keys.time_unit if "time_unit" in trial.keys or keys.start_date else None
        found = found._replace(
            main=found.main
            * conversion(own_unit or (self.unit and unit_in_name(trial.name)), self.unit)
        )
        if not own_unit:
            self._check_unit(found, record.summary)
        return TrialOutcome(
            found, f"{keys.status} = {value_words(events or [str(event)])}", warnings
        )

    def _check_unit(self, trial: Outcomes, fit: SurvivalSummary) -> None:
        """Refuse times that would need a hazard far from history's, unless their unit is given."""
        time, event = trial.main[trial.observed], had_event(trial.others)[trial.observed]
        if event.sum() < FEWEST_EVENTS:
            return

        def surplus(log_factor: float) -> float:
            times = np.quantile(time, (np.arange(200) + 0.5) / 200) / math.exp(log_factor)
            return float(np.mean(-np.log(fit.survival(times) + 1e-300)) - event.mean())

        bound = math.log(_OTHER_UNIT)
        if surplus(bound) > 0 or surplus(-bound) < 0:
            side = "longer" if surplus(bound) > 0 else "shorter"
            cure = 'Say which unit they are in ("time_unit"), even if it is the history\'s.'
            raise InputError(
                f"The trial's times are over {_OTHER_UNIT:.0f} times {side} than the "
                f"history's{f', which are in {self.unit}' if self.unit else ''}. They may be in "
                "another unit.",
                cure if self.unit else 'Convert them, or give the plan\'s history a "time_unit".',
                KEYS if self.unit else None,
            )

    def check_outcome(self, seen: Observations) -> None:
        check_events(int(had_event(seen.others).sum()))

    def working_outcome(self, seen: Observations) -> Array:
        return martingale_residuals(seen.outcome, had_event(seen.others))

    def fit(self, seen: Observations, score: Array, fitted: FittedScore | None) -> Regression:
        if fitted is not None and not fitted.has_signal:
            fitted, score = fitted.as_constant(), np.zeros_like(score)
        rows = seen.outcome, had_event(seen.others), score
        summary = SurvivalSummary.of_times(*rows)
        studies = None if seen.study is None else describe_studies(summary, *rows, seen.study)
        return Regression(score, summary, fitted, None, studies)

    def record(self, rows: PatientRows | None, **shared: Any) -> SurvivalRecord:
        if rows is None:
            pooled = pooled_events(self.summaries)
            studies = describe_events(self.summaries, pooled)
            shared |= {"summary": pooled, "studies": studies, "recalibration": None}
        else:
            shared["curves"] = curves_of(
                rows, had_event(rows.observations.others), shared["summary"]
            )
        return SurvivalRecord(picture=NO_PICTURE, warnings=tuple(self._warnings(shared)), **shared)

    def _warnings(self, shared: Mapping[str, Any]) -> Iterator[DataWarning]:
        fit, studies = shared["summary"], shared["studies"]
        if self.summaries:
            text = (
                "A published table gives each study one constant hazard, so the shape is assumed."
            )
            yield DataWarning.of(Caution(text, grave=False))
        if self.score and abs(fit.beta2) * math.sqrt(fit.score_sum_squares) < 2:
            yield DataWarning(
                code="weak_score",
                message=Message(
                    f"The score's concordance is {fit.concordance:.2f}, which could be chance, so "
                    "expect no gain from adjusting for it.",
                    "Choose a better score, or fit one from covariates.",
                ),
            )
        if fold(self.status or "") == "cnsr" and "0" in shared.get("censored_values", ()):
            text = (
                "In ADaM, CNSR is 0 for the event, but here 0 is taken as a censored time. Check "
                "which value is the event."
            )
            yield DataWarning.of(Caution(text, grave=True))
        if len(censored := shared.get("censored_values", ())) > 1:
            text = (
                f"All of {quoted(censored)} count as censored. If one is another event, such as "
                "death from another cause, note that competing risks are not modelled."
            )
            yield DataWarning.of(Caution(text, grave=False))
        if studies and studies.left_out:
            yield left_out_warning(studies, f"{FEWEST_EVENTS} events")

    @property
    def definition(self) -> tuple[str, ...]:
        return self.endpoint, fold(self.status or ""), str(self.event), str(self.unit)

    def identity(self, record: Any) -> list[Any]:
        event = record.coding[0] if record.coding else self.event
        hazard = record.summary.baseline_hazard
        return [[fold(self.status or ""), fold(str(event)), hazard.cuts, hazard.hazards]]
