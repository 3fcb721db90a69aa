"""The blocks of a plan for a binary outcome."""

from pydantic import Field

from procova_core.endpoints.binary.source import BinarySource
from procova_core.endpoints.glm.settings import GlmPriorSettings
from procova_core.settings.blocks import MAX_SCENARIOS, PlanSettings, Scenario


class BinaryScenario(Scenario):
    prior: GlmPriorSettings = GlmPriorSettings()


class BinarySettings(PlanSettings):
    history: BinarySource
    prior: GlmPriorSettings = GlmPriorSettings()
    scenarios: tuple[BinaryScenario, ...] = Field(default=(), max_length=MAX_SCENARIOS)
