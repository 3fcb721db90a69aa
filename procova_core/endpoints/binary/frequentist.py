"""The comparators: logistic regression, with the score and without it.

They test by the likelihood ratio. Wald's test loses power where events are few, and that loss
would pass for a gain from borrowing.
"""

from typing import NamedTuple

import numpy as np

from procova_core.base import Array, Mask
from procova_core.endpoints.binary.laplace import Maximiser
from procova_core.endpoints.binary.newton import EFFECT, EventData, polished, vague

# A larger standard error shows a likelihood that has no peak.
_LARGEST_SE = 30


def without_score(data: EventData) -> EventData:
    events, rest = data.by_arm
    return EventData(np.array([[1.0, 1, 0], [1, 0, 0]]), (events + rest).T, events.T)


def signed_root(data: EventData, cut: float, start: Array, maximiser: Maximiser) -> Array:
    """Of the likelihood ratio against an effect of `cut`. It exists even where no estimate does."""
    prior, starts = vague(data.x.shape[1]), np.tile(start, (len(data.events), 1))
    peak = maximiser(data, prior, starts)
    starts[:, EFFECT] = cut
    regular = peak.effect_sd < 1
    starts[regular] = peak.take(regular).moved_to(starts[regular, EFFECT])
    held = maximiser(data, prior, starts, hold_effect=True)
    root = np.sqrt(2 * np.maximum(peak.height - held.height, 0))
    return np.copysign(root, peak.beta[:, EFFECT] - cut)


class LogOddsRatio(NamedTuple):
    """One value for each trial."""

    estimate: Array
    se: Array
    corrected: Mask
    """Where no estimate exists, each arm gets half a patient with the event and half without."""


def log_odds_ratio(data: EventData, start: Array, maximiser: Maximiser = polished) -> LogOddsRatio:
    prior = vague(data.x.shape[1])
    peak = maximiser(data, prior, start)
    corrected = (data.fewest_cases == 0) | ~(peak.effect_sd < _LARGEST_SE)
    if corrected.any():
        treated, control = np.add(*data.by_arm)[..., None]
        added = corrected[:, None] * data.patients / np.where(data.x[:, EFFECT], treated, control)
        halves = EventData(data.x, data.patients + added, data.events + added / 2)
        peak = maximiser(halves, prior, start)
    return LogOddsRatio(peak.beta[:, EFFECT], peak.effect_sd, corrected)
