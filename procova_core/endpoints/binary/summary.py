"""The logistic fit of events on score: all that the model needs from a binary history."""

import math
from typing import Any, Self

import numpy as np
import pandas as pd

from procova_core.core.base import Array
from procova_core.core.errors import InputError
from procova_core.endpoints.glm.summary import GlmSummary
from procova_core.engines.glm.binomial import BINOMIAL

FEWEST_EVENTS = 10


class LogisticSummary(GlmSummary):
    family = BINOMIAL

    auc: float | None
    """The AUC of the fitted risks, so the score may run either way. It is None with no score."""

    @classmethod
    def of_counts(cls, n: int, events: int, **own: Any) -> Self:
        check_events(n, events)
        return super().of_counts(n, events, auc=None)

    @classmethod
    def of(cls, outcome: Array, score: Array) -> Self:
        check_events(len(outcome), int(outcome.sum()))
        if np.ptp(score) and _separates(outcome, score):
            raise InputError(
                "The score separates the patients with the event from those without, so its slope "
                "has no estimate.",
                "Choose a score that was predicted from baseline data alone, or add patients.",
            )
        fit = super().of(outcome, score)
        return (
            fit.replace(auc=_auc(outcome, math.copysign(1, fit.beta2) * score))
            if fit.has_score
            else fit
        )

    @classmethod
    def has_slope(cls, outcome: Array, score: Array) -> bool:
        enough = BINOMIAL.rarer(outcome.sum(), len(outcome)) >= FEWEST_EVENTS
        return enough and not _separates(outcome, score)

    @property
    def outcome_sd(self) -> float:
        return math.sqrt(self.outcome_mean * (1 - self.outcome_mean))


def check_events(n: int, events: int) -> None:
    if min(events, n - events) < FEWEST_EVENTS:
        raise InputError(
            f"The history has {events:,} patients with the event and {n - events:,} without, and "
            f"needs {FEWEST_EVENTS} of each. With fewer, a normal prior on the log odds would "
            "misstate what is known.",
            "Add patients or another study.",
        )


def _separates(outcome: Array, score: Array) -> bool:
    """Whether one cut in the score, ties aside, tells the two outcomes apart."""
    one, other = score[outcome == 1], score[outcome == 0]
    return bool(one.min() >= other.max() or other.min() >= one.max())


def _auc(outcome: Array, score: Array) -> float:
    """The chance that a patient with the event has the higher score, with ties as halves."""
    ranks, events = pd.Series(score).rank().to_numpy(), outcome.sum()
    return float((ranks @ outcome - events * (events + 1) / 2) / events / (len(outcome) - events))
