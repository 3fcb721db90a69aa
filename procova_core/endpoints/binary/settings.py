"""The blocks of a plan for a binary outcome."""

from typing import Self

from pydantic import Field, model_validator

from procova_core.core.errors import InputError
from procova_core.endpoints.binary.source import BinarySource
from procova_core.endpoints.binary.words import PRIOR_TERMS
from procova_core.settings.blocks import MAX_SCENARIOS, PlanSettings, Scenario
from procova_core.settings.prior import PriorSettings, Ratio

_WIDEST = 100


class BinaryPriorSettings(PriorSettings):
    """The `prior` block. A binary outcome has no residual variance."""

    k1: Ratio = 4.0
    k: Ratio = 1.0

    @model_validator(mode="after")
    def _not_too_wide(self) -> Self:
        for key in ("k", "k1"):
            if getattr(self, key) > _WIDEST:
                raise InputError(
                    f"A prior variance over {_WIDEST} puts nearly all its weight on rates of 0 "
                    "and 1.",
                    f'Set "prior.{key}" to at most {_WIDEST}.',
                    {f"prior.{key}": PRIOR_TERMS[key].name},
                )
        return self


class BinaryScenario(Scenario):
    prior: BinaryPriorSettings = BinaryPriorSettings()


class BinarySettings(PlanSettings):
    history: BinarySource
    prior: BinaryPriorSettings = BinaryPriorSettings()
    scenarios: tuple[BinaryScenario, ...] = Field(default=(), max_length=MAX_SCENARIOS)
