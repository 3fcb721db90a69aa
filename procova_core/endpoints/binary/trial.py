"""A real trial's patients, as the cells of a logistic model."""

import numpy as np

from procova_core.base import Array
from procova_core.endpoints.binary.newton import EFFECT, EventData
from procova_core.endpoints.binary.summary import LogisticSummary
from procova_core.endpoints.interface.fit import Arm
from procova_core.endpoints.shared.matrix import ModelMatrix

_BINS = 128


class TrialCells:
    """Scores are in history's SDs, about m̃."""

    def __init__(
        self, history: LogisticSummary, treated: Arm, control: Arm, interaction: bool
    ) -> None:
        self._history, self._matrix = history, ModelMatrix(treated, control, interaction)
        self.interaction, self.outcome = interaction, np.append(treated.outcome, control.outcome)
        self.arm, self.x = self._matrix.arm, self.as_arm(self._matrix.arm)
        self.data = as_cells(self.x, self.outcome)

    def rows(self, arm: float | Array, score: Array, columns: Array | None) -> Array:
        x, history = self._matrix.rows(arm, score, columns), self._history
        x[:, 2] = score - history.score_mean
        x[:, 2 : 3 + self.interaction] /= history.score_sd
        return x

    def as_arm(self, arm: float | Array) -> Array:
        """The trial's own patients, had they been in these arms."""
        return self.rows(arm, self._matrix.score, self._matrix.columns)


def as_cells(x: Array, outcome: Array) -> EventData:
    """Like patients share a cell. Many scores are binned, in a way that keeps their sums."""
    rows, cell = np.unique(x.round(10), axis=0, return_inverse=True)
    if len(rows) <= 4 * _BINS or x.shape[1] > 3:
        counts = np.array([[np.bincount(cell)], [np.bincount(cell, outcome)]], float)
        return EventData(rows, *counts)
    score = x[:, 2]
    steps = np.arcsinh(score - np.median(score))
    place = np.floor((steps - steps.min()) / np.ptp(steps) * (_BINS - 1)) + _BINS * x[:, EFFECT]
    places, cell = np.unique(place, return_inverse=True)
    sizes, events = np.bincount(cell), np.bincount(cell, outcome)
    means = np.bincount(cell, score) / sizes
    sds = np.sqrt(np.bincount(cell, (score - means[cell]) ** 2) / sizes)
    lean = np.bincount(cell, outcome * (score - means[cell])) / np.maximum(sds, 1e-9)
    arms, scores = np.tile(places >= _BINS, 2), np.append(means - sds, means + sds)
    return EventData(
        np.column_stack([np.ones_like(scores), arms, scores]),
        np.tile(sizes, 2)[None] / 2,
        np.append(events - lean, events + lean)[None] / 2,
    )
