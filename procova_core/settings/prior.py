"""The `prior` block of a plan file."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from procova_core.checked import CheckedModel
from procova_core.history.next_study import DEFAULT_HETEROGENEITY, NextStudy, learn
from procova_core.history.studies import Studies
from procova_core.history.summary import HistorySummary

# The bounds keep every product and logarithm inside double precision.
_Ratio = Annotated[float, Field(ge=1e-12, le=1e12)]
_InUnits = Annotated[float, Field(ge=1e-60, le=1e60)]
_DegreesOfFreedom = Annotated[float, Field(ge=1e-3, le=1e9)]
_Heterogeneity = Annotated[float, Field(ge=0.001, le=1)]


_WIDEST_FOR_RATES = 100
FLAT_ONLY = {"alpha1": 1e-12, "alpha2": 1e12}
"""The settings that leave the informative component the least weight that it can have."""


class PriorSettings(CheckedModel):
    """The plan's `prior` block. None means that the value follows the history."""

    gamma: _Ratio = 1.0
    shift_sd: float | None = Field(default=None, ge=0, le=1e30)
    """How far the new controls' mean may plausibly lie from history's, at equal scores."""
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
    basis: Literal["pooled", "studies"] = "pooled"
    """`pooled` for the paper's prior, or `studies` for the learnt one."""
    heterogeneity: _Heterogeneity = DEFAULT_HETEROGENEITY
    """How far studies are expected to differ, before their data are seen."""

    new_trial: Literal["one_study", "all_studies"] = "one_study"
    """Whether the new trial is like one of the studies or sites, or like all of them together."""

    always_saved: ClassVar[tuple[str, ...]] = ("gamma", "k1", "k", "nu0", "alpha1", "alpha2")

    def next_study(self, history: HistorySummary, studies: Studies | None) -> NextStudy:
        """What this history predicts of the new trial."""
        apart = studies if self.new_trial == "one_study" else None
        return learn(history, apart, self.heterogeneity)

    @property
    def weight(self) -> float:
        """Of the informative component, before the trial."""
        return self.alpha1 / (self.alpha1 + self.alpha2)


class BinaryPriorSettings(PriorSettings):
    """The same block for a binary outcome, which has no residual variance."""

    k1: _Ratio = 4.0
    k: _Ratio = 1.0

    always_saved = ("gamma", "k1", "k", "alpha1", "alpha2")


def prior_for(settings: PriorSettings, *, binary: bool) -> PriorSettings:
    """With the defaults of the plan's kind of outcome."""
    kind = BinaryPriorSettings if binary else PriorSettings
    given = {key: getattr(settings, key) for key in settings.model_fields_set}
    for key in ("nu0", "sigma0_sq", "variance_df") if binary else ():
        if given.get(key) is not None:
            raise ValueError(
                f'"prior.{key}" is about the residual variance, which a binary outcome does not '
                "have. Remove it."
            )
    for key in ("k", "k1") if binary else ():
        if given.get(key, 0) > _WIDEST_FOR_RATES:
            raise ValueError(
                f'For a binary outcome, "prior.{key}" can be at most {_WIDEST_FOR_RATES}. A wider '
                "prior puts nearly all its weight on rates of 0 and 1. Lower it."
            )
    return settings if type(settings) is kind else kind(**given)
