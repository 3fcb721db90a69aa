"""Binomial and multinomial counts at given quantiles, compiled. Import this only when needed."""

import math

import numpy as np

from procova_core.core.base import Array
from procova_core.simulation.compiling import inlined, kernel

# Up to so many patients, the CDF is tabulated for each count of them that occurs.
_MOST_TABULATED = 128
# From this variance on, Cornish and Fisher's expansion gives the CDF to 2e-4.
_NEARLY_NORMAL = 16.0


@inlined
def _quantile(n: float, odds: float, z: float, uniform: float) -> float:
    """Give the count of the rarer outcome, at a quantile that comes as a normal and as its CDF."""
    p = odds / (1 + odds)
    variance = n * p * (1 - p)
    if variance >= _NEARLY_NORMAL:
        sd, skew = math.sqrt(variance), (1 - 2 * p) * (z * z - 1) / 6
        tail = ((2 * p * p - 2 * p - 1) * z**3 + (14 * p * (1 - p) - 2) * z) / (72 * sd)
        return min(max(np.floor(n * p + sd * z + skew + tail + 0.5), 0.0), n)
    mass, count = math.exp(-n * math.log1p(odds)), 0.0
    while uniform > mass > 0 and count < n:
        uniform -= mass
        mass *= odds * (n - count) / (count + 1)
        count += 1
    return count


@inlined
def _fill(found: Array, patients: Array, log_odds: Array, normal: Array, uniform: Array) -> None:
    """Give one cell's count in each trial. `log_odds` has a value for each, or one for all."""
    cdfs = np.empty((_MOST_TABULATED, _MOST_TABULATED))
    sds = np.full(_MOST_TABULATED, -1.0)
    side = odds = p = 0.0
    for trial in range(len(found)):
        if trial < len(log_odds):
            side = -1.0 if log_odds[trial] > 0 else 1.0
            odds = math.exp(side * log_odds[trial])
            p = odds / (1 + odds)
        n, z = int(patients[trial]), side * normal[trial]
        below = uniform[trial] if side > 0 else 1 - uniform[trial]
        if len(log_odds) > 1 or n >= _MOST_TABULATED:
            count = int(_quantile(n, odds, z, below))
        else:
            if sds[n] < 0:
                sds[n], mass, total = math.sqrt(n * p * (1 - p)), (1 - p) ** n, 0.0
                for k in range(n + 1):
                    total += mass
                    cdfs[n, k] = total
                    mass *= odds * (n - k) / (k + 1)
            count = min(max(int(n * p + sds[n] * z + (1 - 2 * p) * (z * z - 1) / 6 + 0.5), 0), n)
            while count < n and cdfs[n, count] < below:
                count += 1
            while count > 0 and cdfs[n, count - 1] >= below:
                count -= 1
        found[trial] = count if side > 0 else n - count


@kernel
def binomial_quantiles(patients: Array, log_odds: Array, normal: Array, uniform: Array) -> Array:
    """Give the events by trial and cell. `log_odds` has a row for each trial, or one for all."""
    events = np.empty(patients.shape)
    for at in range(patients.shape[1]):
        _fill(events[:, at], patients[:, at], log_odds[:, at], normal[:, at], uniform[:, at])
    return events


@kernel
def multinomial_quantiles(sizes: Array, shares: Array, normal: Array, uniform: Array) -> Array:
    """Deal each of the `sizes` to cells, one binomial after another. The quantiles are by cell."""
    counts, left = np.empty((len(sizes), len(shares))), sizes.copy()
    for at in range(len(shares) - 1):
        log_odds = np.log(shares[at : at + 1] / shares[at + 1 :].sum())
        _fill(counts[:, at], left, log_odds, normal[at], uniform[at])
        left -= counts[:, at]
    counts[:, -1] = left
    return counts
