"""Who has a trial's events, and the coefficients that its model then tends to.

The model has an intercept for each interval. It learns of the effect and the slope only from how
the arm and the score vary within intervals, so that variation is all that a simulation needs.
"""

import math
from typing import NamedTuple

import numpy as np

from procova_core.core.base import Array
from procova_core.endpoints.survival.calendar import Expected
from procova_core.endpoints.survival.hazards import interval_count
from procova_core.engines.glm.newton import ConvergenceError


class Composition(NamedTuple):
    level: float
    effect: float
    slope: float
    treated_share: float
    """The share of the events that are in the treated arm."""
    score_mean: float
    score_gap: float
    """How much higher the treated's scores are than the controls', within intervals."""
    score_sd: float
    """The SD of the scores, within arms and intervals."""
    efficiency: float
    """The information on the arm, over what it would be with one interval and no further term."""
    retained: float
    """The share of that which is left after chance imbalances of the risk sets and the terms."""
    depletion: float
    """The part of the treated arm's excess of events that shows as less exposure."""


def composition(
    expected: Expected, time: float, events: float, x: Array, start: Array
) -> Composition:
    """Fit the model to the expected data at a look that has so many `events`.

    `x` has a row for each arm and stratum, of the arm, the score and any further columns.
    """
    from procova_core.endpoints.survival.kernels import fit_expected

    followed, beta = expected.calendar.followed(time), start.copy()
    by_cell = (a.reshape(len(followed), -1) for a in (expected.events, expected.exposure))
    level, observed, within = fit_expected(
        *by_cell, followed, interval_count(events), np.ascontiguousarray(x), beta
    )
    if math.isnan(level):
        raise ConvergenceError
    if len(beta) > 2:
        within = np.linalg.inv(np.linalg.inv(within)[:2, :2])
    (arm, across), (_, score) = within.tolist()
    treated, control, lost = expected.risk_set_losses(followed)
    share = min(max(observed[0], 1e-9), 1 - 1e-9)
    spare = max(1 - (len(beta) - 2) / max(events - 2, 1), 0.05)
    return Composition(
        level,
        beta[0],
        beta[1],
        share,
        observed[1],
        across / arm,
        math.sqrt(max(score - across**2 / arm, 1e-12)),
        min(arm / (share * (1 - share)), 1),
        spare * (1 - lost),
        treated * (1 - share) + control * share,
    )
