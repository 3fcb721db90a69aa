"""The events that a trial expects against the calendar, by numerical integration.

Arrays are indexed by step of time since entry, and then by arm, treated first, and by stratum.
"""

import math
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from procova_core.core.base import Array
from procova_core.core.cache import HashedKey, cached_draws
from procova_core.endpoints.glm.draws import Truth
from procova_core.endpoints.glm.strata import Strata
from procova_core.endpoints.survival.hazards import BaselineHazard
from procova_core.settings.trial import ArmSizes

# The steps' edges, as shares of the longest trial. They are finer at first, for a high hazard.
_EDGES = np.concatenate([[0], np.geomspace(1e-7, 1 / 32, 36)[:-1], np.linspace(1 / 32, 1, 125)])
_MIDDLES = (_EDGES[1:] + _EDGES[:-1]) / 2


@dataclass(frozen=True)
class Calendar:
    """How patients enter and leave, and how their hazard may depart from the model."""

    hazard: BaselineHazard
    accrual_time: float
    ramp: float
    """The time over which the rate of entry rises evenly from 0."""
    loss_rate: float
    longest: float
    """The time of the analysis if the planned events never come."""
    shape: float = 1.0
    """The power to which the cumulative hazard is raised, about its value at the `pivot`."""
    pivot: float = 1.0
    delay: float = 0.0
    """The time after entry before the treatment has any effect."""

    @cached_property
    def cache_key(self) -> HashedKey:
        return HashedKey(tuple(getattr(self, field.name) for field in fields(self)))

    def entered(self, time: Any) -> Array:
        """Give the share of the patients who have entered by each time."""
        time = np.clip(time, 0, self.accrual_time)
        rising = np.minimum(time, self.ramp)
        early = rising**2 / (2 * self.ramp) if self.ramp else 0
        return (early + time - rising) / (self.accrual_time - self.ramp / 2)

    @property
    def times(self) -> Array:
        return self.longest * _EDGES

    def followed(self, time: Any) -> Array:
        """Give the share of the patients whose entry was each step or more before each time."""
        return self.entered(np.asarray(time)[..., None] - self.longest * _MIDDLES)


class _Steps(NamedTuple):
    followed: Array
    """`Calendar.followed` at each of its `times`."""
    historical: Array
    """The rise in history's cumulative hazard over each step."""
    true: Array
    with_effect: Array
    """The share of each step in which the treatment acts."""
    kept: Array
    """The share of the patients who are not yet lost."""

    @property
    def nbytes(self) -> int:
        return sum(each.nbytes for each in self)


@cached_draws
def _steps(calendar: Calendar) -> _Steps:
    times, cumulative = calendar.times, calendar.hazard.cumulative(calendar.times)
    pivot = float(calendar.hazard.cumulative(calendar.pivot))
    return _Steps(
        calendar.followed(times),
        np.diff(cumulative),
        np.diff(pivot * (cumulative / pivot) ** calendar.shape),
        np.clip((times[1:] - calendar.delay) / np.diff(times), 0, 1),
        np.exp(-calendar.loss_rate * calendar.longest * _MIDDLES),
    )


class Expected:
    """One trial's expected events and exposure, were all its patients followed through each step.

    Exposure is counted in history's cumulative hazard.
    """

    def __init__(self, calendar: Calendar, strata: Strata, arms: ArmSizes, truth: Truth) -> None:
        from procova_core.endpoints.survival.kernels import expected_by_step

        steps, self.calendar, self.size = _steps(calendar), calendar, sum(arms)
        ratio = 1 + steps.with_effect[:, None] * [math.expm1(min(truth.effect, 40)), 0]
        self._risk, self._arms = np.exp(np.clip(strata.eta + truth.shift, -80, 80)), arms
        self._by_step = expected_by_step(
            steps.true[:, None] * ratio, self._risk, np.outer(arms, strata.shares), steps.kept
        )
        self.events = self._by_step[0]
        self.exposure = self._by_step[1] * steps.historical[:, None, None]
        self._in_steps = np.einsum("ijk->i", self.events)  # faster than `sum` on short axes
        self.by_time = steps.followed @ self._in_steps
        """The events by each of the calendar's `times`."""

    @property
    def most(self) -> float:
        """The events by the end of the longest trial."""
        return float(self.by_time[-1])

    def events_by(self, time: float) -> float:
        return float(self.calendar.followed(time) @ self._in_steps)

    def time_of(self, events: Any) -> Array:
        """Give the time at which so many events are expected, or else the longest trial's."""
        return np.asarray(np.interp(events, self.by_time, self.calendar.times))

    def mean_times(self, events: Any) -> tuple[Array, Array]:
        """Give the mean time of a look at each number of events, and the patients in by then.

        The events by a given time are binomial, and a three-point rule averages over them.
        """
        events = np.asarray(events, float)[:, None]
        sd = np.sqrt(np.maximum(events * (1 - events / self.size), 0))
        times, weights = self.time_of(events + sd * [-(3**0.5), 0, 3**0.5]), [1 / 6, 2 / 3, 1 / 6]
        return times @ weights, self.size * self.calendar.entered(times) @ weights

    def risk_set_losses(self, followed: Array) -> tuple[float, float, float]:
        """Give each arm's depletion, and the share of the information that chance imbalances cost.

        Depletion is the part of an arm's excess of events by which its risk sets then shrink.
        """
        from procova_core.endpoints.survival.kernels import risk_set_losses

        sizes = np.array(self._arms, float)
        treated, control, lost = risk_set_losses(self._by_step, followed, self._risk, sizes)
        return min(treated, 1), min(control, 1), lost

    def at_risk(self, time: float) -> tuple[Array, Array]:
        """Give the treated's odds among those at risk in each step, and the events there."""
        treated, control = np.maximum(self.exposure.sum(axis=2), 1e-280).T
        return treated / control, self.calendar.followed(time) * self._in_steps
