"""History from a published table: the patients and the events in each study."""

from collections.abc import Sequence
from typing import Self

from pydantic import Field, model_validator

from procova_core.core.text import percent
from procova_core.endpoints.binary.summary import LogisticSummary
from procova_core.history.published.form import PublishedForm, PublishedStudy


class EventCount(PublishedStudy):
    """One study's control arm, for a binary outcome."""

    events: int = Field(ge=0)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.events > self.n:
            raise ValueError(
                f'"{self.study}" has {self.events:,} events in {self.n:,} patients. Give the '
                "number of patients who had the event. If each can have several, it is a table "
                'of rates, whose "endpoint" is "count".'
            )
        return self


def pooled_counts(counts: Sequence[EventCount]) -> LogisticSummary:
    return LogisticSummary.of_counts(sum(s.n for s in counts), sum(s.events for s in counts))


def _total(studies: Sequence[EventCount]) -> str:
    events, n = sum(study.events for study in studies), sum(study.n for study in studies)
    return f"of whom {events:,} ({percent(events / n)}) had the event"


COUNTS = PublishedForm(
    endpoint="binary",
    title="Events",
    study=EventCount,
    figures=("n", "events"),
    usual_roles=("study", "n", "events"),
    sample="study, n, events\nStudy A, 120, 31",
    needs_rows="Counts fix the rate and how studies differ. A score, or a filter, needs rows.",
    total=_total,
)
