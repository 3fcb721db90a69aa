"""The two-component mixture that the user's prior settings resolve to."""

import math
from dataclasses import dataclass

import scipy
from scipy import special

from procova_core.core.base import Array
from procova_core.core.cache import cached
from procova_core.endpoints.continuous.settings import ContinuousPriorSettings
from procova_core.history.next_study import NextStudy
from procova_core.history.studies import Studies
from procova_core.history.summary import HistorySummary


@dataclass(frozen=True)
class Component:
    """A normal prior on β given σ², centred on no effect, with a scaled inverse χ² on σ².

    The `k_` fields are variances in units of σ². Arrays give each trial of a batch its own history.
    """

    intercept: float | Array
    slope: float | Array
    k_intercept: float
    k_effect: float
    k_slope: float | Array
    df: float
    variance: float | Array


@dataclass(frozen=True)
class MixturePrior:
    """The informative and flat components, with a Beta prior on the weight of the first."""

    informative: Component
    flat: Component
    alpha1: float
    alpha2: float

    @property
    def weight(self) -> float:
        return self.alpha1 / (self.alpha1 + self.alpha2)

    @property
    def log_odds(self) -> float:
        return math.log(self.alpha1 / self.alpha2)


@dataclass(frozen=True)
class Basis:
    """What the informative component takes from history, before the user's settings."""

    intercept: float
    slope: float
    variance: float
    variance_df: float
    shift_sd: float
    slope_sd: float


def pooled_basis(history: HistorySummary, trial_size: int) -> Basis:
    """The paper's: the new trial is another sample of the pooled history."""
    return Basis(
        intercept=history.beta0,
        slope=history.beta2,
        variance=history.residual_variance,
        variance_df=float(history.residual_df),
        shift_sd=history.bootstrap_shift_sd(trial_size),
        slope_sd=0.0,
    )


@cached
def learnt_basis(history: HistorySummary, next_study: NextStudy) -> Basis:
    """The prior on σ² has the next study's mean and variance of log σ²."""
    half_df, log_variance = history.residual_df / 2, next_study.log_variance

    def surplus(half_df: float) -> float:
        return float(special.polygamma(1, half_df)) - log_variance.sd**2

    if surplus(half_df) < 0:
        half_df = scipy.optimize.brentq(surplus, 1e-3, half_df, xtol=1e-12)
    return Basis(
        intercept=next_study.level.mean,
        slope=next_study.slope.mean,
        variance=math.exp(log_variance.mean + special.digamma(half_df)) / half_df,
        variance_df=2 * half_df,
        shift_sd=next_study.level.sd,
        slope_sd=next_study.slope.sd,
    )


def chosen_basis(
    settings: ContinuousPriorSettings,
    history: HistorySummary,
    studies: Studies | None,
    trial_size: int,
) -> Basis:
    if settings.basis == "studies":
        return learnt_basis(history, settings.next_study(history, studies))
    return pooled_basis(history, trial_size)


def prior_values(
    settings: ContinuousPriorSettings, history: HistorySummary, basis: Basis
) -> dict[str, float]:
    """Every number of the prior, with the value in force."""
    shift_sd = basis.shift_sd if settings.shift_sd is None else settings.shift_sd
    # With no score, the slope's prior has no part in any result.
    squares = history.effective_sum_squares or 1
    defaults = {
        "shift_sd": shift_sd,
        "k0": settings.gamma / history.effective_n + shift_sd**2 / basis.variance,
        "k2": settings.gamma / squares + basis.slope_sd**2 / basis.variance,
        "k_slope": settings.k / history.residual_variance,
        "variance_df": basis.variance_df,
        "sigma0_sq": history.residual_variance,
    }
    values = {key: defaults[key] if value is None else value for key, value in settings}
    del values["basis"], values["new_trial"]
    return values | {"intercept": basis.intercept, "slope": basis.slope, "variance": basis.variance}


def resolve_prior(
    settings: ContinuousPriorSettings, history: HistorySummary, basis: Basis
) -> MixturePrior:
    values = prior_values(settings, history, basis)
    informative = Component(
        intercept=basis.intercept,
        slope=basis.slope,
        k_intercept=values["k0"],
        k_effect=values["k1"],
        k_slope=values["k2"],
        df=values["variance_df"],
        variance=basis.variance,
    )
    flat = Component(
        # A score predicts the outcome, which makes β₀ about 0. With none, history's mean does.
        intercept=0.0 if history.has_score else history.outcome_mean,
        slope=0.0,
        k_intercept=values["k"],
        k_effect=values["k"],
        k_slope=values["k_slope"],
        df=values["nu0"],
        variance=values["sigma0_sq"],
    )
    return MixturePrior(informative, flat, values["alpha1"], values["alpha2"])
