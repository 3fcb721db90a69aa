"""All that the rest of the planner knows of a kind of outcome."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol, runtime_checkable

from procova_core.core.base import Progress, no_progress
from procova_core.descriptions.document import Block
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
    TrialEstimates,
)
from procova_core.history.source import HistorySource
from procova_core.history.terms import TermRows
from procova_core.settings.blocks import PowerIn
from procova_core.settings.trial import ArmSizes, Design


class SpecifiedModel(NamedTuple):
    """The model for an analysis plan.

    Formulas are in LaTeX, and each text explains those before it.
    """

    kind: str
    """The model's name, such as "a linear regression on treatment"."""
    model: str
    """The model's formula, with TERMS where any extra terms go."""
    model_text: str
    component: str
    """The form of each component of the prior."""
    component_text: str
    posterior: tuple[str, ...]
    """The formulas of the posterior within one component, with its evidence L."""
    posterior_text: str


class ModelWords(NamedTuple):
    """How a protocol, a report and a page speak of the model."""

    specified: SpecifiedModel
    assumption: str
    effect: str
    """What β₁ is."""
    variance: str
    """What the informative component takes as one patient's variance."""
    level: str
    """The level of the control arm, as a feature of the trial."""
    level_scale: str
    """What a shift is a difference in."""
    pooled_label: str
    """The label of the pooled prior on a button."""
    pooled_title: str
    """The name of the pooled prior in a table's caption."""
    pooled_sentence: str
    """What the pooled prior does, with no full stop."""
    reference: str
    """What precision is compared with. It may hold {comparator}."""
    deflated: str
    """What `correlation_factor` makes smaller."""
    procova_note: str
    """A sentence under a table that names {comparator}, where its test needs explaining."""
    frequentist_sizes: str
    """The end of the sentence "The frequentist sizes are"."""
    backtest_draws: str
    """How the back-test makes trials from a study, up to the words that name it."""
    also_reported: str
    """A sentence of the analysis plan on any further results."""
    misfit_title: str
    """The title of the tab that tries truths which the model does not assume."""
    symbols: str
    """The meaning of the symbols in the prior's default rules."""
    studies_differ_in: str
    procova: str
    """What the frequentist comparator is."""
    procova_rule: str
    """How that comparator gets its p-value and its interval, for an analysis plan."""
    procova_simulation: str
    """How that comparator's power and Type I error are found, for a reviewer."""
    test: str
    """The word for how the comparator's standard error is found."""
    as_assumed: str
    """A sentence: simulated trials follow the model."""
    misfit: str
    """How they may not, as a heading."""
    misfit_cause: str
    """The departure from the model, within a sentence."""
    misfit_note: str
    terms_conflict: str
    """Why columns that explain much can end the borrowing."""
    time_point: str = ""
    """The estimand's sentence on when the effect is taken, where the outcome has several times."""
    analysed: str = "an outcome"
    """What a patient must have, to be analysed."""
    missing: str = ""
    """The analysis plan's sentences on missing outcomes, where patients are not just left out."""
    further: tuple[Block, ...] = ()
    """What follows the model in an analysis plan, such as the code that fits it."""
    references: tuple[str, ...] = ()


class OtherHistory(NamedTuple):
    """A history that may be the true one, and its trials under the plan's own prior."""

    correlation: float
    source: HistorySource
    trials: SimulatedTrials


class Endpoint(Protocol):
    """One plan's model. Making one, or asking it for trials, draws nothing that is not needed."""

    shift_matters_to_tests: bool
    """Whether a shift moves the power or the Type I error of a frequentist test."""
    most_columns: int
    """The most further columns with which trials are simulated."""

    @property
    def words(self) -> ModelWords: ...

    @property
    def prior(self) -> Prior: ...

    @property
    def cautions(self) -> list[str]:
        """Why a figure could mislead at the design's size."""

    @property
    def test_cautions(self) -> list[str]:
        """The cautions that hold for a frequentist test too."""

    @property
    def size_steps(self) -> tuple[int, ...]:
        """The further patients an arm with which the power must hold too, where it has
        a sawtooth.
        """

    def like_history(self, progress: Progress = no_progress) -> SimulatedTrials:
        """Give trials from the plan's own source of patients."""

    def new_study(self, spread: float = 1) -> SimulatedTrials:
        """Give trials that each come from a study of their own.

        `spread` widens how those differ.
        """

    def left_out(self, study: str, share: float, progress: Progress = no_progress) -> LeftOut:
        """Give trials from one study, under the prior from the rest.

        `share` scales their number.
        """

    @property
    def stress_factors(self) -> Mapping[str, StressFactor]:
        """What may differ from history, besides a shift."""

    def changed(self, changes: Mapping[str, float]) -> SimulatedTrials:
        """Give trials in which some of the `stress_factors` have these values."""

    @property
    def error_shapes(self) -> Sequence[str]:
        """The names of truths that the model does not assume. It may be empty."""

    def with_errors(
        self, shape: str, share: float, progress: Progress = no_progress
    ) -> SimulatedTrials: ...

    def with_terms(self, columns: TermRows, progress: Progress = no_progress) -> TermTrials:
        """Give trials from history's rows, analysed with the design's extra terms and
        without them.
        """

    def averaged(self, effect: Normal, shift: Normal, level: float) -> Averages:
        """Average over trials that draw their own effect and shift. `level` is the comparator's."""

    def estimates(self, effect: Normal, shift: Normal) -> TrialEstimates:
        """Give the estimate of each trial that draws its own effect and shift."""

    def procova_estimates(self, effect: Normal, shift: Normal, level: float) -> TrialEstimates:
        """Give PROCOVA's estimate of each trial that draws its own effect and shift."""

    @property
    def simulation_design(self) -> list[str]:
        """How trials are drawn and analysed, in sentences for a reviewer."""

    def model_power(
        self,
        name: ComparatorName,
        design: Design,
        level: float,
        power_in: PowerIn,
        correlation_factor: float = 1,
    ) -> float:
        """A comparator's, at any size, if the model holds. No seed changes it."""

    def effect_to_cross(self, arms: ArmSizes, level: float) -> Crossing:
        """Find the effect that just crosses a level, if the controls are as history predicts."""

    def check_trial(self, treated: Arm, control: Arm, outcome_name: str) -> None:
        """Raise `InputError` if the model cannot be fitted."""

    def fit(self, treated: Arm, control: Arm) -> TrialFit: ...


@runtime_checkable
class LeastSquaresEndpoint(Protocol):
    """What an endpoint can do in addition, if its comparators are fitted by least squares."""

    def ancova(self, level: float) -> Comparator | None:
        """Test by ordinary ANCOVA at no shift, where the history has its columns."""

    def robust_power(self, level: float, power_in: PowerIn) -> float:
        """Give about the power of PROCOVA with the HC3 errors that its analysis uses."""

    def completers_power(self, design: Design, level: float, power_in: PowerIn) -> float | None:
        """Give the unadjusted power from the last visit alone, or None if there is no other."""

    def other_correlation(self, change: float) -> OtherHistory | None:
        """Move each correlation that a published table only assumes. None if there is none."""
