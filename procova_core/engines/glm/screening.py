"""Deciding most simulated trials from one Newton step, so that only the rest need to be fitted.

The log likelihood is taken as quadratic about a point on the null hypothesis. Its cubic term is
allowed for by margins, and a test holds that they change under one decision in a thousand. This is
a template, like those of `kernels`, and `compiled.screened` calls it.
"""

import math
from typing import Any

import numpy as np

from procova_core.core.base import Array
from procova_core.engines.glm.kernels import (
    CellDerivatives,
    TrialVector,
    Triple,
    fewest_events,
    load_triple,
    score_and_information,
)
from procova_core.simulation.compiling import inlined, template
from procova_core.simulation.simd import WIDTH, Vector, any_of, as_vector, sqrt, store, where
from procova_core.simulation.simd_math import exp, log, ndtr

# With fewer events than this in an arm, the quadratic says too little.
_FEWEST_EVENTS = 5
# Beyond these log odds, the lesser component cannot move a probability across any usual level.
_DECISIVE = 18.0


@inlined
def _step(g: Triple, h: tuple[Vector, ...], at: Triple, prior: Array) -> tuple[Vector, ...]:
    """Take one Newton step under a prior, from the point `at`.

    `g` and `h` are from `score_and_information`. The results are the effect's z, the log posterior,
    the covariance's determinant, the size of the step in the level and the slope, and the quadratic
    term of the log likelihood over the step.
    """
    e0, e1, e2 = at[0] - prior[0, 0], at[1] - prior[0, 1], at[2] - prior[0, 2]
    g0, g1, g2 = g[0] - prior[1, 0] * e0, g[1] - prior[1, 1] * e1, g[2] - prior[1, 2] * e2
    v0 = 1 / (h[0] + prior[1, 0])
    r1, r2 = h[1] * v0, h[2] * v0
    v2 = 1 / (h[4] + prior[1, 2] - r2 * h[2])
    r3 = (h[3] - r1 * h[2]) * v2
    d1 = h[1] + prior[1, 1] - r1 * h[1] - r3 * (h[3] - r1 * h[2])
    v1 = 1 / d1
    s1 = (g1 - r1 * g0 - r3 * (g2 - r2 * g0)) * v1
    s2 = (g2 - r2 * g0) * v2 - r3 * s1
    s0 = g0 * v0 - r1 * s1 - r2 * s2
    gain = s0 * g0 + s1 * g1 + s2 * g2
    squares = prior[1, 0] * e0 * e0 + prior[1, 1] * e1 * e1 + prior[1, 2] * e2 * e2
    quadratic = gain - prior[1, 0] * s0 * s0 - prior[1, 1] * s1 * s1 - prior[1, 2] * s2 * s2
    size = max(abs(s0 + s1 * (h[1] / h[0])), abs(s0 + s1 * r1)) + abs(s2)
    return s1 * sqrt(d1), (gain - squares) * 0.5, v0 * v1 * v2, size, quadratic * 0.5


@inlined
def _is_below(one: Vector, flat: Vector, low: Vector, high: Vector, bound: float) -> Vector:
    """Tell whether the mixture of Φ(one) and Φ(flat) is below Φ(bound) at all these log odds."""
    log_odds = where(one > flat, high, low)
    is_below = where(log_odds > 0, one, flat) < bound
    is_open = ((one < bound) ^ (flat < bound)) & (abs(log_odds) <= _DECISIVE - min(bound, 0.0))
    if any_of(is_open):
        odds, level = exp(log_odds), math.erfc(-bound * math.sqrt(0.5)) / 2
        is_mixture_below = odds * ndtr(one) + ndtr(flat) < (1 + odds) * level
        return (is_open & is_mixture_below) | (~is_open & is_below)
    return is_below


@template
def batch_screened(derivatives: CellDerivatives, arguments: tuple[Any, ...]) -> Array:
    """Give, in one row, the value of `between` for each trial's place among the `bounds`."""
    scores, patients, events, largest_mean, priors, prior_log_odds, sign = arguments[:7]
    points, bounds, between = arguments[7:]
    found, informative, flat_prior = np.empty((1, patients.shape[1])), priors[0], priors[1]
    for t in range(0, patients.shape[1], WIDTH):
        trials, at = TrialVector(scores, patients, events, t), load_triple(points, t)
        count = fewest_events(largest_mean, trials)
        g, h = score_and_information(derivatives, trials, at)
        one_z, one_log, one_determinant, one_size, one_quadratic = _step(g, h, at, informative)
        flat_z, flat_log, flat_determinant, flat_size, flat_quadratic = _step(g, h, at, flat_prior)
        log_odds = prior_log_odds + one_log - flat_log
        log_odds += log(one_determinant / flat_determinant) * 0.5
        # Over a step of δ in η, the mean curvature changes by at most about δ / 3 of itself.
        skewness = 1 / sqrt(count)
        one_error = (one_size + skewness) * (1 / 3)
        either_way = 0.05 + flat_quadratic * (flat_size + skewness) * (1 / 3)
        low = log_odds - either_way - one_quadratic * one_error
        high = log_odds + either_way + one_quadratic * one_error / (1 + one_error)
        one, flat = -sign * one_z, -sign * flat_z
        value, is_open = as_vector(math.nan), count >= _FEWEST_EVENTS
        for k in range(len(bounds)):
            bound = bounds[k]
            # A Poisson count's z errs by (2 + z²) / 6 times its skewness, and two arms by less.
            margin = 0.02 + (0.36 + 0.1 * bound * bound) * skewness
            one_margin = margin + 0.4 * max(abs(bound), min(abs(one), 4.0)) * one_size
            flat_margin = margin + 0.4 * max(abs(bound), min(abs(flat), 4.0)) * flat_size
            is_above = _is_below(one_margin - one, flat_margin - flat, low, high, -bound)
            is_below = _is_below(one + one_margin, flat + flat_margin, low, high, bound)
            value = where(is_open & is_below & ~is_above, between[k], value)
            is_open = is_open & is_above
        store(found, 0, t, where(is_open, between[-1], value))
    return found
