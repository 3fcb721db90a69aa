"""One historical study as the truth, and the others as the history."""

from typing import NamedTuple

import numpy as np

from procova_core.base import Array, Progress
from procova_core.cache import cached
from procova_core.endpoints.binary.newton import chance
from procova_core.endpoints.binary.published import pooled_counts
from procova_core.endpoints.binary.source import BinarySource
from procova_core.endpoints.binary.studies import describe_counts
from procova_core.endpoints.binary.summary import (
    FEWEST_EVENTS,
    LogisticSummary,
    as_points,
    at_rate,
    grouped,
    separates,
)
from procova_core.history.controls import History
from procova_core.history.score.applying import leave_out
from procova_core.history.studies import Studies


class RatesApart(NamedTuple):
    rest: LogisticSummary
    others: Studies
    scores: Array
    shares: Array
    level: float
    """At the rest's central score."""
    slope: float | None
    """None where the study has too few events for one of its own."""
    shift: float
    se: float
    """Of its level."""
    rarer_outcomes: int


@cached(entries=256)
def study_apart(
    history: History, source: BinarySource, study: str, *, progress: Progress
) -> RatesApart:
    slope = None
    if history.is_published:
        counts = [each for each in source.summaries if each.study != study]
        ((n, events),) = [(s.n, s.events) for s in source.summaries if s.study == study]
        rest = pooled_counts(counts)
        others, scores, shares = describe_counts(counts, rest), np.zeros(1), np.ones(1)
    else:
        summary, others, outcome, score = leave_out(history, study, progress)
        assert isinstance(summary, LogisticSummary)
        rest, n, events = summary, len(outcome), int(outcome.sum())
        scores, shares = as_points(grouped(outcome, score))
        if min(events, n - events) >= FEWEST_EVENTS and not separates(outcome, score):
            slope = LogisticSummary.of(outcome, score).beta2
    # A study with no event is given half of one.
    rate = min(max(events, 0.5), n - 0.5) / n
    predicted = rest.log_odds(scores)
    own = predicted if slope is None else slope * (scores - rest.score_mean)
    level = at_rate(own, shares, rate)[0] - own[0] + (rest.level if slope is None else 0)
    shift = at_rate(predicted, shares, rate)[0] - predicted[0]
    information = n * shares @ (chance(predicted + shift) * chance(-predicted - shift))
    se, rarer = float(information) ** -0.5, min(events, n - events)
    return RatesApart(rest, others, scores, shares, float(level), slope, float(shift), se, rarer)
