"""Trials drawn patient by patient: from history's own rows, or from one study of it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from procova_core.core.base import Array, Progress, no_progress, part_of
from procova_core.core.cache import cached_draws
from procova_core.core.errors import InputError
from procova_core.core.progress import repeat_progress
from procova_core.endpoints.continuous.accuracy import fittable
from procova_core.endpoints.continuous.draws import Draws, Population, end_to_end
from procova_core.endpoints.continuous.frequentist import TTest
from procova_core.endpoints.continuous.published import (
    describe_published,
    fit_published,
    pooled_summary,
)
from procova_core.endpoints.continuous.source import ContinuousSource, resampled_outcome
from procova_core.endpoints.continuous.stages import LookSizes
from procova_core.endpoints.continuous.sufficient import TrialStatistics
from procova_core.endpoints.continuous.terms import TermStatistics
from procova_core.endpoints.interface.fit import Arm
from procova_core.history.controls import History
from procova_core.history.score.applying import leave_out
from procova_core.history.studies import Studies
from procova_core.history.summary import HistorySummary
from procova_core.history.terms import TermRows
from procova_core.settings.blocks import Simulation

_ROW_TRIALS = {"standard": 102_400, "fine": 409_600}
# Large trials are simulated fewer times, which their standard errors then show.
_ROW_BUDGET = {"standard": 4e7, "fine": 1.6e8}
_FEWEST_ROW_TRIALS = 512
_ROWS_AT_ONCE = 60_000
_NO_SPREAD = "Its scores or its residuals do not vary."
DrawArm = Callable[[np.random.Generator, tuple[int, int], bool], Arm]
"""Draws (trials, patients) rows of the treated arm, or of the control arm."""


class RowBatch(NamedTuple):
    """The settings that decide resampled trials, so that plans which differ in the rest
    share them.
    """

    looks: LookSizes
    trials: int
    seed: int

    @classmethod
    def of(cls, looks: LookSizes, simulation: Simulation, share: float = 1) -> Self:
        precision = simulation.precision
        wanted = share * min(_ROW_TRIALS[precision], _ROW_BUDGET[precision] / sum(looks[-1]))
        return cls(
            looks, max(1, int(wanted) // _FEWEST_ROW_TRIALS) * _FEWEST_ROW_TRIALS, simulation.seed
        )


def row_trials(
    draw: DrawArm,
    batch: RowBatch,
    progress: Progress = no_progress,
    reduce: Callable[[Arm, Arm], Draws] | None = None,
) -> Draws:
    """Draw trials patient by patient, and keep only each look's statistics."""
    return end_to_end(
        [at_each_look(*arms, batch.looks, reduce) for arms in drawn_arms(draw, batch, progress)]
    )


def drawn_arms(draw: DrawArm, batch: RowBatch, progress: Progress) -> Iterator[tuple[Arm, Arm]]:
    """The treated and the control rows of a few of the batch's trials at a time."""
    rng, arms, count = np.random.default_rng(batch.seed), batch.looks[-1], batch.trials
    step = max(1, _ROWS_AT_ONCE // sum(arms))
    for start in range(0, count, step):
        progress(start / count, "Drawing trials patient by patient")
        repeat_progress()
        some = min(step, count - start)
        yield draw(rng, (some, arms.treated), True), draw(rng, (some, arms.control), False)


def at_each_look(
    treated: Arm, control: Arm, looks: LookSizes, reduce: Callable[[Arm, Arm], Draws] | None = None
) -> Draws:
    *interims, last = (
        (reduce or _reduced)(treated.first(look.treated), control.first(look.control))
        for look in looks
    )
    return replace(last, interims=tuple(interims))


def _reduced(treated: Arm, control: Arm) -> Draws:
    from procova_core.endpoints.continuous.row_kernels import reduced_rows

    rows = (treated.outcome, treated.score, control.outcome, control.score)
    control_level, treated_level, imbalance, spread, slope, rss, se = reduced_rows(
        *map(np.ascontiguousarray, rows)
    )
    has_score = bool(spread.any() or treated.score.any())
    trials = TrialStatistics(
        treated.size,
        control.size,
        control_level,
        treated_level,
        imbalance,
        spread,
        slope,
        rss,
        has_score,
    )
    test = TTest(trials.effect, np.where(trials.fittable, se, np.inf), trials.residual_df)
    return Draws(trials, procova=test)


def normal_patients(population: Population) -> DrawArm:
    def draw(rng: np.random.Generator, shape: tuple[int, int], treated: bool) -> Arm:
        score = population.score_sd * rng.standard_normal(shape)
        noise = population.residual_sd * rng.standard_normal(shape)
        outcome = population.outcome_mean + population.slope * score + noise
        return Arm(outcome, population.score_mean + score)

    return draw


def resampler(outcome: Array, score: Array, terms: Array | None = None) -> DrawArm:
    """Draw these rows with replacement, for both arms alike."""

    def draw(rng: np.random.Generator, shape: tuple[int, int], treated: bool) -> Arm:
        rows = rng.integers(len(outcome), size=shape)
        return Arm(outcome.take(rows), score.take(rows), None if terms is None else terms[rows])

    return draw


@cached_draws
def resampled(history: History, batch: RowBatch, *, progress: Progress) -> Draws:
    rows = history.require_rows("Simulating resampled patients")
    outcome, _ = resampled_outcome(rows.observations, rows.score)
    return row_trials(resampler(outcome, rows.score), batch, progress)


@cached_draws
def resampled_with_terms(
    history: History, columns: TermRows, interaction: bool, batch: RowBatch, *, progress: Progress
) -> Draws:
    """Resample trials with extra terms.

    Each look's `procova` lacks them, and its `terms` has them.
    """
    rows = history.require_rows("Checking the extra terms")

    def reduced(treated: Arm, control: Arm) -> Draws:
        terms = TermStatistics.of(treated, control, interaction)
        return replace(_reduced(treated, control), terms=terms)

    outcome, _ = resampled_outcome(rows.observations, rows.score)
    draw = resampler(outcome[columns.complete], rows.score[columns.complete], columns.matrix)
    return row_trials(draw, batch, progress, reduced)


@dataclass(frozen=True)
class StudyApart:
    rest: HistorySummary
    others: Studies
    own: HistorySummary
    draws: Draws

    @property
    def nbytes(self) -> int:
        # The fit of each other study takes about a kilobyte.
        return self.draws.nbytes + 1_200 * len(self.others.each)


@cached_draws
def left_out(
    history: History, source: ContinuousSource, study: str, batch: RowBatch, *, progress: Progress
) -> StudyApart:
    if history.is_published:
        rest, others, own = _left_out_summary(source, study)
        draw = normal_patients(Population.like(own))
    else:
        rest, others, seen, score = leave_out(history, study, part_of(progress, 0, 0.5))
        if rest.has_score and not np.ptp(score):
            raise InputError(_NO_SPREAD)
        outcome, own = resampled_outcome(seen, score)
        draw = resampler(outcome, score)
    draws = row_trials(draw, batch, part_of(progress, 0.5, 1))
    if draws.statistics.has_score != rest.has_score or not fittable(draws).any():
        raise InputError(_NO_SPREAD)
    return StudyApart(rest, others, own, draws)


def _left_out_summary(
    source: ContinuousSource, study: str
) -> tuple[HistorySummary, Studies, HistorySummary]:
    others = [each for each in source.summaries if each.study != study]
    fit = fit_published(others, source.recalibrate)
    own = fit.scored([each for each in source.summaries if each.study == study])
    return fit.summary, describe_published(fit.scored(others)), pooled_summary(own)
