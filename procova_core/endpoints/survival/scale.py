"""Effects and shifts that are log hazard ratios, and are told in medians."""

import math
from functools import cached_property
from typing import Any, cast

import numpy as np

from procova_core.core.base import Array
from procova_core.core.text import exact, number, percent, sentences, upper_first
from procova_core.descriptions.chart import Axis
from procova_core.descriptions.document import Cell
from procova_core.endpoints.interface.scale import DesignForm, EffectField, EffectScale, Phrases
from procova_core.endpoints.shared.ranges import range_phrases
from procova_core.endpoints.survival.effects import EffectInHazards, carried_over, in_log_hazards
from procova_core.endpoints.survival.settings import SurvivalDesign, SurvivalSettings
from procova_core.endpoints.survival.summary import SurvivalSummary
from procova_core.endpoints.survival.timing import LARGEST_LOG_HAZARD_RATIO, Timing
from procova_core.history.controls import History
from procova_core.settings.trial import Design

# A median beyond the first of these multiples of history's is only extrapolation, and is told as
# far beyond the second.
_FAR, _QUOTED = 100, 20


def landmark(fit: SurvivalSummary) -> float:
    """Give a round time well within history's follow-up."""
    return float(f"{0.7 * (fit.followed_to or float(fit.median())):.1g}")


class HazardScale(EffectScale):
    largest_effect, unit = LARGEST_LOG_HAZARD_RATIO, "log hazard"
    any_shift_proviso, any_shift_column = " with enough events", "Type I, enough events"

    def __init__(self, settings: SurvivalSettings, history: History) -> None:
        super().__init__(settings, history)
        self.fit = cast(SurvivalSummary, history.summary)
        self.time_unit = settings.history.unit or "units of time"
        self._timing = Timing(settings.design, self.fit)
        self._landmark = None if self.fit.reaches_median else landmark(self.fit)
        self.ratio_name = "conditional hazard ratio" if self.fit.has_score else "hazard ratio"
        self.shift_name = "control median"
        if self._landmark:
            self.shift_name = f"control survival at {self._span(self._landmark)}"

    def _span(self, time: float, digits: int = 3) -> str:
        return f"{number(time, digits)} {self.time_unit}"

    def on_link(self, design: Design) -> Design:
        return in_log_hazards(cast(SurvivalDesign, design), self.fit, self.time_unit)

    def carried_to(self, history: History) -> Design:
        return carried_over(self._timing.design, self.fit, cast(SurvivalSummary, history.summary))

    @property
    def placeholder_effect(self) -> float:
        return 0.5

    def on_axis(self, shifts: Any) -> Any:
        if self._landmark:
            return self.fit.survival(self._landmark, np.asarray(shifts, float)).tolist()
        return self.fit.median(shifts).tolist()

    @property
    def shift_axis(self) -> Axis:
        label = f"{upper_first(self.shift_name)} in the new trial (history: {self.shift_value(0)})"
        return Axis(label, percent=bool(self._landmark), log=not self._landmark)

    def shift_value(self, shift: float, digits: int = 2) -> str:
        value = self.on_axis(shift)
        if not self._landmark and value > _FAR * self.on_axis(0):
            return f"far over {self._span(_QUOTED * self.on_axis(0), 2)}"
        if not self._landmark and value < self.on_axis(0) / _FAR:
            return f"far under {self._span(self.on_axis(0) / _QUOTED, 2)}"
        return percent(value) if self._landmark else self._span(value)

    def effect_value(self, effect: float) -> str:
        return f"a hazard ratio of {number(math.exp(self._timing.marginal(effect)))}"

    effect_phrase = effect_value

    def shift_figures(self, shifts: Array) -> dict[str, Array]:
        return {"control_median": self.fit.median(shifts)} if not self._landmark else {}

    def effect_cells(self, effect: float) -> dict[str, Cell]:
        return {"Marginal hazard ratio": math.exp(self._timing.marginal(effect))}

    @cached_property
    def _effect(self) -> EffectInHazards:
        return EffectInHazards.of(self._timing, self.design.effect)

    @cached_property
    def _null(self) -> EffectInHazards:
        return EffectInHazards.of(self._timing, self.design.null_effect)

    @property
    def own_figures(self) -> dict[str, Any]:
        margin = self._null if self.design.margin else None
        return {"effect_in_hazards": self._effect, "margin_in_hazards": margin}

    @property
    def event_name(self) -> str:
        return self.report.event_name or "the event"

    @property
    def outcome_name(self) -> str:
        return self.report.outcome_name or f"the time to {self.event_name}"

    def _change(self, effect: float, shift: float = 0) -> str:
        ends = f"from {self.shift_value(shift)} to {self.shift_value(shift + effect)}"
        if self._landmark:
            return f"the share free of {self.event_name} at {self._span(self._landmark)} {ends}"
        return f"the median time to {self.event_name} {ends}"

    def _margin_sentence(self) -> str:
        if not self.design.margin:
            return ""
        text = f"The margin is a hazard ratio of {number(self._null.hazard_ratio)}"
        if not self.fit.has_score:
            return f"{text}."
        return (
            f"{text}, which is fixed as a conditional one of "
            f"{number(self._null.conditional_hazard_ratio)}."
        )

    def _effect_sentences(self) -> str:
        own = self._effect
        text = (
            f"The effect is a hazard ratio of {number(own.hazard_ratio)}, which moves "
            f"{self._change(self.design.effect)}."
        )
        if self.fit.has_score:
            text += (
                " Those are marginal. The model's hazard ratio, conditional on the score, is "
                f"{number(own.conditional_hazard_ratio)}."
            )
        return sentences(text, self._margin_sentence())

    def phrases(self, shift_range: float) -> Phrases:
        design, effect = self.design, self._effect_sentences()
        low, high = (self.shift_value(side * shift_range) for side in (1, -1))
        within = f"a {self.shift_name} of {low.removesuffix(f' {self.time_unit}')} to {high}"
        enough = f"{self.shift_name} at which the trial can reach half of its events"
        ratio = "the log hazard ratio of treated to control"
        if self.fit.has_score:
            ratio = f"{ratio}, between patients with the same score"
        return Phrases(
            direction=f"the event is {'good' if design.sign > 0 else 'bad'}",
            measure=f"the hazard of {self.event_name}",
            variable=f"the time from randomisation to {self.event_name}. "
            f"A {design.direction} hazard "
            "is better.",
            summary_measure=ratio,
            null=exact(design.null_effect),
            effect=effect,
            other_forms=effect,
            margin=self._margin_sentence(),
            **range_phrases(within, enough),
        )

    @property
    def design_form(self) -> DesignForm:
        own = self._effect
        marginal = (
            "Treated over control, as a protocol states it: with no adjustment for the score."
        )
        fields = [
            EffectField("hazard_ratio", "Hazard ratio", marginal, own.hazard_ratio),
            EffectField(
                "treated_median",
                f"Treated median ({self.time_unit})",
                f"History's is {self._span(own.control_median)}.",
                own.treated_median,
            ),
            EffectField(
                "conditional_hazard_ratio",
                "Conditional hazard ratio",
                "Between patients with the same score. It lies further from 1.",
                own.conditional_hazard_ratio,
            ),
        ]
        return DesignForm(
            fields[: 2 + self.fit.has_score],
            EffectField(
                "hazard_ratio",
                "Non-inferiority margin (ratio)",
                "The marginal hazard ratio that is just too bad, such as 1.3; 1 tests superiority.",
                self._null.hazard_ratio,
            ),
            direction="The event is",
            directions={"lower": "Bad", "higher": "Good"},
            name=("Event's name", "event_name", "such as a relapse"),
            is_named=bool(self.report.event_name),
        )

    def everyday_shift(self, shift: float) -> str:
        if self._landmark:
            return (
                f"{percent(self.on_axis(shift), 0)} of today's controls are free of "
                f"{self.event_name} at {self._span(self._landmark)}"
            )
        return f"half of today's controls have {self.event_name} within {self.shift_value(shift)}"

    def shift_label(self, shift: float, digits: int = 2) -> str:
        return f"{'survival' if self._landmark else 'median'} {self.shift_value(shift)}"

    def everyday_effect(self, shift: float) -> str:
        return f"the treatment moves {self._change(self.design.effect, shift)}"

    def everyday_margin(self, shift: float) -> str:
        return f"that it moves {self._change(self.design.null_effect, shift)}"

    @property
    def everyday_axis(self) -> tuple[Axis, int]:
        if self._landmark:
            return Axis(
                f"Today's controls free of {self.event_name} at {self._span(self._landmark)}",
                percent=True,
            ), 1
        return Axis(f"Today's controls: median {self.time_unit} to {self.event_name}", log=True), 1
