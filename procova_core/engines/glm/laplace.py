"""The posterior in each simulated trial, by Laplace's evidence and Barndorff-Nielsen's r*.

The constants were set so that `python -m benchmarks.run binary` finds no rate of success moved by
more than 0.2 points, against numerical integration.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import special

from procova_core.core.base import Array
from procova_core.engines.glm.family import EFFECT, GroupedData
from procova_core.engines.glm.newton import Maximiser, Mode, NormalPrior
from procova_core.engines.glm.sparse import FEWEST_FOR_R_STAR, ExactPosterior
from procova_core.engines.mixture import Mixture, NormalPosterior, mix

# r* is 0 / 0 at the mode, so its correction is taken at least so many SDs away.
NEAREST_Z = 0.25
# With fewer events than this in an arm, Laplace's evidence gets its next term.
FEW_EVENTS = 15
# That term takes the fourth power of the coefficients' number in operations.
_MOST_TERMS_CORRECTED = 8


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
        taken = np.copysign(np.maximum(np.abs(wald), NEAREST_Z), wald)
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
    def of(
        cls,
        data: GroupedData,
        priors: Iterable[NormalPrior],
        prior_log_odds: float,
        start: Array,
        maximiser: Maximiser,
    ) -> Self:
        """Fit the informative and the flat prior. The flat one's mode is the other's start."""
        informative, flat = priors
        flat_mode = maximiser(data, flat, start)
        return cls(
            LaplaceComponent(
                data, informative, maximiser(data, informative, flat_mode.beta), maximiser
            ),
            LaplaceComponent(data, flat, flat_mode, maximiser),
            prior_log_odds,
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
        if len(few := np.flatnonzero(fewest[some] < FEW_EVENTS)):
            log_odds[few] += one.take(few).second_order() - other.take(few).second_order()
        found[some] = _mixed(log_odds, -sign * one.r_star(cut), -sign * other.r_star(cut))
        if fewest.min() < FEWEST_FOR_R_STAR:
            exact = ExactPosterior(
                self.informative.prior, self.flat.prior, self.prior_log_odds, self.flat.maximiser
            )
            exact.correct_extremes(found, data, z, levels, cut, sign)
            exact.correct_ties(found, data, levels, cut, sign, len(found))
        return found


def _mixed(log_odds: Array, informative_z: Array, flat_z: Array) -> Array:
    return mix(special.expit(log_odds), special.ndtr(informative_z), special.ndtr(flat_z))
