"""The blocks of a plan file."""

from operator import not_
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from procova_core.core.checked import CheckedModel
from procova_core.core.errors import InputError
from procova_core.history.controls import History
from procova_core.history.next_study import NextStudy
from procova_core.history.source import HistorySource
from procova_core.settings.prior import PriorSettings
from procova_core.settings.trial import Design, Signed, Width

FORMAT = 1
MAX_SCENARIOS = 12
Precision = Literal["standard", "fine"]
PowerIn = Literal["no_shift", "new_study"]
POWER_IN: dict[PowerIn, str] = {"new_study": "in a new study", "no_shift": "at no shift"}
Dismissible = Literal[
    "several_arms",
    "several_measurements",
    "after_baseline",
    "score_not_reproduced",
    "reading_doubt",
    "standard_error_as_sd",
]
SectionKey = Literal[
    "summary",
    "history",
    "model",
    "ess",
    "operating_characteristics",
    "looks",
    "sample_size",
    "stress",
    "backtest",
    "scenarios",
    "analysis_plan",
    "assumptions",
    "references",
    "reproduction",
    "guidance",
]

_Statement = Annotated[str, Field(max_length=20_000)]
_Rate = Annotated[float, Field(gt=0, lt=1)]


class Targets(CheckedModel):
    """What a design must achieve."""

    power: _Rate = 0.8
    max_type1_error: _Rate = 0.1
    shift_range: Width | None = None
    max_type1_error_any_shift: _Rate | None = None
    correlation_factor: float = Field(default=1.0, ge=0, le=1)
    """Deflates the score's correlation in a second, cautious size for PROCOVA."""
    power_in: PowerIn = "no_shift"
    max_mean_type1_error: _Rate | None = None
    """Caps the forecast's Type I error."""
    nominal_level: float | None = Field(default=None, ge=1e-6, le=0.5)
    """The comparators' one-sided level, where it is not 1 − the threshold."""

    always_saved = ("power", "max_type1_error", "correlation_factor")


class Simulation(CheckedModel):
    """How trials are simulated, and where the curve is reported."""

    source: Literal["normal", "resample"] = "normal"
    seed: int = Field(default=1, ge=0, lt=2**53)
    shifts: tuple[Signed, ...] | None = Field(default=None, min_length=1, max_length=1001)
    precision: Precision = "standard"

    always_saved = ("source", "seed", "precision")


class Belief(CheckedModel):
    """Independent normal beliefs about the true effect and the shift, for assurance."""

    effect_mean: Signed | None = None
    effect_sd: Width | None = None
    shift_mean: Signed | None = None
    shift_sd: Width | None = None


class Scenario(CheckedModel):
    """A named design, kept for comparison. It shares the plan's history."""

    name: str = Field(min_length=1, max_length=120)
    design: Design
    prior: PriorSettings
    targets: Targets = Targets()

    always_saved = ("prior", "targets")


class ReportSettings(CheckedModel):
    """Words and figures that change how results are presented, and no result."""

    title: str = Field(default="", max_length=300)
    author: str = Field(default="", max_length=300)
    outcome_name: str = Field(default="", max_length=120)
    outcome_unit: str = Field(default="", max_length=40)
    event_name: str = Field(default="", max_length=120)
    """What the outcome's event is called, as in "12 patients had a relapse"."""
    notes: _Statement = ""
    why_history: _Statement = ""
    left_out: _Statement = ""
    comparability: _Statement = ""
    why_effect: _Statement = ""
    why_threshold: _Statement = ""
    estimand: _Statement = ""
    missing_outcomes: _Statement = ""
    sections: tuple[SectionKey, ...] | None = Field(default=None, min_length=1)
    patients_per_month: float | None = Field(default=None, gt=0, le=1e9)
    cost_per_patient: float | None = Field(default=None, gt=0, le=1e15)
    currency: str = Field(default="", max_length=10)

    always_saved = ("title", "author", "outcome_name", "outcome_unit", "notes", "currency")


class PlanSettings(CheckedModel):
    """The user's choices. Each kind of outcome has a subclass, with its own keys."""

    format: Literal[1] = 1
    history: HistorySource
    design: Design
    prior: PriorSettings
    targets: Targets = Targets()
    simulation: Simulation = Simulation()
    belief: Belief = Belief()
    scenarios: tuple[Scenario, ...] = ()
    report: ReportSettings = ReportSettings()
    placeholders: tuple[Literal["direction", "effect"], ...] = Field(default=(), exclude_if=not_)
    """Keys of the design that hold a stand-in, because the user has not yet given them."""
    dismissed_warnings: tuple[Dismissible, ...] = Field(default=(), exclude_if=not_)
    """The warnings that the user has checked, and found not to apply."""

    always_saved = ("format", "prior", "targets", "simulation", "belief", "scenarios", "report")

    @property
    def needs_learning(self) -> bool:
        """Whether the prior or a target rests on what the studies say of the next one."""
        return (
            self.prior.basis == "studies"
            or self.targets.power_in == "new_study"
            or self.targets.max_mean_type1_error is not None
        )

    @property
    def nominal_level(self) -> float:
        """The one-sided level of the frequentist analyses."""
        return self.targets.nominal_level or self.design.level

    def next_study(self, history: History) -> NextStudy:
        """What the history predicts of the new trial. Raises `InputError` if it cannot."""
        if reason := history.cannot_learn:
            raise InputError(reason)
        return self.prior.next_study(history.summary, history.record.studies)

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        names = [scenario.name for scenario in self.scenarios]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f'Two scenarios are named "{name}". Rename one.')
        return self
