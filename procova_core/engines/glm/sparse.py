"""Numerical integration for the simulated trials with so few events that r* could mislead."""

import hashlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from procova_core.core.base import Array
from procova_core.core.cache import cached
from procova_core.engines.glm.family import Family, GroupedData
from procova_core.engines.glm.newton import Maximiser, NormalPrior
from procova_core.engines.glm.quadrature import EffectMarginal, IntegratedComponent
from procova_core.engines.mixture import Mixture

FEWEST_FOR_R_STAR = 3
"""With fewer events than this in an arm, r* may need to be corrected."""
# Trials with the same counts are integrated if so many lie within this share of the level.
_FEWEST_TIED, _CLOSE = 6, 0.04


class ExactPosterior(NamedTuple):
    """A mixture prior, under which single trials of a batch are integrated.

    Each method corrects `found`, which holds every trial's probability of no benefit.
    """

    informative: NormalPrior
    flat: NormalPrior
    log_odds: float
    maximiser: Maximiser

    def correct_extremes(
        self,
        found: Array,
        data: GroupedData,
        wald_z: Array,
        levels: Sequence[float],
        cut: float,
        sign: int,
    ) -> None:
        """Replace r* in trials with no event at all, or nothing else, as it fails for them."""
        for mean, alike in data.extremes():
            if _may_cross(wald_z[alike], found[alike], levels):
                usual = data.patients.mean(axis=0, keepdims=True)
                found[alike] = self._prob_null(
                    data.with_counts(usual, mean * usual), int(alike.argmax()), cut, sign
                )

    def correct_ties(
        self,
        found: Array,
        data: GroupedData,
        levels: Sequence[float],
        cut: float,
        sign: int,
        trials: int,
    ) -> None:
        """Integrate one of each large group of sparse trials, and take its error out of the rest.

        Such trials share their counts, so a small error would move them all across the level. The
        data may be a part of a batch, which has so many `trials`.
        """
        is_sparse, many = data.fewest_events < FEWEST_FOR_R_STAR, max(_FEWEST_TIED, trials // 500)
        for level in levels:
            is_close = np.abs(found - level) < _CLOSE * min(level, 1 - level)
            if len(close := np.flatnonzero(is_close & is_sparse)) < many:
                continue
            group = np.unique(data.by_arm[0][:, close], axis=1, return_inverse=True)[1]
            for tied in (close[group == at] for at in np.flatnonzero(np.bincount(group) >= many)):
                exact = self._prob_null(data.take(tied[:1]), tied[0], cut, sign)
                found[tied] += exact - found[tied[0]]

    def _prob_null(self, trial: GroupedData, at: int, cut: float, sign: int) -> float:
        """Give the null's probability in one data set, under the prior of the trial `at`."""
        one, other = (_marginal(_Integral(trial, p.take(at), self.maximiser)) for p in self[:2])
        below = float(Mixture(one, other, self.log_odds).cdf(cut))
        return below if sign > 0 else 1 - below


def _may_cross(wald_z: Array, r_star: Array, levels: Sequence[float]) -> bool:
    """Tell whether a level lies within half an SD of the span of the two approximations."""
    both, bounds = np.append(wald_z, special.ndtri(r_star)), special.ndtri(levels)
    return not levels or bool(np.any((both.min() - 0.5 < bounds) & (bounds < both.max() + 0.5)))


class _Integral(NamedTuple):
    data: GroupedData
    prior: NormalPrior
    maximiser: Maximiser

    @property
    def cache_key(self) -> tuple[Family, bytes]:
        arrays = (self.data.x, self.data.patients, self.data.events, *self.prior)
        return self.data.family, hashlib.sha256(b"".join(a.tobytes() for a in arrays)).digest()


@cached
def _marginal(integral: _Integral) -> EffectMarginal:
    return IntegratedComponent(*integral).marginal
