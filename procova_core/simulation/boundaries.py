"""Each look's nominal level, by Lan and DeMets's spending of the whole trial's."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy
from scipy import special

from procova_core.core.base import Array
from procova_core.core.cache import cached
from procova_core.settings.trial import Design, Spending

# A look that would spend less gets this level, which 1 − level can still tell from 0.
_LEAST_LEVEL = 1e-12
_HIGHEST_LEVEL = 0.9999
_LOWEST_Z = -8.0
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)


class LookRule(NamedTuple):
    """The two bounds of one look, on the probability of no benefit or on a test's p-value."""

    success: float
    """The trial succeeds below this; with 0 it cannot."""
    futility: float | None = None
    """The bound above which the trial stops for futility."""

    @property
    def levels(self) -> list[float]:
        return [level for level in self if level]


def spent(spending: Spending, level: float, fraction: float) -> float:
    """The Type I error that a test without borrowing may have used by this fraction."""
    level = min(max(level, _LEAST_LEVEL), _HIGHEST_LEVEL)
    if fraction >= 1:
        return level
    if spending == "obrien_fleming":
        return 2 * float(special.ndtr(special.ndtri(level / 2) / math.sqrt(fraction)))
    return level * math.log1p((math.e - 1) * fraction) if spending == "pocock" else 0.0


def spent_by_look(design: Design, level: float) -> list[float]:
    return [spent(design.spending, level, fraction) for fraction in design.fractions]


@cached
def nominal_levels(information: tuple[float, ...], totals: tuple[float, ...]) -> tuple[float, ...]:
    """The levels at which a normal test has spent each of `totals` by each look.

    The density of the trials that go on is carried from look to look, by quadrature.
    """
    levels, sums, mass = [], np.zeros(1), np.ones(1)
    steps = np.sqrt(np.diff([0, *information]))
    for look, (before, total) in enumerate(pairwise([0, *totals])):
        root = math.sqrt(information[look])
        z = _critical(sums / root, mass, steps[look] / root, total - before)
        levels.append(float(special.ndtr(-z)))
        if look + 1 < len(totals):
            width = min(steps[look], steps[look + 1])
            nodes, weights = _panels(_LOWEST_Z * root, min(z, -_LOWEST_Z) * root, width)
            kernel = np.exp(-(((nodes[:, None] - sums) / steps[look]) ** 2) / 2)
            sums, mass = nodes, weights * (kernel @ mass) / (steps[look] * math.sqrt(2 * math.pi))
    return tuple(levels)


def _critical(centres: Array, mass: Array, sd: float, share: float) -> float:
    """The z above which this share of all trials lies."""
    if share <= 0:
        return math.inf

    def surplus(z: float) -> float:
        return float(mass @ special.ndtr((centres - z) / sd)) - share

    highest = -float(special.ndtri(_LEAST_LEVEL))
    if surplus(highest) >= 0:
        return highest
    return scipy.optimize.brentq(surplus, _LOWEST_Z, highest, xtol=1e-10)


def _panels(low: float, high: float, width: float) -> tuple[Array, Array]:
    edges = np.linspace(low, high, min(math.ceil((high - low) / width), 400) + 1)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (_NODES + 1)).ravel(), (half * _WEIGHTS).ravel()


def look_rules(design: Design, level: float) -> tuple[LookRule, ...]:
    """Give the rule at each look of a test whose whole one-sided level is `level`."""
    if not design.interims:
        return (LookRule(level),)
    return rules_at(design, level, design.fractions, design.fractions)


def rules_at(
    design: Design, level: float, information: Sequence[float], fractions: Sequence[float]
) -> tuple[LookRule, ...]:
    """Give the rules of the first looks, wherever they fall. `fractions` decide what is spent."""
    totals = tuple(spent(design.spending, level, fraction) for fraction in fractions)
    levels = nominal_levels(tuple(information), totals)
    futility = [interim.futility for interim in design.interims]
    return tuple(
        LookRule(success, min(1 - bound, 1 - 1e-6) if bound and fraction < 1 else None)
        for success, fraction, bound in zip(levels, fractions, [*futility, None], strict=False)
    )
