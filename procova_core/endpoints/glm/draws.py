"""Simulated trials, as counts of patients and of events in each arm and stratum.

Trials are drawn only at a lattice of shifts, and serve the shifts between by importance sampling.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NamedTuple, Protocol, Self

import numpy as np

from procova_core.core.base import Array, Mask
from procova_core.core.cache import HashedKey, cached, cached_draws
from procova_core.endpoints.glm.prior import NormalMixture
from procova_core.endpoints.glm.strata import Strata
from procova_core.endpoints.glm.terms import centred_in_each_trial
from procova_core.endpoints.glm.variates import ByStage, Variates, so_far
from procova_core.endpoints.interface.trials import (
    FEWEST_EVENTS_EXPECTED,
    ComparatorName,
    LookTimes,
)
from procova_core.engines.glm.compiled import (
    fitted_prob_null,
    has_kernels,
    maximise_simulated,
    screened,
)
from procova_core.engines.glm.family import EFFECT, GroupedData
from procova_core.engines.glm.laplace import LaplacePosterior
from procova_core.engines.glm.likelihood_ratio import one_sided_p, without_score
from procova_core.engines.glm.newton import NormalPrior, vague
from procova_core.engines.glm.sparse import FEWEST_FOR_R_STAR, ExactPosterior
from procova_core.engines.mixture import Mixture, NormalPosterior
from procova_core.settings.trial import ArmSizes
from procova_core.simulation.batches import BATCHES

# Where events are so few that the level has less information than this, a step stays at 0.35.
_LEAST_INFORMATION = 8
_SHIFTS = 40 * np.sinh(np.linspace(-4, 4, 401)) / np.sinh(4)


class Truth(NamedTuple):
    shift: float
    effect: float


class BatchPosterior(Protocol):
    """The posterior of the effect in each trial of a batch."""

    def prob_null(self, cut: float, sign: int, levels: Sequence[float]) -> Array:
        """Give the probability of no benefit, which need be accurate only near the `levels`."""

    def as_normals(self) -> Mixture[NormalPosterior]: ...


@dataclass(frozen=True, eq=False, repr=False)
class TrialDraws:
    strata: Strata
    looks: tuple[ArmSizes, ...]
    sign: int
    """The direction of benefit, which mirrors the draws so that the opposite event agrees."""
    seed: int
    points: int
    interaction: bool = False
    step: int = 1
    """The lattice's step, in standard errors of a trial's level. Half of one from the nearest
    point, the weights raise a variance by exp(1/4) at most, and by a twelfth on average."""

    has_ties: ClassVar[bool] = True
    """Whether counts are whole, so that many trials can lie at one distance from a bound."""
    screens_tests: ClassVar[bool] = True
    """Whether p-values are exact only near a test's levels, and so serve no other test."""
    widest_curve: ClassVar[float] = 3

    @cached_property
    def cache_key(self) -> HashedKey:
        trials = self.strata.cache_key, self.looks, self.interaction
        return HashedKey((type(self), *trials, self.sign, self.seed, self.points))

    def posterior(self, data: GroupedData, truth: Truth, prior: NormalMixture) -> BatchPosterior:
        """Give the posterior in each of these trials, which were drawn at this truth."""
        priors = self._priors(prior, data)
        return LaplacePosterior.of(
            data, priors, prior.log_odds, self.start(truth), maximise_simulated
        )

    def prob_null(
        self, truth: Truth, look: int, prior: NormalMixture, cut: float, levels: Sequence[float]
    ) -> Array:
        """Give each trial's probability of no benefit, or one on the same side of the `levels`."""
        data = self.data(truth)[look]
        if not has_kernels(data):
            return self.posterior(data, truth, prior).prob_null(cut, self.sign, levels)
        priors, point = self._priors(prior, data), self._null_points(data, truth, look, cut)
        found = screened(data, point, priors, prior.log_odds, self.sign, levels)
        some = data.take(unsure := np.flatnonzero(np.isnan(found)))
        if extremes := list(self._extremes(some)):
            for mean, alike in extremes:
                found[unsure[alike]] = _at_extreme(
                    self.with_points(1), look, mean, prior, cut, tuple(levels)
                )
            some = data.take(unsure := np.flatnonzero(np.isnan(found)))
        if not len(unsure):
            return found
        fitted = fitted_prob_null(some, self.start(truth), priors, prior.log_odds, self.sign, cut)
        if self.has_ties and some.fewest_events.min() < FEWEST_FOR_R_STAR:
            exact = ExactPosterior(priors[0], priors[1], prior.log_odds, maximise_simulated)
            exact.correct_ties(fitted, some, levels, cut, self.sign, len(found))
        found[unsure] = fitted
        return found

    def _extremes(self, data: GroupedData) -> Iterable[tuple[float, Mask]]:
        """Give the trials in which r* fails, as `GroupedData.extremes` does."""
        return data.extremes() if data.fewest_events.min(initial=1) < 1 else ()

    def p_values(
        self, truth: Truth, look: int, name: ComparatorName, null: float, levels: Sequence[float]
    ) -> Array:
        """Test each trial likewise. The unadjusted test's null is the margin's marginal effect."""
        data, cut = self.data(truth)[look], null
        if name == "unadjusted":
            data, cut = without_score(data), self.strata.marginal(null)

        def fitted(some: GroupedData) -> Array:
            return one_sided_p(some, cut, self.sign, self.start(truth), maximise_simulated)

        if not (has_kernels(data) and levels):
            return fitted(data)
        point = self._null_points(data, truth, look, cut)
        found = screened(data, point, [vague(3)] * 2, -math.inf, self.sign, levels)
        if len(unsure := np.flatnonzero(np.isnan(found))):
            found[unsure] = fitted(data.take(unsure))
        return found

    def _null_points(self, data: GroupedData, truth: Truth, look: int, cut: float) -> Array:
        """Give the coefficients on the null hypothesis that are nearest to each trial's truth."""
        strata, arms = self.strata, self.looks[-1]
        level, effect, slope = self.start(truth)[:3]
        if not data.x[:, 2].any():
            level, effect = strata.family.link(strata.rate(truth.shift)), strata.marginal(effect)
        point = np.array([level + (effect - cut) * arms.treated / sum(arms), cut, slope])
        if strata.vary_between_trials:
            by_other = [strata.effect_sd * arms.treated / sum(arms), 0, strata.slope_sd]
            spreads = np.column_stack([[strata.level_sd, 0, 0], by_other])
            point = (point[:, None] + spreads @ self.spare).T
        return point

    def _priors(self, prior: NormalMixture, data: GroupedData) -> list[NormalPrior]:
        each = prior.on_coefficients(data.x.shape[1], self.interaction)
        return [centred_in_each_trial(one, data, 3 + self.interaction) for one in each]

    @property
    def one_by_one(self) -> "TrialDraws":
        """Simulated trials with the same settings, for a subclass that sums over
        outcomes instead.
        """
        return self

    def with_points(self, points: int) -> Self:
        return replace(self, points=points)

    @cached_property
    def x(self) -> Array:
        """The model's row for each cell: the treated strata, and then the controls."""
        strata = self.strata
        arm, score = np.repeat([1.0, 0.0], len(strata.scores)), np.tile(strata.scores, 2)
        further = [arm * (score - strata.shares @ strata.scores)] if self.interaction else []
        further += [] if strata.columns is None else [np.tile(strata.columns, (2, 1))]
        return np.column_stack([np.ones_like(arm), arm, score, *further])

    def start(self, truth: Truth) -> Array:
        """Give coefficients that are near each trial's fit."""
        level, slope = self.strata.line
        level = min(max(level + truth.shift, -12), 12)
        return np.array([level, truth.effect, slope, *[0] * (self.x.shape[1] - 3)])

    def drawn_at(self, truth: Truth) -> Truth:
        """Give the truth whose trials serve for this one."""
        if self.strata.vary_between_trials or not 0 < abs(truth.shift) < _SHIFTS[-1]:
            return truth
        distances = _distances(self.strata, self.looks[-1], truth.effect)
        nearest = self.step * round(float(np.interp(truth.shift, _SHIFTS, distances)) / self.step)
        return Truth(
            float(np.interp(nearest, distances, _SHIFTS)) if nearest else 0.0, truth.effect
        )

    def weights(self, truth: Truth) -> Array:
        """Give the likelihood ratio of each trial that serves for `truth`, with mean 1 by batch."""
        drawn = self.drawn_at(truth)
        return np.ones(BATCHES * self.points) if drawn == truth else _weights(self, truth, drawn)

    def average(self, values: Array, truth: Truth) -> Array:
        """Give each batch's mean under `truth`. The trials run along the last axis of `values`."""
        by_batch = values.reshape(*values.shape[:-1], BATCHES, -1)
        return np.vecdot(by_batch, self.weights(truth).reshape(BATCHES, -1)) / self.points

    def eta(self, truth: Truth) -> Array:
        control = self.strata.eta + truth.shift
        return np.concatenate([control + truth.effect, control])

    @cached_property
    def variates(self) -> Variates:
        shares = self.strata.shares / self.strata.shares.sum()
        return Variates(self.seed, self.points, self.looks, tuple(shares.tolist()))

    @property
    def spare(self) -> Array:
        """Two normal variates for each trial, by which its own level, slope or effect varies."""
        return self.sign * self.variates.spare

    def log_likelihood_ratios(self, truth: Truth, drawn: Truth) -> Array:
        etas = np.array([self.eta(truth), self.eta(drawn)])
        of_events, of_patients = (a[0] - a[1] for a in self.strata.family.loglike_weights(etas))
        return _events(self, drawn)[-1] @ of_events - self.variates.seen[-1] @ of_patients

    def look_times(self, truth: Truth) -> LookTimes:
        return LookTimes.of(self.looks)

    def enough_events(self, null: float) -> tuple[float, float]:
        """Give the range of shifts at which each arm of a null trial expects enough."""
        return _enough_events(self.strata, self.looks[-1], null)

    @property
    def control_information(self) -> float:
        """The control arm's information on its level."""
        one = self.strata.family.information(np.asarray(self.strata.rate()))
        return self.looks[-1].control * float(one)

    def typical(self, arms: ArmSizes, effects: Array) -> GroupedData:
        """Give a trial for each effect, in which each cell has exactly its expected events."""
        strata = self.strata
        patients = np.tile(np.outer(arms, strata.shares).ravel(), (len(effects), 1))
        means = strata.family.mean(np.tile(strata.eta, 2) + effects[:, None] * self.x[:, EFFECT])
        return self.grouped(patients, patients * means)

    def effects(self, truth: Truth) -> Array:
        """Give each trial's own true effect."""
        return truth.effect + self.strata.effect_sd * self.spare[1]

    def grouped(self, patients: Array, events: Array) -> GroupedData:
        """Put counts, by trial and cell, into the form in which they are analysed."""
        return GroupedData(self.strata.family, self.x, patients, events)

    def data(self, truth: Truth) -> list[GroupedData]:
        """Give the trials' data at each look."""
        return [
            self.grouped(*counts)
            for counts in zip(self.variates.seen, _events(self, truth), strict=True)
        ]


@cached
def _enough_events(strata: Strata, arms: ArmSizes, null: float) -> tuple[float, float]:
    most, ends = strata.family.largest_mean, []
    for patients, effect in zip(arms, (null, 0), strict=True):
        rate = min(FEWEST_EVENTS_EXPECTED / patients, 0.99 * most)
        ends.append([strata.shift_to(each) - effect for each in (rate, most - rate)])
    return max(low for low, _ in ends), min(high for _, high in ends)


@cached
def _distances(strata: Strata, arms: ArmSizes, effect: float) -> Array:
    """Give the distance of each of the `_SHIFTS` from 0, in standard errors of a trial's level."""
    middles = (_SHIFTS[1:] + _SHIFTS[:-1]) / 2
    information = arms.treated * strata.information(middles + effect)
    information += arms.control * strata.information(middles)
    steps = np.sqrt(np.maximum(information, _LEAST_INFORMATION)) * np.diff(_SHIFTS)
    distances = np.append(0, np.cumsum(steps))
    return distances - distances[len(distances) // 2]


@cached_draws
def _normals(draws: TrialDraws) -> ByStage:
    family = draws.strata.family
    return draws.variates.normals(family.information(family.mean(draws.strata.eta)), draws.sign)


@cached_draws
def _events(draws: TrialDraws, truth: Truth) -> ByStage:
    strata, (arm, score), eta = draws.strata, draws.x[:, 1:3].T, draws.eta(truth)[:, None]
    if strata.vary_between_trials:
        # No trial has both a slope and an effect of its own, so they share a dimension.
        other = strata.slope_sd * score + strata.effect_sd * arm
        eta = eta + np.column_stack([strata.level_sd + 0 * other, other]) @ draws.spare
    stages = zip(draws.variates.added, _normals(draws), strict=True)
    return so_far(strata.family.quantiles(patients, eta.T, normal) for patients, normal in stages)


@cached
def _at_extreme(
    draws: TrialDraws,
    look: int,
    mean: float,
    prior: NormalMixture,
    cut: float,
    levels: tuple[float, ...],
) -> float:
    """Give the null's probability in the usual trial whose patients all have this outcome."""
    patients = np.outer(draws.looks[look], draws.strata.shares).reshape(1, -1)
    data = draws.grouped(patients, mean * patients)
    return draws.posterior(data, Truth(0, 0), prior).prob_null(cut, draws.sign, levels)[0]


@cached_draws
def _weights(draws: TrialDraws, truth: Truth, drawn: Truth) -> Array:
    logs = draws.log_likelihood_ratios(truth, drawn)
    weights = np.exp(logs - logs[0]).reshape(BATCHES, -1)
    weights *= draws.points / weights.sum(axis=1, keepdims=True)
    return weights.ravel()
