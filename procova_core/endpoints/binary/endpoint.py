"""The binary outcome's side of the interface."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from procova_core.base import Progress, no_progress
from procova_core.cache import cached
from procova_core.endpoints.binary import stress, words
from procova_core.endpoints.binary.draws import EventDraws
from procova_core.endpoints.binary.fit import BinaryFit
from procova_core.endpoints.binary.left_out import study_apart
from procova_core.endpoints.binary.population import PatientKinds, reduced
from procova_core.endpoints.binary.prior import BinaryPrior
from procova_core.endpoints.binary.settings import BinarySettings
from procova_core.endpoints.binary.simulated import BinaryTrials, comparator_power
from procova_core.endpoints.binary.summary import LogisticSummary, as_points
from procova_core.endpoints.binary.terms import kinds_with_columns
from procova_core.endpoints.binary.typical import effect_to_cross
from procova_core.endpoints.interface import ModelWords
from procova_core.endpoints.interface.fit import Arm
from procova_core.endpoints.interface.trials import (
    FEWEST_EVENTS_EXPECTED,
    Averages,
    ComparatorName,
    Crossing,
    LeftOut,
    LevelGap,
    Normal,
    StressFactor,
    TermTrials,
    TrialEstimates,
)
from procova_core.endpoints.shared.score_changes import SCORE_CHANGES
from procova_core.errors import InputError
from procova_core.history.controls import History
from procova_core.history.next_study import learn
from procova_core.history.terms import TermRows
from procova_core.settings.blocks import PowerIn
from procova_core.settings.trial import ArmSizes, Design
from procova_core.simulation.batches import BATCHES, pooled

# Sobol points a batch: at a shift, and at none.
_POINTS = {"standard": (128, 1024), "fine": (512, 4096)}
# One set of draws serves every plan, so that a comparator's power is one figure.
_COMPARATOR_SEED, _COMPARATOR_POINTS = 0, 2048
_KINDS_FOR_A_CURVE = 6


@cached(entries=512)
def _kinds(
    history: LogisticSummary,
    smaller_arm: int,
    line: tuple[float, float] | None = None,
    scores: tuple[float, float] = (0, 1),
    fewest: int = 0,
) -> PatientKinds:
    """`line` is another level and slope. `scores` moves their mean, and scales their SD."""
    values, shares = as_points(history.groups)
    values = (values - history.score_mean) / history.score_sd
    values = shares @ values + scores[0] + scores[1] * (values - shares @ values)
    level, slope = line or (history.level, history.beta2)
    kinds = reduced(values, shares, level, slope * history.score_sd, smaller_arm, fewest)
    return kinds.at_rate(history.outcome_mean) if line is None and scores == (0, 1) else kinds


class BinaryEndpoint:
    shift_matters_to_tests = True
    most_columns = 20

    def __init__(self, settings: BinarySettings, history: History) -> None:
        assert isinstance(history.summary, LogisticSummary)
        self._settings, self._history, self._summary = settings, history, history.summary
        self._design, self._arm = settings.design, min(settings.design.arms)

    @property
    def words(self) -> ModelWords:
        return words.WITH_SCORE if self._summary.has_score else words.WITHOUT_SCORE

    @cached_property
    def prior(self) -> BinaryPrior:
        studies = self._history.record.studies
        return BinaryPrior(self._settings.prior, self._summary, studies, self._design.size)

    @property
    def cautions(self) -> list[str]:
        return self.test_cautions

    @property
    def test_cautions(self) -> list[str]:
        design, rates = self._design, self._summary.rate([self._design.effect, 0])
        fewest = (np.array(design.looks[0]) * np.minimum(rates, 1 - rates)).min()
        where = " at the first look" if design.interims else ""
        sparse = (
            f"An arm expects only {fewest:.1f} patients with the rarer outcome{where}. Power and "
            "Type I error then move in steps, no test keeps exactly to its level, and the figures "
            "for the estimate are rough."
        )
        return [sparse] * bool(fewest < FEWEST_EVENTS_EXPECTED)

    @property
    def size_steps(self) -> tuple[int, ...]:
        """A tooth is as long as it takes to expect one more event."""
        rate = self._summary.outcome_mean
        tooth = max(5, 1 / min(rate, 1 - rate))
        # A score blurs the teeth, so fewer sizes are enough.
        shares = (0.2, 0.6, 1) if self._summary.has_score else (0.2, 0.4, 0.6, 0.8, 1)
        return tuple(math.ceil(tooth * share) for share in shares)

    def _trials(
        self, kinds: PatientKinds, *, headline: bool = False, prior: BinaryPrior | None = None
    ) -> BinaryTrials:
        """Only the `headline` trials get the most draws."""
        design, simulation = self._design, self._settings.simulation
        usual, most = _POINTS[simulation.precision]
        draws = EventDraws(kinds, design.looks, design.sign, simulation.seed, usual)
        finer = draws.with_points(most if headline else 4 * usual)
        for_power = draws.with_points(2 * usual if headline else usual)
        others = _for_comparators(kinds, design) if headline else finer
        return BinaryTrials((prior or self.prior).mixture, design, draws, for_power, finer, others)

    def like_history(self, progress: Progress = no_progress) -> BinaryTrials:
        return self._trials(_kinds(self._summary, self._arm), headline=True)

    def new_study(self, spread: float = 1) -> BinaryTrials:
        return self._trials(self._new_studies(self._arm, spread), headline=True)

    def _new_studies(self, arm: int, spread: float = 1) -> PatientKinds:
        new, sd = (
            self._settings.next_study(self._history),
            self._summary.score_sd,
        )
        kinds = _kinds(self._summary, arm, (new.level.mean, new.slope.mean))
        return replace(kinds, level_sd=spread * new.level.sd, slope_sd=spread * new.slope.sd * sd)

    def left_out(self, study: str, share: float, progress: Progress = no_progress) -> LeftOut:
        apart = study_apart(self._history, self._settings.history, study, progress=progress)
        prior, rest = (
            BinaryPrior(self._settings.prior, apart.rest, apart.others, self._design.size),
            apart.rest,
        )
        slope = rest.beta2 if apart.slope is None else apart.slope
        scores = (apart.scores - rest.score_mean) / rest.score_sd
        new = learn(rest, apart.others, self._settings.prior.heterogeneity).level
        gap = LevelGap(rest.level + apart.shift - new.mean, apart.se, new.sd)
        level = apart.level - gap.from_chance
        kinds = reduced(scores, apart.shares, level, slope * rest.score_sd, self._arm)
        difference = None if apart.slope is None else apart.slope - rest.beta2
        trials = self._trials(kinds, prior=prior)
        return LeftOut(trials, gap, apart.shift, difference, None, apart.rarer_outcomes)

    @property
    def stress_factors(self) -> dict[str, StressFactor]:
        return SCORE_CHANGES if self._summary.has_score else {}

    def changed(self, changes: Mapping[str, float]) -> BinaryTrials:
        """A new slope turns the line about m̃; a new mean score slides along it."""
        summary, ratio = self._summary, changes.get("slope", 1)
        line = None if ratio == 1 else (summary.level, ratio * summary.beta2)
        scores = (changes.get("score_mean", 0), changes.get("score_sd", 1))
        return self._trials(_kinds(summary, self._arm, line, scores))

    @property
    def error_shapes(self) -> tuple[str, ...]:
        return tuple(stress.SHAPES) if self._summary.has_score else ()

    def with_errors(
        self, shape: str, share: float, progress: Progress = no_progress
    ) -> BinaryTrials:
        kinds = _kinds(self._summary, self._arm, fewest=_KINDS_FOR_A_CURVE)
        return self._trials(stress.bent(kinds, shape, self.prior.mixture.flat.slope))

    def with_terms(self, columns: TermRows, progress: Progress = no_progress) -> TermTrials:
        summary, rows = self._summary, self._history.require_rows("Checking the extra terms")
        score = (rows.score[columns.complete] - summary.score_mean) / summary.score_sd
        outcome = rows.outcome[columns.complete]
        if not np.ptp(outcome):
            raise InputError("The historical patients who have every column all have one outcome.")
        kinds = kinds_with_columns(outcome, score, columns.matrix, summary.residual_variance)

        def trials(own: PatientKinds, interaction: bool) -> BinaryTrials:
            design, seed = self._design, self._settings.simulation.seed
            draws = EventDraws(own, design.looks, design.sign, seed, 256, interaction)
            return BinaryTrials(self.prior.mixture, design, *[draws] * 4)

        bare = replace(kinds, columns=None)
        return TermTrials(trials(kinds, self._design.interaction), trials(bare, False))

    def _believed(self, effect: Normal, shift: Normal) -> BinaryTrials:
        kinds = _kinds(self._summary, self._arm)
        kinds = replace(
            kinds,
            log_odds=kinds.log_odds + np.clip(shift.mean, -30, 30),
            level_sd=min(shift.sd, 30),
            effect_sd=min(effect.sd, 30),
        )
        design = self._design.replace(effect=np.clip(effect.mean, -30, 30))
        return replace(self._trials(kinds, headline=True), design=design)

    def averaged(self, effect: Normal, shift: Normal, level: float) -> Averages:
        real, null = self._believed(effect, shift), self._believed(Normal(0, 0), shift)
        return Averages(
            pooled(real.rates([0.0], ["power"])[0, 0]),
            pooled(null.rates([0.0], ["type1_error"])[0, 0]),
            real.comparator("procova", level),
        )

    def estimates(self, effect: Normal, shift: Normal) -> TrialEstimates:
        return self._believed(effect, shift).estimates()

    def procova_estimates(self, effect: Normal, shift: Normal, level: float) -> TrialEstimates:
        return self._believed(effect, shift).procova_estimates(level, 0, null=False)

    @property
    def simulation_design(self) -> list[str]:
        usual, most = (BATCHES * n for n in _POINTS[self._settings.simulation.precision])
        scores = "Their scores take a few values that stand for the historical ones. "
        return [
            "Simulated trials are drawn as binomial counts from scrambled Sobol points. "
            f"{scores * self._summary.has_score}Type I error at each shift rests on {usual:,} "
            f"trials and power on {2 * usual:,}; figures at no shift and the forecast rest on "
            f"{most:,}.",
            "A shift is added to the log odds of both arms, and the effect to the treated arm's. "
            "Each trial's posterior is approximated by Laplace's method, with a higher-order "
            "correction wherever it could change the decision. Bias, variance and interval width "
            "are first-order, and are compared with the flat component alone.",
        ]

    def model_power(
        self,
        name: ComparatorName,
        design: Design,
        level: float,
        power_in: PowerIn,
        correlation_factor: float = 1,
    ) -> float:
        arm = min(design.arms)
        kinds = self._new_studies(arm) if power_in == "new_study" else _kinds(self._summary, arm)
        if correlation_factor < 1:
            weaker = _weakened(kinds, correlation_factor)
            design = _with_the_same_rates(design, kinds, weaker)
            kinds = weaker
        return comparator_power(_for_comparators(kinds, design), design, name, level)

    def effect_to_cross(self, arms: ArmSizes, level: float) -> Crossing:
        draws = self.like_history().draws
        return effect_to_cross(self.prior.mixture, draws, self._design, arms, level)

    def check_trial(self, treated: Arm, control: Arm, outcome_name: str) -> None:
        if self._summary.has_score and not np.ptp(np.append(treated.score, control.score)):
            raise InputError("The score is the same for every patient.", "Check its column.")

    def fit(self, treated: Arm, control: Arm) -> BinaryFit:
        return BinaryFit.of(
            self.prior, self._design, self._settings.simulation.seed, treated, control
        )


def _for_comparators(kinds: PatientKinds, design: Design) -> EventDraws:
    return EventDraws(kinds, design.looks, design.sign, _COMPARATOR_SEED, _COMPARATOR_POINTS)


def _weakened(kinds: PatientKinds, factor: float) -> PatientKinds:
    """With the slope so scaled, at the same rate."""
    weaker = replace(kinds, log_odds=factor * kinds.log_odds, slope_sd=factor * kinds.slope_sd)
    return weaker.at_rate(kinds.rate())


def _with_the_same_rates(design: Design, before: PatientKinds, after: PatientKinds) -> Design:
    """Under a weaker score, the same two rates are a smaller conditional effect."""

    def moved(effect: float) -> float:
        return float(after.at_rate(before.rate(effect)).log_odds[0] - after.log_odds[0])

    return design.replace(
        effect=moved(design.effect), margin=design.margin and abs(moved(design.null_effect))
    )
