"""The blocks of a plan for a count, and the follow-up of its trial."""

from collections.abc import Sequence
from operator import not_
from typing import Any

import numpy as np
from pydantic import Field

from procova_core.core.base import Array
from procova_core.core.text import exact, number
from procova_core.endpoints.count.source import CountSource, exposure_of
from procova_core.endpoints.glm.settings import GlmPriorSettings
from procova_core.endpoints.interface.fit import Arm
from procova_core.endpoints.interface.schedule import DesignField, Schedule
from procova_core.endpoints.shared.time_units import loss_field, with_unit
from procova_core.history.controls import History
from procova_core.settings.blocks import MAX_SCENARIOS, PlanSettings, Scenario
from procova_core.settings.trial import Design


class CountDesign(Design):
    """The `design` block, with each patient's follow-up, in the unit of history's exposure."""

    follow_up: float | None = Field(default=None, ge=1e-9, le=1e12, exclude_if=not_)
    """The time for which each patient is followed. With None, it is history's mean."""
    loss_rate: float = Field(default=0.0, ge=0, le=1e9, exclude_if=not_)
    """The hazard of being lost before that."""

    def followed_for(self, history: Any) -> float:
        return self.follow_up or float(f"{history.exposure:.3g}")

    def exposures(self, history: Any) -> Array:
        """Give even quantiles of the patients' times at risk."""
        lost = -np.log((np.arange(400) + 0.5) / 400) / (self.loss_rate or 1e-300)
        return np.minimum(lost, self.followed_for(history))


class CountScenario(Scenario):
    design: CountDesign
    prior: GlmPriorSettings = GlmPriorSettings()


class CountSettings(PlanSettings):
    history: CountSource
    design: CountDesign
    prior: GlmPriorSettings = GlmPriorSettings()
    scenarios: tuple[CountScenario, ...] = Field(default=(), max_length=MAX_SCENARIOS)


class FollowUpSchedule(Schedule):
    design: CountDesign
    assumption = "Dropout and loss to follow-up are taken to be unrelated to a patient's rate."
    at_looks = "Each look's patients are taken to have finished their follow-up"

    def __init__(self, settings: CountSettings, history: History) -> None:
        super().__init__(settings, history)
        self._source, self._unit = settings.history, settings.history.unit or "units of time"

    @property
    def fields(self) -> list[DesignField]:
        if not self._source.is_timed:
            return super().fields
        design, fit, unit = self.design, self.history.summary, self._unit
        usual = number(design.replace(follow_up=None).followed_for(fit))
        meaning = "The time for which each patient is followed. Left empty, it is history's mean."
        shown = with_unit(exact(design.followed_for(fit)), unit)
        follow_up = DesignField("follow_up", "Follow-up", meaning, shown, unit, usual, is_main=True)
        return [follow_up, loss_field(design.loss_rate, unit), *super().fields]

    def as_run(self, arms: Sequence[Arm], unobserved: Sequence[int]) -> dict[str, Any]:
        mean = np.concatenate([exposure_of(arm.others) for arm in arms]).mean()
        reached = {"follow_up": float(f"{mean:.3g}"), "loss_rate": 0}
        return super().as_run(arms, unobserved) | (reached if self._source.is_timed else {})

    def allowance(self, arms: str) -> str:
        if not self._source.is_timed:
            return super().allowance(arms)
        follow_up, losses, _ = self.fields
        lost = f", unless lost, at {losses.shown}" if self.design.loss_rate else ""
        return f"{super().allowance(arms)} Each is followed for {follow_up.shown}{lost}."
