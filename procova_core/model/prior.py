"""The user's prior settings, and the two-component mixture that they resolve to."""

import math
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from procova_core.base import Array
from procova_core.data.summary import HistorySummary
from procova_core.record import Record

# The bounds keep every product and logarithm inside double precision.
_Ratio = Annotated[float, Field(ge=1e-12, le=1e12)]
_InUnits = Annotated[float, Field(ge=1e-60, le=1e60)]
_DegreesOfFreedom = Annotated[float, Field(ge=1e-3, le=1e9)]


class PriorSettings(Record):
    """The plan's `prior` block. None means that the value follows the history."""

    gamma: _Ratio = 1.0
    shift_sd: float | None = Field(default=None, ge=0, le=1e30)
    k0: _Ratio | None = None
    k1: _Ratio = 100.0
    k2: _InUnits | None = None
    k: _Ratio = 100.0
    k_slope: _InUnits | None = None
    variance_df: _DegreesOfFreedom | None = None
    nu0: _DegreesOfFreedom = 1.0
    sigma0_sq: _InUnits | None = None
    alpha1: _Ratio = 1.0
    alpha2: _Ratio = 1.0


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


def prior_values(
    settings: PriorSettings, history: HistorySummary, trial_size: int
) -> dict[str, float]:
    """Every key of the prior, with the value in force."""
    shift_sd = settings.shift_sd
    if shift_sd is None:
        shift_sd = history.bootstrap_shift_sd(trial_size)
    defaults = {
        "shift_sd": shift_sd,
        "k0": settings.gamma / history.n + shift_sd**2 / history.residual_variance,
        "k2": settings.gamma / history.score_sum_squares,
        "k_slope": settings.k / history.residual_variance,
        "variance_df": history.n - 2.0,
        "sigma0_sq": history.residual_variance,
    }
    return {key: defaults[key] if value is None else value for key, value in settings}


def resolve_prior(
    settings: PriorSettings, history: HistorySummary, trial_size: int
) -> MixturePrior:
    """The prior for a trial that is planned with `trial_size` patients in all."""
    values = prior_values(settings, history, trial_size)
    informative = Component(
        intercept=history.beta0,
        slope=history.beta2,
        k_intercept=values["k0"],
        k_effect=values["k1"],
        k_slope=values["k2"],
        df=values["variance_df"],
        variance=history.residual_variance,
    )
    flat = Component(
        intercept=0.0,
        slope=0.0,
        k_intercept=values["k"],
        k_effect=values["k"],
        k_slope=values["k_slope"],
        df=values["nu0"],
        variance=values["sigma0_sq"],
    )
    return MixturePrior(informative, flat, values["alpha1"], values["alpha2"])
