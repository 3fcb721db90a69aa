"""A design's effect and margin, to and from the hazard ratios and medians that people state."""

import math
from typing import Self

from pydantic import Field, model_validator

from procova_core.core.checked import CheckedModel
from procova_core.core.errors import InputError
from procova_core.core.text import exact, number
from procova_core.endpoints.survival.settings import SurvivalDesign
from procova_core.endpoints.survival.summary import SurvivalSummary
from procova_core.endpoints.survival.timing import LARGEST_LOG_HAZARD_RATIO, Timing


class InHazards(CheckedModel):
    """An effect or a margin, in one of the forms that people state it in."""

    hazard_ratio: float | None = Field(default=None, ge=1e-3, le=1e3)
    conditional_hazard_ratio: float | None = Field(default=None, ge=1e-3, le=1e3)
    treated_median: float | None = Field(default=None, ge=1e-9, le=1e12)

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if len(self.model_dump(exclude_none=True)) != 1:
            raise ValueError(
                'Give one of "hazard_ratio", "conditional_hazard_ratio" and "treated_median".'
            )
        return self

    def on_link(self, timing: Timing) -> float:
        if self.treated_median:
            return round(timing.fit.shift_to_median(self.treated_median), 10) + 0.0
        if self.hazard_ratio:
            return timing.conditional(math.log(self.hazard_ratio))
        return math.log(self.conditional_hazard_ratio or 1)


class _StatedHazards(CheckedModel):
    effect: InHazards | None = None
    margin: InHazards | None = None


class EffectInHazards(CheckedModel):
    """An effect as hazard ratios and medians, for patients like history's."""

    hazard_ratio: float
    """The marginal hazard ratio, which an analysis with no score would find in this trial."""
    conditional_hazard_ratio: float
    """The hazard ratio between patients with the same score. Its log is the plan's effect."""
    control_median: float
    """The controls' median time. Beyond history's follow-up, it rests on the last hazard."""
    treated_median: float
    """The treated patients' median time."""

    @classmethod
    def of(cls, timing: Timing, effect: float) -> Self:
        return cls(
            hazard_ratio=math.exp(timing.marginal(effect)),
            conditional_hazard_ratio=math.exp(effect),
            control_median=float(timing.fit.median()),
            treated_median=float(timing.fit.median(effect)),
        )


def in_log_hazards(design: SurvivalDesign, fit: SurvivalSummary, unit: str) -> SurvivalDesign:
    """Put any stated effect and margin on the link, and refuse a trial that cannot be run."""
    timing = Timing(design, fit)
    if design.dropout:
        raise InputError(
            'Patients who are lost count until then, so a time to an event takes no "dropout".',
            'Remove it, and give "loss_rate".',
        )
    if design.accrual_ramp > timing.accrual_time:
        raise InputError(
            f"The ramp of {exact(design.accrual_ramp)} {unit} is longer than the whole accrual, of "
            f"{exact(timing.accrual_time)}.",
            "Shorten the ramp.",
        )
    if design.stated:
        given = _StatedHazards.from_dict(design.stated, "design")
        changes = {"effect": given.effect.on_link(timing)} if given.effect else {}
        changes |= {"margin": abs(given.margin.on_link(timing))} if given.margin else {}
        design = design.replace(stated={}, **changes)
    if max(abs(design.effect), design.margin) > LARGEST_LOG_HAZARD_RATIO:
        raise InputError(
            "For a time to an event, the effect and the margin are log hazard ratios, which cannot "
            f"be beyond ±{LARGEST_LOG_HAZARD_RATIO}.",
            'To give a hazard ratio, write {"hazard_ratio": 0.7}.',
        )
    # Half an event is allowed for, as a resized design rounds its own.
    if design.events and design.events > (most := Timing(design, fit).expected.most) + 0.5:
        raise InputError(
            f"The trial would not reach {design.events:,} events: its {design.size:,} patients "
            f"expect {math.floor(most):,} even in {number(timing.calendar.longest)} {unit}, which "
            "is twice its planned length.",
            "Plan for fewer events or leave them unset, or for more patients or a longer "
            "follow-up.",
        )
    return design


def carried_over(
    design: SurvivalDesign, old: SurvivalSummary, new: SurvivalSummary
) -> SurvivalDesign:
    """Keep the marginal hazard ratios, so that another score changes none that was typed."""
    if old == new:
        return design
    effect, null = (
        Timing(design, new).conditional(Timing(design, old).marginal(each))
        for each in (design.effect, design.null_effect)
    )
    return design.replace(effect=effect, margin=abs(null))
