"""What a trial would show if those who were censored early had another hazard from then on."""

from collections.abc import Callable

import numpy as np

from procova_core.core.base import Array
from procova_core.core.progress import repeat_progress
from procova_core.endpoints.interface.fit import Arm
from procova_core.endpoints.shared.imputing import by_moved_components
from procova_core.endpoints.survival.cells import SurvivalCells
from procova_core.endpoints.survival.hazards import time_in_intervals
from procova_core.engines.glm.family import GroupedData
from procova_core.engines.glm.laplace import LaplacePosterior
from procova_core.engines.mixture import Mixture

_ENDS, _MOST_PATIENTS, _CELLS_AT_ONCE = 4, 40, 200_000


class CensoredEarly:
    """Each is followed on, in expectation, to an end that lies evenly between the two `ends`."""

    def __init__(
        self, cells: SurvivalCells, arms: tuple[Arm, Arm], ends: tuple[float, float], beta: Array
    ) -> None:
        self._cells, self._beta = cells, beta
        x = np.vstack(
            [cells.rows(w, arm.score, arm.terms) for w, arm in zip((1, 0), arms, strict=True)]
        )
        times = np.append(arms[0].outcome, arms[1].outcome)
        # A few of each arm, spread evenly by risk, stand for many.
        kept, weights = [], []
        for rows in (np.flatnonzero(x[:, 1] == arm) for arm in (1, 0)):
            count, order = min(len(rows), _MOST_PATIENTS), np.argsort(x[rows] @ beta[: x.shape[1]])
            kept += rows[order][
                ((np.arange(count) + 0.5) * len(rows) / max(count, 1)).astype(int)
            ].tolist()
            weights += [len(rows) / max(count, 1)] * count
        x, self._weights = x[kept], np.array(weights)[:, None]
        end = ends[0] + (ends[1] - ends[0]) * (np.arange(_ENDS) + 0.5) / _ENDS
        since, until = (
            time_in_intervals(cells.hazard.cumulative(t), cells.cuts) for t in (times[kept], end)
        )
        self._spans = np.maximum(until[:, None] - since, 0)
        """The exposure that is open to each patient, by end, patient and interval."""
        intervals = len(cells.contrasts)
        self._x = np.hstack(
            [np.repeat(x, intervals, axis=0), np.tile(cells.contrasts, (len(x), 1))]
        )

    def _completed(self, added: Array) -> GroupedData:
        """Add the expected events and exposure, for each row of the two arms' log hazard ratios."""
        seen, x = self._cells.data, self._x
        rate = np.exp(x @ self._beta + added @ [x[:, 1], 1 - x[:, 1]])
        rate = rate.reshape(len(added), 1, *self._spans.shape[1:])
        hazard = rate * self._spans
        events = self._weights * np.exp(hazard - np.cumsum(hazard, axis=-1)) * -np.expm1(-hazard)
        more = (each.mean(axis=1).reshape(len(added), -1) for each in (events / rate, events))
        counts = (
            np.hstack([np.tile(own, (len(added), 1)), each])
            for own, each in zip((seen.patients, seen.events), more, strict=True)
        )
        return GroupedData(seen.family, np.vstack([seen.x, x]), *counts)

    def prob_below(
        self, laplace: Callable[[GroupedData], LaplacePosterior], posterior: Mixture, effect: float
    ) -> Callable[[Array, Array], Array]:
        """Give the probability of less than `effect`, by what is added to each arm's log hazard."""

        def moments(added: Array) -> Array:
            repeat_progress()
            found = laplace(self._completed(added))
            one, flat = found.informative, found.flat
            return np.array(
                [one.mode.beta[:, 1], flat.mode.beta[:, 1], one.log_evidence - flat.log_evidence]
            )

        step = max(1, _CELLS_AT_ONCE // (len(self._x) + len(self._cells.data.x)))
        return by_moved_components(moments, posterior, effect, step)
