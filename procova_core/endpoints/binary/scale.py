"""A binary outcome's effects and shifts, which are log odds ratios and are told as rates."""

from functools import cached_property
from typing import Any, cast

from procova_core.core.base import Array
from procova_core.core.text import exact, number, percent, points, sentences
from procova_core.descriptions.chart import Axis
from procova_core.descriptions.document import Cell, rate
from procova_core.endpoints.binary.effects import (
    LARGEST_LOG_ODDS_RATIO,
    EffectInRates,
    carried_over,
    in_log_odds,
)
from procova_core.endpoints.binary.source import LogisticRecord
from procova_core.endpoints.binary.summary import LogisticSummary
from procova_core.endpoints.interface.scale import (
    MARGIN_HELP,
    DesignForm,
    EffectField,
    EffectScale,
    Phrases,
)
from procova_core.endpoints.interface.trials import FEWEST_EVENTS_EXPECTED
from procova_core.endpoints.shared.ranges import range_phrases
from procova_core.history.controls import History
from procova_core.settings.blocks import PlanSettings
from procova_core.settings.trial import Design

_EFFECT_FORMS = {
    "treated_rate": ("Treated rate (%)", "Marginal, for patients like history's.", 100),
    "risk_difference": (
        "Risk difference (points)",
        "The treated rate less history's control rate, with its sign.",
        100,
    ),
    "odds_ratio": ("Odds ratio", "Conditional: between patients with the same score.", 1),
}


class LogOddsScale(EffectScale):
    shift_name, largest_effect, unit = "control rate", LARGEST_LOG_ODDS_RATIO, "log odds"
    any_shift_proviso, any_shift_column = " with enough events", "Type I, enough events"

    few_events = "Nearly all patients then have the same outcome"

    def __init__(self, settings: PlanSettings, history: History) -> None:
        super().__init__(settings, history)
        self.record = cast(LogisticRecord, history.record)
        self.fit = self.record.summary

    def on_link(self, design: Design) -> Design:
        return in_log_odds(design, self.fit)

    def carried_to(self, history: History) -> Design:
        return carried_over(self.design, self.fit, cast(LogisticSummary, history.summary))

    @property
    def placeholder_effect(self) -> float:
        return min(super().placeholder_effect, 1.5)

    def on_axis(self, shifts: Any) -> Any:
        return self.fit.rate(shifts).tolist()

    @property
    def shift_axis(self) -> Axis:
        return Axis(f"Control rate in the new trial (history: {self.shift_value(0)})", percent=True)

    def shift_value(self, shift: float, digits: int = 2) -> str:
        return percent(self.on_axis(shift))

    def effect_value(self, effect: float) -> str:
        return f"a rate of {self.shift_value(effect)} against {self.shift_value(0)}"

    effect_phrase = effect_value

    def shift_figures(self, shifts: Array) -> dict[str, Array]:
        return {"control_rate": self.fit.rate(shifts)}

    def effect_cells(self, effect: float) -> dict[str, Cell]:
        return {"Treated rate": rate(self.on_axis(effect))}

    @cached_property
    def _effect(self) -> EffectInRates:
        return EffectInRates.of(self.fit, self.design.effect)

    @cached_property
    def _null(self) -> EffectInRates:
        return EffectInRates.of(self.fit, self.design.null_effect)

    @property
    def own_figures(self) -> dict[str, Any]:
        margin = self._null if self.design.margin else None
        return {"effect_in_rates": self._effect, "margin_in_rates": margin}

    @property
    def event_name(self) -> str:
        """What patients have, as in "12 had a relapse". With no name, it is told by its coding."""
        if name := self.report.event_name or self.report.outcome_name:
            return name
        column, coding = self.record.title(self.settings.history.outcome), self.record.coding
        return f"the event ({column} = {coding[0]})" if coding else "the event"

    @property
    def _is_named(self) -> bool:
        return bool(self.report.event_name or self.report.outcome_name)

    def _margin_sentence(self) -> str:
        if not self.design.margin:
            return ""
        return (
            f"The margin is fixed as an odds ratio of {number(self._null.odds_ratio)}. That is a "
            f"risk difference of {points(self._null.risk_difference)} at history's control rate, "
            "and another at any other rate."
        )

    def _effect_sentences(self) -> str:
        own = self._effect
        text = (
            f"The effect is a treated rate of {percent(own.treated_rate)} against history's "
            f"{percent(own.control_rate)}: a risk difference of {points(own.risk_difference)}, and "
            f"an odds ratio of {number(own.marginal_odds_ratio)}."
        )
        if self.fit.has_score:
            text += (
                " Those are marginal. The model's odds ratio, conditional on the score, is "
                f"{number(own.odds_ratio)}."
            )
        return sentences(text, self._margin_sentence())

    def phrases(self, shift_range: float) -> Phrases:
        design, coding, effect = self.design, self.record.coding, self._effect_sentences()
        low, high = (self.shift_value(side * shift_range) for side in (-1, 1))
        within = f"control rates of {low} to {high}"
        enough = (
            f"control rate at which each arm expects at least {FEWEST_EVENTS_EXPECTED} of each "
            "outcome"
        )
        variable = f"whether a patient has {self.event_name}. A {design.direction} rate is better."
        if coding and self._is_named:
            variable += f' The event is the value "{coding[0]}".'
        ratio = "the log odds ratio of treated to control"
        if self.fit.has_score:
            ratio = (
                "the conditional log odds ratio of treated to control, between patients with the "
                "same score"
            )
        return Phrases(
            direction=f"the event is {'good' if design.sign > 0 else 'bad'}",
            measure=f"the share of patients who have {self.event_name}",
            variable=variable,
            summary_measure=ratio,
            null=exact(design.null_effect),
            effect=effect,
            other_forms=effect,
            margin=self._margin_sentence(),
            **range_phrases(within, enough),
        )

    @property
    def design_form(self) -> DesignForm:
        return DesignForm(
            [
                EffectField(form, label, help_text, getattr(self._effect, form), factor)
                for form, (label, help_text, factor) in _EFFECT_FORMS.items()
            ],
            EffectField(
                "risk_difference",
                "Non-inferiority margin (points)",
                f"{MARGIN_HELP} It is turned into an odds ratio at history's control rate.",
                abs(self._null.risk_difference),
                100,
            ),
            direction="The event is",
            directions={"lower": "Bad", "higher": "Good"},
            name=("Event's name", "event_name", "such as a relapse"),
            is_named=self._is_named,
        )

    def _share(self, shift: float) -> str:
        """Write a control rate in whole per cents, unless that would be too rough."""
        share = self.on_axis(shift)
        return percent(share, 0 if 0.05 <= share <= 0.95 else 1)

    def _change(self, effect: float, shift: float) -> str:
        ends = f"from {self._share(shift)} to {self._share(shift + effect)}"
        return f"the share with {self.event_name} {ends}"

    def everyday_shift(self, shift: float) -> str:
        return f"{self._share(shift)} of today's controls have {self.event_name}"

    def shift_label(self, shift: float, digits: int = 2) -> str:
        return f"rate {self.shift_value(shift)}"

    def everyday_effect(self, shift: float) -> str:
        verb = "raises" if self.design.effect > 0 else "lowers"
        return f"the treatment {verb} {self._change(self.design.effect, shift)}"

    def everyday_margin(self, shift: float) -> str:
        return f"that it moves {self._change(self.design.null_effect, shift)}"

    @property
    def everyday_axis(self) -> tuple[Axis, int]:
        return Axis(f"Today's controls who have {self.event_name}", percent=True), 1
