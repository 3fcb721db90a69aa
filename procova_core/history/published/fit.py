"""The record of a history that is given as study summaries."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from procova_core.errors import InputError
from procova_core.files.caution import Caution
from procova_core.files.wording import listing, quoted
from procova_core.history.checks.fit_warnings import line_warnings, offset_warning, study_warnings
from procova_core.history.picture import NO_PICTURE, Picture
from procova_core.history.published.summaries import (
    StudySummary,
    may_be_skewed,
    pooled_summary,
    standard_error_doubts,
)
from procova_core.history.rates.fit import pooled_counts, rate_warnings
from procova_core.history.rates.studies import describe_counts
from procova_core.history.regression import MIN_PATIENTS, Recalibration, recalibrated
from procova_core.history.saved import Counts, DataWarning, HistoryRecord
from procova_core.history.source import HistorySource
from procova_core.history.studies import describe_published
from procova_core.history.summary import HistorySummary


class PublishedFit(NamedTuple):
    summary: HistorySummary
    recalibration: Recalibration | None

    def scored(self, studies: Sequence[StudySummary]) -> list[StudySummary]:
        """With the score that the model uses."""
        line = self.recalibration
        return [s.rescored(line.intercept, line.slope) if line else s for s in studies]


def fit_published(studies: Sequence[StudySummary], recalibrate: bool) -> PublishedFit:
    if (n := sum(study.n for study in studies)) < MIN_PATIENTS:
        raise InputError(
            f"The history needs at least {MIN_PATIENTS} patients, and has {n}. Add another study."
        )
    summary = pooled_summary(studies)
    return PublishedFit(*recalibrated(summary)) if recalibrate else PublishedFit(summary, None)


def _notes(source: HistorySource) -> list[DataWarning]:
    return [DataWarning.of(Caution(note, grave=False)) for note in source.table_notes]


def _counted_record(source: HistorySource) -> HistoryRecord:
    summary = pooled_counts(source.event_counts)
    studies, n = describe_counts(source.event_counts, summary), summary.n
    return HistoryRecord(
        summary=summary,
        files=(),
        counts=Counts(read=n, filtered_out=0, lacking_value=0, used=n),
        warnings=(
            *_notes(source),
            *rate_warnings(summary, is_given=False),
            *study_warnings(studies),
        ),
        recalibration=None,
        fitted_score=None,
        studies=studies,
        picture=NO_PICTURE,
        fingerprint=source.fingerprint(),
    )


def published_record(source: HistorySource) -> HistoryRecord:
    if source.is_binary:
        return _counted_record(source)
    fit = fit_published(source.study_summaries, source.recalibrate)
    scored, n = fit.scored(source.study_summaries), fit.summary.n
    studies = describe_published(scored)
    return HistoryRecord(
        summary=fit.summary,
        files=(),
        counts=Counts(read=n, filtered_out=0, lacking_value=0, used=n),
        warnings=(
            *_notes(source),
            *_table_warnings(source.study_summaries),
            *line_warnings(fit.summary, is_given=True),
            *offset_warning(fit.summary),
            *study_warnings(studies),
        ),
        recalibration=fit.recalibration,
        fitted_score=None,
        studies=studies,
        picture=Picture.of_studies(scored),
        fingerprint=source.fingerprint(),
    )


def _table_warnings(studies: Sequence[StudySummary]) -> Iterator[DataWarning]:
    if doubts := list(standard_error_doubts(studies)):
        yield DataWarning(
            code="small_sd"
            if may_be_skewed(studies) and len(studies) > 2
            else "standard_error_as_sd",
            message=f"A standard error may have been typed as an SD: {listing(doubts)}. That "
            "would make the trial far too small. Check the source: the SD is the standard error "
            "× √n.",
        )
    if assumed := [study.study for study in studies if study.correlation_assumed]:
        yield DataWarning(
            code="assumed_correlation",
            message=f"The correlation is assumed, not reported, in {quoted(assumed)}. The gain "
            "from the score and the prior's residual SD both rest on it. Ask the authors for it, "
            "or plan on a cautious value.",
        )
