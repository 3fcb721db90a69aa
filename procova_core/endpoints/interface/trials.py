"""Simulated trials, and what can be asked of them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

import numpy as np

from procova_core.core.base import Array, Progress, Range, no_progress
from procova_core.core.checked import CheckedModel
from procova_core.settings.trial import ArmSizes, Design
from procova_core.simulation.batches import Estimate, pooled
from procova_core.simulation.stopping import Stopping, StoppingByLook

ComparatorName = Literal["procova", "unadjusted", "ancova"]
FEWEST_EVENTS_EXPECTED = 5
"""An arm or a study with fewer of the rarer outcome than this says too little."""
SuccessRate = Literal["type1_error", "power"]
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
    def simulated(cls, level: float, rates: StoppingByLook) -> "Comparator":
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
    widest_curve: float = math.inf
    """The largest shift that is worth drawing."""
    resolution: float = 1e-4
    """The share of a step in the shift below which a search would only chase noise."""


class LookTimes(NamedTuple):
    """The mean number of patients at each look, and its mean time if trials have a calendar."""

    patients: Array
    duration: Array | None = None

    @classmethod
    def of(cls, looks: Sequence[ArmSizes]) -> "LookTimes":
        return cls(np.sum(looks, axis=1, dtype=np.float64))


class SimulatedTrials(Protocol):
    """Trials of one design, from one kind of patient, analysed under one prior."""

    @property
    def design(self) -> Design: ...

    @property
    def shift_scale(self) -> ShiftScale: ...

    @property
    def enough_events(self) -> tuple[float, float] | None:
        """The ends of the shifts at which each arm expects five of the rarer outcome.

        They cross where there is no such shift. An outcome that has no events gives None.
        """

    @property
    def shift_matters(self) -> bool:
        """Whether a shift can move the success rates at all."""

    def success_rates(
        self,
        shifts: Sequence[float] | Array,
        kinds: Sequence[SuccessRate],
        progress: Progress = no_progress,
    ) -> Array:
        """Give each batch's success rate, indexed by kind, shift and batch."""

    def stopping_by_look(self, shifts: Sequence[float] | Array) -> StoppingByLook:
        """Give the probabilities of stopping at each look, for a design with interim looks."""

    def accuracy(
        self, shifts: Sequence[float], progress: Progress = no_progress, *, null: bool = True
    ) -> dict[str, Estimate]:
        """Give the accuracy of the estimate where each trial stops, by shift and a curve's names.

        In null trials, or else at the design's effect.
        """

    def comparator(self, name: ComparatorName, level: float, shift: float = 0.0) -> Comparator:
        """A frequentist test on the same trials. A shift moves its power only for some outcomes."""

    def procova_success_rates(
        self, level: float, shifts: Sequence[float] | Array, kinds: Sequence[SuccessRate]
    ) -> Array:
        """Give each batch's success rate by kind and shift, for the analysis that
        borrows nothing.
        """

    def procova_estimates(self, level: float, shift: float, *, null: bool) -> "TrialEstimates":
        """Give PROCOVA's estimate in each trial, with the null's effect or else the design's."""

    def comparator_powers(
        self, name: ComparatorName, level: float, shifts: Sequence[float] | Array
    ) -> Array:
        """Give a frequentist test's power at each shift."""

    def comparator_stopping(
        self, name: ComparatorName, level: float, shift: float = 0.0
    ) -> StoppingByLook:
        """Give a frequentist test's probabilities of stopping at each look."""

    def look_times(self, shift: float, *, null: bool) -> LookTimes: ...

    def thinned(self, times: int) -> "SimulatedTrials":
        """Give so many times fewer trials, for a rough scan."""


def expected_size(
    trials: SimulatedTrials, rates: StoppingByLook, shifts: Sequence[float] | Array, *, null: bool
) -> Estimate:
    """Give the mean number of patients when a trial stops, by shift."""
    sizes = np.array([trials.look_times(shift, null=null).patients for shift in shifts])
    return pooled((rates.null if null else rates.effect).mean_at_end(sizes.T))


def expected_duration(trials: SimulatedTrials, shift: float) -> float | None:
    """Give the mean time until a trial stops at the design's effect, where it has a calendar."""
    if (times := trials.look_times(shift, null=False).duration) is None:
        return None
    if not trials.design.interims:
        return float(times[-1])
    return float(trials.stopping_by_look([shift]).effect.mean_at_end(times[:, None]).mean())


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
    """The error of the posterior mean."""
    lower: Array
    """The lower end of the central 95% interval."""
    upper: Array
    borrowed: Array
    """The trial ESS, less the patients seen."""
    reference_error: Array
    """The error of the same analysis without borrowing."""
    reference_width: Array
    weight: Array
    """The weight of each trial in an average."""

    @classmethod
    def of_tests(
        cls,
        effect: Array,
        errors: Sequence[Array],
        half_widths: Sequence[Array],
        stops: Stopping,
        weight: Array,
    ) -> "TrialEstimates":
        """Collect a frequentist estimate's error and its interval's half-width where each
        trial stops.
        """
        error, half = (np.choose(stops.last_look, each) for each in (errors, half_widths))
        return cls(
            effect=effect,
            success=stops.success.sum(axis=0),
            error=error,
            lower=effect + error - half,
            upper=effect + error + half,
            borrowed=np.zeros_like(error),
            reference_error=error,
            reference_width=2 * half,
            weight=weight,
        )


class Crossing(NamedTuple):
    """The observed effect at which no benefit has a given probability; None if there is none."""

    bayesian: float | None
    procova: float | None


class TermTrials(NamedTuple):
    """One set of trials, under the model with the extra terms and the model without them."""

    with_terms: SimulatedTrials
    without_terms: SimulatedTrials


class LevelGap(NamedTuple):
    """How far one study's level lies from the mean that the other studies predict for it."""

    observed: float
    se: float
    """The study's own standard error."""
    predictive_sd: float
    """The SD of a new study's true level, by the other studies."""

    @property
    def z(self) -> float:
        """The standardised gap, which is standard normal if the study is like the others."""
        return self.observed / math.hypot(self.se, self.predictive_sd)

    @property
    def sampling_error(self) -> float:
        """The part to take off, so that what is left varies as true levels do."""
        return self.observed - self.predictive_sd * self.z


class LeftOut(NamedTuple):
    """Trials from one study, and how that study differs from the rest."""

    trials: SimulatedTrials
    """The trials at the study's level, less the part of its gap that is sampling error."""
    gap: LevelGap
    shift: float
    slope_difference: float | None
    residual_sd_ratio: float | None
    rarer_outcomes: int | None = None
    """The study's patients with the rarer outcome, where the outcome has events."""


@dataclass(frozen=True)
class StressFactor:
    """One way in which the new patients may differ from history."""

    subject: str
    unit: str
    phrase: str
    """The factor in a sentence, with {} for its value."""
    unchanged: float
    span: Range
    small: float
    """How far from `unchanged` a small change can lie."""
    examples: Mapping[str, float]
    """A few named values, for a table."""
    steps: int = 21
    """The number of values in a sweep."""

    @property
    def name(self) -> str:
        return f"{self.subject} ({self.unit})" if self.unit else self.subject
