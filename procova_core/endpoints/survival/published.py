"""History from a published table: each study's events, with its time at risk or its median."""

import math
from collections.abc import Sequence
from operator import not_
from typing import Self

from pydantic import Field, model_validator

from procova_core.core.text import number
from procova_core.endpoints.survival.hazards import BaselineHazard
from procova_core.endpoints.survival.summary import (
    SurvivalSummary,
    check_events,
    with_enough_events,
)
from procova_core.history.published.form import PublishedForm, PublishedStudy
from procova_core.history.studies import Studies, Study


class StudyEvents(PublishedStudy):
    """One study's control arm, for a time to an event."""

    events: int = Field(ge=1)
    time_at_risk: float | None = Field(default=None, ge=1e-9, le=1e15, exclude_if=not_)
    """The sum of all the patients' times."""
    median: float | None = Field(default=None, ge=1e-9, le=1e12, exclude_if=not_)
    """The median time to the event, which serves where the time at risk is not given."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.events > self.n:
            raise ValueError(
                f'"{self.study}" has {self.events:,} events in {self.n:,} patients. Give the '
                "number of patients who had a first event."
            )
        if not (self.time_at_risk or self.median):
            raise ValueError(
                "A study needs its time at risk or its median. If the median was not reached, give "
                "the first, or leave the study out."
            )
        return self

    @property
    def exposure(self) -> float:
        return self.time_at_risk or self.events * (self.median or 0) / math.log(2)


def pooled_events(studies: Sequence[StudyEvents]) -> SurvivalSummary:
    check_events(events := sum(study.events for study in studies))
    hazard = BaselineHazard(cuts=(), hazards=(events / sum(s.exposure for s in studies),))
    return SurvivalSummary.of_totals(sum(study.n for study in studies), events, hazard, None)


def own_level(study: StudyEvents, whole: SurvivalSummary) -> Study:
    """Fit one study's level. A median of n times has a log variance of at least 1 / (n ln² 2)."""
    variance = (
        1 / study.events
        if study.time_at_risk
        else max(1 / study.events, 1 / math.log(2) ** 2 / study.n)
    )
    return Study(
        name=study.study,
        n=study.n,
        events=study.events,
        beta0=math.log(study.events / study.exposure / whole.baseline_hazard.hazards[0]),
        beta0_se=math.sqrt(variance),
        slope=None,
        residual_sd=1.0,
    )


def describe_events(studies: Sequence[StudyEvents], whole: SurvivalSummary) -> Studies:
    return with_enough_events([own_level(study, whole) for study in studies], len(studies))


def _total(studies: Sequence[StudyEvents]) -> str:
    events, exposure = sum(s.events for s in studies), sum(s.exposure for s in studies)
    return (
        f"with {events:,} events and a pooled median of {number(math.log(2) * exposure / events)}"
    )


TIMES = PublishedForm(
    endpoint="survival",
    title="Times",
    study=StudyEvents,
    figures=("n", "events"),
    usual_roles=("study", "n", "events", "time_at_risk", "median"),
    sample="study, n, events, median\nStudy A, 120, 84, 11.5",
    needs_rows="Such a table gives each study one constant hazard. A hazard that changes with "
    "time, a score or a filter needs rows.",
    total=_total,
    timed=("time_at_risk", "median"),
    unit_key="time_unit",
)
