"""One trial's design matrix, which further patients can be added to."""

import math

import numpy as np

from procova_core.base import Array
from procova_core.endpoints.continuous.prior import Component, MixturePrior
from procova_core.endpoints.continuous.terms import both_arms, term_basis
from procova_core.endpoints.interface.fit import Arm


class ModelMatrix:
    """Its columns are 1, the arm, the score, any interaction, and then the further columns."""

    def __init__(self, treated: Arm, control: Arm, interaction: bool = False) -> None:
        outcome, self.arm, self.score, self.columns = both_arms(treated, control)
        self.interaction, self.mean_score = interaction, self.score.mean()
        basis = term_basis(self.columns, self.score)
        basis = math.sqrt(len(outcome)) * basis[:, basis.any(axis=0)]
        self._scale = self.score.std() or 1.0
        self._to_basis = np.linalg.lstsq(self._plain(self.score, self.columns), basis)[0]
        self.x, self.y = self.rows(self.arm, self.score, self.columns), outcome - self.mean_score

    def _plain(self, score: Array, columns: Array) -> Array:
        standard = (score[..., None] - self.mean_score) / self._scale
        return np.concatenate([np.ones_like(standard), standard, columns], axis=-1)

    def rows(self, arm: float | Array, score: Array, columns: Array | None) -> Array:
        """For any patients, with the centring and the basis of this trial's own."""
        centred = score - self.mean_score
        main = [1.0, arm, centred, *([arm * centred] if self.interaction else [])]
        columns = np.empty((*score.shape, 0)) if columns is None else columns
        further = self._plain(score, columns) @ self._to_basis
        return np.concatenate([np.stack(np.broadcast_arrays(*main), axis=-1), further], axis=-1)

    def prior_of(self, part: Component, prior: MixturePrior) -> tuple[Array, Array]:
        """One component's means of the coefficients, and their variances over σ²."""
        extra = [prior.flat.k_slope] * self.interaction
        extra += [prior.flat.k_intercept] * self._to_basis.shape[1]
        centre = [part.intercept, 0, part.slope, *(0 for _ in extra)]
        variances = [part.k_intercept, part.k_effect, part.k_slope, *extra]
        return np.array(centre, dtype=float), np.array(variances, dtype=float)
