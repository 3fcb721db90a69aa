"""The `prior` block of a plan file."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from procova_core.core.checked import CheckedModel
from procova_core.history.next_study import DEFAULT_HETEROGENEITY, NextStudy, learn
from procova_core.history.studies import Studies
from procova_core.history.summary import HistorySummary

# The bounds keep every product and logarithm inside double precision.
Ratio = Annotated[float, Field(ge=1e-12, le=1e12)]
InUnits = Annotated[float, Field(ge=1e-60, le=1e60)]
_Heterogeneity = Annotated[float, Field(ge=0.001, le=1)]


FLAT_ONLY = {"alpha1": 1e-12, "alpha2": 1e12}
"""The settings that leave the informative component the least weight that it can have."""


class PriorSettings(CheckedModel):
    """The plan's `prior` block. None means that the value follows the history."""

    gamma: Ratio = 1.0
    shift_sd: float | None = Field(default=None, ge=0, le=1e30)
    """How far the new controls' mean may plausibly lie from history's, at equal scores."""
    k0: Ratio | None = None
    k1: Ratio
    k2: InUnits | None = None
    k: Ratio
    k_slope: InUnits | None = None
    alpha1: Ratio = 1.0
    alpha2: Ratio = 1.0
    basis: Literal["pooled", "studies"] = "pooled"
    """`pooled` for the paper's prior, or `studies` for the learnt one."""
    heterogeneity: _Heterogeneity = DEFAULT_HETEROGENEITY
    """How far studies are expected to differ, before their data are seen."""

    new_trial: Literal["one_study", "all_studies"] = "one_study"
    """Whether the new trial is like one of the studies or sites, or like all of them together."""

    always_saved: ClassVar[tuple[str, ...]] = ("gamma", "k1", "k", "alpha1", "alpha2")
    learnt_keys: ClassVar[tuple[str, ...]] = ("shift_sd",)
    """The settings whose defaults are what the studies say of the next one."""

    @classmethod
    def following_history(cls) -> list[str]:
        """List the settings that follow the history unless they are set, and so have its unit."""
        return [key for key, field in cls.model_fields.items() if field.default is None]

    def next_study(self, history: HistorySummary, studies: Studies | None) -> NextStudy:
        """What this history predicts of the new trial."""
        apart = studies if self.new_trial == "one_study" else None
        return learn(history, apart, self.heterogeneity)

    @property
    def weight(self) -> float:
        """The informative component's weight before the trial."""
        return self.alpha1 / (self.alpha1 + self.alpha2)
