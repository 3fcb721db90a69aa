"""Hazards that are constant within intervals, and their fit by maximum likelihood."""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy

from procova_core.core.base import Array
from procova_core.core.checked import CheckedModel

FEWEST_EVENTS = 10
"""A history, a study that is learnt from, and each interval needs so many events."""
MOST_INTERVALS = 5
# A slope beyond so many log hazard ratios an SD shows a likelihood that has no maximum.
_STEEPEST = 20.0


def interval_count(events: float) -> int:
    return max(min(MOST_INTERVALS, int(events // FEWEST_EVENTS)), 1)


def cuts_of(event_times: Array) -> Array:
    """Cut time so that the intervals have about equal events. None ends at the last event."""
    times, count = np.sort(event_times), interval_count(len(event_times))
    cuts = np.unique(times[[math.ceil(j * len(times) / count) - 1 for j in range(1, count)]])
    return cuts[cuts < times.max(initial=0)]


def time_in_intervals(times: Any, cuts: Any) -> Array:
    """Split each time among the intervals, along a further axis."""
    starts = np.append(0, cuts)
    return np.clip(np.asarray(times)[..., None] - starts, 0, np.diff(starts, append=np.inf))


class BaselineHazard(CheckedModel):
    """The hazard of a historical control at the central score. The last interval has no end."""

    cuts: tuple[float, ...]
    """The times at which the intervals end."""
    hazards: tuple[float, ...]
    """The events in a unit of time at risk, in each interval."""

    def cumulative(self, times: Any) -> Array:
        return time_in_intervals(times, self.cuts) @ self.hazards

    def time_at(self, cumulative: Any) -> Array:
        """Give the time by which the hazards add up to each value."""
        return time_in_intervals(cumulative, self.cumulative(self.cuts)) @ np.reciprocal(
            self.hazards
        )


class HazardFit(NamedTuple):
    hazards: Array
    """The hazard in each interval, at a score of 0."""
    slope: float
    slope_variance: float
    """The slope's variance, which is infinite where the score does not vary."""


def fit_hazards(exposure: Array, events: Array, score: Array, total: float) -> HazardFit | None:
    """Fit log hazard = aₖ + βm, or give None where the slope has no estimate.

    `exposure` is indexed by patient and interval, and `events` by interval. `total` is the sum of
    the scores of the patients with an event. Each aₖ is profiled out.
    """
    if not np.ptp(score):
        return HazardFit(events / exposure.sum(axis=0), 0.0, math.inf)

    def moments(slope: float) -> tuple[Array, Array, Array]:
        risk = np.exp(np.clip(slope * score, -300, 300))
        at_risk, first, second = np.array([risk, risk * score, risk * score**2]) @ exposure
        return at_risk, first / at_risk, second / at_risk - (first / at_risk) ** 2

    def gradient(slope: float) -> float:
        return float(total - events @ moments(slope)[1])

    reach, noise = _STEEPEST / score.std(), 1e-9 * score.std() * events.sum()
    if not gradient(-reach) > noise > -noise > gradient(reach):
        return None
    slope = scipy.optimize.brentq(gradient, -reach, reach, xtol=1e-13 * reach)
    at_risk, _, variance = moments(slope)
    return HazardFit(events / at_risk, slope, 1 / float(events @ variance))
