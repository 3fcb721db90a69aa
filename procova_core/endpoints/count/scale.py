"""Effects and shifts that are log rate ratios, and are told as rates."""

import math
from typing import Any, Self, cast

import numpy as np
from pydantic import Field, model_validator

from procova_core.core.base import Array
from procova_core.core.checked import CheckedModel
from procova_core.core.errors import InputError
from procova_core.core.text import exact, number, sentences
from procova_core.descriptions.chart import Axis
from procova_core.descriptions.document import Cell
from procova_core.endpoints.count.design import CountDesign, CountSettings
from procova_core.endpoints.count.source import CountSource
from procova_core.endpoints.count.summary import CountSummary
from procova_core.endpoints.interface.scale import DesignForm, EffectField, EffectScale, Phrases
from procova_core.endpoints.interface.trials import FEWEST_EVENTS_EXPECTED
from procova_core.endpoints.shared.ranges import range_phrases
from procova_core.endpoints.shared.time_units import DAYS
from procova_core.history.controls import History
from procova_core.settings.trial import Design

# A rate below history's by the first of these factors is told as far under it by the second.
_FAR, _QUOTED = 1_000, 200


def rate_unit(source: CountSource) -> tuple[float, str]:
    """Give the factor from the model's rates to those that are shown, and their unit."""
    if source.unit:
        return DAYS["years"] / DAYS[source.unit], "a year"
    return 1.0, "a unit of time" if source.is_timed else "a patient"


class _StatedRate(CheckedModel):
    rate_ratio: float | None = Field(default=None, ge=1e-3, le=1e3)
    treated_rate: float | None = Field(default=None, ge=1e-12, le=1e12)

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.rate_ratio is None) == (self.treated_rate is None):
            raise ValueError('Give one of "rate_ratio" and "treated_rate".')
        return self


class RateScale(EffectScale):
    shift_name, largest_effect, unit = "control rate", 7, "log rate"
    any_shift_proviso, any_shift_column = " within tenfold", "Type I, tenfold"
    ratio_name = "rate ratio"
    few_events = "That is far from history's rate"

    def __init__(self, settings: CountSettings, history: History) -> None:
        super().__init__(settings, history)
        self.time_unit = settings.history.unit
        self.fit, self._is_timed = cast(CountSummary, history.summary), settings.history.is_timed
        self.factor, self.per = rate_unit(settings.history)

    def on_link(self, design: Design) -> Design:
        own = cast(CountDesign, design)
        if not self._is_timed and (own.follow_up or own.loss_rate):
            raise InputError(
                "The history has no time at risk, so the trial's cannot be set against it.",
                'Name its "exposure", or remove "follow_up" and "loss_rate".',
            )
        for key, stated in own.stated.items():
            given = _StatedRate.from_dict(stated, f"design.{key}")
            ratio = given.rate_ratio or (given.treated_rate or 1) / self.on_axis(0)
            value = round(math.log(ratio), 10) + 0.0
            design = design.replace(stated={}, **{key: abs(value) if key == "margin" else value})
        if max(abs(design.effect), design.margin) > self.largest_effect:
            raise InputError(
                "For a count, the effect and the margin are log rate ratios, which cannot be "
                f"beyond ±{self.largest_effect}.",
                'To give a rate ratio, write {"rate_ratio": 0.7}.',
            )
        return design

    def carried_to(self, history: History) -> Design:
        return self.design

    @property
    def placeholder_effect(self) -> float:
        return min(super().placeholder_effect, 1.0)

    def on_axis(self, shifts: Any) -> Any:
        return (self.factor * self.fit.outcome_mean * np.exp(np.minimum(shifts, 200))).tolist()

    @property
    def shift_axis(self) -> Axis:
        return Axis(f"Control rate in the new trial (history: {self.shift_value(0)})", log=True)

    def shift_value(self, shift: float, digits: int = 2) -> str:
        if shift < -math.log(_FAR):
            return f"far under {number(self.on_axis(0) / _QUOTED, 2)} {self.per}"
        return f"{number(self.on_axis(shift))} {self.per}"

    def effect_value(self, effect: float) -> str:
        return f"a rate ratio of {number(math.exp(effect))}"

    effect_phrase, shift_label = effect_value, shift_value

    def shift_figures(self, shifts: Array) -> dict[str, Array]:
        return {"control_rate": np.array(self.on_axis(shifts))}

    def effect_cells(self, effect: float) -> dict[str, Cell]:
        return {"Rate ratio": math.exp(effect)}

    @property
    def events_name(self) -> str:
        return self.own_name or "events"

    def _change(self, effect: float, shift: float = 0) -> str:
        ends = f"from {number(self.on_axis(shift))} to {self.shift_value(shift + effect)}"
        return f"the rate of {self.events_name} {ends}"

    def phrases(self, shift_range: float) -> Phrases:
        design, better = self.design, f"{self.design.direction} rate is better"
        margin = f"The margin is {self.effect_value(design.null_effect)}." if design.margin else ""
        moves = f"which moves {self._change(design.effect)}"
        effect = sentences(f"The effect is {self.effect_value(design.effect)}, {moves}.", margin)
        low, high = number(self.on_axis(-shift_range)), self.shift_value(shift_range)
        enough = (
            "control rate within tenfold of history's at which each arm expects "
            f"{FEWEST_EVENTS_EXPECTED} events"
        )
        return Phrases(
            direction=f"a {better}",
            measure=f"the rate of {self.events_name}",
            variable=f"a patient's number of {self.events_name}, in their time at risk. "
            f"A {better}.",
            summary_measure="the log rate ratio of treated to control",
            null=exact(design.null_effect),
            effect=effect,
            other_forms=effect,
            margin=margin,
            **range_phrases(f"control rates of {low} to {high}", enough),
        )

    @property
    def design_form(self) -> DesignForm:
        effect, null, usual = self.design.effect, self.design.null_effect, self.shift_value(0)
        margin = "The rate ratio that is just too bad, such as 1.2; 1 tests superiority."
        return DesignForm(
            [
                EffectField("rate_ratio", "Rate ratio", "Treated over control.", math.exp(effect)),
                EffectField(
                    "treated_rate",
                    f"Treated rate ({self.per})",
                    f"History's is {usual}.",
                    self.on_axis(effect),
                ),
            ],
            EffectField("rate_ratio", "Non-inferiority margin (ratio)", margin, math.exp(null)),
            direction="The better rate",
            directions={"lower": "Lower", "higher": "Higher"},
            name=None,
            is_named=bool(self.report.outcome_name),
        )

    def everyday_shift(self, shift: float) -> str:
        rate = number(self.on_axis(shift), 2)
        return f"today's controls have {rate} {self.events_name} {self.per}"

    def everyday_effect(self, shift: float) -> str:
        return f"the treatment moves {self._change(self.design.effect, shift)}"

    def everyday_margin(self, shift: float) -> str:
        return f"that it moves {self._change(self.design.null_effect, shift)}"

    @property
    def everyday_axis(self) -> tuple[Axis, int]:
        return Axis(f"Today's controls: {self.events_name} {self.per}", log=True), 1
