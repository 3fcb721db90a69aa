"""Simulated trials, and what can be asked of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

from procova_core.base import Array, Progress, Range, no_progress
from procova_core.checked import CheckedModel
from procova_core.settings.trial import Design
from procova_core.simulation.batches import Estimate, pooled
from procova_core.simulation.stopping import LookRates

ComparatorName = Literal["procova", "unadjusted", "ancova"]
Rate = Literal["type1_error", "power"]
"""Futility does not bind, so Type I error ignores it. Power obeys it."""


class Comparator(CheckedModel):
    """A frequentist test at a one-sided `level`. A standard error of 0 marks an exact figure."""

    level: float
    """The test's one-sided level."""
    type1_error: float
    type1_error_se: float = 0.0
    power: float
    power_se: float = 0.0

    @classmethod
    def simulated(cls, level: float, rates: LookRates) -> "Comparator":
        null, power = (pooled(r.sum(axis=0)[0]) for r in (rates.type1_error, rates.effect.success))
        return cls(
            level=level,
            type1_error=float(null.value),
            type1_error_se=float(null.se),
            power=float(power.value),
            power_se=float(power.se),
        )


class ShiftScale(NamedTuple):
    near: float
    """The SD, under the informative component, of the gap between history and the controls."""
    far: float
    """A shift so large that nothing new happens beyond it."""


class SimulatedTrials(Protocol):
    """Trials of one design, from one kind of patient, analysed under one prior."""

    @property
    def design(self) -> Design: ...

    @property
    def shift_scale(self) -> ShiftScale: ...

    def rates(
        self,
        shifts: Sequence[float] | Array,
        kinds: Sequence[Rate],
        progress: Progress = no_progress,
    ) -> Array:
        """Each batch's success rate, indexed by kind, shift and batch."""

    def look_rates(self, shifts: Sequence[float] | Array) -> LookRates:
        """For a design with interim looks."""

    def accuracy(
        self, shifts: Sequence[float], progress: Progress = no_progress, *, null: bool = True
    ) -> dict[str, Estimate]:
        """Of the estimate where each trial stops, by shift and under a curve's names.

        In null trials, or else at the design's effect.
        """

    def comparator(self, name: ComparatorName, level: float, shift: float = 0.0) -> Comparator:
        """A frequentist test on the same trials. A shift moves its power only for some outcomes."""

    def comparator_powers(
        self, name: ComparatorName, level: float, shifts: Sequence[float] | Array
    ) -> Array:
        """That test's power alone, at each shift."""

    def comparator_look_rates(self, name: ComparatorName, level: float) -> LookRates:
        """The same test's, for a design with interim looks."""

    def thinned(self, times: int) -> "SimulatedTrials":
        """So many times fewer, for a rough scan."""


class Normal(NamedTuple):
    mean: float
    sd: float


class Averages(NamedTuple):
    """Chances of success, averaged over beliefs."""

    assurance: Estimate
    type1_error: Estimate
    procova: Comparator


class TrialEstimates(NamedTuple):
    """One value for each simulated trial, at the look where it stops."""

    effect: Array
    """The true one."""
    success: Array
    error: Array
    """Of the posterior mean."""
    lower: Array
    """Of the central 95% interval."""
    upper: Array
    borrowed: Array
    """The trial ESS, less the patients seen."""
    reference_error: Array
    """Of the same analysis without borrowing."""
    reference_width: Array
    weight: Array
    """In an average."""


class Crossing(NamedTuple):
    """The observed effect at which no benefit has a given probability; None if there is none."""

    bayesian: float | None
    procova: float | None


class TermTrials(NamedTuple):
    """The same trials, under two models."""

    with_terms: SimulatedTrials
    without_terms: SimulatedTrials


class LeftOut(NamedTuple):
    """Trials from one study, and how that study differs from the rest."""

    trials: SimulatedTrials
    shift: float
    slope_difference: float | None
    residual_sd_ratio: float | None


@dataclass(frozen=True)
class StressFactor:
    """One way in which the new patients may differ from history."""

    name: str
    phrase: str
    """For a sentence, with {} for the value."""
    unchanged: float
    span: Range
    small: float
    """How far from `unchanged` a small change can lie."""
    examples: Mapping[str, float]
    """A few named values, for a table."""
