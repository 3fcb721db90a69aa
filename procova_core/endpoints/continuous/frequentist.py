"""The comparators: frequentist PROCOVA and the unadjusted difference of means."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from procova_core.base import Array
from procova_core.endpoints.continuous.student import t_critical, t_log_density
from procova_core.endpoints.continuous.sufficient import TrialStatistics, row_dot
from procova_core.endpoints.interface.fit import Arm

# The trapezoid rule on a sinh scale: exact to rounding for a t density, heavy tails included.
_STEPS = np.arange(0, 9, 0.15)
_IMBALANCES = np.sinh(_STEPS)
_WIDTHS = np.cosh(_STEPS) * np.where(_STEPS == 0, 0.5, 1)


@dataclass(frozen=True)
class TTest:
    """An estimate of the effect with its standard error, infinite where it has none."""

    estimate: Array
    se: Array
    df: int


def procova_test(trial: TrialStatistics) -> TTest:
    """PROCOVA with least-squares errors."""
    df = trial.size - 3
    return TTest(trial.effect, np.sqrt(trial.rss / df * trial.effect_variance_factor), df)


def procova_hc3(treated: Arm, control: Arm, trial: TrialStatistics) -> TTest:
    """PROCOVA with HC3 errors. `trial` holds the statistics of these same arms."""
    spread = np.where(trial.spread > 0, trial.spread, np.inf)[..., None]
    variance = np.zeros_like(trial.rss)
    for arm, sign in ((treated.centred(), 1), (control.centred(), -1)):
        scaled_score = arm.score / spread
        # A patient who alone fixes the slope has leverage 1 and a residual of 0.
        unexplained = np.maximum(1 - 1 / arm.size - arm.score * scaled_score, 1e-8)
        influence = sign / arm.size - trial.imbalance[..., None] * scaled_score
        influence *= (arm.outcome - trial.slope[..., None] * arm.score) / unexplained
        variance = variance + row_dot(influence, influence)
    return TTest(
        trial.effect, np.where(trial.spread > 0, np.sqrt(variance), np.inf), trial.size - 3
    )


def unadjusted_test(trial: TrialStatistics) -> TTest:
    """The two-sample t test, with the arms' variances pooled."""
    variance = (trial.rss + trial.slope**2 * trial.spread) / (trial.size - 2)
    se = np.sqrt(variance * (1 / trial.n_treated + 1 / trial.n_control))
    return TTest(trial.treated_level - trial.control_level, se, trial.size - 2)


def unadjusted_power(
    n_treated: int, n_control: int, distance: float | Array, level: float
) -> Array:
    """Exact one-sided power, for an effect `distance` outcome SDs beyond the null boundary."""
    centre = distance / np.sqrt(1 / n_treated + 1 / n_control)
    return _t_power(n_treated + n_control - 2, np.asarray(centre), level)


def procova_power(n_treated: int, n_control: int, distance: float | Array, level: float) -> Array:
    """Exact one-sided power, with `distance` in residual SDs.

    It is averaged over chance imbalance in normal scores, whose t statistic inflates the
    estimate's variance by 1 + t² / (N − 2).
    """
    df = n_treated + n_control - 2
    weights = _WIDTHS * np.exp(t_log_density(_IMBALANCES, df))
    weights, imbalances = weights[weights > 1e-18], _IMBALANCES[weights > 1e-18]
    se = np.sqrt((1 / n_treated + 1 / n_control) * (1 + imbalances**2 / df))
    return _t_power(df - 1, np.asarray(distance)[..., None] / se, level) @ weights / weights.sum()


def _t_power(df: int, centre: Array, level: float) -> Array:
    if not 0 < level < 1:
        return np.full_like(centre, float(level >= 1))
    critical = t_critical(df, level)
    power = 1 - special.nctdtr(df, centre, critical)
    # SciPy returns NaN far out in a tail, where the answer is 0 or 1 to rounding.
    return np.where(np.isnan(power), centre > critical, power)
