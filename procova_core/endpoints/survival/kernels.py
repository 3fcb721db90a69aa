"""The inner loops of expected and of simulated trials, compiled. Import this only when needed."""

import math

import numpy as np

from procova_core.core.base import Array
from procova_core.simulation.compiling import inlined, kernel

# Beyond this cumulative hazard, a risk set is taken to shrink no further.
_MOST_DEPLETION = 5.0
_MOST_STEPS, _SMALL_GAIN = 200, 1e-9


@kernel
def expected_by_step(hazards: Array, risks: Array, patients: Array, kept: Array) -> Array:
    """Follow each arm's strata through the steps of time.

    `hazards` is by step and arm, `patients` by arm and stratum, and `kept` is the share not lost.
    The four results are by step, arm and stratum: the events, the patients at risk on average over
    the step, and at its middle the cumulative hazard and the patients at risk.
    """
    found = np.empty((4, len(hazards), 2, len(risks)))
    for arm in range(2):
        for stratum in range(len(risks)):
            cumulative, free = 0.0, 1.0
            for step in range(len(hazards)):
                hazard = max(hazards[step, arm] * risks[stratum], 1e-300)
                followed, falls = kept[step] * patients[arm, stratum], -math.expm1(-hazard)
                at_middle = max(free * math.sqrt(1 - falls), math.exp(-_MOST_DEPLETION))
                found[0, step, arm, stratum] = followed * free * falls
                found[1, step, arm, stratum] = followed * free * falls / hazard
                found[2, step, arm, stratum] = min(cumulative + hazard / 2, _MOST_DEPLETION)
                found[3, step, arm, stratum] = followed * at_middle
                cumulative, free = cumulative + hazard, max(free * (1 - falls), 1e-260)
    return found


@kernel
def risk_set_losses(
    by_step: Array, followed: Array, risks: Array, sizes: Array
) -> tuple[float, float, float]:
    """Give each arm's mean cumulative hazard at its events, and a share of the information.

    That share is lost as risk sets differ from their means. `by_step` is from `expected_by_step`.
    """
    events, hazards, lost, exposure = np.zeros(2), np.zeros(2), 0.0, np.zeros(2)
    for step in range(len(followed)):
        variance = in_step = 0.0
        for arm in range(2):
            first = second = exposure[arm] = 0.0
            for stratum, risk in enumerate(risks):
                seen = followed[step] * by_step[0, step, arm, stratum] + 1e-300
                at_risk = followed[step] * by_step[3, step, arm, stratum]
                first, second, in_step = (
                    first + at_risk * risk,
                    second + at_risk * risk**2,
                    in_step + seen,
                )
                exposure[arm] += by_step[1, step, arm, stratum]
                events[arm] += seen
                hazards[arm] += seen * by_step[2, step, arm, stratum]
            variance += max(second / max(first, 1e-100) ** 2 - 1 / sizes[arm], 0.0)
        odds = max(exposure[0], 1e-280) / max(exposure[1], 1e-280)
        lost += in_step * variance / (2 + odds + 1 / odds + variance)
    return hazards[0] / events[0], hazards[1] / events[1], lost / (events[0] + events[1])


@inlined
def _by_interval(
    events: Array, exposure: Array, followed: Array, count: int
) -> tuple[Array, Array]:
    """Give each cell's events, and its exposure in so many intervals that have equal events."""
    seen, in_step = np.zeros(events.shape[1]), np.zeros(len(events))
    for step, cell in np.ndindex(events.shape):
        seen[cell] += followed[step] * events[step, cell]
        in_step[step] += followed[step] * events[step, cell]
    found, before, each = np.zeros((count, len(seen))), 0.0, in_step.sum() / count
    for step, own in enumerate(in_step):
        taken = 0.0
        for interval in range(count):
            upto = min(max(((interval + 1) * each - before) / max(own, 1e-300), 0.0), 1.0)
            for cell in range(len(seen) if upto > taken else 0):
                found[interval, cell] += (upto - taken) * followed[step] * exposure[step, cell]
            taken = upto
        before += own
    return seen, found


@kernel
def fit_expected(
    events: Array, exposure: Array, followed: Array, count: int, x: Array, beta: Array
) -> tuple[float, Array, Array]:
    """Fit `beta` in place to data by step and cell, with `count` intervals' levels profiled out.

    The results are the mean level, the events' mean of `x`, and its covariance within intervals.
    The level is NaN if the fit did not converge.
    """
    seen, exposure = _by_interval(events, exposure, followed, count)
    (cells, width), total = x.shape, max(seen.sum(), 1e-300)
    observed, logs = np.zeros(width), np.empty(cells)
    for cell, i in np.ndindex(x.shape):
        observed[i] += seen[cell] / total * x[cell, i]
    for _ in range(_MOST_STEPS):
        within, gradient, level = np.zeros((width, width)), observed.copy(), math.log(total / count)
        for interval in range(count):
            largest, weight, mean = -math.inf, 0.0, np.zeros(width)
            for cell in range(cells):
                logs[cell] = math.log(max(exposure[interval, cell], 1e-300))
                for i in range(width):
                    logs[cell] += x[cell, i] * beta[i]
                largest = max(largest, logs[cell])
            for cell in range(cells):
                weight += math.exp(logs[cell] - largest)
            level -= (largest + math.log(weight)) / count
            for cell in range(cells):
                share = math.exp(logs[cell] - largest) / weight
                for i in range(width):
                    mean[i] += share * x[cell, i]
                    for j in range(width):
                        within[i, j] += share * x[cell, i] * x[cell, j] / count
            for i in range(width):
                gradient[i] -= mean[i] / count
                for j in range(width):
                    within[i, j] += ((i == j) * 1e-10 - mean[i] * mean[j]) / count
        step, gain, longest = np.linalg.solve(within, gradient), 0.0, 1.0
        for i in range(width):
            gain, longest = gain + step[i] * gradient[i], max(longest, abs(step[i]))
        if gain < _SMALL_GAIN:
            return level, observed, within
        for i in range(width):
            beta[i] += step[i] / longest
    return math.nan, observed, within


@kernel
def counts_at_look(
    planned: float, most: Array, shares: Array, depletion: float, normals: Array
) -> Array:
    """Give each trial's treated share of the hazard, events, treated events and cumulative hazard.

    The events that the longest trial expects, and the treated's expected share of them, have a
    value for each trial or one for all. `normals` has a row for the arm and one for the total.
    """
    found = np.empty((4, normals.shape[1]))
    for t in range(normals.shape[1]):
        arm_z, total_z = normals[0, t], normals[1, t]
        mean, share = most[min(t, len(most) - 1)], shares[min(t, len(shares) - 1)]
        # Wilson and Hilferty's gamma, and Cornish and Fisher's Poisson and binomial.
        root = max(1 - 1 / (9 * planned) - total_z / (3 * math.sqrt(planned)), 0.05)
        by_the_end = mean + math.sqrt(mean) * total_z + min(mean, 1.0) * (total_z**2 - 1) / 6
        count = min(max(by_the_end, 0.0), planned)
        variance = count * share * (1 - share)
        skew = min(variance, 1.0) * (1 - 2 * share) * (1 - 3 * depletion)
        excess = math.sqrt(variance) * arm_z + skew * (arm_z**2 - 1) / 6
        fallen = share - depletion * excess / max(count, 1.0)
        share = min(max(fallen, share / 4), 1 - (1 - share) / 4)
        found[0, t], found[1, t] = share, count
        found[2, t] = min(max(count * share + excess, 0.0), count)
        found[3, t] = min(planned * root**3, mean)
    return found


@kernel
def spread_over_cells(counts: Array, score_z: Array, weights: Array, scales: Array) -> Array:
    """Give the exposure and the events by cell and trial, from the results of `counts_at_look`.

    `weights` is by arm and score. `scales` turns a cell's cumulative hazard into its exposure, and
    has a column for each trial or one for all.
    """
    width = weights.shape[1]
    found = np.empty((2, 2 * width, len(score_z)))
    for t in range(len(score_z)):
        share, count, treated, hazard = counts[0, t], counts[1, t], counts[2, t], counts[3, t]
        # However the scores fall, they must leave the slope an estimate.
        moved = min(max(score_z[t] / math.sqrt(3 * max(count, 1e-9)), -0.5), 0.5)
        own = min(t, scales.shape[1] - 1)
        for arm in range(2):
            events, part = (count - treated, 1 - share) if arm else (treated, share)
            for k in range(width):
                cell, tilt = arm * width + k, (k - width // 2) / 2
                found[0, cell, t] = hazard * part * weights[arm, k] * scales[cell, own]
                found[1, cell, t] = events * (weights[arm, k] + moved * tilt)
    return found
