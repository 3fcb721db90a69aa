"""The side of the interface that a count has."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import cast

import numpy as np

from procova_core.core.base import Array, Progress, Range, no_progress
from procova_core.core.errors import InputError
from procova_core.core.text import exact
from procova_core.endpoints.count.design import CountDesign, CountSettings
from procova_core.endpoints.count.draws import NegativeBinomialDraws
from procova_core.endpoints.count.fit import CountFit
from procova_core.endpoints.count.regression import CountRows, NegativeBinomial
from procova_core.endpoints.count.source import exposure_of
from procova_core.endpoints.count.summary import CountSummary, fit_published
from procova_core.endpoints.count.words import WORDS
from procova_core.endpoints.glm.draws import TrialDraws
from procova_core.endpoints.glm.endpoint import GlmEndpoint
from procova_core.endpoints.glm.prior import GlmPrior, NormalMixture
from procova_core.endpoints.glm.strata import Strata, fewest_strata
from procova_core.endpoints.glm.stress import coarser
from procova_core.endpoints.glm.summary import as_points, grouped
from procova_core.endpoints.glm.terms import strata_with_columns
from procova_core.endpoints.glm.trial import TrialCells
from procova_core.endpoints.interface import ModelWords
from procova_core.endpoints.interface.fit import Arm
from procova_core.endpoints.interface.trials import (
    FEWEST_EVENTS_EXPECTED,
    LeftOut,
    LevelGap,
    StressFactor,
)
from procova_core.engines.glm.newton import NormalPrior, vague
from procova_core.history.controls import History
from procova_core.history.next_study import learn
from procova_core.history.rows import PatientRows
from procova_core.history.score.applying import leave_out
from procova_core.history.terms import TermRows
from procova_core.settings.trial import Design

_DISPERSION = StressFactor(
    subject="Dispersion",
    unit="× history",
    phrase="a dispersion that is {} times history's",
    unchanged=1.0,
    span=Range(0.25, 4),
    small=0.33,
    examples={"Dispersion × 0.5": 0.5, "Dispersion × 2": 2},
)


class CountEndpoint(GlmEndpoint):
    glm_words = WORDS
    size_steps = ()
    _summary: CountSummary

    def __init__(self, settings: CountSettings, history: History) -> None:
        super().__init__(settings, history)
        self._source, fit = settings.history, self._summary
        exposures = settings.design.exposures(fit)
        self._exposure = float(exposures.mean())
        # With this κ, patients who all have the mean exposure have as much information.
        information = fit.family.information(fit.outcome_mean * exposures).mean()
        self._dispersion = max(1 / information - 1 / (fit.outcome_mean * self._exposure), 1e-4)
        self._offset = math.log(self._dispersion * self._exposure)

    @property
    def words(self) -> ModelWords:
        if not self._source.is_timed:
            return super().words
        unit = self._source.unit or "the history's unit"
        follow_up = exact(cast(CountDesign, self._design).followed_for(self._summary))
        text = (
            f"Time at risk is counted in {unit}, as the prior needs, and is planned to be "
            f"{follow_up}."
        )
        return super().words._replace(time_point=text)

    @property
    def test_cautions(self) -> list[str]:
        rates = self._exposure * self._summary.rate([self._design.effect, 0])
        if (fewest := min(rates * self._design.looks[0])) >= FEWEST_EVENTS_EXPECTED:
            return []
        where = " at the first look" if self._design.interims else ""
        return [WORDS.sparse.format(count=fewest, where=where)]

    def _as_drawn(self, prior: GlmPrior) -> NormalMixture:
        one, flat = (part._replace(level=part.level + self._offset) for part in prior.mixture[:2])
        return NormalMixture(one, flat, prior.mixture.log_odds)

    def _draws(self, strata: Strata, design: Design, seed: int, points: int) -> TrialDraws:
        own = cast(NegativeBinomial, strata.family)
        dispersion = self._dispersion + own.dispersion - self._summary.dispersion
        family = replace(own, dispersion=max(dispersion, 1e-6), exposure=1 / self._dispersion)
        drawn = replace(strata, family=family, eta=strata.eta + self._offset)
        return NegativeBinomialDraws(drawn, design.looks, design.sign, seed, points)

    def _new_studies(self, arm: int, spread: float = 1) -> Strata:
        sd = 2 * spread * self._settings.prior.heterogeneity
        family = replace(self._summary.family, log_dispersion_sd=sd)
        return replace(super()._new_studies(arm, spread), family=family)

    @property
    def stress_factors(self) -> dict[str, StressFactor]:
        return coarser({"dispersion": _DISPERSION} | super().stress_factors)

    def _changed_strata(self, changes: Mapping[str, float]) -> Strata:
        family = NegativeBinomial(self._summary.dispersion * changes.get("dispersion", 1))
        return replace(super()._changed_strata(changes), family=family)

    def left_out(self, study: str, share: float, progress: Progress = no_progress) -> LeftOut:
        if self._history.is_published:
            (own,) = (each for each in self._source.summaries if each.study == study)
            kept = [each for each in self._source.summaries if each is not own]
            rest, others = fit_published(kept, self._summary.dispersion)
            size, score = own.n, np.zeros(1)
            counts, exposure = np.array([[own.events / size], [own.time_at_risk / size]])
        else:
            summary, others, seen, score = leave_out(self._history, study, progress)
            rest, size = cast(CountSummary, summary), 1
            counts, exposure = seen.outcome, exposure_of(seen.others)
        events, standard = round(size * counts.sum()), (score - rest.score_mean) / rest.score_sd
        # A study with no event is given half of one, and one with few takes history's slope.
        counts = counts if events else counts + 0.5 / size / len(counts)
        x, log_dispersion = (
            np.column_stack([np.ones_like(score), standard]),
            math.log(rest.dispersion),
        )
        slope, difference = rest.beta2 * rest.score_sd, None
        if rest.has_slope(counts, score) and np.ptp(score[counts > 0]):
            slope = float(CountRows(x, counts, exposure).fit(vague(2), log_dispersion).beta[0, 1])
            difference = slope / rest.score_sd - rest.beta2
        found = CountRows(x[:, :1], counts, exposure * np.exp(slope * standard)).fit(
            vague(1), log_dispersion
        )
        level, new = (
            float(found.beta[0, 0]),
            learn(rest, others, self._settings.prior.heterogeneity).level,
        )
        gap = LevelGap(level - new.mean, math.sqrt(found.covariance[0, 0, 0] / size), new.sd)
        points = (
            as_points(grouped(counts, standard)) if np.ptp(score) else (standard[:1], np.ones(1))
        )
        strata = fewest_strata(
            self._summary.family, *points, (level - gap.sampling_error, slope), self._arm
        )
        prior = replace(self.prior, history=rest, studies=others)
        trials = self._trials(strata, prior=prior, share=min(4 * share, 1))
        return LeftOut(trials, gap, level - rest.level, difference, None, events)

    def _strata_with_columns(self, rows: PatientRows, columns: TermRows) -> Strata:
        fit, kept = self._summary, columns.complete
        score, exposure = (
            (rows.score[kept] - fit.score_mean) / fit.score_sd,
            exposure_of(rows.observations.others)[kept],
        )
        if not rows.outcome[kept].any():
            raise InputError("None of the historical patients who have every column had an event.")
        counts, log_dispersion = rows.outcome[kept], math.log(fit.dispersion)

        def coefficients(x: Array, some: slice, prior: NormalPrior) -> Array:
            nonlocal log_dispersion
            data = CountRows(x, counts[some], exposure[some])
            log_dispersion = data.best_dispersion(prior, with_prior=True)
            return data.fit(prior, log_dispersion).beta[0]

        strata = strata_with_columns(
            fit.family, score, columns.matrix, fit.flat_variance, coefficients
        )
        family = NegativeBinomial(math.exp(log_dispersion))
        return replace(strata.at_rate(fit.outcome_mean), family=family)

    def _without_columns(self, strata: Strata) -> Strata:
        """What the columns explain is part of the dispersion in a model that lacks them."""
        return self._strata(self._arm)

    def check_trial(self, treated: Arm, control: Arm, outcome_name: str) -> None:
        super().check_trial(treated, control, outcome_name)
        if not (treated.outcome.any() or control.outcome.any()):
            raise InputError(
                "No patient of the trial has had an event, so the arms cannot be compared.",
                "Check the column, or analyse once there are some.",
            )

    def fit(self, treated: Arm, control: Arm) -> CountFit:
        cells = TrialCells(self._summary, treated, control, self._design.interaction)
        follow_up = cast(CountDesign, self._design).followed_for(self._summary)
        seed = self._settings.simulation.seed
        return CountFit(
            self.prior, self._design, seed, cells, arms=(treated, control), follow_up=follow_up
        )
