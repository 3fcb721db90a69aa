"""The posterior in each simulated trial, by Laplace's evidence and Barndorff-Nielsen's r*.

The constants were set so that `python -m benchmarks.run binary` finds no rate of success moved by
more than 0.2 points, against numerical integration.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import special

from procova_core.core.base import Array
from procova_core.core.cache import cached
from procova_core.engines.glm.family import EFFECT, Family, GroupedData
from procova_core.engines.glm.newton import Maximiser, Mode, NormalPrior
from procova_core.engines.glm.quadrature import EffectMarginal, IntegratedComponent
from procova_core.engines.mixture import Mixture, NormalPosterior, mix

# r* is 0 / 0 at the mode, so its correction is taken at least so many SDs away.
_NEAREST_Z = 0.25
# With fewer events than this in an arm, Laplace's evidence gets its next term.
_FEW_EVENTS = 15
# That term takes the fourth power of the coefficients' number in operations.
_MOST_TERMS_CORRECTED = 8
# Trials with the same counts are integrated if so many lie within this share of the level.
_FEWEST_TIED, _CLOSE = 6, 0.04


@dataclass(frozen=True, eq=False, repr=False)
class LaplaceComponent:
    """One component's posterior in each trial of a batch."""

    data: GroupedData
    prior: NormalPrior
    mode: Mode
    maximiser: Maximiser

    def take(self, some: Any) -> Self:
        taken = (self.data.take(some), self.prior.take(some), self.mode.take(some))
        return type(self)(*taken, self.maximiser)

    @property
    def log_evidence(self) -> Array:
        """Laplace's log evidence, up to a constant that all priors share."""
        precision = np.linalg.slogdet(self.prior.precision)[1]
        return self.mode.log_posterior + (self.mode.log_determinant + precision) / 2

    def wald_z(self, cut: float) -> Array:
        return (self.mode.beta[:, EFFECT] - cut) / self.mode.effect_sd

    def r_star(self, cut: float) -> Array:
        """Give the probit of the probability that the effect is above `cut`.

        It is r + log(q / r) / r, where r is the signed root of twice the fall in the log posterior
        with the effect held at `cut`, and q its slope there times the root of the ratio of the two
        covariances' determinants (DiCiccio and Martin, 1991).
        """
        mode, wald = self.mode, self.wald_z(cut)
        taken = np.copysign(np.maximum(np.abs(wald), _NEAREST_Z), wald)
        start = mode.given_effect(mode.beta[:, EFFECT] - taken * mode.effect_sd)
        held = self.maximiser(self.data, self.prior, start, hold_effect=True)
        r = np.copysign(
            np.sqrt(2 * np.maximum(mode.log_posterior - held.log_posterior, 1e-12)), wald
        )
        ratio = np.log(np.maximum(held.effect_gradient / r, 1e-300))
        return r + (ratio + (mode.log_determinant - held.log_determinant) / 2) / r + wald - taken

    def _derivatives(self) -> tuple[Array, Array, Array]:
        """Give each cell's negated third and fourth derivatives, and the variance of its η."""
        x, mode, family = self.data.x, self.mode, self.data.family
        squares = (x[:, :, None] * x[:, None]).reshape(len(x), -1)
        variance = mode.covariance.reshape(len(mode.beta), -1) @ squares.T
        return *family.higher_derivatives(self.data, family.mean(mode.beta @ x.T)), variance

    def second_order(self) -> Array:
        """Give the term of the log evidence that follows Laplace's (Shun and McCullagh, 1995)."""
        x, covariance = self.data.x, self.mode.covariance
        if (width := x.shape[1]) > _MOST_TERMS_CORRECTED:
            return np.zeros(len(covariance))
        third, fourth, variance = self._derivatives()
        # With the trials along the last axis, these small products run several times faster.
        traced, inverse = x.T @ (third * variance).T, np.ascontiguousarray(covariance.T)
        cubes = np.einsum("ra,rb,rc->abcr", x, x, x).reshape(width**3, -1) @ third.T
        raised = cubes = cubes.reshape(width, width, width, -1)
        for _ in range(3):
            raised = np.einsum("adt,dbct->bcat", inverse, raised)
        paired = np.einsum("at,abt,bt->t", traced, inverse, traced)
        found = (paired - np.einsum("tr,tr,tr->t", fourth, variance, variance)) / 8
        found += np.einsum("abct,abct->t", cubes, raised) / 12
        return np.clip(found, -0.5, 0.5)

    def as_normal(self) -> NormalPosterior:
        """Give the effect's mean and variance. The mean allows for skewness, by at most an SD."""
        mode, (third, _, variance) = self.mode, self._derivatives()
        with_effect = mode.covariance[:, EFFECT] @ self.data.x.T
        skew, sd = np.einsum("tr,tr->t", third * variance, with_effect) / 2, mode.effect_sd
        return NormalPosterior(
            mode.beta[:, EFFECT] - np.clip(skew, -sd, sd), sd**2, self.log_evidence
        )


@dataclass(frozen=True, eq=False, repr=False)
class LaplacePosterior:
    informative: LaplaceComponent
    flat: LaplaceComponent
    prior_log_odds: float

    @classmethod
    def of(cls, flat: LaplaceComponent, informative: NormalPrior, prior_log_odds: float) -> Self:
        mode = flat.maximiser(flat.data, informative, flat.mode.beta)
        return cls(
            LaplaceComponent(flat.data, informative, mode, flat.maximiser), flat, prior_log_odds
        )

    def as_normals(self) -> Mixture[NormalPosterior]:
        return Mixture(self.informative.as_normal(), self.flat.as_normal(), self.prior_log_odds)

    def prob_null(self, cut: float, sign: int, levels: Sequence[float]) -> Array:
        """Give the probability that `sign` times the effect is below `sign` times `cut`.

        It is refined only where it could cross one of the `levels`; with none, everywhere.
        """
        data, parts = self.flat.data, (self.informative, self.flat)
        log_odds = self.prior_log_odds + self.informative.log_evidence - self.flat.log_evidence
        found = _mixed(log_odds, *(-sign * part.wald_z(cut) for part in parts))
        fewest, z = data.fewest_events, special.ndtri(found)
        near, error = (fewest < 1) | (not levels), 0.35 / np.sqrt(np.maximum(fewest, 1))
        for bound in special.ndtri(levels):
            # The normal's error grows as the skewness does, and with the square of the quantile.
            near |= np.abs(z - bound) < 0.02 + (1 + bound**2) * error
        if not len(some := np.flatnonzero(near)):
            return found
        (one, other), log_odds = (part.take(some) for part in parts), log_odds[some]
        if len(few := np.flatnonzero(fewest[some] < _FEW_EVENTS)):
            log_odds[few] += one.take(few).second_order() - other.take(few).second_order()
        found[some] = _mixed(log_odds, -sign * one.r_star(cut), -sign * other.r_star(cut))
        if fewest.min() < 3:
            self._integrate_extremes(found, z, levels, cut, sign)
            for level in levels:
                self._integrate_ties(found, level, cut, sign)
        return found

    def _integrate_extremes(
        self, found: Array, z: Array, levels: Sequence[float], cut: float, sign: int
    ) -> None:
        """Replace r* in trials with no event at all, or nothing else, as it fails for them."""
        data = self.flat.data
        for mean, alike in data.extremes():
            if _may_cross(z[alike], found[alike], levels):
                usual = data.patients.mean(axis=0, keepdims=True)
                found[alike] = self._integrated(
                    data.with_counts(usual, mean * usual), int(alike.argmax()), cut, sign
                )

    def _integrate_ties(self, found: Array, level: float, cut: float, sign: int) -> None:
        """Integrate one of each large group of sparse trials, and take its error out of the rest.

        Such trials share their counts, so a small error would move them all across the level.
        """
        data = self.flat.data
        is_close = np.abs(found - level) < _CLOSE * min(level, 1 - level)
        many = max(_FEWEST_TIED, len(found) // 500)
        if len(close := np.flatnonzero(is_close & (data.fewest_events < 3))) < many:
            return
        group = np.unique(data.by_arm[0][:, close], axis=1, return_inverse=True)[1]
        for tied in (close[group == each] for each in np.flatnonzero(np.bincount(group) >= many)):
            found[tied] += (
                self._integrated(data.take(tied[:1]), tied[0], cut, sign) - found[tied[0]]
            )

    def _integrated(self, trial: GroupedData, at: int, cut: float, sign: int) -> float:
        """Give the null's probability in one data set, under the prior of the trial `at`."""
        one, other = (
            _marginal(_Integral(trial, p.prior.take(at), p.maximiser))
            for p in (self.informative, self.flat)
        )
        below = float(Mixture(one, other, self.prior_log_odds).cdf(cut))
        return below if sign > 0 else 1 - below


def _mixed(log_odds: Array, informative_z: Array, flat_z: Array) -> Array:
    return mix(special.expit(log_odds), special.ndtr(informative_z), special.ndtr(flat_z))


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
