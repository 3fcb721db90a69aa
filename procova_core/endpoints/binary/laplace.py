"""The simulation's shortcut: Laplace's evidence, and Barndorff-Nielsen's r* for each tail."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import special

from procova_core.base import Array
from procova_core.cache import cached
from procova_core.endpoints.binary.newton import EFFECT, EventData, Gaussian, Peak, chance, maximise
from procova_core.endpoints.binary.prior import NormalComponent, NormalMixture
from procova_core.endpoints.binary.quadrature import EffectMarginal, IntegratedPart

Maximiser = Callable[..., Peak]
# r* is 0 / 0 at the peak, so its correction is taken at least so many SDs away.
_NEAREST_Z = 0.25
# With fewer cases than this in an arm, Laplace's evidence is corrected.
_FEW = 15
_CLOSE, _FEWEST_TIED = 0.04, 6
_MOST_TERMS_CORRECTED = 8


def compiled(data: EventData, prior: Gaussian, start: Array, *, hold_effect: bool = False) -> Peak:
    """As `maximise`, for simulated trials with no extra term."""
    from procova_core.endpoints.binary.kernels import peaks

    scores, starts = data.x[: len(data.x) // 2, 2], np.broadcast_to(start, (len(data.events), 3))
    arrays = (scores, data.patients, data.events, prior.mean, np.diag(prior.precision), starts)
    return Peak(*peaks(*(np.require(a, float, ["C", "W"]) for a in arrays), hold_effect))


def gaussian(part: NormalComponent, width: int, interaction: bool) -> Gaussian:
    mean, variances = part.moments(width, interaction)
    return Gaussian(mean, np.diag(1 / variances))


@dataclass(frozen=True, eq=False, repr=False)
class PeakedPart:
    """One component's posterior in each trial."""

    data: EventData
    prior: Gaussian
    peak: Peak
    maximiser: Maximiser

    def take(self, some: Any) -> Self:
        taken = (self.data.take(some), self.prior.take(some), self.peak.take(some))
        return type(self)(*taken, self.maximiser)

    def wald_z(self, cut: float) -> Array:
        return (self.peak.beta[:, EFFECT] - cut) / self.peak.effect_sd

    def z(self, cut: float) -> Array:
        """The probit of the probability that the effect is above `cut`."""
        peak, wald = self.peak, self.wald_z(cut)
        taken = np.copysign(np.maximum(np.abs(wald), _NEAREST_Z), wald)
        start = peak.moved_to(peak.beta[:, EFFECT] - taken * peak.effect_sd)
        held = self.maximiser(self.data, self.prior, start, hold_effect=True)
        r = np.copysign(np.sqrt(2 * np.maximum(peak.height - held.height, 1e-12)), wald)
        ratio = np.log(np.maximum(held.effect_gradient / r, 1e-300))
        return r + (ratio + (peak.log_determinant - held.log_determinant) / 2) / r + wald - taken

    def _derivatives(self) -> tuple[Array, Array, Array]:
        """Each cell's third and fourth of the log likelihood, negated, and its leverage."""
        x, peak = self.data.x, self.peak
        p, squares = chance(peak.beta @ x.T), (x[:, :, None] * x[:, None]).reshape(len(x), -1)
        second = self.data.patients * p * (1 - p)
        leverage = peak.covariance.reshape(len(p), -1) @ squares.T
        return second * (1 - 2 * p), second * (1 - 6 * p * (1 - p)), leverage

    def second_order(self) -> Array:
        """The next term of the log evidence, after Laplace's."""
        x, covariance = self.data.x, self.peak.covariance
        if (width := x.shape[1]) > _MOST_TERMS_CORRECTED:
            return np.zeros(len(covariance))
        third, fourth, leverage = self._derivatives()
        # With the trials along the last axis, these small products run several times faster.
        lean, spread = x.T @ (third * leverage).T, np.ascontiguousarray(covariance.T)
        cubes = np.einsum("ra,rb,rc->abcr", x, x, x).reshape(width**3, -1) @ third.T
        turned = cubes = cubes.reshape(width, width, width, -1)
        for _ in range(3):
            turned = np.einsum("adt,dbct->bcat", spread, turned)
        paired = np.einsum("at,abt,bt->t", lean, spread, lean)
        found = (paired - np.einsum("tr,tr,tr->t", fourth, leverage, leverage)) / 8
        found += np.einsum("abct,abct->t", cubes, turned) / 12
        return np.clip(found, -0.5, 0.5)

    def moments(self) -> tuple[Array, Array]:
        """Of the effect. The mean is corrected for skewness, by at most an SD."""
        peak, (third, _, leverage) = self.peak, self._derivatives()
        along = peak.covariance[:, EFFECT] @ self.data.x.T
        skew = np.einsum("tr,tr->t", third * leverage, along) / 2
        sd = peak.effect_sd
        return peak.beta[:, EFFECT] - np.clip(skew, -sd, sd), sd**2


@dataclass(frozen=True, eq=False, repr=False)
class PeakedPosterior:
    informative: PeakedPart
    flat: PeakedPart
    prior_log_odds: float
    log_odds: Array

    @property
    def weight(self) -> Array:
        return chance(self.log_odds)

    @classmethod
    def of(cls, mixture: NormalMixture, flat: PeakedPart, prior: Gaussian) -> Self:
        """`prior` is the informative component."""
        own = flat.maximiser(flat.data, prior, flat.peak.beta)
        informative = PeakedPart(flat.data, prior, own, flat.maximiser)
        one, other = mixture.informative, mixture.flat
        widths = (
            one.level_variance / other.level_variance * one.slope_variance / other.slope_variance
        )
        volumes = own.log_determinant - flat.peak.log_determinant - np.log(widths)
        log_factor = own.height - flat.peak.height + volumes / 2
        return cls(informative, flat, mixture.log_odds, mixture.log_odds + log_factor)

    @classmethod
    def of_data(
        cls, mixture: NormalMixture, data: EventData, start: Array, interaction: bool
    ) -> Self:
        informative, flat = (gaussian(part, data.x.shape[1], interaction) for part in mixture[:2])
        own = PeakedPart(data, flat, maximise(data, flat, start), maximise)
        return cls.of(mixture, own, informative)

    def doubt(self, cut: float, sign: int, levels: Sequence[float]) -> Array:
        """The probability that the effect is on the bad side of `cut`.

        It is refined only where it could cross one of the `levels`; with none, everywhere.
        """
        data = self.flat.data
        doubt = _mixed(self.weight, *(-sign * p.wald_z(cut) for p in (self.informative, self.flat)))
        fewest, z = data.fewest_cases, special.ndtri(doubt)
        near = (fewest < 1) | (not levels)
        for bound in special.ndtri(levels):
            near |= np.abs(z - bound) < 0.02 + 0.35 * (1 + bound**2) / np.sqrt(
                np.maximum(fewest, 1)
            )
        if not len(some := np.flatnonzero(near)):
            return doubt
        one, other, log_odds = (
            self.informative.take(some),
            self.flat.take(some),
            self.log_odds[some],
        )
        if len(few := np.flatnonzero(fewest[some] < _FEW)):
            log_odds[few] += one.take(few).second_order() - other.take(few).second_order()
        doubt[some] = _mixed(chance(log_odds), -sign * one.z(cut), -sign * other.z(cut))
        for share, cases in enumerate(data.by_arm):
            alike = cases.sum(axis=0) < 1e-9
            if alike.any() and _may_cross(z[alike], doubt[alike], levels):
                # With no event at all, or nothing else, the posterior is a wedge, and r* fails.
                patients = data.patients.mean(axis=0, keepdims=True)
                average = EventData(data.x, patients, share * patients)
                doubt[alike] = self._exact(average, int(alike.argmax()), cut, sign)
        for level in levels:
            self._settle_ties(doubt, level, cut, sign)
        return doubt

    def _settle_ties(self, doubt: Array, level: float, cut: float, sign: int) -> None:
        """Many sparse trials share their counts, and a small error would move them all at once.

        So one of each such group is integrated, and its error is taken out of the others.
        """
        data = self.flat.data
        is_close = np.abs(doubt - level) < _CLOSE * min(level, 1 - level)
        many = max(_FEWEST_TIED, len(doubt) // 500)
        if len(close := np.flatnonzero(is_close & (data.fewest_cases < 3))) < many:
            return
        group = np.unique(data.by_arm[0][:, close], axis=1, return_inverse=True)[1]
        for tied in (close[group == each] for each in np.flatnonzero(np.bincount(group) >= many)):
            doubt[tied] += self._exact(data.take(tied[:1]), tied[0], cut, sign) - doubt[tied[0]]

    def _exact(self, trial: EventData, at: int, cut: float, sign: int) -> float:
        """Under the prior of the trial `at`."""
        priors = (part.prior.take(at) for part in (self.informative, self.flat))
        one, other = (_integrated(_Case(trial, prior)) for prior in priors)
        weight = chance(self.prior_log_odds + one.log_evidence - other.log_evidence)
        below = float(weight * one.cdf(cut) + (1 - weight) * other.cdf(cut))
        return below if sign > 0 else 1 - below


def _mixed(weight: Array, informative: Array, flat: Array) -> Array:
    return weight * special.ndtr(informative) + (1 - weight) * special.ndtr(flat)


def _may_cross(wald_z: Array, doubt: Array, levels: Sequence[float]) -> bool:
    """For a wedge, the truth lies between the normal approximation and r*, or near them."""
    both, bounds = np.append(wald_z, special.ndtri(doubt)), special.ndtri(levels)
    return not levels or bool(np.any((both.min() - 0.5 < bounds) & (bounds < both.max() + 0.5)))


class _Case(NamedTuple):
    data: EventData
    prior: Gaussian

    @property
    def cache_key(self) -> bytes:
        arrays = (self.data.x, self.data.patients, self.data.events, *self.prior)
        return hashlib.sha256(b"".join(each.tobytes() for each in arrays)).digest()


@cached(entries=64)
def _integrated(case: _Case) -> EffectMarginal:
    return IntegratedPart(*case, case.prior.mean).marginal
