"""A binary design's effect and margin, to and from the rates that people state them in."""

import math
from typing import Self

from pydantic import Field, model_validator

from procova_core.core.checked import CheckedModel
from procova_core.core.errors import InputError
from procova_core.core.text import percent
from procova_core.endpoints.binary.summary import LogisticSummary
from procova_core.settings.trial import Design

# Beyond this, no simulated patient's outcome is still in doubt.
LARGEST_LOG_ODDS_RATIO = 14


class InRates(CheckedModel):
    """A binary outcome's effect or margin, in one of the forms that people state it in."""

    treated_rate: float | None = Field(default=None, gt=0, lt=1)
    risk_difference: float | None = Field(default=None, gt=-1, lt=1)
    odds_ratio: float | None = Field(default=None, ge=1e-6, le=1e6)

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if len(self.model_dump(exclude_none=True)) != 1:
            raise ValueError('Give one of "treated_rate", "risk_difference" and "odds_ratio".')
        return self


class _Stated(CheckedModel):
    effect: InRates | None = None
    margin: InRates | None = None


class EffectInRates(CheckedModel):
    """An effect in rates, for patients like history's. All but `odds_ratio` are marginal."""

    control_rate: float
    """The share of control patients who have the event."""
    treated_rate: float
    """The rate of the event in treated patients."""
    risk_difference: float
    """The treated rate less the control rate."""
    risk_ratio: float
    """The treated rate over the control rate."""
    marginal_odds_ratio: float
    """The odds ratio of those two rates."""
    odds_ratio: float
    """The odds ratio between patients with the same score. Its log is the plan's effect."""

    @classmethod
    def of(cls, history: LogisticSummary, effect: float) -> "EffectInRates":
        control, treated = history.outcome_mean, float(history.rate(effect))
        return cls(
            control_rate=control,
            treated_rate=treated,
            risk_difference=treated - control if effect else 0,
            risk_ratio=treated / control,
            marginal_odds_ratio=treated / (1 - treated) * (1 - control) / control,
            odds_ratio=math.exp(effect),
        )


def in_log_odds(design: Design, history: LogisticSummary) -> Design:
    if design.stated:
        given, changes = _Stated.from_dict(design.stated, "design"), dict[str, float]()
        if given.effect:
            changes["effect"] = _converted(given.effect, history, 1)
        if margin := given.margin:
            lost = margin.risk_difference and abs(margin.risk_difference)
            changes["margin"] = abs(
                _converted(margin.replace(risk_difference=lost), history, -design.sign)
            )
        design = design.replace(stated={}, **changes)
    if max(abs(design.effect), design.margin) > LARGEST_LOG_ODDS_RATIO:
        raise InputError(
            "For a binary outcome, the effect and the margin are log odds ratios, which cannot be "
            f"beyond ±{LARGEST_LOG_ODDS_RATIO}.",
            'To give a rate, write {"treated_rate": 0.4}.',
        )
    return design


def carried_over(design: Design, old: LogisticSummary, new: LogisticSummary) -> Design:
    """Keep the marginal odds ratios, so that another score changes no rate that was typed."""
    if old == new:
        return design

    def moved(effect: float) -> float:
        odds = EffectInRates.of(old, effect).marginal_odds_ratio / (1 / new.outcome_mean - 1)
        return effect and round(new.shift_to(odds / (1 + odds)), 10)

    return design.replace(effect=moved(design.effect), margin=abs(moved(design.null_effect)))


def _converted(given: InRates, history: LogisticSummary, sign: int) -> float:
    """`sign` is the side on which a risk difference lies."""
    if given.odds_ratio is not None:
        return math.log(given.odds_ratio)
    control = history.outcome_mean
    treated = given.treated_rate or control + sign * (given.risk_difference or 0)
    if not 0 < treated < 1:
        raise InputError(
            f"With history's control rate of {percent(control)}, that risk difference gives a rate "
            f"of {percent(treated)}.",
            "Give a smaller one.",
        )
    return round(history.shift_to(treated), 10) + 0.0
