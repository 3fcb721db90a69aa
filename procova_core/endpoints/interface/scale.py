"""Effects and shifts: from the forms that people state to the model's link, and back into words."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

from procova_core.core.base import Array
from procova_core.core.text import number
from procova_core.descriptions.chart import Axis
from procova_core.descriptions.document import Cell
from procova_core.files.options import fold
from procova_core.history.controls import History
from procova_core.settings.blocks import PlanSettings
from procova_core.settings.trial import Design

MARGIN_HELP = "How much worse than control still counts as success; 0 tests superiority."
_NO_NAME = ("outcome", "y", "endpoint")


class EffectField(NamedTuple):
    """A box for the effect or the margin."""

    form: str | None
    """The key under which a plan states it. With None, the box holds the plan's own number."""
    label: str
    help: str
    value: float
    factor: float = 1
    """What the box shows for a value of 1."""


class DesignForm(NamedTuple):
    """The boxes of a design that differ by the kind of outcome."""

    effects: Sequence[EffectField]
    """The effect in each form, with the usual one first."""
    margin: EffectField
    direction: str
    directions: Mapping[str, str]
    """The labels of `lower` and `higher`."""
    name: tuple[str, str, str | None] | None
    """The label, the key of `report` and the placeholder of the box beside the outcome's name."""
    is_named: bool
    """Whether the user has given the name that sentences use."""


class Phrases(NamedTuple):
    """One plan's outcome, effect and capped range, as parts of sentences."""

    direction: str
    """The direction of benefit, such as "higher is better"."""
    measure: str
    """What the treatment should raise or lower."""
    variable: str
    """The end of the sentence "The variable is", with its full stop."""
    summary_measure: str
    """The end of the sentence "The summary measure is"."""
    null: str
    """The effect on the boundary of the null hypothesis, in full."""
    effect: str
    """The sentences of a protocol that state the effect and any margin."""
    other_forms: str
    """A sentence that gives the effect in its other forms, if it has any."""
    margin: str
    """A sentence that gives the margin in its other forms, if it has any."""
    range: str
    """The end of the sentence "The range is"."""
    with_range: str
    """The range as a condition, which follows "With"."""
    capped_range: str
    """The range as it follows a cap, such as "10%"."""
    if_in_range: str
    """The start of a protocol's sentence on the range."""
    any_shift: str
    """What the cap at any shift covers, as it follows "at"."""
    worst_shift: str
    """The words that follow "At the worst"."""
    if_any_shift: str
    """The start of a protocol's sentence on any shift."""


class EffectScale(ABC):
    """One plan's scale. Effects and shifts are on the link wherever a method takes them."""

    shift_name: str
    """What a point on the axis of shifts is called."""
    largest_effect: ClassVar[float]
    any_shift_proviso: ClassVar[str] = ""
    """The words that follow "any shift", where the headline's worst case leaves some out."""
    any_shift_column: ClassVar[str] = "Type I, any shift"
    few_events: ClassVar[str] = "Few patients then have an event"
    """What is so at the shifts that are left out, as the start of a sentence."""

    ratio_name = ""
    """What the exponential of an effect is called, where tables and charts give that instead."""

    def __init__(self, settings: PlanSettings, history: History) -> None:
        self.settings, self.history = settings, history
        self.design, self.report = settings.design, settings.report

    @property
    @abstractmethod
    def unit(self) -> str: ...

    @abstractmethod
    def on_link(self, design: Design) -> Design:
        """Turn any effect or margin that is `stated` in another form into a number on the link."""

    @abstractmethod
    def carried_to(self, history: History) -> Design:
        """Give the design that means the same under another score for the same outcome."""

    @abstractmethod
    def on_axis(self, shifts: Any) -> Any:
        """Give the place of each shift on `shift_axis`."""

    @property
    @abstractmethod
    def shift_axis(self) -> Axis: ...

    @abstractmethod
    def shift_value(self, shift: float, digits: int = 2) -> str:
        """Write a shift as its axis has it."""

    @abstractmethod
    def effect_value(self, effect: float) -> str:
        """Write an effect so that it can follow the word "effect" in brackets."""

    @abstractmethod
    def effect_phrase(self, effect: float) -> str:
        """Write an effect so that it can follow "It plans for"."""

    @abstractmethod
    def phrases(self, shift_range: float) -> Phrases: ...

    @property
    @abstractmethod
    def design_form(self) -> DesignForm: ...

    @abstractmethod
    def everyday_shift(self, shift: float) -> str:
        """Say in a clinician's words how today's patients do at a shift other than 0."""

    @abstractmethod
    def shift_label(self, shift: float, digits: int = 2) -> str:
        """Label a shift on the slider that asks "What if"."""

    @abstractmethod
    def everyday_effect(self, shift: float) -> str:
        """Say in a clinician's words what the treatment does, for an effect other than 0."""

    @abstractmethod
    def everyday_margin(self, shift: float) -> str:
        """End the sentence "Unacceptable means"."""

    @property
    @abstractmethod
    def everyday_axis(self) -> tuple[Axis, int]:
        """The axis of shifts for clinicians, and the sign that shifts take on it."""

    @property
    def placeholder_effect(self) -> float:
        """An effect of two fifths of one patient's SD, which gives 100 an arm middling power."""
        return float(f"{0.4 * self.history.summary.residual_sd:.2g}")

    def shift_figures(self, shifts: Array) -> dict[str, Array]:
        """Give any further fields of the curve that the shifts alone decide."""
        return {}

    def effect_cells(self, effect: float) -> dict[str, Cell]:
        """Give any further columns of a table of effects."""
        return {}

    @property
    def own_figures(self) -> dict[str, Any]:
        """The keys of `evaluate` that only this kind of outcome fills."""
        return {}

    @property
    def own_name(self) -> str:
        """The user's name for the outcome, or else its column's, unless that says nothing."""
        title = self.history.record.title(self.settings.history.outcome)
        return self.report.outcome_name or ("" if fold(title) in _NO_NAME else title)

    @property
    def outcome_name(self) -> str:
        return self.own_name or "the outcome"

    def amount(self, value: float, digits: int = 3) -> str:
        """Write a quantity on the link with its unit, such as "0.2 mm"."""
        return f"{number(value, digits)} {self.unit}".strip()

    def with_unit(self, label: str) -> str:
        return f"{label} ({self.unit})" if self.unit else label

    def shown_effect(self, effect: Any) -> Any:
        """Give an effect as a ratio if the kind has one. An effect of None stays so."""
        return math.exp(min(effect, 700)) if self.ratio_name and effect is not None else effect

    def effect_title(self, label: str) -> str:
        """Title the values that `shown_effect` gives."""
        return f"{label} ({self.ratio_name})" if self.ratio_name else self.with_unit(label)

    def margin_value(self, digits: int = 3) -> str:
        if not self.ratio_name:
            return self.amount(self.design.margin, digits)
        return self.effect_value(self.design.null_effect) if self.design.margin else "none"

    def shift_phrase(self, shift: float, digits: int = 2) -> str:
        return f"a {self.shift_name} of {self.shift_value(shift, digits)}"
