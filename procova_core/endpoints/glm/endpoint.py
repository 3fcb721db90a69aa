"""The interface, for any kind of outcome that has a generalised linear model."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from procova_core.core.base import Progress, no_progress
from procova_core.core.cache import cached
from procova_core.core.errors import InputError
from procova_core.core.text import sentences
from procova_core.endpoints.glm import stress
from procova_core.endpoints.glm.draws import TrialDraws
from procova_core.endpoints.glm.fit import GlmFit
from procova_core.endpoints.glm.left_out import study_apart
from procova_core.endpoints.glm.prior import GlmPrior, GlmWords, NormalMixture
from procova_core.endpoints.glm.simulated import GlmTrials, comparator_power
from procova_core.endpoints.glm.strata import Strata, fewest_strata
from procova_core.endpoints.glm.summary import GlmSummary, as_points
from procova_core.endpoints.glm.terms import fitter, strata_with_columns
from procova_core.endpoints.glm.typical import effect_to_cross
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
from procova_core.history.controls import History
from procova_core.history.next_study import learn
from procova_core.history.rows import PatientRows
from procova_core.history.terms import TermRows
from procova_core.settings.blocks import PlanSettings, PowerIn
from procova_core.settings.trial import ArmSizes, Design
from procova_core.simulation.batches import BATCHES, pooled

# Sobol points a batch: at a shift, and at none.
_POINTS = {"standard": (128, 1024), "fine": (512, 4096)}
# One seed and number of points serves every plan, so that a comparator's power is one figure.
_FOR_COMPARATORS = 0, 2048
_FEWEST_POINTS = 16
_STRATA_FOR_A_CURVE = 6


@cached
def _history_strata(
    history: GlmSummary,
    smaller_arm: int,
    line: tuple[float, float] | None = None,
    scores: tuple[float, float] = (0, 1),
    fewest: int = 0,
) -> Strata:
    """`line` is another level and slope. `scores` moves their mean, and scales their SD."""
    values, shares = as_points(history.groups)
    values = (values - history.score_mean) / history.score_sd
    values = shares @ values + scores[0] + scores[1] * (values - shares @ values)
    level, slope = line or (history.level, history.beta2)
    strata = fewest_strata(
        history.family, values, shares, (level, slope * history.score_sd), smaller_arm, fewest
    )
    return strata.at_rate(history.outcome_mean) if line is None and scores == (0, 1) else strata


class GlmEndpoint:
    """A kind of outcome gives its `glm_words`. Its family comes with the historical fit."""

    glm_words: ClassVar[GlmWords]
    shift_matters_to_tests = True
    most_columns = 20
    fewer_trials = 1
    """What the usual numbers of trials are divided by, for a kind whose draws have less noise."""

    def __init__(self, settings: PlanSettings, history: History) -> None:
        assert isinstance(history.summary, GlmSummary)
        self._settings, self._history, self._summary = settings, history, history.summary
        self._design, self._arm = settings.design, min(settings.design.arms)

    @property
    def words(self) -> ModelWords:
        return (
            self.glm_words.with_score if self._summary.has_score else self.glm_words.without_score
        )

    @cached_property
    def prior(self) -> GlmPrior:
        studies = self._history.record.studies
        return GlmPrior(
            self._settings.prior, self._summary, studies, self._design.size, self.glm_words
        )

    def _strata(
        self,
        arm: int,
        line: tuple[float, float] | None = None,
        scores: tuple[float, float] = (0, 1),
        fewest: int = 0,
    ) -> Strata:
        return _history_strata(self._summary, arm, line, scores, fewest)

    @property
    def cautions(self) -> list[str]:
        return self.test_cautions

    @property
    def test_cautions(self) -> list[str]:
        design, rates = self._design, self._summary.rate([self._design.effect, 0])
        fewest = (np.array(design.looks[0]) * self._summary.family.rarer(rates, 1)).min()
        where = " at the first look" if design.interims else ""
        sparse = self.glm_words.sparse.format(count=fewest, where=where)
        return [sparse] if fewest < FEWEST_EVENTS_EXPECTED else []

    @property
    def size_steps(self) -> tuple[int, ...]:
        """A tooth is as long as it takes to expect one more event."""
        rate = self._summary.outcome_mean
        tooth = max(5, 1 / self._summary.family.rarer(rate, 1))
        # A score blurs the teeth, so fewer sizes are enough.
        shares = (0.2, 0.6, 1) if self._summary.has_score else (0.2, 0.4, 0.6, 0.8, 1)
        return tuple(math.ceil(tooth * share) for share in shares)

    def _draws(self, strata: Strata, design: Design, seed: int, points: int) -> TrialDraws:
        return TrialDraws(strata, design.looks, design.sign, seed, points)

    @property
    def _points(self) -> tuple[int, ...]:
        return tuple(n // self.fewer_trials for n in _POINTS[self._settings.simulation.precision])

    def _comparator_draws(self, strata: Strata, design: Design) -> TrialDraws:
        seed, points = _FOR_COMPARATORS
        return self._draws(strata, design, seed, points // self.fewer_trials)

    def _as_drawn(self, prior: GlmPrior) -> NormalMixture:
        """Give a prior on the scale of the simulated trials' coefficients."""
        return prior.mixture

    def _trials(
        self,
        strata: Strata,
        *,
        headline: bool = False,
        prior: GlmPrior | None = None,
        share: float = 1,
    ) -> GlmTrials:
        """Give the `headline` trials the most draws, and others this `share` of the usual ones."""
        design, simulation = self._design, self._settings.simulation
        usual, most = self._points
        usual = max(usual >> min(int(-math.log2(share)), 3), _FEWEST_POINTS)
        draws = self._draws(strata, design, simulation.seed, usual)
        finer = draws.with_points(most if headline else 4 * usual)
        for_power = draws.with_points(2 * usual if headline else usual)
        others = self._comparator_draws(strata, design) if headline else finer
        return GlmTrials(
            self._as_drawn(prior or self.prior), design, draws, for_power, finer, others
        )

    def like_history(self, progress: Progress = no_progress) -> GlmTrials:
        return self._trials(self._strata(self._arm), headline=True)

    def new_study(self, spread: float = 1) -> GlmTrials:
        return self._trials(self._new_studies(self._arm, spread), headline=True)

    def _new_studies(self, arm: int, spread: float = 1) -> Strata:
        new, sd = (
            self._settings.next_study(self._history),
            self._summary.score_sd,
        )
        strata = self._strata(arm, (new.level.mean, new.slope.mean))
        return replace(strata, level_sd=spread * new.level.sd, slope_sd=spread * new.slope.sd * sd)

    def left_out(self, study: str, share: float, progress: Progress = no_progress) -> LeftOut:
        apart = study_apart(self._history, self._settings.history, study, progress=progress)
        rest = apart.rest
        prior = replace(self.prior, history=rest, studies=apart.others)
        slope = rest.beta2 if apart.slope is None else apart.slope
        scores = (apart.scores - rest.score_mean) / rest.score_sd
        new = learn(rest, apart.others, self._settings.prior.heterogeneity).level
        gap = LevelGap(rest.level + apart.shift - new.mean, apart.se, new.sd)
        level = apart.level - gap.sampling_error
        strata = fewest_strata(
            rest.family, scores, apart.shares, (level, slope * rest.score_sd), self._arm
        )
        difference = None if apart.slope is None else apart.slope - rest.beta2
        trials = self._trials(strata, prior=prior, share=min(4 * share, 1))
        return LeftOut(trials, gap, apart.shift, difference, None, apart.rarer_outcomes)

    @property
    def stress_factors(self) -> dict[str, StressFactor]:
        return SCORE_CHANGES if self._summary.has_score else {}

    def changed(self, changes: Mapping[str, float]) -> GlmTrials:
        return self._trials(self._changed_strata(changes))

    def _changed_strata(self, changes: Mapping[str, float]) -> Strata:
        """A new slope turns the line about m₀; a new mean score slides along it."""
        summary, ratio = self._summary, changes.get("slope", 1)
        line = None if ratio == 1 else (summary.level, ratio * summary.beta2)
        scores = (changes.get("score_mean", 0), changes.get("score_sd", 1))
        return self._strata(self._arm, line, scores)

    @property
    def error_shapes(self) -> tuple[str, ...]:
        return tuple(stress.SHAPES) if self._summary.has_score else ()

    def with_errors(self, shape: str, share: float, progress: Progress = no_progress) -> GlmTrials:
        strata = self._strata(self._arm, fewest=_STRATA_FOR_A_CURVE)
        return self._trials(stress.bent(strata, shape, self.prior.mixture.flat.slope))

    def _strata_with_columns(self, rows: PatientRows, columns: TermRows) -> Strata:
        summary = self._summary
        score = (rows.score[columns.complete] - summary.score_mean) / summary.score_sd
        outcome = rows.outcome[columns.complete]
        if not np.ptp(outcome):
            raise InputError("The historical patients who have every column all have one outcome.")
        fit = fitter(summary.family, outcome, np.ones_like(outcome))
        strata = strata_with_columns(
            summary.family, score, columns.matrix, summary.residual_variance, fit
        )
        return strata.at_rate(outcome.mean())

    def _without_columns(self, strata: Strata) -> Strata:
        return replace(strata, columns=None)

    def with_terms(self, columns: TermRows, progress: Progress = no_progress) -> TermTrials:
        rows = self._history.require_rows("Checking the extra terms")
        strata = self._strata_with_columns(rows, columns)

        def trials(own: Strata, interaction: bool) -> GlmTrials:
            draws = self._draws(own, self._design, self._settings.simulation.seed, 256).one_by_one
            return GlmTrials(
                self._as_drawn(self.prior),
                self._design,
                *[replace(draws, interaction=interaction)] * 4,
            )

        bare = self._without_columns(strata)
        return TermTrials(trials(strata, self._design.interaction), trials(bare, False))

    def _believed(self, effect: Normal, shift: Normal) -> GlmTrials:
        strata = self._strata(self._arm)
        strata = replace(
            strata,
            eta=strata.eta + np.clip(shift.mean, -30, 30),
            level_sd=min(shift.sd, 30),
            effect_sd=min(effect.sd, 30),
        )
        design = self._design.replace(effect=np.clip(effect.mean, -30, 30))
        return replace(self._trials(strata, headline=True), design=design)

    def averaged(self, effect: Normal, shift: Normal, level: float) -> Averages:
        real, null = self._believed(effect, shift), self._believed(Normal(0, 0), shift)
        return Averages(
            pooled(real.success_rates([0.0], ["power"])[0, 0]),
            pooled(null.success_rates([0.0], ["type1_error"])[0, 0]),
            real.comparator("procova", level),
        )

    def estimates(self, effect: Normal, shift: Normal) -> TrialEstimates:
        return self._believed(effect, shift).estimates()

    def procova_estimates(self, effect: Normal, shift: Normal, level: float) -> TrialEstimates:
        return self._believed(effect, shift).procova_estimates(level, 0, null=False)

    @property
    def simulation_design(self) -> list[str]:
        usual, most = (BATCHES * n for n in self._points)
        scores = "Their scores take a few values that stand for the historical ones."
        drawn, moved = self.glm_words.simulation
        counts = (
            f"Type I error at each shift rests on {usual:,} trials and power on {2 * usual:,}; "
            f"figures at no shift and the forecast rest on {most:,}. Trials are drawn at shifts "
            "one standard error of the level apart, and weighted by their likelihood ratio for "
            "those between."
        )
        return [
            sentences(drawn, scores if self._summary.has_score else "", counts),
            f"{moved} Each trial's posterior is approximated by Laplace's method, with a "
            "higher-order correction wherever it could change the decision. Bias, variance and "
            "interval width are first-order, and are compared with the flat component alone.",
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
        strata = self._new_studies(arm) if power_in == "new_study" else self._strata(arm)
        if correlation_factor < 1:
            strata, design = self._weakened(strata, design, correlation_factor)
        return comparator_power(self._comparator_draws(strata, design), design, name, level)

    def _weakened(self, strata: Strata, design: Design, factor: float) -> tuple[Strata, Design]:
        """Scale the score's slope, and keep both arms' rates, at a smaller conditional effect."""
        weaker = replace(strata, eta=factor * strata.eta, slope_sd=factor * strata.slope_sd)
        weaker = weaker.at_rate(strata.rate())
        effect, null = (
            weaker.shift_to(strata.rate(x)) for x in (design.effect, design.null_effect)
        )
        return weaker, design.replace(effect=effect, margin=design.margin and abs(null))

    def effect_to_cross(self, arms: ArmSizes, level: float) -> Crossing:
        draws = self.like_history().draws
        return effect_to_cross(self._as_drawn(self.prior), draws, self._design, arms, level)

    def check_trial(self, treated: Arm, control: Arm, outcome_name: str) -> None:
        if self._summary.has_score and not np.ptp(np.append(treated.score, control.score)):
            raise InputError("The score is the same for every patient.", "Check its column.")

    def fit(self, treated: Arm, control: Arm) -> GlmFit:
        return GlmFit.of(self.prior, self._design, self._settings.simulation.seed, treated, control)
