"""Deciding most simulated trials from one Newton step, so that only the rest need to be fitted.

The log likelihood is taken as quadratic about a point on the null hypothesis. Its cubic term is
allowed for by margins, and a test holds that they change under one decision in a thousand. This
module compiles a kernel, so import it only when it is needed.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy import special

from procova_core.core.base import Array
from procova_core.engines.glm.family import GroupedData
from procova_core.engines.glm.newton import NormalPrior
from procova_core.simulation.compiling import inlined, kernel

# With fewer events than this in an arm, the quadratic says too little.
_FEWEST_EVENTS = 5
# Beyond these log odds, the lesser component cannot move a probability across any usual level.
_DECISIVE = 18.0
_Floats = tuple[float, ...]
_OF_EVENTS = np.array([1.0, 0.0])[:, None, None]


def screened(
    data: GroupedData,
    point: Array,
    priors: Sequence[NormalPrior],
    log_odds: float,
    sign: int,
    levels: Sequence[float],
) -> Array:
    """Give a probability on the same side of every level as the null's, or NaN if that is unsure.

    `point` holds a level, the null's effect and a slope, for each trial or for all. `priors` are
    the informative and the flat one, with `log_odds` between them.
    """
    point = np.atleast_2d(point)
    # The derivatives are linear in the counts, so those of one event and one patient give them.
    slopes = data.family.derivatives(_OF_EVENTS, 1 - _OF_EVENTS, data.family.mean(point @ data.x.T))
    bounds, rows = sorted(levels), np.array([prior.as_rows() for prior in priors])
    return _screened(
        *map(np.ascontiguousarray, (data.x, data.events, data.patients, *slopes)),
        point,
        data.fewest_events,
        rows,
        log_odds + np.log(rows[0, 1] / rows[1, 1]).sum() / 2,
        float(sign),
        special.ndtri(bounds),
        np.array([0.0, *(sum(pair) / 2 for pair in pairwise(bounds)), 1.0]),
    )


@inlined
def _step(
    g: _Floats, h: _Floats, at: _Floats, prior: Array
) -> tuple[float, float, float, float, float]:
    """Take one Newton step under a prior, which is a row of means and a row of precisions.

    `g` is the gradient at the point `at`, and `h` the upper triangle of the negated Hessian. The
    results are the effect's z, the log posterior, the Hessian's determinant, the size of the step
    in the level and the slope, and the quadratic term of the log likelihood over the step.
    """
    e0, e1, e2 = at[0] - prior[0, 0], at[1] - prior[0, 1], at[2] - prior[0, 2]
    g0, g1, g2 = g[0] - prior[1, 0] * e0, g[1] - prior[1, 1] * e1, g[2] - prior[1, 2] * e2
    h00 = h[0] + prior[1, 0]
    r1, r2 = h[1] / h00, h[2] / h00
    d2 = h[5] + prior[1, 2] - r2 * h[2]
    r3 = (h[4] - r1 * h[2]) / d2
    d1 = h[3] + prior[1, 1] - r1 * h[1] - r3 * r3 * d2
    s1 = (g1 - r1 * g0 - r3 * (g2 - r2 * g0)) / d1
    s2 = (g2 - r2 * g0) / d2 - r3 * s1
    s0 = g0 / h00 - r1 * s1 - r2 * s2
    gain = s0 * g0 + s1 * g1 + s2 * g2
    squares = prior[1, 0] * e0 * e0 + prior[1, 1] * e1 * e1 + prior[1, 2] * e2 * e2
    quadratic = gain - prior[1, 0] * s0 * s0 - prior[1, 1] * s1 * s1 - prior[1, 2] * s2 * s2
    size = max(abs(s0 + s1 * h[1] / h[0]), abs(s0 + s1 * r1)) + abs(s2)
    return s1 * math.sqrt(d1), (gain - squares) / 2, h00 * d1 * d2, size, quadratic / 2


@inlined
def _is_below(one: float, flat: float, low_odds: float, high_odds: float, bound: float) -> bool:
    """Tell whether the mixture of Φ(one) and Φ(flat) is below Φ(bound) at all these log odds."""
    if (one < bound) == (flat < bound):
        return flat < bound
    log_odds = high_odds if one > flat else low_odds
    if abs(log_odds) > _DECISIVE - min(bound, 0.0):
        return (one if log_odds > 0 else flat) < bound
    odds, root = math.exp(log_odds), -math.sqrt(0.5)
    return odds * math.erfc(root * one) + math.erfc(root * flat) < (1 + odds) * math.erfc(
        root * bound
    )


@kernel
def _screened(
    x: Array,
    events: Array,
    patients: Array,
    scores: Array,
    informations: Array,
    points: Array,
    fewest: Array,
    priors: Array,
    prior_log_odds: float,
    sign: float,
    bounds: Array,
    between: Array,
) -> Array:
    found, informative, flat_prior = np.full(len(events), np.nan), priors[0], priors[1]
    for t in range(len(found)):
        if fewest[t] < _FEWEST_EVENTS:
            continue
        own, skewness = min(t, len(points) - 1), 1 / math.sqrt(fewest[t])
        g0 = g1 = g2 = h00 = h01 = h02 = h12 = h22 = 0.0
        for k in range(len(x)):
            y, n, arm, m = events[t, k], patients[t, k], x[k, 1], x[k, 2]
            score = y * scores[0, own, k] + n * scores[1, own, k]
            weight = y * informations[0, own, k] + n * informations[1, own, k]
            g0, g1, g2 = g0 + score, g1 + arm * score, g2 + m * score
            h00, h01, h02 = h00 + weight, h01 + arm * weight, h02 + m * weight
            h12, h22 = h12 + arm * m * weight, h22 + m * m * weight
        g, h = (g0, g1, g2), (h00, h01, h02, h01, h12, h22)
        at = points[own, 0], points[own, 1], points[own, 2]
        one_z, one_log, one_determinant, one_size, one_quadratic = _step(g, h, at, informative)
        flat_z, flat_log, flat_determinant, flat_size, flat_quadratic = _step(g, h, at, flat_prior)
        log_odds = (
            prior_log_odds + one_log - flat_log + math.log(flat_determinant / one_determinant) / 2
        )
        # Over a step of δ in η, the mean curvature changes by at most about δ / 3 of itself.
        one_error, flat_error = (one_size + skewness) / 3, (flat_size + skewness) / 3
        low = log_odds - 0.05 - one_quadratic * one_error - flat_quadratic * flat_error
        high = (
            log_odds
            + 0.05
            + one_quadratic * one_error / (1 + one_error)
            + flat_quadratic * flat_error
        )
        one, flat = -sign * one_z, -sign * flat_z
        above = 0
        for bound in bounds:
            # A Poisson count's z errs by (2 + z²) / 6 times its skewness, and two arms by less.
            margin = 0.02 + (0.36 + 0.1 * bound * bound) * skewness
            one_margin = margin + 0.4 * max(abs(bound), min(abs(one), 4.0)) * one_size
            flat_margin = margin + 0.4 * max(abs(bound), min(abs(flat), 4.0)) * flat_size
            if _is_below(-one + one_margin, -flat + flat_margin, low, high, -bound):
                above += 1
            elif _is_below(one + one_margin, flat + flat_margin, low, high, bound):
                break
            else:
                above = -1
                break
        if above >= 0:
            found[t] = between[above]
    return found
