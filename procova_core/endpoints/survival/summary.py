"""The fit of the hazard to the score: all that the model needs from a history of times."""

import math
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import optimize

from procova_core.core.base import Array, Mask
from procova_core.core.cache import cached
from procova_core.core.errors import InputError
from procova_core.endpoints.glm.summary import GlmSummary, ScoreGroup, as_points, grouped
from procova_core.endpoints.survival.cox import concordance
from procova_core.endpoints.survival.hazards import (
    FEWEST_EVENTS,
    BaselineHazard,
    cuts_of,
    fit_hazards,
    time_in_intervals,
)
from procova_core.engines.glm.poisson import POISSON
from procova_core.history.privacy import MIN_GROUP
from procova_core.history.studies import Studies, Study, compared, large_enough_to_describe


class SurvivalSummary(GlmSummary):
    """The fit, in which one event has unit information and the level is 0 by its definition.

    `score_mean` is the mean score of the patients with an event, and `outcome_mean` their share.
    """

    family = POISSON

    baseline_hazard: BaselineHazard
    event_score_sd: float
    """The root mean square of the centred score, among the patients with an event."""
    concordance: float | None
    """Harrell's C of the fitted risks. It is None with no score."""
    followed_to: float | None
    """The time up to which five patients were at risk. A published table does not give it."""

    @classmethod
    def of_totals(
        cls, n: int, events: int, hazard: BaselineHazard, followed_to: float | None
    ) -> Self:
        """Sum up a history that has no score."""
        return cls(
            n=n,
            events=events,
            outcome_mean=events / n,
            level=0.0,
            residual_variance=1.0,
            score_mean=0.0,
            score_sum_squares=events,
            beta2=0.0,
            groups=(ScoreGroup(n=n, events=events, score_mean=0, score_sd=0),),
            baseline_hazard=hazard,
            event_score_sd=1.0,
            concordance=None,
            followed_to=followed_to,
        )

    @classmethod
    def of_times(cls, time: Array, event: Mask, score: Array) -> Self:
        check_events(count := int(event.sum()))
        cuts, centre = cuts_of(time[event]), float(score[event].mean())
        events = np.bincount(np.searchsorted(cuts, time[event])).astype(float)
        fit = fit_hazards(time_in_intervals(time, cuts), events, score - centre, 0.0)
        if fit is None or (np.ptp(score) and not np.ptp(score[event])):
            raise InputError(
                "The score tells the patients with the event from the rest so well that its slope "
                "has no estimate.",
                "Choose a score that was predicted from baseline data alone, or add patients.",
            )
        hazard = BaselineHazard.from_dict({"cuts": cuts, "hazards": fit.hazards})
        plain = cls.of_totals(len(time), count, hazard, float(np.sort(time)[-MIN_GROUP]))
        if not np.ptp(score):
            return plain
        return plain.replace(
            score_mean=centre,
            score_sum_squares=1 / fit.slope_variance,
            beta2=fit.slope,
            groups=grouped(event.astype(float), score),
            event_score_sd=score[event].std(),
            concordance=concordance(time, event, fit.slope * score),
        )

    @property
    def effective_n(self) -> float:
        return self.events

    @property
    def score_sd(self) -> float:
        return self.event_score_sd

    @property
    def outcome_sd(self) -> float:
        return 1.0

    @property
    def correlation(self) -> float:
        """Somers's D, with the sign of the slope."""
        return math.copysign(2 * (self.concordance or 0.5) - 1, self.beta2)

    def survival(self, times: Any, shift: Any = 0.0) -> Array:
        """Give the share of patients like these who are free of the event, at these times."""
        scores, shares = as_points(self.groups)
        cumulative = self.baseline_hazard.cumulative(times) * np.exp(np.minimum(shift, 200))
        return np.exp(-cumulative[..., None] * np.exp(self.eta(scores))) @ shares

    def median(self, shift: Any = 0.0) -> Array:
        """Give their median time, with `shift` added to each one's log hazard."""
        shift = np.clip(np.asarray(shift, float), -200, 200)
        return self.baseline_hazard.time_at(_halfway(self) * np.exp(-shift))

    def shift_to_median(self, median: float) -> float:
        return math.log(_halfway(self) / float(self.baseline_hazard.cumulative(median)))

    @property
    def reaches_median(self) -> bool:
        return self.followed_to is None or float(self.median()) <= self.followed_to


@cached
def _halfway(summary: SurvivalSummary) -> float:
    """Find the cumulative hazard at the central score by which half of all have had the event."""
    scores, shares = as_points(summary.groups)
    eta = summary.eta(scores)
    low, high = -eta.max() - 1, -eta.min() + 1
    return math.exp(
        optimize.brentq(lambda x: np.exp(-POISSON.mean(eta + x)) @ shares - 0.5, low, high)
    )


def check_events(count: int) -> None:
    if count < FEWEST_EVENTS:
        raise InputError(
            f"The history has {count:,} events, and needs {FEWEST_EVENTS}. With fewer, a normal "
            "prior on the log hazard would misstate what is known.",
            "Check which value is the event, or add patients or another study.",
        )


def own_fit(name: str, whole: SurvivalSummary, time: Array, event: Mask, score: Array) -> Study:
    """Fit one study's level and slope on the cumulative hazard of `whole`.

    With too few events it takes the slope of `whole`, and with none it is given half of one.
    """
    exposure, centred = whole.baseline_hazard.cumulative(time), score - whole.score_mean
    count, fit = int(event.sum()), None
    if count >= FEWEST_EVENTS and np.ptp(score):
        fit = fit_hazards(
            exposure[:, None], np.array([float(count)]), centred, centred[event].sum()
        )
    slope, variance = whole.beta2, 1 / max(count, 0.5)
    if fit:
        slope, variance = fit.slope, variance + centred[event].mean() ** 2 * fit.slope_variance
    return Study(
        name=name,
        n=len(time),
        events=count,
        beta0=math.log(max(count, 0.5) / (exposure @ np.exp(slope * centred))),
        beta0_se=math.sqrt(variance),
        slope=fit.slope if fit else None,
        slope_se=math.sqrt(fit.slope_variance) if fit else None,
        residual_sd=1.0,
    )


def with_enough_events(each: Sequence[Study], n_studies: int) -> Studies:
    """Compare the studies that have enough events, and name the rest."""
    left_out = [study.name for study in each if (study.events or 0) < FEWEST_EVENTS]
    found = compared([s for s in each if s.name not in left_out], n_studies - len(left_out))
    return found.replace(left_out=left_out) if left_out else found


def describe_studies(
    whole: SurvivalSummary, time: Array, event: Mask, score: Array, study: pd.Categorical
) -> Studies:
    sizes, each = np.bincount(study.codes, minlength=len(study.categories)), []
    for code in large_enough_to_describe(sizes):
        rows = study.codes == code
        each.append(own_fit(study.categories[code], whole, time[rows], event[rows], score[rows]))
    return with_enough_events(each, int(np.count_nonzero(sizes)))
