"""A design's calendar and events, with its defaults filled in from the history."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize, special

from procova_core.core.base import Array
from procova_core.core.cache import cached
from procova_core.endpoints.glm.draws import Truth
from procova_core.endpoints.glm.strata import Strata, gauss_rule
from procova_core.endpoints.glm.summary import as_points
from procova_core.endpoints.survival.calendar import Calendar, Expected
from procova_core.endpoints.survival.settings import SurvivalDesign
from procova_core.endpoints.survival.summary import SurvivalSummary
from procova_core.engines.glm.poisson import POISSON
from procova_core.settings.trial import ArmSizes

_STRATA = 10
LARGEST_LOG_HAZARD_RATIO = 7


def strata_of(scores: Array, shares: Array, level: float, slope: float) -> Strata:
    """Stand a few scores for all of these. The slope is for the scores as they are given."""
    values, which = np.unique(scores.round(9), return_inverse=True)
    shares = np.bincount(which, shares).astype(float)
    if len(values) > _STRATA:
        values, shares = gauss_rule(values, shares, _STRATA, abs(slope) / 6)
    return Strata(POISSON, values, shares, level + slope * values)


@cached
def history_strata(
    fit: SurvivalSummary,
    line: tuple[float, float] | None = None,
    scores: tuple[float, float] = (0, 1),
) -> Strata:
    """`line` is another level and slope. `scores` moves their mean, and scales their SD."""
    values, shares = as_points(fit.groups)
    values = (values - fit.score_mean) / fit.score_sd
    centred = values - shares @ values
    values = shares @ values + scores[0] * math.sqrt(shares @ centred**2) + scores[1] * centred
    level, slope = line or (0.0, fit.beta2)
    return strata_of(values, shares, level, slope * fit.score_sd)


def usual_time(fit: SurvivalSummary) -> float:
    """Give the accrual, and the follow-up, of a design that states neither."""
    return float(f"{min(1.5 * float(fit.median()), (fit.followed_to or math.inf) / 2):.2g}")


@dataclass(frozen=True)
class Timing:
    design: SurvivalDesign
    fit: SurvivalSummary

    @cached_property
    def accrual_time(self) -> float:
        return self.design.accrual_time or usual_time(self.fit)

    @cached_property
    def follow_up(self) -> float:
        return usual_time(self.fit) if self.design.follow_up is None else self.design.follow_up

    @property
    def planned_length(self) -> float:
        return self.accrual_time + self.follow_up

    @cached_property
    def calendar(self) -> Calendar:
        design, longest = self.design, 2 * self.planned_length
        return Calendar(
            self.fit.baseline_hazard,
            self.accrual_time,
            design.accrual_ramp,
            design.loss_rate,
            longest,
        )

    @cached_property
    def expected(self) -> Expected:
        """The trial of patients like history's, at the design's effect."""
        truth = Truth(0.0, self.design.effect)
        return Expected(self.calendar, history_strata(self.fit), self.design.arms, truth)

    @cached_property
    def events(self) -> int:
        return self.design.events or max(math.ceil(self.expected.events_by(self.planned_length)), 1)

    @cached_property
    def events_by_look(self) -> tuple[int, ...]:
        return tuple(max(math.floor(f * self.events + 0.5), 1) for f in self.design.fractions)

    @cached_property
    def look_times(self) -> Array:
        """The time at which each look's events are expected."""
        return self.expected.time_of(self.events_by_look)

    @property
    def median_event_time(self) -> float:
        """The time after entry by which half of the trial's events have come."""
        events = np.cumsum(self.expected.at_risk(self.look_times[-1])[1])
        return float(np.interp(events[-1] / 2, events, self.calendar.times[1:]))

    def marginal(self, effect: float, strata: Strata | None = None) -> float:
        """Give the log hazard ratio that Cox's model tends to with no score, in equal arms."""
        if not (effect and self.fit.has_score):
            return effect
        expected = Expected(
            self.calendar, strata or history_strata(self.fit), ArmSizes(1, 1), Truth(0, effect)
        )
        odds, events = expected.at_risk(self.planned_length)
        treated = self.calendar.followed(self.planned_length) @ expected.events[:, 0].sum(axis=1)
        reach = abs(effect) + 1
        return optimize.brentq(
            lambda x: treated - events @ special.expit(np.log(odds) + x), -reach, reach
        )

    def conditional(self, marginal: float, strata: Strata | None = None) -> float:
        """Give the log hazard ratio at equal scores that has this marginal one."""
        if not (marginal and self.fit.has_score):
            return marginal
        end = math.copysign(LARGEST_LOG_HAZARD_RATIO + 1, marginal)
        if abs(self.marginal(end, strata)) <= abs(marginal):
            return end
        return round(optimize.brentq(lambda x: self.marginal(x, strata) - marginal, 0, end), 10)
