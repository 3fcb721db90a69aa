"""The side of the interface that a time to an event has."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, cast

import numpy as np
from scipy import optimize

from procova_core.core.base import Progress, Range, no_progress
from procova_core.core.errors import InputError
from procova_core.core.messages import Message
from procova_core.core.text import exact, listed, number, percent
from procova_core.endpoints.glm import stress
from procova_core.endpoints.glm.draws import Truth
from procova_core.endpoints.glm.endpoint import GlmEndpoint
from procova_core.endpoints.glm.prior import GlmPrior
from procova_core.endpoints.glm.simulated import GlmTrials
from procova_core.endpoints.glm.strata import Strata
from procova_core.endpoints.glm.stress import coarser
from procova_core.endpoints.glm.summary import as_points, grouped
from procova_core.endpoints.glm.terms import fitter, strata_with_columns
from procova_core.endpoints.interface import ModelWords
from procova_core.endpoints.interface.fit import Arm
from procova_core.endpoints.interface.trials import (
    FEWEST_EVENTS_EXPECTED,
    LeftOut,
    LevelGap,
    StressFactor,
)
from procova_core.endpoints.survival.calendar import Calendar, Expected
from procova_core.endpoints.survival.cells import SurvivalCells
from procova_core.endpoints.survival.draws import SurvivalDraws
from procova_core.endpoints.survival.fit import SurvivalFit
from procova_core.endpoints.survival.published import describe_events, own_level, pooled_events
from procova_core.endpoints.survival.reading import had_event
from procova_core.endpoints.survival.settings import SurvivalDesign, SurvivalSettings
from procova_core.endpoints.survival.summary import SurvivalSummary, own_fit
from procova_core.endpoints.survival.timing import Timing, history_strata, strata_of
from procova_core.endpoints.survival.words import WORDS, with_baseline_hazard
from procova_core.engines.glm.poisson import POISSON
from procova_core.history.controls import History
from procova_core.history.next_study import learn
from procova_core.history.rows import PatientRows
from procova_core.history.score.applying import leave_out
from procova_core.history.terms import TermRows
from procova_core.settings.trial import ArmSizes, Design

_MOST_LATE_EVENTS = 0.2
# A trial outlasts history if so large a share of its events come after history's follow-up.
_MOST_UNSEEN_EVENTS = 0.1
_CHANGES = {
    "shape": StressFactor(
        subject="Hazard's shape",
        unit="× history",
        phrase="a hazard whose Weibull shape is {} times history's",
        unchanged=1.0,
        span=Range(0.5, 2),
        small=0.15,
        examples={"Earlier events (shape × 0.7)": 0.7, "Later events (shape × 1.4)": 1.4},
    ),
    "delay": StressFactor(
        subject="Delay of the effect",
        unit="× the median time of an event",
        phrase="an effect that starts after {} times the median time of an event",
        unchanged=0.0,
        span=Range(0, 1, log=False),
        small=0.11,
        examples={
            "Effect starts at ¼ of the median": 0.25,
            "Effect starts at ½ of the median": 0.5,
        },
    ),
    "accrual": StressFactor(
        subject="Accrual time",
        unit="× planned",
        phrase="an accrual that takes {} times as long",
        unchanged=1.0,
        span=Range(0.5, 2),
        small=0.15,
        examples={"Accrual time × 1.5": 1.5},
    ),
    "losses": StressFactor(
        subject="Further patients lost",
        unit="share, over the planned length",
        phrase="a further share of {} lost to follow-up",
        unchanged=0.0,
        span=Range(0, 0.6, log=False),
        small=0.1,
        examples={"A further 25% lost": 0.25},
    ),
}


class SurvivalEndpoint(GlmEndpoint):
    glm_words = WORDS
    size_steps = ()
    fewer_trials = 2
    _summary: SurvivalSummary

    def __init__(self, settings: SurvivalSettings, history: History) -> None:
        super().__init__(settings, history)
        self._timing, self._source = Timing(settings.design, self._summary), settings.history
        self._unit = settings.history.unit or "units of time"

    @property
    def words(self) -> ModelWords:
        words = with_baseline_hazard(super().words, self._summary.baseline_hazard, self._unit)
        return words._replace(
            time_point=f"The last analysis falls at {self._timing.events:,} events, or at "
            f"{number(self._timing.calendar.longest)} {self._unit} if they have not come by then."
        )

    @cached_property
    def prior(self) -> GlmPrior:
        timing, studies = self._timing, self._history.record.studies
        events = timing.calendar.followed(timing.look_times[-1]) @ timing.expected.events[:, 1]
        share = max(events.sum() / self._design.n_control, 1e-9)
        return GlmPrior(self._settings.prior, self._summary, studies, timing.events, WORDS, share)

    @property
    def cautions(self) -> list[str]:
        return [*self.test_cautions, *self._late_events()]

    @property
    def test_cautions(self) -> list[str]:
        return list(self._cautions_on_calendar())

    def _cautions_on_calendar(self) -> Iterator[str]:
        timing, design, unit = self._timing, self._timing.design, self._unit
        unset = {"accrual": design.accrual_time, "follow-up": design.follow_up}
        if names := [name for name, value in unset.items() if value is None]:
            yield Message(
                f"Nobody has chosen the {listed(names)}, so the plan assumes an accrual of "
                f"{exact(timing.accrual_time)} {unit} and a follow-up of "
                f"{exact(timing.follow_up)}.",
                'Set "accrual_time" and "follow_up".',
                page_remedy='Set them under "More", or on the Data page.',
            )
        by_arm = timing.calendar.followed(timing.look_times[0]) @ timing.expected.events.sum(axis=2)
        if (fewest := by_arm.min()) < FEWEST_EVENTS_EXPECTED:
            where = " at the first look" if design.interims else ""
            yield WORDS.sparse.format(count=fewest, where=where)
        events, reach = timing.expected.at_risk(timing.look_times[-1])[1], self._summary.followed_to
        if (
            reach
            and (late := events[timing.calendar.times[1:] > reach].sum() / events.sum())
            > _MOST_UNSEEN_EVENTS
        ):
            yield Message(
                f"The trial outlasts the history: {percent(late, 0)} of its events are expected "
                f"after {number(reach)} {unit}, where history's last hazard is only carried on.",
                "Shorten the follow-up, or try other shapes of the hazard in the stress tests.",
            )

    def _late_events(self) -> Iterator[str]:
        curves, end = cast(Any, self._history.record).curves, float(self._timing.look_times[-1])
        if curves and (late := curves.share_of_events_after(end)) > _MOST_LATE_EVENTS:
            yield Message(
                f"{percent(late, 0)} of history's events come after {number(end)} {self._unit}, "
                "when the trial will have ended. The prior counts them, though they say little "
                "of its level.",
                'Censor the history there: set its "horizon" to '
                f"{number(end, 2).replace(',', '')}.",
                page_remedy='To censor the history there, set "Horizon" on the Data page.',
            )

    def _strata(
        self,
        arm: int,
        line: tuple[float, float] | None = None,
        scores: tuple[float, float] = (0, 1),
        fewest: int = 0,
    ) -> Strata:
        return history_strata(self._summary, line, scores)

    def _draws(self, strata: Strata, design: Design, seed: int, points: int) -> SurvivalDraws:
        timing = self._timing
        if design is not self._design:
            timing = Timing(cast(SurvivalDesign, design), self._summary)
        return SurvivalDraws(
            strata,
            design.looks,
            design.sign,
            seed,
            points,
            calendar=timing.calendar,
            events=timing.events_by_look,
            null=design.null_effect,
            marginal_null=timing.marginal(design.null_effect, strata),
        )

    def _in_calendar(self, trials: GlmTrials, calendar: Calendar) -> GlmTrials:
        return trials.with_draws(
            lambda draws: replace(cast(SurvivalDraws, draws), calendar=calendar)
        )

    def _with_the_same_events(self, strata: Strata) -> Strata:
        """Move the level, so that the controls expect as many events as history's would."""
        timing = self._timing

        def events(own: Strata, shift: float) -> float:
            expected = Expected(timing.calendar, own, ArmSizes(0, 1), Truth(shift, 0))
            return expected.events_by(timing.planned_length)

        wanted = events(history_strata(self._summary), 0)
        if not events(strata, -30) < wanted < events(strata, 30):
            return strata
        return replace(
            strata, eta=strata.eta + optimize.brentq(lambda x: events(strata, x) - wanted, -30, 30)
        )

    def left_out(self, study: str, share: float, progress: Progress = no_progress) -> LeftOut:
        scores, shares = np.zeros(1), np.ones(1)
        if self._history.is_published:
            rows = [each for each in self._source.summaries if each.study != study]
            rest = pooled_events(rows)
            others = describe_events(rows, rest)
            own = own_level(next(s for s in self._source.summaries if s.study == study), rest)
        else:
            summary, others, seen, score = leave_out(self._history, study, progress)
            rest, event = cast(SurvivalSummary, summary), had_event(seen.others)
            own = own_fit(study, rest, seen.outcome, event, score)
            scores, shares = as_points(grouped(event.astype(float), score))
        new = learn(rest, others, self._settings.prior.heterogeneity).level
        gap, slope = LevelGap(own.beta0 - new.mean, own.beta0_se, new.sd), own.slope or rest.beta2
        strata = strata_of(
            (scores - rest.score_mean) / rest.score_sd,
            shares,
            own.beta0 - gap.sampling_error,
            slope * rest.score_sd,
        )
        prior = replace(self.prior, history=rest, studies=others)
        trials = self._trials(strata, prior=prior, share=min(4 * share, 1))
        trials = self._in_calendar(
            trials, replace(self._timing.calendar, hazard=rest.baseline_hazard)
        )
        return LeftOut(
            trials, gap, own.beta0, own.slope and own.slope - rest.beta2, None, own.events
        )

    @cached_property
    def stress_factors(self) -> dict[str, StressFactor]:
        # With a margin, an effect that starts late would move the null trials off their boundary.
        own = {key: x for key, x in _CHANGES.items() if key != "delay" or not self._design.margin}
        return coarser(own | super().stress_factors)

    def changed(self, changes: Mapping[str, float]) -> GlmTrials:
        timing, slower = self._timing, changes.get("accrual", 1)
        planned, middle = timing.calendar, timing.median_event_time
        calendar = replace(
            planned,
            accrual_time=slower * planned.accrual_time,
            ramp=slower * planned.ramp,
            loss_rate=planned.loss_rate
            - math.log1p(-changes.get("losses", 0)) / timing.planned_length,
            shape=changes.get("shape", 1),
            pivot=middle,
            delay=changes.get("delay", 0) * middle,
        )
        return self._in_calendar(super().changed(changes), calendar)

    def with_errors(self, shape: str, share: float, progress: Progress = no_progress) -> GlmTrials:
        bent = stress.bent(history_strata(self._summary), shape, self.prior.mixture.flat.slope)
        return self._trials(self._with_the_same_events(bent))

    def _strata_with_columns(self, rows: PatientRows, columns: TermRows) -> Strata:
        fit, kept = self._summary, columns.complete
        score, event = (
            (rows.score[kept] - fit.score_mean) / fit.score_sd,
            had_event(rows.observations.others)[kept],
        )
        if not event.any():
            raise InputError("None of the historical patients who have every column had the event.")
        exposure = fit.baseline_hazard.cumulative(rows.outcome[kept])
        coefficients = fitter(POISSON, event.astype(float), exposure)
        strata = strata_with_columns(POISSON, score, columns.matrix, 1.0, coefficients)
        return self._with_the_same_events(strata)

    def _weakened(self, strata: Strata, design: Design, factor: float) -> tuple[Strata, Design]:
        """Scale the score's slope, and keep the controls' events and the marginal hazard ratios."""
        timing = Timing(cast(SurvivalDesign, design), self._summary)
        weaker = self._with_the_same_events(
            replace(strata, eta=factor * strata.eta, slope_sd=factor * strata.slope_sd)
        )
        effect, null = (
            timing.conditional(timing.marginal(x, strata), weaker)
            for x in (design.effect, design.null_effect)
        )
        return weaker, design.replace(effect=effect, margin=abs(null), events=timing.events)

    def check_trial(self, treated: Arm, control: Arm, outcome_name: str) -> None:
        super().check_trial(treated, control, outcome_name)
        if not (had_event(treated.others).any() or had_event(control.others).any()):
            raise InputError(
                "No patient of the trial has had the event, so the arms cannot be compared.",
                'Check which value is the event ("event"), or analyse once there are some.',
                {"event": "Event"},
            )

    def fit(self, treated: Arm, control: Arm) -> SurvivalFit:
        cells = SurvivalCells(self._summary, treated, control, self._design.interaction)
        return SurvivalFit(
            self.prior, self._design, self._settings.simulation.seed, cells, timing=self._timing
        )
