"""A real trial's times, as the cells of a Poisson likelihood."""

import numpy as np
from scipy import linalg

from procova_core.core.base import Array
from procova_core.endpoints.glm.strata import gauss_rule
from procova_core.endpoints.glm.trial import TrialCells
from procova_core.endpoints.interface.fit import Arm
from procova_core.endpoints.survival.hazards import cuts_of, time_in_intervals
from procova_core.endpoints.survival.reading import had_event
from procova_core.endpoints.survival.summary import SurvivalSummary
from procova_core.engines.glm.family import GroupedData

_SCORES_A_CELL = 7


class SurvivalCells(TrialCells):
    """The last columns are the shape's contrasts, and exposure is history's cumulative hazard."""

    def __init__(
        self, history: SurvivalSummary, treated: Arm, control: Arm, interaction: bool
    ) -> None:
        self.arms, self.hazard = (treated, control), history.baseline_hazard
        self.event = np.append(had_event(treated.others), had_event(control.others))
        self.cumulative = self.hazard.cumulative(np.append(treated.outcome, control.outcome))
        self.cuts = cuts_of(self.cumulative[self.event])
        self.contrasts = linalg.helmert(len(self.cuts) + 1).T
        """The orthonormal contrasts, by interval and contrast."""
        self._slope = history.beta2 * history.score_sd
        super().__init__(history, treated, control, interaction)

    def grouped(self, x: Array) -> GroupedData:
        exposure = time_in_intervals(self.cumulative, self.cuts)
        at = np.searchsorted(self.cuts, self.cumulative)[:, None] == np.arange(len(self.cuts) + 1)
        return self.of_rows(x, exposure, 1.0 * (at & self.event[:, None]))

    def of_rows(self, x: Array, exposure: Array, events: Array) -> GroupedData:
        """Make cells of patients' rows, whose exposure and events are by patient and interval."""
        parts = []
        for contrast, own, seen in zip(self.contrasts, exposure.T, events.T, strict=True):
            for rows in ((x[:, 1] == arm) & (own > 0) for arm in (1, 0)):
                if rows.any():
                    cells, *counts = self._merged(x[rows], own[rows], seen[rows])
                    parts.append((np.hstack([cells, np.tile(contrast, (len(cells), 1))]), *counts))
        cells, own, seen = map(np.concatenate, zip(*parts, strict=True))
        return GroupedData(self.family, cells, own[None], seen[None])

    def _merged(self, x: Array, exposure: Array, events: Array) -> tuple[Array, Array, Array]:
        """Merge the rows of one arm and interval. A few scores stand for many, by Gauss's rule."""
        rows, cell = np.unique(x.round(10), axis=0, return_inverse=True)
        exposure, events = (np.bincount(cell, each).astype(float) for each in (exposure, events))
        if len(rows) <= _SCORES_A_CELL or x.shape[1] > 3:
            return rows, exposure, events
        risk = exposure * self.family.mean(self._slope * rows[:, 2])
        scores, shares = gauss_rule(rows[:, 2], risk / risk.sum(), _SCORES_A_CELL, 0)
        centred = scores - shares @ scores
        # The likelihood needs only the number of the events, and the sum of their scores.
        tilt = events @ (rows[:, 2] - shares @ scores) / (shares @ centred**2)
        cells = np.column_stack(np.broadcast_arrays(1.0, rows[0, 1], scores))
        exposure = risk.sum() * shares / self.family.mean(self._slope * scores)
        return cells, exposure, shares * (events.sum() + tilt * centred)
