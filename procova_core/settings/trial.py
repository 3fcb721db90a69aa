"""The `design` block of a plan file: the trial, its looks and its decision rule."""

import math
from itertools import pairwise
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from procova_core.core.checked import CheckedModel
from procova_core.core.text import exact_percent
from procova_core.files.options import fold
from procova_core.history.saved import HistoryRecord

MIN_ARM, MAX_ARM = 3, 1_000_000
MAX_INTERIMS = 4
LARGEST_AMOUNT = 1e30

Spending = Literal["obrien_fleming", "pocock", "none"]
PrimaryAnalysis = Literal["bayesian", "procova"]
_ArmSize = Annotated[int, Field(ge=MIN_ARM, le=MAX_ARM)]
Signed = Annotated[float, Field(ge=-LARGEST_AMOUNT, le=LARGEST_AMOUNT)]
Width = Annotated[float, Field(ge=0, le=LARGEST_AMOUNT)]


class ArmSizes(NamedTuple):
    treated: int
    control: int


class Interim(CheckedModel):
    """A look before the last."""

    fraction: float = Field(ge=0.01, le=0.99)
    """The share of each arm's patients at this look."""
    futility: float | None = Field(default=None, ge=0, lt=1)
    """The trial stops if the probability of benefit is below this."""


class Design(CheckedModel):
    """The trial and its decision rule. Arm sizes count patients with an outcome."""

    n_treated: _ArmSize
    n_control: _ArmSize
    effect: Signed
    direction: Literal["higher", "lower"]
    analysis: PrimaryAnalysis = "bayesian"
    """The primary analysis. Under `procova`, the Bayesian result is a sensitivity analysis."""
    threshold: float = Field(default=0.975, ge=0.5, le=0.999999)
    margin: Width = 0.0
    dropout: float = Field(default=0.0, ge=0, le=0.9)
    interims: tuple[Interim, ...] = ()
    spending: Spending = "obrien_fleming"
    adjust_for: tuple[str, ...] = Field(default=(), max_length=50)
    """Columns of the trial that the analysis adjusts for, besides the score."""
    as_categories: tuple[str, ...] = ()
    """The columns to adjust for whose numbers are codes for categories."""
    interaction: bool = False
    """Whether the effect may vary with the score."""

    stated: dict[str, dict[str, Any]] = Field(default_factory=dict, exclude=True)
    """Private: an effect or a margin in another form, until a history puts it on the link."""
    always_saved = ("threshold", "margin", "dropout")

    @model_validator(mode="before")
    @classmethod
    def _set_stated_aside(cls, values: Any) -> Any:
        if not isinstance(values, dict):
            return values
        stated = {k: values[k] for k in ("effect", "margin") if isinstance(values.get(k), dict)}
        return values | dict.fromkeys(stated, 0.0) | {"stated": stated} if stated else values

    @model_validator(mode="after")
    def _check_looks(self) -> Self:
        if not self.interims:
            return self
        if len(self.interims) > MAX_INTERIMS:
            raise ValueError(f"A trial may have up to {MAX_INTERIMS} interim looks. Remove some.")
        for look, (one, other) in enumerate(pairwise(self.interims), start=2):
            if other.fraction <= one.fraction:
                raise ValueError(
                    f"Look {look} is at {exact_percent(other.fraction)} of the patients, which is "
                    f"not after look {look - 1} at {exact_percent(one.fraction)}. Give the "
                    "fractions in rising order."
                )
        for look, interim in enumerate(self.interims, start=1):
            if interim.futility and interim.futility >= self.threshold:
                raise ValueError(
                    f"The futility bound of look {look}, {exact_percent(interim.futility)}, is not "
                    f"below the success threshold of {exact_percent(self.threshold)}. Lower it: "
                    "the trial stops when the probability of benefit falls below it."
                )
        if min(first := self.looks[0]) < MIN_ARM:
            raise ValueError(
                f"Look 1 would have {first.treated} treated and {first.control} control patients, "
                f"too few to fit the model, which needs {MIN_ARM} in each arm. Make the look "
                "later, or the trial larger."
            )
        for look, (one_size, next_size) in enumerate(pairwise(self.looks), start=1):
            if one_size.treated == next_size.treated or one_size.control == next_size.control:
                raise ValueError(
                    f"An arm gains no patient between looks {look} and {look + 1}. Move them "
                    "further apart, or make the trial larger."
                )
        return self

    @model_validator(mode="after")
    def _check_terms(self) -> Self:
        names = list(map(fold, self.adjust_for))
        if not all(names) or len(set(names)) < len(names):
            raise ValueError('"adjust_for" has an empty name, or one name twice. Remove it.')
        for name in self.as_categories:
            if fold(name) not in names:
                raise ValueError(
                    f'"as_categories" names "{name}", which is not in "adjust_for". Add it there, '
                    "or remove it."
                )
        return self

    def resized(self, treated: int, control: int) -> Self:
        return self.replace(n_treated=treated, n_control=control)

    def moved(self, old: HistoryRecord, new: HistoryRecord) -> Self:
        """Give the design with the kind's own keys as they must be under another history."""
        return self

    @property
    def looks(self) -> tuple[ArmSizes, ...]:
        """The patients seen at each look, the last included. Halves are rounded up."""
        early = (
            ArmSizes(*(math.floor(round(each.fraction * n, 9) + 0.5) for n in self.arms))
            for each in self.interims
        )
        return (*early, self.arms)

    @property
    def fractions(self) -> tuple[float, ...]:
        return (*(interim.fraction for interim in self.interims), 1.0)

    @property
    def smallest_arm(self) -> int:
        """The size from which on an arm is sure to have room for the looks."""
        first = (MIN_ARM - 0.5) / self.fractions[0]
        gaps = (1 / (later - earlier) for earlier, later in pairwise(self.fractions))
        return math.ceil(round(max([first, *gaps]), 9))

    @property
    def has_terms(self) -> bool:
        return bool(self.adjust_for or self.interaction)

    @property
    def size(self) -> int:
        return self.n_treated + self.n_control

    @property
    def arms(self) -> ArmSizes:
        return ArmSizes(self.n_treated, self.n_control)

    @property
    def sign(self) -> int:
        """+1 where a higher outcome is better, −1 where a lower one is."""
        return 1 if self.direction == "higher" else -1

    @property
    def null_effect(self) -> float:
        """The effect on the boundary of the null hypothesis."""
        return 0.0 - self.sign * self.margin

    def prob_null(self, prob_below: Any) -> Any:
        """Give the probability of no benefit, from that of an effect below `null_effect`."""
        return prob_below if self.sign > 0 else 1 - prob_below

    @property
    def distance(self) -> float:
        """How far the design's effect lies beyond that boundary, on the good side."""
        return self.sign * self.effect + self.margin

    @property
    def level(self) -> float:
        """The nominal one-sided Type I error."""
        return round(1 - self.threshold, 12)

    def enrolled(self, analysed: int) -> int:
        """The patients to enrol in an arm, so that this many remain after dropout."""
        return math.ceil(round(analysed / (1 - self.dropout), 9))

    @property
    def enrolled_total(self) -> int:
        return self.enrolled(self.n_treated) + self.enrolled(self.n_control)
