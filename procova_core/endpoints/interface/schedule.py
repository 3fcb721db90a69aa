"""How a trial gathers its information, and what its sizes and its looks count."""

from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

from procova_core.core.text import exact_percent, number
from procova_core.endpoints.interface.fit import Arm
from procova_core.endpoints.interface.views import Detail
from procova_core.history.controls import History
from procova_core.settings.blocks import PlanSettings
from procova_core.settings.trial import ArmSizes, Design


class DesignField(NamedTuple):
    """A key of the design, as a box on a page and as a row of a report."""

    key: str
    name: str
    help: str
    shown: str
    """The value in force, with its unit."""
    unit: str = ""
    """If it starts with "%", the box holds a hundred times the plan's number."""
    empty: str | None = None
    """What an empty box means, where the key may be left unset."""
    is_list: bool = False
    is_main: bool = False
    """Whether a plan is not ready without it, so that the Data page asks for it."""

    @property
    def label(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name


class Duration(NamedTuple):
    """The events of a trial, and the time after the first entry at which they are expected."""

    events: int
    time: float
    unit: str

    @property
    def span(self) -> str:
        return f"{number(self.time)} {self.unit}"


class Schedule:
    """The schedule of a trial whose information is its patients with an outcome."""

    unit: ClassVar[str] = "patients"
    """What a look has a share of."""
    counted: ClassVar[str] = "patients with an outcome"
    """What the sizes of the arms count."""
    assumption: ClassVar[str] = "Dropout is taken to be unrelated to the outcome."
    at_looks: ClassVar[str] = "Outcomes are taken to be known at once"
    """What the figures assume of the looks, as the start of a sentence."""
    earlier_label: ClassVar[str] = "Patients"
    """The name of the amount that an earlier look had."""

    def __init__(self, settings: PlanSettings, history: History) -> None:
        self.settings, self.history, self.design = settings, history, settings.design

    @property
    def fields(self) -> list[DesignField]:
        shown = exact_percent(self.design.dropout)
        return [DesignField("dropout", "Dropout", "Raises the number to enrol.", shown, "%")]

    @property
    def planned(self) -> tuple[int, ...]:
        """The amount of information at each look, the last included."""
        return tuple(map(sum, self.design.looks))

    @property
    def arms_by_look(self) -> tuple[ArmSizes, ...]:
        """The patients who are expected to count at each look."""
        return self.design.looks

    def duration(self, design: Design, events: int | None = None) -> Duration | None:
        """Time a design, or its patients until so many `events`, if trials end at their events."""
        return None

    @property
    def detail(self) -> Detail | None:
        """The trial against the calendar, where it has one."""
        return None

    def amount(self, count: int) -> str:
        """Write an amount of information so that it can follow "The look has"."""
        return f"{count:,} patients"

    def look_words(self, look: int) -> str:
        """Say when a look falls, so that it can follow "after". Looks are counted from 0."""
        arms = self.design.looks[look]
        return f"{arms.treated:,} treated and {arms.control:,} control patients"

    def protocol_looks(self, amounts: str) -> str:
        """Say when the interim looks fall, given their listed amounts."""
        return f"{amounts} outcomes"

    @property
    def look_rule(self) -> str:
        """The analysis plan's sentences on who counts at a look."""
        due = "visit is due" if self.settings.history.missing_rule else "outcome is known"
        return f"Each look includes those whose {due} by then."

    def reached(self, arms: Sequence[Arm]) -> int:
        """Give the amount of information in the treated and the control patients analysed."""
        return sum(arm.size for arm in arms)

    def as_run(self, arms: Sequence[Arm], unobserved: Sequence[int]) -> dict[str, Any]:
        """Give the keys of the design as they turned out, with each arm's patients left out."""
        return {"n_treated": arms[0].size, "n_control": arms[1].size}

    def allowance(self, arms: str) -> str:
        """End the protocol's sentence on the patients randomised, given the arms' sizes."""
        if not self.design.dropout:
            return f" ({arms}), with no allowance for dropout."
        return (
            f". After an expected dropout of {exact_percent(self.design.dropout)}, that leaves "
            f"{arms} patients with an outcome."
        )

    @property
    def identity(self) -> list[Any]:
        """What the schedule adds to a plan's fingerprint."""
        return []
