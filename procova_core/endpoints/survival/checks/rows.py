"""Trials of patient rows, and their analysis, in code that shares nothing with the planner's.

Arrays are indexed by trial and patient, and then by interval or by coefficient.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, special

from procova_core.core.base import Array, Mask


class Trials(NamedTuple):
    """Patients as a look sees them. Those who have not entered have a time of 0."""

    time: Array
    event: Mask
    x: Array
    """The arm and the centred score."""
    end: Array
    """The calendar time of the look."""


class TrueModel(NamedTuple):
    cuts: Sequence[float]
    hazards: Sequence[float]
    scores: Array
    """The centred scores that patients are drawn from."""
    slope: float

    @property
    def _knots(self) -> tuple[Array, Array]:
        times = np.array([0, *self.cuts, 1e9])
        return times, np.append(0, np.cumsum(np.diff(times) * self.hazards))

    def cumulative(self, time: Array) -> Array:
        return np.interp(time, *self._knots)

    def draw(
        self,
        rng: np.random.Generator,
        count: int,
        design: Mapping[str, Any],
        shift: float,
        effect: float,
        looks: Sequence[int],
    ) -> list[Trials]:
        """Run so many trials, and give them as they stand at each number of events."""
        arm = np.repeat([1.0, 0.0], [design["n_treated"], design["n_control"]])
        shape = (count, len(arm))
        score, entry = rng.choice(self.scores, shape), rng.uniform(0, design["accrual_time"], shape)
        hazard = rng.exponential(size=shape) / np.exp(shift + effect * arm + self.slope * score)
        time = np.interp(hazard, *self._knots[::-1])
        lost = rng.exponential(1 / (design.get("loss_rate") or 1e-12), shape)
        dates = np.where(time < lost, entry + time, np.inf)
        x, found = np.stack(np.broadcast_arrays(arm, score), axis=-1), []
        for events in looks:
            longest = 2 * (design["accrual_time"] + design["follow_up"])
            end = np.minimum(np.sort(dates)[:, events - 1, None], longest)
            seen = np.where(dates <= end, time, np.clip(end - entry, 0, lost))
            found.append(Trials(seen, dates <= end, x, end[:, 0]))
        return found


def cells(clock: Array, event: Mask, x: Array) -> tuple[Array, Array, Array]:
    """Give the rows of the Poisson model, their exposures and their events, by trial and row."""
    counts = event.sum(axis=1)
    intervals = int(np.clip(np.median(counts) // 10, 1, 5))
    places = np.ceil(counts[:, None] * np.arange(1, intervals) / intervals).astype(int) - 1
    cuts = np.take_along_axis(np.sort(np.where(event, clock, np.inf)), places, 1)
    starts, ends = (
        np.pad(cuts, ((0, 0), p), constant_values=(0, np.inf)) for p in ((1, 0), (0, 1))
    )
    exposure = np.clip(clock[..., None] - starts[:, None], 0, (ends - starts)[:, None])
    events = event[..., None] & (exposure > 0) & (clock[..., None] <= ends[:, None])
    rows = np.ones((*exposure.shape, 2 + intervals))
    rows[..., 1:3], rows[..., 3:] = x[:, :, None], linalg.helmert(intervals).T
    shape = (len(x), -1)
    return (
        rows.reshape(*shape, 2 + intervals),
        exposure.reshape(shape),
        events.reshape(shape).astype(float),
    )


def prob_no_benefit(
    data: tuple[Array, Array, Array], components: Sequence[tuple[float, Array, Array]]
) -> Array:
    """Give the probability of an effect above 0, by Laplace's method with its skewness.

    Each component is its prior weight, and the means and the variances of β₀, β₁ and β₂.
    """
    (x, exposure, events), tails, evidences = data, [], []
    totals, shapes = (events[:, None] @ x)[:, 0], x.shape[-1] - 3
    beta = np.zeros_like(totals)
    beta[:, 0] = np.log(events.sum(axis=1) / exposure.sum(axis=1))
    for weight, means, variances in components:
        mean, precision = np.append(means, [0] * shapes), 1 / np.append(variances, [25] * shapes)
        step = np.ones(1)
        while np.abs(step).max() > 1e-4:
            mu = exposure * np.exp((x @ beta[..., None])[..., 0])
            covariance = np.linalg.inv((x.mT * mu[:, None]) @ x + np.diag(precision))
            gradient = totals - (mu[:, None] @ x)[:, 0] - precision * (beta - mean)
            step = (covariance @ gradient[..., None])[..., 0]
            beta = beta + step / np.maximum(np.abs(step).max(axis=1, keepdims=True), 1)
        height = np.sum(totals * beta - precision * (beta - mean) ** 2 / 2, axis=1)
        height -= np.sum(exposure * np.exp((x @ beta[..., None])[..., 0]), axis=1)
        volume = np.linalg.slogdet(covariance)[1] + np.log(precision).sum()
        evidences.append(np.log(weight) + height + volume / 2)
        sd, along = np.sqrt(covariance[:, 1, 1]), x @ covariance
        moved = -np.sum(mu * along[..., 1] * np.sum(along * x, axis=-1), axis=1) / 2
        skewness = -np.sum(mu * along[..., 1] ** 3, axis=1) / sd**3
        z = np.clip(-(beta[:, 1] + moved) / sd, -5, 5)
        tails.append(special.ndtr(-(z - skewness * (z**2 - 1) / 6)))
    return np.sum(special.softmax(evidences, axis=0) * tails, axis=0)


def cox_z(trials: Trials, *, adjusted: bool) -> Array:
    """Give Wald's statistic with the score, or else the log-rank one. No times are tied."""
    order = np.argsort(-trials.time)
    event = np.take_along_axis(trials.event, order, 1)[..., None]
    x = np.take_along_axis(trials.x, order[..., None], 1)[
        ..., : 1 + (adjusted and trials.x[..., 1].any())
    ]
    beta = np.zeros((len(x), x.shape[-1], 1))
    for _ in range(6):
        risk = np.exp(x @ beta)
        total = np.cumsum(risk, axis=1)
        mean = np.cumsum(risk * x, axis=1) / total
        hazard = np.cumsum((event / total)[:, ::-1], axis=1)[:, ::-1]
        covariance = np.linalg.inv(x.mT @ (risk * hazard * x) - mean.mT @ (event * mean) + 1e-9)
        beta = beta + covariance @ np.sum(event * (x - mean), axis=1)[..., None]
        if not adjusted:
            break
    return beta[:, 0, 0] / np.sqrt(covariance[:, 0, 0])
