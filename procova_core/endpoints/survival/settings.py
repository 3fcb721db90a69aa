"""The blocks of a plan for a time to an event."""

import math
from operator import not_
from typing import Self

from pydantic import Field

from procova_core.endpoints.glm.settings import GlmPriorSettings
from procova_core.endpoints.survival.source import SurvivalSource
from procova_core.history.saved import HistoryRecord
from procova_core.settings.blocks import MAX_SCENARIOS, PlanSettings, Scenario
from procova_core.settings.trial import Design


class SurvivalDesign(Design):
    """The `design` block, with the trial's calendar. Times are in the unit of history's."""

    accrual_time: float | None = Field(default=None, ge=1e-9, le=1e12, exclude_if=not_)
    """The time over which patients enter."""
    accrual_ramp: float = Field(default=0.0, ge=0, le=1e12, exclude_if=not_)
    """The first part of that time, in which the rate of entry rises evenly from 0."""
    follow_up: float | None = Field(default=None, ge=0, le=1e12, exclude_if=lambda x: x is None)
    """The time from the last entry to the planned end."""
    events: int | None = Field(default=None, ge=1, le=2 * 10**6, exclude_if=not_)
    """The events at the last look. With None, those that are expected by the planned end."""
    loss_rate: float = Field(default=0.0, ge=0, le=1e9, exclude_if=not_)
    """The hazard of being lost to follow-up."""

    def resized(self, treated: int, control: int) -> Self:
        """Any events that were set keep their share of the patients."""
        if self.events is None:
            return super().resized(treated, control)
        events = max(math.floor(self.events * (treated + control) / self.size + 0.5), 1)
        return self.replace(n_treated=treated, n_control=control, events=events)

    def moved(self, old: HistoryRecord, new: HistoryRecord) -> Self:
        return self.replace(dropout=0) if self.dropout else self


class SurvivalScenario(Scenario):
    design: SurvivalDesign
    prior: GlmPriorSettings = GlmPriorSettings()


class SurvivalSettings(PlanSettings):
    history: SurvivalSource
    design: SurvivalDesign
    prior: GlmPriorSettings = GlmPriorSettings()
    scenarios: tuple[SurvivalScenario, ...] = Field(default=(), max_length=MAX_SCENARIOS)
