"""One historical study as the truth, and the others as the history."""

from typing import Any, NamedTuple

import numpy as np

from procova_core.core.base import Array, Progress
from procova_core.core.cache import cached
from procova_core.endpoints.glm.studies import describe_counts
from procova_core.endpoints.glm.summary import GlmSummary, as_points, grouped
from procova_core.history.controls import History
from procova_core.history.score.applying import leave_out
from procova_core.history.source import HistorySource
from procova_core.history.studies import Studies


class StudyLeftOut(NamedTuple):
    rest: GlmSummary
    others: Studies
    scores: Array
    shares: Array
    level: float
    """The study's level at the other studies' central score."""
    slope: float | None
    """The study's slope, or None where it has too few events for one of its own."""
    shift: float
    se: float
    """The standard error of the study's level."""
    rarer_outcomes: int


@cached
def study_apart(
    history: History, source: HistorySource, study: str, *, progress: Progress
) -> StudyLeftOut:
    whole, slope = history.summary, None
    assert isinstance(whole, GlmSummary)
    if history.is_published:
        counts: list[Any] = list(source.summaries)
        own = counts.pop([each.study for each in counts].index(study))
        n, events = own.n, own.events
        rest = whole.of_counts(whole.n - n, whole.events - events)
        others, scores, shares = describe_counts(counts, rest), np.zeros(1), np.ones(1)
    else:
        summary, others, seen, score = leave_out(history, study, progress)
        outcome = seen.outcome
        assert isinstance(summary, GlmSummary)
        rest, n, events = summary, len(outcome), int(outcome.sum())
        scores, shares = as_points(grouped(outcome, score))
        if whole.has_slope(outcome, score):
            slope = whole.of(outcome, score).beta2
    family, predicted = whole.family, rest.eta(scores)
    # A study with no event is given half of one.
    rate = min(max(events, 0.5), family.largest_mean * n - 0.5) / n
    shift = family.shift_to(predicted, shares, rate)
    level = rest.level + shift
    if slope is not None:
        level = family.shift_to(slope * (scores - rest.score_mean), shares, rate)
    information = n * shares @ family.information(family.mean(predicted + shift))
    se, rarer = float(information) ** -0.5, int(family.rarer(events, n))
    return StudyLeftOut(rest, others, scores, shares, float(level), slope, float(shift), se, rarer)
