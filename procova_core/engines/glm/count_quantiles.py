"""Negative binomial and Poisson counts at given quantiles. Import this only when it is needed."""

import math

import numpy as np

from procova_core.core.base import Array
from procova_core.simulation.compiling import inlined, kernel

# Pearson's type III, with the count's first three moments, stands for it from the first of these
# means on if its skewness is under 1, and from the second in any case.
_LARGE_MEAN, _HUGE_MEAN = 12.0, 100.0
# Cells of up to so many patients have their CDF tabulated, up to so high a count.
_MOST_TABULATED = 128


@inlined
def _next_mass(mass: float, count: float, mean: float, excess: float) -> float:
    return mass * ((mean + excess * count) / ((1 + excess) * (count + 1)))


@inlined
def _fill(
    found: Array, patients: Array, rates: Array, dispersions: Array, normal: Array, uniform: Array
) -> None:
    """Give one cell's count in each trial."""
    alike = len(rates) == len(dispersions) == 1
    cdfs, filled = np.empty((_MOST_TABULATED, _MOST_TABULATED)), np.zeros(_MOST_TABULATED, np.bool_)
    for t in range(len(found)):
        size, z = patients[t], normal[t]
        mean = size * rates[min(t, len(rates) - 1)]
        excess = dispersions[min(t, len(dispersions) - 1)] * mean / max(size, 1.0)
        sd = math.sqrt(mean * (1 + excess))
        if mean > _HUGE_MEAN or (mean > _LARGE_MEAN and 1 + 2 * excess < sd):
            sixth = (1 + 2 * excess) / (6 * sd)
            # This is (cube − 1) / (3 sixth), where the cube is (1 + sixth × step)³.
            step = z - sixth if sixth * (z - sixth) > -1 else -1 / sixth
            standard = step * (1 + sixth * step * (1 + sixth * step * (1 / 3)))
            found[t] = max(np.floor(mean + sd * standard + 0.5), 0)
            continue
        n = int(min(size, _MOST_TABULATED))
        tabulated = alike and n == size and n < _MOST_TABULATED
        if not (tabulated and filled[n] and uniform[t] <= cdfs[n, -1]):
            mass = math.exp(-mean * (math.log1p(excess) / excess if excess > 0 else 1.0))
            if tabulated and not filled[n]:
                filled[n], total, own = True, 0.0, mass
                for k in range(_MOST_TABULATED):
                    total += own
                    cdfs[n, k] = total
                    own = _next_mass(own, k, mean, excess) if own > 1e-20 or k < mean else 0.0
            left, count = uniform[t], 0.0
            while left > mass > 0 and (mass > 1e-14 or count < mean):
                left, mass, count = left - mass, _next_mass(mass, count, mean, excess), count + 1
            found[t] = count
            continue
        near = mean + sd * z + (1 + 2 * excess) * (z * z - 1) * (1 / 6) + 0.5
        k = int(min(max(near, 0), _MOST_TABULATED - 1))
        while cdfs[n, k] < uniform[t]:
            k += 1
        while k > 0 and cdfs[n, k - 1] >= uniform[t]:
            k -= 1
        found[t] = k


@kernel
def count_quantiles(
    patients: Array, rates: Array, dispersions: Array, normal: Array, uniform: Array
) -> Array:
    """Give the total by trial and cell, where a patient's variance is rate + dispersion × rate².

    `rates` has a row for each trial or one for all, and `dispersions` a value likewise.
    """
    counts = np.empty(patients.shape)
    for k in range(patients.shape[1]):
        _fill(counts[:, k], patients[:, k], rates[:, k], dispersions, normal[:, k], uniform[:, k])
    return counts
