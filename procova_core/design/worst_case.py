"""The search for the highest Type I error and the lowest power. A fixed grid can step over them."""

import math

import numpy as np
import scipy

from procova_core.core.base import Array
from procova_core.core.checked import CheckedModel
from procova_core.endpoints.interface.trials import SimulatedTrials, SuccessRate
from procova_core.simulation.batches import pooled

_SCAN_SHARE = 16
_MAXIMA_REFINED = 2
_RIVAL_SHARE = 0.9
_CERTAIN = 0.9999


class WorstCase(CheckedModel):
    """The largest Type I error found, and the shift at which it occurs."""

    shift: float
    type1_error: float
    type1_error_se: float


class WorstPower(CheckedModel):
    """The lowest power found, and the shift at which it occurs."""

    shift: float
    power: float
    power_se: float


def worst_of(*cases: WorstCase) -> WorstCase:
    return max(cases, key=lambda case: (case.type1_error, -abs(case.shift)))


def worst_type1_error(trials: SimulatedTrials, limit: float = math.inf) -> WorstCase:
    """Find the highest Type I error among shifts within ±`limit`."""
    return _worst_between(trials, (-limit, limit))


def worst_with_enough_events(trials: SimulatedTrials) -> WorstCase:
    """Find the highest Type I error at any shift at which each arm expects enough events."""
    low, high = trials.enough_events or (-math.inf, math.inf)
    return _worst_between(trials, (low, high) if low < high else (0.0, 0.0))


def _worst_between(trials: SimulatedTrials, ends: tuple[float, float]) -> WorstCase:
    seen = _search_extremes(trials, ends, "type1_error")
    return worst_of(*(WorstCase(shift=x, type1_error=p, type1_error_se=se) for x, p, se in seen))


def worst_power(trials: SimulatedTrials, limit: float) -> WorstPower:
    """Find the lowest power among shifts within ±`limit`."""
    seen = _search_extremes(trials, (-limit, limit), "power")
    shift, power, se = min(seen, key=lambda point: (point[1], abs(point[0])))
    return WorstPower(shift=shift, power=power, power_se=se)


def _search_extremes(
    trials: SimulatedTrials, ends: tuple[float, float], kind: SuccessRate
) -> list[tuple[float, float, float]]:
    """Scan on a share of the draws, then climb the peaks of success, or of failure, on all.

    Gives each shift that was measured in full, with its success rate and standard error.
    """
    failures = kind == "power"
    sign, seen = trials.design.sign * (-1 if failures else 1), []

    def measure(gain: float) -> float:
        value, se = map(float, pooled(trials.success_rates([sign * gain], [kind])[0, 0]))
        seen.append((sign * gain + 0.0, value, se))
        return 1 - value if failures else value

    if not trials.shift_matters:
        measure(0.0)
        return seen
    grid = _scan_grid(trials, *sorted(sign * end for end in ends))
    rates = trials.thinned(_SCAN_SHARE).success_rates(sign * grid, [kind])[0].mean(axis=-1)
    for peak in _peaks(grid, 1 - rates if failures else rates):
        low, high = grid[max(peak - 1, 0)], grid[min(peak + 1, len(grid) - 1)]
        at_peak = measure(grid[peak])
        if at_peak > _CERTAIN:
            break
        if peak in (0, len(grid) - 1) and at_peak >= measure(
            0.9 * grid[peak] + 0.05 * (low + high)
        ):
            continue
        # On the unit interval, so that the steps do not depend on the outcome's unit.
        scipy.optimize.minimize_scalar(
            lambda share, low=low, high=high: -measure(low + share * (high - low)),
            bounds=(0, 1),
            method="bounded",
            options={"xatol": 0.08},
        )
    # The scan's noise can hide that the rates still rise at the range's end.
    harms = 1 - rates if failures else rates
    at_end = any(shift in ends for shift, _, _ in seen)
    if math.isfinite(ends[1]) and not at_end and harms[-1] >= _RIVAL_SHARE**3 * harms.max():
        measure(grid[-1])
    return seen


def _scan_grid(trials: SimulatedTrials, low: float, high: float) -> Array:
    """Shifts towards the harm that is sought: dense where borrowing lets go, then geometric."""
    near, far, *_ = trials.shift_scale
    favourable = np.append(near * np.arange(0, 6, 0.5), np.geomspace(6 * near, far, 24))
    adverse = np.append(near * np.arange(1, 6), np.geomspace(6 * near, far, 8))
    grid = np.concatenate([-adverse[::-1], favourable])
    if math.isinf(high):
        return grid
    inner = grid[np.abs(grid - (low + high) / 2) < 0.95 * (high - low) / 2]
    return np.unique(np.append(inner, [low, high]))


def _peaks(grid: Array, rates: Array) -> list[int]:
    # Rounded, so that a plateau is met at its nearest shift.
    rates = np.round(rates, 5)
    padded = np.pad(rates, 1, constant_values=-1)
    local = (rates >= padded[:-2]) & (rates >= padded[2:]) & (rates >= _RIVAL_SHARE * rates.max())
    ranked = sorted(np.flatnonzero(local).tolist(), key=lambda i: (-rates[i], abs(grid[i])))
    return ranked[:_MAXIMA_REFINED]
