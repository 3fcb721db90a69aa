"""Negative binomial and Poisson counts at given quantiles. Import this only when it is needed."""

import math

import numpy as np

from procova_core.core.base import Array
from procova_core.simulation.compiling import kernel

# Pearson's type III, with the count's first three moments, stands for it from the first of these
# means on if its skewness is under 1, and from the second in any case.
_LARGE_MEAN, _HUGE_MEAN = 12.0, 100.0


@kernel
def count_quantiles(means: Array, dispersions: Array, normal: Array, uniform: Array) -> Array:
    """Give each count, whose variance is mean + dispersion × mean². All arrays are flat."""
    counts = np.zeros(len(means))
    for at in range(len(means)):
        mean, excess = means[at], dispersions[at] * means[at]
        sd = math.sqrt(mean * (1 + excess))
        if mean > _HUGE_MEAN or (mean > _LARGE_MEAN and 1 + 2 * excess < sd):
            sixth = (1 + 2 * excess) / sd / 6
            cube = max(1 + sixth * normal[at] - sixth**2, 0) ** 3
            counts[at] = max(np.floor(mean + sd * (cube - 1) / (3 * sixth) + 0.5), 0)
            continue
        mass = math.exp(-mean * (math.log1p(excess) / excess if excess > 0 else 1.0))
        left, count = uniform[at], 0.0
        while left > mass > 0 and (mass > 1e-14 or count < mean):
            left -= mass
            mass *= (mean + excess * count) / ((1 + excess) * (count + 1))
            count += 1
        counts[at] = count
    return counts
