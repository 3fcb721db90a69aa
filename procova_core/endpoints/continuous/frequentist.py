"""The comparators: frequentist PROCOVA and the unadjusted difference of means."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from procova_core.core.base import Array
from procova_core.endpoints.continuous.sufficient import TrialStatistics, row_dot
from procova_core.endpoints.interface.fit import Arm, Frequentist, Interval
from procova_core.engines.student import t_critical, t_log_density
from procova_core.history.terms import orthonormal, rank
from procova_core.settings.trial import ArmSizes, Design

# The trapezoid rule on a sinh scale: exact to rounding for a t density, heavy tails included.
_STEPS = np.arange(0, 9, 0.15)
_IMBALANCES = np.sinh(_STEPS)
_WIDTHS = np.cosh(_STEPS) * np.where(_STEPS == 0, 0.5, 1)
_NORMAL_NODES, _NORMAL_WEIGHTS = np.polynomial.hermite_e.hermegauss(16)


@dataclass(frozen=True)
class TTest:
    """An estimate of the effect with its standard error, infinite where it has none."""

    estimate: Array
    se: Array
    df: float


def t_interval(test: TTest) -> Interval:
    estimate, se = float(test.estimate), float(test.se)
    half = t_critical(test.df, 0.025) * se
    return Interval(estimate=estimate, sd=se, lower=estimate - half, upper=estimate + half)


def tested(test: TTest, design: Design, level: float) -> Frequentist:
    """Test one trial's estimate against the design's null hypothesis."""
    found = t_interval(test)
    p = float(special.stdtr(test.df, -(design.sign * found.estimate + design.margin) / found.sd))
    return Frequentist(**dict(found), p_value=p, success=p < level)


def procova_test(trial: TrialStatistics) -> TTest:
    """PROCOVA with least-squares errors."""
    df = trial.residual_df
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
        trial.effect, np.where(trial.fittable, np.sqrt(variance), np.inf), trial.residual_df
    )


def unadjusted_test(trial: TrialStatistics) -> TTest:
    """The two-sample t test, with the arms' variances pooled."""
    variance = (trial.rss + trial.slope**2 * trial.spread) / (trial.size - 2)
    se = np.sqrt(variance * (1 / trial.n_treated + 1 / trial.n_control))
    return TTest(trial.treated_level - trial.control_level, se, trial.size - 2)


def unadjusted_power(
    n_treated: int, n_control: int, distance: float | Array, level: float
) -> Array:
    """Give the t test's one-sided power, for an effect `distance` outcome SDs beyond the null."""
    centre = distance / np.sqrt(1 / n_treated + 1 / n_control)
    return _t_power(n_treated + n_control - 2, np.asarray(centre), level)


def procova_power(n_treated: int, n_control: int, distance: float | Array, level: float) -> Array:
    """Give PROCOVA's exact one-sided power, with `distance` in residual SDs.

    It is averaged over chance imbalance in normal scores, whose t statistic inflates the
    estimate's variance by 1 + t² / (N − 2).
    """
    df = n_treated + n_control - 2
    weights = _WIDTHS * np.exp(t_log_density(_IMBALANCES, df))
    weights, imbalances = weights[weights > 1e-18], _IMBALANCES[weights > 1e-18]
    se = np.sqrt((1 / n_treated + 1 / n_control) * (1 + imbalances**2 / df))
    return _t_power(df - 1, np.asarray(distance)[..., None] / se, level) @ weights / weights.sum()


def ancova_power(
    n_treated: int, n_control: int, terms: int, distance: float | Array, level: float
) -> Array:
    """Give ANCOVA's exact power with normal covariates, whose imbalance leaves a Beta share of
    the information. It is 0 where the trial is too small to fit them."""
    if terms == 0:
        return unadjusted_power(n_treated, n_control, distance, level)
    if (df := n_treated + n_control - 2 - terms) < 1:
        return np.zeros_like(distance)
    shares = special.betaincinv((df + 1) / 2, terms / 2, special.ndtr(_NORMAL_NODES))
    centres = np.asarray(distance)[..., None] * np.sqrt(shares / (1 / n_treated + 1 / n_control))
    return _t_power(df, centres, level) @ _NORMAL_WEIGHTS / _NORMAL_WEIGHTS.sum()


def hc3_level(arms: ArmSizes, has_score: bool, level: float) -> float:
    """The level at which the exact t test has about the power of the test with HC3 errors.

    Under equal variances, HC3 overstates each patient's part of the variance by 1 / (1 − leverage).
    """
    sizes, df = np.array(arms), sum(arms) - 2 - has_score
    leverage = 1 / sizes + has_score / sum(arms)
    inflation = np.average(1 / (1 - leverage), weights=1 / sizes)
    return float(special.stdtr(df, -t_critical(df, level) * np.sqrt(inflation)))


def robust_test(outcome: Array, treated: Array, others: Array) -> tuple[TTest, Array, Array]:
    """The effect beside an intercept and `others`, with HC3 errors.

    Also gives the residual sum of squares, and that of the arm's indicator. In a batch, the degrees
    of freedom are those of a trial in which every term can be fitted.
    """
    n = outcome.shape[-1]
    basis = orthonormal(others - others.mean(axis=-2, keepdims=True))

    def unexplained(values: Array) -> Array:
        centred = values - values.mean(axis=-1, keepdims=True)
        return centred - (basis @ (basis.mT @ centred[..., None]))[..., 0]

    arm, rest = unexplained(np.broadcast_to(treated, outcome.shape)), unexplained(outcome)
    squares = row_dot(arm, arm)
    squares = np.where(squares > 1e-9 * n, squares, 0.0)
    influence = arm / np.where(squares > 0, squares, np.inf)[..., None]
    estimate = row_dot(influence, rest)
    residuals = rest - estimate[..., None] * arm
    leverage = 1 / n + row_dot(basis, basis) + arm * influence
    scaled = influence * residuals / np.maximum(1 - leverage, 1e-8)
    se = np.where(squares > 0, np.sqrt(row_dot(scaled, scaled)), np.inf)
    df = max(n - 2 - int(rank(basis).max()), 1)
    return TTest(estimate, se, df), row_dot(residuals, residuals), squares


def _t_power(df: int, centre: Array, level: float) -> Array:
    if not 0 < level < 1:
        return np.full_like(centre, float(level >= 1))
    critical = t_critical(df, level)
    power = 1 - special.nctdtr(df, centre, critical)
    # SciPy returns NaN far out in a tail, where the answer is 0 or 1 to rounding.
    return np.where(np.isnan(power), centre > critical, power)
