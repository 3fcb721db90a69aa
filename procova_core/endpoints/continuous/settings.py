"""The blocks of a plan for a continuous outcome."""

from typing import Annotated

from pydantic import Field

from procova_core.endpoints.continuous.source import ContinuousSource
from procova_core.settings.blocks import MAX_SCENARIOS, PlanSettings, Scenario
from procova_core.settings.prior import InUnits, PriorSettings, Ratio

_DegreesOfFreedom = Annotated[float, Field(ge=1e-3, le=1e9)]


class ContinuousPriorSettings(PriorSettings):
    """The `prior` block, with the settings of the residual variance."""

    k1: Ratio = 100.0
    k: Ratio = 100.0
    variance_df: _DegreesOfFreedom | None = None
    nu0: _DegreesOfFreedom = 1.0
    sigma0_sq: InUnits | None = None

    always_saved = (*PriorSettings.always_saved, "nu0")
    learnt_keys = (*PriorSettings.learnt_keys, "variance_df")


class ContinuousScenario(Scenario):
    prior: ContinuousPriorSettings = ContinuousPriorSettings()


class ContinuousSettings(PlanSettings):
    history: ContinuousSource
    prior: ContinuousPriorSettings = ContinuousPriorSettings()
    scenarios: tuple[ContinuousScenario, ...] = Field(default=(), max_length=MAX_SCENARIOS)
