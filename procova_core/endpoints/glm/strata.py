"""Who enters a simulated trial: a few strata of patients, each with a share and an η."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from procova_core.core.base import Array
from procova_core.core.cache import HashedKey
from procova_core.engines.glm.family import Family

_FEWEST_STRATA, _MOST_STRATA = 4, 10
# Where an arm expects few events, ties between scores would show in the rates of success.
_STRATA_FOR_FEW_EVENTS, _FEW_EVENTS = 8, 8
# The strata keep the mean and the information to this relative error, at each of these shifts.
_TOLERANCE, _SHIFTS = 0.004, np.array([[-1.5], [0], [1.5]])


@dataclass(frozen=True, eq=False, repr=False)
class Strata:
    """Scores are in history's SDs, about m₀. The three SDs are between trials."""

    family: Family
    scores: Array
    shares: Array
    eta: Array
    columns: Array | None = None
    """The further columns that the analysis adjusts for, by stratum."""
    level_sd: float = 0.0
    slope_sd: float = 0.0
    effect_sd: float = 0.0

    @cached_property
    def cache_key(self) -> HashedKey:
        spreads = np.array([self.level_sd, self.slope_sd, self.effect_sd])
        arrays = (self.scores, self.shares, self.eta, spreads, self.columns)
        return HashedKey((self.family, b"".join(a.tobytes() for a in arrays if a is not None)))

    @property
    def vary_between_trials(self) -> bool:
        return bool(self.level_sd or self.slope_sd or self.effect_sd)

    @cached_property
    def line(self) -> Array:
        """The level and the slope of the straight line that is nearest to the strata's η."""
        weights = np.sqrt(self.shares)
        return np.linalg.lstsq(
            np.column_stack([weights, weights * self.scores]), weights * self.eta
        )[0]

    def rate(self, shift: float = 0.0) -> float:
        return float(self.shares @ self.family.mean(self.eta + shift))

    def information(self, shifts: Array) -> Array:
        """Give one patient's mean information on the level, at each shift."""
        return self.family.information(self.family.mean(self.eta + shifts[:, None])) @ self.shares

    def shift_to(self, rate: float) -> float:
        return self.family.shift_to(self.eta, self.shares, rate)

    def at_rate(self, rate: float) -> Self:
        return replace(self, eta=self.eta + self.shift_to(rate))

    def marginal(self, effect: float) -> float:
        """Give the effect between the two arms' mean outcomes, at this conditional one."""
        link = self.family.link
        return float(link(self.rate(effect)) - link(self.rate())) if effect else 0.0


def fewest_strata(
    family: Family,
    scores: Array,
    shares: Array,
    line: tuple[float, float],
    smaller_arm: int,
    fewest: int = 0,
) -> Strata:
    """Find the fewest scores that give the same mean and the same information as all of these."""
    level, slope = line
    whole = Strata(family, scores, shares, level + slope * scores)
    values, which = np.unique(scores.round(9), return_inverse=True)
    rate, shares = whole.rate(), np.bincount(which, shares).astype(float)
    sparse = smaller_arm * family.rarer(rate, 1) < _FEW_EVENTS
    for count in range(
        max(_STRATA_FOR_FEW_EVENTS if sparse else _FEWEST_STRATA, fewest), _MOST_STRATA + 1
    ):
        nodes, weights = (values, shares)
        if len(values) > count:
            nodes, weights = gauss_rule(values, shares, count, abs(slope) / 6)
        strata = Strata(family, nodes, weights, level + slope * nodes).at_rate(rate)
        if np.allclose(_moments(strata), _moments(whole), rtol=_TOLERANCE, atol=0):
            break
    return strata


def _moments(strata: Strata) -> Array:
    family = strata.family
    means = family.mean(strata.eta + _SHIFTS)
    return np.array(
        [family.rarer(means @ strata.shares, 1), family.information(means) @ strata.shares]
    )


def gauss_rule(values: Array, shares: Array, count: int, squeeze: float) -> tuple[Array, Array]:
    """Give the Gauss quadrature of the scores (Golub and Welsch, 1969), on a tanh scale.

    That scale draws in the extreme scores, at which the mean no longer changes.
    """
    squeeze, centre = max(squeeze, 0.05), shares @ values
    x = np.tanh(np.clip(squeeze * (values - centre), -8, 8))
    # Lanczos's basis, in which multiplying by x has the nodes as its eigenvalues.
    basis = np.sqrt(shares)[:, None]
    for _ in range(count - 1):
        basis = np.linalg.qr(np.column_stack([basis, x * basis[:, -1]]))[0]
    nodes, vectors = np.linalg.eigh(basis.T @ (x[:, None] * basis))
    return centre + np.arctanh(nodes) / squeeze, vectors[0] ** 2
