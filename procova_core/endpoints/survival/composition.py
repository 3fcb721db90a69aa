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

_MOST_STEPS, _SMALL_GAIN = 200, 1e-9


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
    followed, count = expected.calendar.followed(time)[:, None], interval_count(events)
    seen, exposure = (
        followed * a.reshape(len(followed), -1) for a in (expected.events, expected.exposure)
    )
    seen = seen / max(seen.sum(), 1e-300)
    steps, edges = seen.sum(axis=1), np.arange(count + 1)[:, None] / count
    ends = np.cumsum(steps)
    parts = np.diff(np.clip((edges - (ends - steps)) / np.maximum(steps, 1e-300), 0, 1), axis=0)
    exposure = parts @ exposure
    log_exposure = np.log(np.maximum(exposure, 1e-300))
    observed, beta = seen.sum(axis=0) @ x, start.copy()
    for _ in range(_MOST_STEPS):
        logs = log_exposure + x @ beta
        largest = logs.max(axis=1, keepdims=True)
        shares = np.exp(logs - largest)
        totals = shares.sum(axis=1, keepdims=True)
        means = shares / totals @ x
        within = (x.T * (shares / totals).mean(axis=0)) @ x - means.T @ means / count
        within += 1e-10 * np.eye(len(beta))
        step = np.linalg.solve(within, observed - means.mean(axis=0))
        if step @ within @ step < _SMALL_GAIN:
            break
        beta += step / max(np.abs(step).max(), 1)
    else:
        raise ConvergenceError
    total = max(np.sum(followed[..., None] * expected.events), 1e-300)
    level = math.log(total / count) - np.mean(largest + np.log(totals))
    (arm, across), (_, score) = np.linalg.inv(np.linalg.inv(within)[:2, :2])
    share = min(max(observed[0], 1e-9), 1 - 1e-9)
    spare = max(1 - (len(beta) - 2) / max(events - 2, 1), 0.05)
    return Composition(
        float(level),
        beta[0],
        beta[1],
        share,
        observed[1],
        across / arm,
        math.sqrt(max(score - across**2 / arm, 1e-12)),
        min(arm / (share * (1 - share)), 1),
        spare * (1 - expected.chance_imbalance(time)),
        float(expected.depletion(time) @ [1 - share, share]),
    )
