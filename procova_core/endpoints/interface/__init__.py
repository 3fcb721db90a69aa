"""All that the rest of the planner knows of a kind of outcome."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

from procova_core.base import Progress, no_progress
from procova_core.endpoints.interface.fit import Arm, TrialFit
from procova_core.endpoints.interface.prior import Prior
from procova_core.endpoints.interface.trials import (
    Averages,
    Comparator,
    ComparatorName,
    Crossing,
    LeftOut,
    Normal,
    SimulatedTrials,
    StressFactor,
    TermTrials,
)
from procova_core.history.summary import HistorySummary
from procova_core.history.terms import TermRows
from procova_core.settings.blocks import PowerIn
from procova_core.settings.trial import ArmSizes, Design


class ModelWords(NamedTuple):
    """How a protocol states the model."""

    model: str
    assumption: str
    components: str
    """The form of the prior's components, as a sentence without its full stop."""
    posterior: str
    """How the posterior will be computed, likewise."""


class Endpoint(Protocol):
    """One plan's model. Making one, or asking it for trials, draws nothing that is not needed."""

    @property
    def words(self) -> ModelWords: ...

    @property
    def prior(self) -> Prior: ...

    def like_history(self, progress: Progress = no_progress) -> SimulatedTrials:
        """From the plan's own source of patients."""

    def new_study(self, spread: float = 1) -> SimulatedTrials:
        """Each trial from a study of its own. `spread` widens how they differ."""

    def like(self, summary: HistorySummary) -> SimulatedTrials:
        """From the patients that another history describes, under the plan's prior."""

    def left_out(self, study: str, share: float, progress: Progress = no_progress) -> LeftOut:
        """From one study, under the prior that the rest give. `share` scales the trials' number."""

    @property
    def stress_factors(self) -> Mapping[str, StressFactor]:
        """What may differ from history, besides a shift."""

    def changed(self, changes: Mapping[str, float]) -> SimulatedTrials:
        """With a value for some of the `stress_factors`."""

    @property
    def error_shapes(self) -> Sequence[str]:
        """The names of errors that the model does not assume."""

    def with_errors(self, shape: str, progress: Progress = no_progress) -> SimulatedTrials: ...

    def with_terms(self, columns: TermRows, progress: Progress = no_progress) -> TermTrials:
        """From history's rows, analysed with the design's extra terms and without them."""

    def averaged(self, effect: Normal, shift: Normal, level: float) -> Averages:
        """Each trial draws its own true effect and shift. `level` is the comparator's."""

    def model_comparator(
        self,
        name: ComparatorName,
        design: Design,
        level: float,
        power_in: PowerIn,
        correlation_factor: float = 1,
    ) -> Comparator:
        """At any size, under the model's own errors, and the same whatever the seed."""

    def effect_to_cross(self, arms: ArmSizes, level: float) -> Crossing:
        """In a trial whose controls are just as history predicts."""

    def check_trial(self, treated: Arm, control: Arm, outcome_name: str) -> None:
        """Raise `InputError` if the model cannot be fitted."""

    def fit(self, treated: Arm, control: Arm) -> TrialFit: ...
