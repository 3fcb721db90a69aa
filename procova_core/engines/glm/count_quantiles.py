"""Negative binomial and Poisson counts at given quantiles. Import this only when it is needed."""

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

# Pearson's type III, with the count's first three moments, stands for it from the first of these
# means on if its skewness is under 1, and from the second in any case.
_LARGE_MEAN, _HUGE_MEAN = 12.0, 100.0


@inlined
def _quantile(mean: Vector, excess: Vector, z: Vector) -> Vector:
    """Give a count whose variance is mean × (1 + excess), at the same quantile as `z`."""
    sd, count = sqrt(mean * (1 + excess)), as_vector(0.0)
    is_large = (mean > _HUGE_MEAN) | ((mean > _LARGE_MEAN) & (1 + 2 * excess < sd))
    if any_of(~is_large):
        share, left, k = 1 / (1 + excess), ndtr(z), 0.0
        log_none = -mean * where(excess > 1e-8, log(1 + excess) / excess, 1.0)
        mass = where(is_large, 0.0, exp(log_none))
        is_above = (left > mass) & (mass > 0)
        while any_of(is_above):
            count += where(is_above, 1.0, 0.0)
            left, mass, k = left - mass, mass * ((mean + excess * k) * share * (1 / (k + 1))), k + 1
            is_above = is_above & (left > mass) & ((mass > 1e-14) | (mean > k))
    if any_of(is_large):
        sixth = (1 + 2 * excess) / (6 * sd)
        # This is (cube − 1) / (3 sixth), where the cube is (1 + sixth × step)³.
        step = max(z - sixth, -1 / sixth)
        standard = step * (1 + sixth * step * (1 + sixth * step * (1 / 3)))
        count = where(is_large, max(floor(mean + sd * standard + 0.5), 0), count)
    return count


@kernel
def count_quantiles(patients: Array, rates: Array, dispersions: Array, normal: Array) -> Array:
    """Give the total by cell and trial, where a patient's variance is rate + dispersion × rate².

    `rates` has a column for each trial or one for all, and so has the one row of `dispersions`.
    """
    counts = np.empty(patients.shape)
    for cell in range(len(patients)):
        for t in range(0, patients.shape[1], WIDTH):
            size, rate = load(patients, cell, t), load(rates, cell, t)
            excess = load(dispersions, 0, t) * rate * min(size, 1)
            store(counts, cell, t, _quantile(size * rate, excess, load(normal, cell, t)))
    return counts
