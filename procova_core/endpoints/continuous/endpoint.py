"""The continuous outcome's side of the interface."""

from collections.abc import Mapping
from functools import cached_property, partial

from procova_core.core.base import Progress, no_progress
from procova_core.core.messages import Message
from procova_core.endpoints.continuous import rows, stress
from procova_core.endpoints.continuous.accuracy import estimates, procova_estimates
from procova_core.endpoints.continuous.assurance import averaged, own_truths
from procova_core.endpoints.continuous.comparators import comparator
from procova_core.endpoints.continuous.draws import Draws, Population
from procova_core.endpoints.continuous.fit import ContinuousFit, check_trial
from procova_core.endpoints.continuous.frequentist import hc3_level
from procova_core.endpoints.continuous.new_studies import NewStudies, new_study_trials
from procova_core.endpoints.continuous.prior import MixturePrior
from procova_core.endpoints.continuous.prior_view import ContinuousPrior
from procova_core.endpoints.continuous.published import PublishedFit, pooled_summary
from procova_core.endpoints.continuous.settings import ContinuousSettings
from procova_core.endpoints.continuous.simulated import ContinuousTrials, Designs
from procova_core.endpoints.continuous.stages import normal_trials
from procova_core.endpoints.continuous.typical import effect_to_cross
from procova_core.endpoints.continuous.words import WITH_SCORE, WITHOUT_SCORE
from procova_core.endpoints.interface import ModelWords, OtherHistory
from procova_core.endpoints.interface.fit import Arm, TrialFit
from procova_core.endpoints.interface.trials import (
    Averages,
    Comparator,
    ComparatorName,
    Crossing,
    LeftOut,
    LevelGap,
    Normal,
    StressFactor,
    TermTrials,
    TrialEstimates,
)
from procova_core.history.controls import History
from procova_core.history.next_study import learn
from procova_core.history.terms import TermRows
from procova_core.settings.blocks import PowerIn
from procova_core.settings.trial import ArmSizes, Design
from procova_core.simulation.batches import BATCHES

# Sobol points a batch. Success rates need fewer, as one variate is integrated out.
_SUCCESS_POINTS = {"standard": 128, "fine": 1024}
_ACCURACY_POINTS = {"standard": 512, "fine": 4096}


class ContinuousEndpoint:
    """The normal model. Only `like_history` and `averaged` follow the plan's source of patients."""

    size_steps = ()
    shift_matters_to_tests = False
    most_columns = 60
    error_shapes = tuple(stress.ERROR_SHAPES)

    def __init__(self, settings: ContinuousSettings, history: History) -> None:
        self._settings, self._history, self._design = settings, history, settings.design
        self._seed, self._precision = settings.simulation.seed, settings.simulation.precision

    @property
    def words(self) -> ModelWords:
        words = WITH_SCORE if self._history.summary.has_score else WITHOUT_SCORE
        if self._history.is_published:
            words = words._replace(backtest_draws="drawn as normal from the summary of")
        if self._design.interims:
            words = words._replace(frequentist_sizes="simulated, under normal errors")
        return words

    @cached_property
    def prior(self) -> ContinuousPrior:
        record, size = self._history.record, self._design.size
        return ContinuousPrior(self._settings.prior, record.summary, record.studies, size)

    @property
    def cautions(self) -> list[str]:
        small = Message(
            "In so small a trial, part of the variance reduction is not borrowed: the flat "
            "component alone claims more precision than least squares.",
            "Judge by the MSE reduction.",
        )
        return [small] if self._design.size < 60 else []

    @property
    def test_cautions(self) -> list[str]:
        return []

    def like_history(self, progress: Progress = no_progress) -> ContinuousTrials:
        if self._settings.simulation.source == "resample":
            drawn = rows.resampled(self._history, self._batch(), progress=progress)
            return self._of_rows(self.prior.mixture, drawn)
        return self._normal(Population.like(self._history.summary), self._designs(), finer=True)

    def new_study(self, spread: float = 1) -> ContinuousTrials:
        designs, studies = self._designs(), self._new_studies(spread)
        design, points = designs.effective, _ACCURACY_POINTS[self._precision]
        draw = partial(new_study_trials, studies, design.looks, design.sign, self._seed, points)
        return ContinuousTrials(self.prior.mixture, designs, studies, draw)

    def other_correlation(self, change: float) -> OtherHistory | None:
        source = self._settings.history
        studies = [study.with_assumed_correlation_moved(change) for study in source.summaries]
        if not (assumed := [study for study in studies if study.correlation_assumed]):
            return None
        mean = sum(s.n * s.correlation for s in assumed) / sum(s.n for s in assumed)
        scored = PublishedFit(self._history.summary, self._history.record.recalibration).scored(
            studies
        )
        # PROCOVA fits its own slope, so recalibration changes nothing for it.
        true_source = source.replace(summaries=scored, recalibrate=False)
        return OtherHistory(
            mean,
            true_source,
            self._normal(Population.like(pooled_summary(scored)), self._designs()),
        )

    def left_out(self, study: str, share: float, progress: Progress = no_progress) -> LeftOut:
        source, batch = self._settings.history, self._batch(share)
        split = rows.left_out(self._history, source, study, batch, progress=progress)
        rest, own = split.rest, split.own
        prior = ContinuousPrior(self._settings.prior, rest, split.others, self._design.size)
        predicted = rest.beta2 * (own.score_mean - rest.score_mean)
        level = learn(rest, split.others, self._settings.prior.heterogeneity).level
        gap = LevelGap(own.beta0 - level.mean, own.beta0_se, level.sd)
        draws = split.draws.moved(-gap.sampling_error, 0)
        return LeftOut(
            self._of_rows(prior.mixture, draws),
            gap,
            shift=own.outcome_mean - rest.outcome_mean - predicted,
            slope_difference=own.beta2 - rest.beta2 if rest.has_score else None,
            residual_sd_ratio=own.residual_sd / rest.residual_sd,
        )

    @cached_property
    def stress_factors(self) -> dict[str, StressFactor]:
        return stress.factors(self._history.summary)

    def changed(self, changes: Mapping[str, float]) -> ContinuousTrials:
        return self._normal(
            stress.changed_population(self._history.summary, changes), self._designs()
        )

    def with_errors(
        self, shape: str, share: float, progress: Progress = no_progress
    ) -> ContinuousTrials:
        population = Population.like(self._history.summary)
        drawn = stress.shaped_trials(population, shape, self._batch(share), progress=progress)
        return self._of_rows(self.prior.mixture, drawn)

    def with_terms(self, columns: TermRows, progress: Progress = no_progress) -> TermTrials:
        design, prior = self._design, self.prior.mixture
        drawn = rows.resampled_with_terms(
            self._history, columns, design.interaction, self._batch(1 / 8), progress=progress
        )
        both = (drawn, drawn.without_terms())
        return TermTrials(*(self._of_rows(prior, each) for each in both))

    def averaged(self, effect: Normal, shift: Normal, level: float) -> Averages:
        return averaged(self.like_history(), effect, shift, level, self._seed)

    def estimates(self, effect: Normal, shift: Normal) -> TrialEstimates:
        trials = self.like_history()
        truths = own_truths(trials, effect, shift, self._seed)
        found = estimates(trials.prior, self._design, trials.finest, *truths)
        return found._replace(borrowed=found.borrowed / trials.designs.worth)

    def procova_estimates(self, effect: Normal, shift: Normal, level: float) -> TrialEstimates:
        trials = self.like_history()
        effects, _ = own_truths(trials, effect, shift, self._seed)
        return procova_estimates(self._design, trials.finest, effects, level)

    @property
    def simulation_design(self) -> list[str]:
        success, others = (
            BATCHES * n[self._precision] for n in (_SUCCESS_POINTS, _ACCURACY_POINTS)
        )
        patients = "have normal outcomes with the historical mean and SD"
        if self._history.summary.has_score:
            patients = (
                "have normal scores with the historical mean and SD, and normal outcomes about "
                "the historical line"
            )
        normal = (
            f"{patients}. Their sufficient statistics are drawn directly from scrambled Sobol "
            "points, and the treated arm's mean is integrated out of each chance of success."
        )
        first = (
            f"Simulated trials {normal} Type I error and power at each shift rest on {success:,} "
            f"trials, and the forecast and all other figures on {others:,}."
        )
        if self._settings.simulation.source == "resample":
            first = (
                f"At each shift, {self._batch().trials:,} trials draw their patients from the "
                f"historical rows, with replacement. The forecast's {others:,} trials {normal}"
            )
        return [
            first,
            "A shift is added to every outcome, and the effect to the treated ones. Each trial is "
            "analysed with the exact posterior. The back-test and the errors that are not normal "
            "are simulated patient by patient.",
        ]

    def ancova(self, level: float) -> Comparator | None:
        source, fitted = Population.like(self._history.summary), self._history.ancova
        return (
            comparator("ancova", self._effective(self._design), source, level, 1, fitted)
            if fitted
            else None
        )

    def model_power(
        self,
        name: ComparatorName,
        design: Design,
        level: float,
        power_in: PowerIn,
        correlation_factor: float = 1,
    ) -> float:
        design = self._effective(design, 0 if name == "unadjusted" else correlation_factor)
        source, ancova = self._source(power_in), self._history.ancova if name == "ancova" else None
        return comparator(name, design, source, level, correlation_factor, ancova).power

    def completers_power(self, design: Design, level: float, power_in: PowerIn) -> float | None:
        return None

    def robust_power(self, level: float, power_in: PowerIn) -> float:
        as_analysed = hc3_level(self._design.arms, self._history.summary.has_score, level)
        return self.model_power("procova", self._design, as_analysed, power_in)

    def effect_to_cross(self, arms: ArmSizes, level: float) -> Crossing:
        return effect_to_cross(self.prior.mixture, self._history.summary, self._design, arms, level)

    def check_trial(self, treated: Arm, control: Arm, outcome_name: str) -> None:
        check_trial(treated, control, outcome_name, has_score=self._history.summary.has_score)

    def fit(self, treated: Arm, control: Arm) -> TrialFit:
        return ContinuousFit.of(self.prior, self._design, self._seed, treated, control)

    def _effective(self, design: Design, correlation_factor: float = 1) -> Design:
        """Give the trial of completers that stands in for a design, under a score so deflated."""
        return design

    def _designs(self, *, as_rows: bool = False) -> Designs:
        return Designs.same(self._design)

    def _of_rows(self, prior: MixturePrior, draws: Draws) -> ContinuousTrials:
        return ContinuousTrials(prior, self._designs(as_rows=True), draws, lambda: draws)

    def _source(self, power_in: PowerIn) -> Population | NewStudies:
        in_new_study = power_in == "new_study"
        return self._new_studies() if in_new_study else Population.like(self._history.summary)

    def _normal(
        self, population: Population, designs: Designs, *, finer: bool = False
    ) -> ContinuousTrials:
        design = designs.effective
        draw = partial(normal_trials, population, design.looks, design.sign, self._seed)
        return ContinuousTrials(
            self.prior.mixture,
            designs,
            population,
            partial(draw, _SUCCESS_POINTS[self._precision]),
            partial(draw, _ACCURACY_POINTS[self._precision]) if finer else None,
        )

    def _new_studies(self, spread: float = 1) -> NewStudies:
        learnt = self._settings.next_study(self._history)
        population = Population.like(self._history.summary)
        return NewStudies(population, learnt if spread == 1 else learnt.widened(spread))

    def _batch(self, share: float = 1) -> rows.RowBatch:
        looks = self._designs(as_rows=True).effective.looks
        return rows.RowBatch.of(looks, self._settings.simulation, share)
