"""Each arm's survival curve, had all of a trial's patients been in it."""

import math
from functools import cached_property

import numpy as np

from procova_core.core.base import Array
from procova_core.endpoints.glm.strata import gauss_rule
from procova_core.endpoints.survival.cells import SurvivalCells
from procova_core.endpoints.survival.hazards import time_in_intervals

_DRAWS, _STEPS, _SCORES, _MOST_PATIENTS = 4_000, 80, 12, 60


class Standardised:
    """The curves by arm, posterior draw and time, up to the end of the shorter arm's follow-up."""

    def __init__(self, cells: SurvivalCells, beta: Array) -> None:
        beta, width = beta[:_DRAWS], cells.x.shape[1]
        # The end is rounded down, as a report must not give one patient's time.
        end = min(arm.outcome.max() for arm in cells.arms)
        unit = 10.0 ** (math.floor(math.log10(end)) - 1)
        self.end = float(f"{math.floor(round(end / unit, 9)) * unit:.2g}")
        self.times = np.linspace(0, self.end, _STEPS + 1)
        exposure = time_in_intervals(cells.hazard.cumulative(self.times), cells.cuts)
        baseline = np.exp(beta[:, width:] @ cells.contrasts.T) @ exposure.T
        self.curves = np.zeros((2, len(beta), len(self.times)))
        for curves, arm in zip(self.curves, (1, 0), strict=True):
            rows, shares = _representatives(cells.as_arm(arm), beta[:, :width].mean(axis=0))
            for risk, share in zip(
                cells.family.mean(rows @ beta[:, :width].T), shares, strict=True
            ):
                curves += share * np.exp(-risk[:, None] * baseline)

    @cached_property
    def restricted_means(self) -> Array:
        """The mean time free of the event up to the `end`, by arm and draw."""
        return np.asarray(np.trapezoid(self.curves, self.times))

    @cached_property
    def medians(self) -> Array:
        """The median by arm and draw, which is infinite where it is not reached by the `end`."""
        after = np.minimum(np.sum(self.curves > 0.5, axis=-1, keepdims=True), _STEPS)
        high, low = (np.take_along_axis(self.curves, at, -1)[..., 0] for at in (after - 1, after))
        part = (high - 0.5) / np.maximum(high - low, 1e-300)
        return np.where(low <= 0.5, (after[..., 0] - 1 + part) * self.times[1], np.inf)


def _representatives(x: Array, beta: Array) -> tuple[Array, Array]:
    """Give a few rows of the model, with shares, that stand for all of these patients."""
    rows, counts = np.unique(x.round(10), axis=0, return_counts=True)
    shares = counts / len(x)
    if x.shape[1] == 3 and len(rows) > _SCORES:
        scores, shares = gauss_rule(rows[:, 2], shares, _SCORES, abs(beta[2]) / 6)
        return np.column_stack(np.broadcast_arrays(1.0, x[0, 1], scores)), shares
    if len(rows) <= _MOST_PATIENTS:
        return rows, shares
    groups = np.array_split(x[np.argsort(x @ beta)], _MOST_PATIENTS)
    return np.array([g.mean(axis=0) for g in groups]), np.array([len(g) / len(x) for g in groups])
