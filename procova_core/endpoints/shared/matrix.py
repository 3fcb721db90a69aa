"""One trial's design matrix, which further patients can be added to."""

import math

import numpy as np

from procova_core.core.base import Array
from procova_core.endpoints.interface.fit import Arm
from procova_core.history.terms import orthonormal


def both_arms(treated: Arm, control: Arm) -> tuple[Array, Array, Array, Array]:
    """The outcomes, the arm's indicator, the scores and the further columns, treated first."""
    outcome = np.concatenate([treated.outcome, control.outcome], axis=-1)
    score = np.concatenate([treated.score, control.score], axis=-1)
    columns = np.empty((*score.shape, 0))
    if treated.terms is not None and control.terms is not None:
        columns = np.concatenate([treated.terms, control.terms], axis=-2)
    return outcome, np.repeat([1.0, 0.0], [treated.size, control.size]), score, columns


def term_basis(columns: Array, score: Array) -> Array:
    """Orthogonal to 1, to the score and to each other, each of length 1."""
    centred = columns - columns.mean(axis=-2, keepdims=True)
    along = orthonormal((score - score.mean(axis=-1, keepdims=True))[..., None])
    return orthonormal(centred - along @ (along.mT @ centred), np.linalg.norm(columns, axis=-2))


class ModelMatrix:
    """A trial's model matrix, of 1, the arm, the score, any interaction and the further columns."""

    def __init__(self, treated: Arm, control: Arm, interaction: bool = False) -> None:
        outcome, self.arm, self.score, self.columns = both_arms(treated, control)
        self.interaction, self.mean_score = interaction, self.score.mean()
        basis = term_basis(self.columns, self.score)
        basis = math.sqrt(len(outcome)) * basis[:, basis.any(axis=0)]
        self._scale = self.score.std() or 1.0
        self._to_basis = np.linalg.lstsq(self._plain(self.score, self.columns), basis)[0]
        self.size, self.rss = len(outcome), 0.0
        self.x, self.y = self.rows(self.arm, self.score, self.columns), outcome - self.mean_score

    def _plain(self, score: Array, columns: Array) -> Array:
        standard = (score[..., None] - self.mean_score) / self._scale
        return np.concatenate([np.ones_like(standard), standard, columns], axis=-1)

    def rows(self, arm: float | Array, score: Array, columns: Array | None) -> Array:
        """Give the rows of any patients, with this trial's own centring and basis."""
        centred = score - self.mean_score
        main = [1.0, arm, centred, *([arm * centred] if self.interaction else [])]
        columns = np.empty((*score.shape, 0)) if columns is None else columns
        further = self._plain(score, columns) @ self._to_basis
        return np.concatenate([np.stack(np.broadcast_arrays(*main), axis=-1), further], axis=-1)
