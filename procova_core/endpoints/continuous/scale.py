"""A continuous outcome's effects and shifts, which are in the outcome's own unit."""

from typing import Any

from procova_core.core.errors import InputError
from procova_core.descriptions.chart import Axis
from procova_core.endpoints.continuous.settings import ContinuousDesign
from procova_core.endpoints.continuous.source import visits_of
from procova_core.endpoints.interface.scale import (
    MARGIN_HELP,
    DesignForm,
    EffectField,
    EffectScale,
    Phrases,
)
from procova_core.history.controls import History
from procova_core.settings.trial import LARGEST_AMOUNT, Design


class OutcomeScale(EffectScale):
    shift_name, largest_effect = "shift", LARGEST_AMOUNT

    @property
    def unit(self) -> str:
        return self.report.outcome_unit

    def on_link(self, design: Design) -> Design:
        for key in design.stated:
            raise InputError(f'"design.{key}" is a number for a continuous outcome.', "Give one.")
        assert isinstance(design, ContinuousDesign)
        design.check_against(visits_of(self.history.record))
        return design

    def carried_to(self, history: History) -> Design:
        return self.design

    def on_axis(self, shifts: Any) -> Any:
        return shifts

    @property
    def shift_axis(self) -> Axis:
        return Axis(self.with_unit(f"Shift from history in {self.outcome_name}"))

    def shift_value(self, shift: float, digits: int = 2) -> str:
        return self.amount(shift, digits)

    def effect_value(self, effect: float) -> str:
        return self.amount(effect)

    def effect_phrase(self, effect: float) -> str:
        return f"an effect of {self.amount(effect)}"

    def phrases(self, shift_range: float) -> Phrases:
        design, reach = self.design, self.amount(shift_range)
        direction = f"{design.direction} is better"
        margin = f"The margin is {self.amount(design.margin, 6)}. " if design.margin else ""
        return Phrases(
            direction=direction,
            measure=self.outcome_name,
            variable=f"{self.outcome_name}, where {direction}.",
            summary_measure="the difference in its mean, treated minus control",
            null=self.amount(design.null_effect, 10),
            effect=f"{margin}Power is for a true difference, treated minus control, of "
            f"{self.amount(design.effect, 6)}.",
            other_forms="",
            margin="",
            range=f"±{reach}",
            with_range=f"a shift from history of up to {reach}",
            capped_range=f"for shifts within ±{reach}",
            if_in_range=f"If the new controls differ from history by up to {reach}",
            any_shift="any shift",
            worst_shift="shift of all",
            if_any_shift="However large that difference",
        )

    @property
    def design_form(self) -> DesignForm:
        effect, margin = map(self.with_unit, ("Effect", "Non-inferiority margin"))
        return DesignForm(
            [
                EffectField(
                    None, effect, "Treated minus control, with its sign.", self.design.effect
                )
            ],
            EffectField(None, margin, MARGIN_HELP, self.design.margin),
            direction="Better outcome",
            directions={"lower": "Lower", "higher": "Higher"},
            name=("Unit", "outcome_unit", None),
            is_named=bool(self.report.outcome_name),
        )

    def _distance(self, value: float, digits: int) -> str:
        """Write a difference with no sign, and then whether it is better or worse."""
        text = self.amount(abs(value), digits)
        unit = "" if self.unit else " unit" if text == "1" else " units"
        return f"{text}{unit} {'better' if self.design.sign * value > 0 else 'worse'}"

    def everyday_shift(self, shift: float) -> str:
        return f"today's patients do {self._distance(shift, 2)} than earlier ones"

    def shift_label(self, shift: float, digits: int = 2) -> str:
        return self._distance(shift, digits)

    def everyday_effect(self, shift: float) -> str:
        return f"the treatment does {self._distance(self.design.effect, 4)} than control"

    def everyday_margin(self, shift: float) -> str:
        return f"{self._distance(self.design.null_effect, 4)} than control"

    @property
    def everyday_axis(self) -> tuple[Axis, int]:
        return Axis(self.with_unit("How much better today's patients do")), self.design.sign
