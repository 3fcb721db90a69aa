"""A real trial's patients, as the cells of a generalised linear model."""

import numpy as np

from procova_core.core.base import Array
from procova_core.endpoints.glm.summary import GlmSummary
from procova_core.endpoints.interface.fit import Arm
from procova_core.endpoints.shared.matrix import ModelMatrix
from procova_core.engines.glm.family import EFFECT, Family, GroupedData

_BINS = 128


class TrialCells:
    """Scores are in history's SDs, about m₀."""

    def __init__(self, history: GlmSummary, treated: Arm, control: Arm, interaction: bool) -> None:
        self._history, self._matrix = history, ModelMatrix(treated, control, interaction)
        self.interaction, self.outcome = interaction, np.append(treated.outcome, control.outcome)
        self.arm, self.x = self._matrix.arm, self.as_arm(self._matrix.arm)
        self.family = history.family
        self.data = self.grouped(self.x)

    def rows(self, arm: float | Array, score: Array, columns: Array | None) -> Array:
        x, history = self._matrix.rows(arm, score, columns), self._history
        x[:, 2] = score - history.score_mean
        x[:, 2 : 3 + self.interaction] /= history.score_sd
        return x

    def grouped(self, x: Array) -> GroupedData:
        """Group the trial's patients by these rows of the model, with their own outcomes."""
        return _grouped(self.family, x, self.outcome)

    def as_arm(self, arm: float | Array) -> Array:
        """The trial's own patients, had they been in these arms."""
        return self.rows(arm, self._matrix.score, self._matrix.columns)


def _grouped(family: Family, x: Array, outcome: Array) -> GroupedData:
    """Put like patients in one cell. Many scores are binned, in a way that keeps their sums."""
    rows, cell = np.unique(x.round(10), axis=0, return_inverse=True)
    if len(rows) <= 4 * _BINS or x.shape[1] > 3:
        counts = np.array([[np.bincount(cell)], [np.bincount(cell, outcome)]], float)
        return GroupedData(family, rows, *counts)
    score = x[:, 2]
    steps = np.arcsinh(score - np.median(score))
    place = np.floor((steps - steps.min()) / np.ptp(steps) * (_BINS - 1)) + _BINS * x[:, EFFECT]
    places, cell = np.unique(place, return_inverse=True)
    sizes, events = np.bincount(cell), np.bincount(cell, outcome)
    means = np.bincount(cell, score) / sizes
    sds = np.sqrt(np.bincount(cell, (score - means[cell]) ** 2) / sizes)
    covariance = np.bincount(cell, outcome * (score - means[cell])) / np.maximum(sds, 1e-9)
    arms, scores = np.tile(places >= _BINS, 2), np.append(means - sds, means + sds)
    return GroupedData(
        family,
        np.column_stack([np.ones_like(scores), arms, scores]),
        np.tile(sizes, 2)[None] / 2,
        np.append(events - covariance, events + covariance)[None] / 2,
    )
