"""Binomial counts at given quantiles, compiled. Import this module only when it is needed."""

import numpy as np

from procova_core.core.base import Array
from procova_core.simulation.compiling import inlined, kernel
from procova_core.simulation.simd import (
    WIDTH,
    Vector,
    any_of,
    as_vector,
    floor,
    load,
    sqrt,
    store,
    where,
)
from procova_core.simulation.simd_math import exp, log, ndtr

# From this variance on, Cornish and Fisher's expansion gives the CDF to 2e-4.
_NEARLY_NORMAL = 16.0


@inlined
def _by_search(n: Vector, odds: Vector, none: Vector, z: Vector) -> Vector:
    """Count the values of the CDF that lie below Φ(z). `none` is the probability of no event."""
    count, mass, left, k = as_vector(0.0), none, ndtr(z), 0.0
    while any_of((left > mass) & (mass > 0)):
        # A test costs more than a step, so several steps go between two.
        for _ in range(4):
            left, mass, k = left - mass, mass * (odds * (1 / (k + 1)) * (n - k)), k + 1
            count = where(left > 0, k, count)
    return min(count, n)


@inlined
def _by_expansion(n: Vector, p: Vector, z: Vector) -> Vector:
    sd, skew = sqrt(n * p * (1 - p)), (1 - 2 * p) * (z * z - 1) * (1 / 6)
    tail = z * ((2 * p * p - 2 * p - 1) * z * z + 14 * p * (1 - p) - 2) / (72 * sd)
    return min(max(floor(n * p + sd * z + skew + tail + 0.5), 0), n)


@kernel
def binomial_quantiles(patients: Array, log_odds: Array, normal: Array) -> Array:
    """Give the events by cell and trial, at the same quantiles as the `normal` variates.

    `log_odds` has a column for each trial, or one for all. The rarer outcome is the one drawn.
    """
    events = np.empty(patients.shape)
    side = odds = p = log_absent = count = as_vector(0.0)
    for cell in range(len(patients)):
        for t in range(0, patients.shape[1], WIDTH):
            if t < log_odds.shape[1]:
                eta = load(log_odds, cell, t)
                side, odds = where(eta > 0, -1.0, 1.0), exp(-abs(eta))
                p, log_absent = odds / (1 + odds), -log(1 + odds)
            n, z = load(patients, cell, t), side * load(normal, cell, t)
            is_normal = n * p * (1 - p) >= _NEARLY_NORMAL
            if any_of(~is_normal):
                count = _by_search(n, odds, where(is_normal, 0.0, exp(n * log_absent)), z)
            if any_of(is_normal):
                count = where(is_normal, _by_expansion(n, p, z), count)
            store(events, cell, t, where(side > 0, count, n - count))
    return events
