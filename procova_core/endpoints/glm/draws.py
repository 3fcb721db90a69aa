"""Simulated trials, as counts of patients and of events in each arm and stratum.

One set of patients and of normal variates serves every prior, shift and effect. The variates are
independent, but turned so that each arm's excess of events follows one Sobol dimension.

Trials are drawn only at a lattice of shifts, and serve the shifts between by importance sampling.
"""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import ClassVar, NamedTuple, Protocol, Self

import numpy as np
from scipy import special

from procova_core.core.base import Array
from procova_core.core.cache import HashedKey, cached, cached_draws
from procova_core.endpoints.glm.prior import NormalMixture
from procova_core.endpoints.glm.strata import Strata
from procova_core.endpoints.glm.terms import centred_in_each_trial
from procova_core.endpoints.interface.trials import (
    FEWEST_EVENTS_EXPECTED,
    ComparatorName,
    LookTimes,
)
from procova_core.engines.glm.family import EFFECT, GroupedData
from procova_core.engines.glm.laplace import LaplacePosterior, compiled_prob_null
from procova_core.engines.glm.likelihood_ratio import one_sided_p, without_score
from procova_core.engines.glm.newton import NormalPrior, maximise_simulated, vague
from procova_core.engines.glm.sparse import ExactPosterior
from procova_core.engines.mixture import Mixture, NormalPosterior
from procova_core.settings.trial import ArmSizes
from procova_core.simulation.batches import BATCHES, batch_means
from procova_core.simulation.sobol import sobol_normals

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


class _Variates(NamedTuple):
    """The random numbers by stage, trial and cell. A stage holds the patients that a look adds."""

    patients: Array
    seen: Array
    """The patients so far."""
    normal: Array
    uniform: Array
    spare: Array

    @property
    def nbytes(self) -> int:
        return sum(each.nbytes for each in self)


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

        if self.x.shape[1] > 3:
            return self.posterior(data, truth, prior).prob_null(cut, self.sign, levels)
        priors = self._priors(prior, data)
        found = self._screened(data, truth, cut, priors, prior.log_odds, levels)
        for mean, alike in data.extremes() if data.fewest_events.min() < 1 else ():
            found[alike] = _at_extreme(self.with_points(1), look, mean, prior, cut, tuple(levels))
        return self.refined(found, data, truth, look, prior, cut, levels)

    def refined(
        self,
        found: Array,
        data: GroupedData,
        truth: Truth,
        look: int,
        prior: NormalMixture,
        cut: float,
        levels: Sequence[float],
    ) -> Array:
        """Fit the trials that screening left as NaN."""
        if not (self.has_ties or np.isnan(found).any()):
            return found
        if not data.family.kernel_module or data.x.shape[1] > 3:
            return _completed(
                found,
                data,
                lambda some: self.posterior(some, truth, prior).prob_null(cut, self.sign, levels),
            )
        informative, flat = self._priors(prior, data)
        exact = ExactPosterior(informative, flat, prior.log_odds, maximise_simulated)
        flat_fits = _flat_fits(self, truth, look, prior.flat, cut)
        compiled_prob_null(found, flat_fits, data, exact, self.start(truth), cut, self.sign)
        if self.has_ties:
            exact.correct_ties(found, data, levels, cut, self.sign)
        return found

    def p_values(
        self, truth: Truth, look: int, name: ComparatorName, null: float, levels: Sequence[float]
    ) -> Array:
        """Test each trial likewise. The unadjusted test's null is the margin's marginal effect."""
        data, cut = self.data(truth)[look], null
        if name == "unadjusted":
            data, cut = without_score(data), self.strata.marginal(null)

        def fitted(some: GroupedData) -> Array:
            return one_sided_p(some, cut, self.sign, self.start(truth), maximise_simulated)

        if data.x.shape[1] > 3 or not levels:
            return fitted(data)
        return _completed(
            self._screened(data, truth, cut, [vague(3)] * 2, -math.inf, levels), data, fitted
        )

    def _screened(
        self,
        data: GroupedData,
        truth: Truth,
        cut: float,
        priors: list[NormalPrior],
        log_odds: float,
        levels: Sequence[float],
    ) -> Array:
        """Screen about the point of the null hypothesis that is nearest to each trial's truth."""
        from procova_core.engines.glm.screening import screened

        strata, arms = self.strata, self.looks[-1]
        level, effect, slope = self.start(truth)[:3]
        if not data.x[:, 2].any():
            level, effect = strata.family.link(strata.rate(truth.shift)), strata.marginal(effect)
        point = np.array([level + (effect - cut) * arms.treated / sum(arms), cut, slope])
        if strata.vary_between_trials:
            own_level, other = self.spare[:, :, None]
            point = point + own_level * [strata.level_sd, 0, 0]
            point += other * [strata.effect_sd * arms.treated / sum(arms), 0, strata.slope_sd]
        return screened(data, point, priors, log_odds, self.sign, levels)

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
        return batch_means(values * self.weights(truth))

    def eta(self, truth: Truth) -> Array:
        return np.tile(self.strata.eta, 2) + truth.shift + truth.effect * self.x[:, EFFECT]

    @property
    def spare(self) -> Array:
        """Two normal variates for each trial, by which its own level, slope or effect varies."""
        return _variates(self).spare

    def log_likelihood_ratios(self, truth: Truth, drawn: Truth) -> Array:
        etas = np.array([self.eta(truth), self.eta(drawn)])
        of_events, of_patients = (a[0] - a[1] for a in self.strata.family.loglike_weights(etas))
        return _events(self, drawn)[-1] @ of_events - _variates(self).seen[-1] @ of_patients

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
            for counts in zip(_variates(self).seen, _events(self, truth), strict=True)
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
def _variates(draws: TrialDraws) -> _Variates:
    strata, count, stages = draws.strata, BATCHES * draws.points, len(draws.looks)
    added = np.diff([(0, 0), *draws.looks], axis=0)
    sobol = sobol_normals(draws.seed, draws.points, 2 + 2 * stages)
    excesses = np.delete(sobol, [2, 3], axis=0).reshape(stages, 2, count)
    for arm in range(2):
        # The first dimension serves the whole trial, and the others how it is spread over stages.
        turn = np.linalg.qr(np.column_stack([np.sqrt(added[:, arm]), np.eye(stages)[:, :-1]]))[0]
        excesses[:, arm] = turn * np.sign(turn[0, 0]) @ excesses[:, arm]
    normal = _normals(draws.seed, (stages, count, 2, len(strata.shares))).copy()
    patients = _patients(draws.seed, count, draws.looks, tuple(strata.shares / strata.shares.sum()))
    along = np.sqrt(patients * (strata.family.information(strata.family.mean(strata.eta)) + 1e-200))
    wanted = excesses.transpose(0, 2, 1)
    squares = np.einsum("...i,...i", along, along)
    normal += (
        along
        * (wanted / np.sqrt(squares) - np.einsum("...i,...i", along, normal) / squares)[..., None]
    )
    normal = draws.sign * normal.reshape(stages, count, -1)
    patients = patients.reshape(normal.shape)
    return _Variates(
        patients, _so_far(patients), normal, special.ndtr(normal), draws.sign * sobol[2:4]
    )


@cached_draws
def _normals(seed: int, shape: tuple[int, ...]) -> Array:
    return np.random.default_rng([seed, 2]).standard_normal(shape)


@cached_draws
def _patients(
    seed: int, count: int, looks: tuple[ArmSizes, ...], shares: tuple[float, ...]
) -> Array:
    """Deal each stage's patients to the strata, as an array by stage, trial, arm and stratum."""
    from procova_core.simulation.binomial import multinomial_quantiles

    added = np.diff([(0, 0), *looks], axis=0)
    sizes = np.broadcast_to(added[:, None], (len(looks), count, 2)).astype(float)
    normal, uniform = _dealing(seed, (sizes.size, len(shares) - 1))
    return multinomial_quantiles(sizes.ravel(), np.array(shares), normal, uniform).reshape(
        *sizes.shape, -1
    )


@cached_draws
def _dealing(seed: int, shape: tuple[int, int]) -> Array:
    normal = np.random.default_rng([seed, 3]).standard_normal(shape[::-1])
    return np.array([normal, special.ndtr(normal)])


def _so_far(stages: Array) -> Array:
    """Accumulate the stages, several times faster than `cumsum` does along so short an axis."""
    return np.array(list(accumulate(stages))) if len(stages) > 1 else stages


@cached_draws
def _events(draws: TrialDraws, truth: Truth) -> Array:
    strata, drawn, (arm, score) = draws.strata, _variates(draws), draws.x[:, 1:3].T
    eta = draws.eta(truth)[None]
    if strata.vary_between_trials:
        level, other = drawn.spare[:, :, None]
        # No trial has both a slope and an effect of its own, so they share a dimension.
        eta = eta + strata.level_sd * level
        eta += other * (strata.slope_sd * score + strata.effect_sd * arm)
    stages = zip(drawn.patients, drawn.normal, drawn.uniform, strict=True)
    return _so_far(np.array([strata.family.quantiles(n, eta, z, u) for n, z, u in stages]))


def _completed(found: Array, data: GroupedData, fitted: Callable[[GroupedData], Array]) -> Array:
    if len(unsure := np.flatnonzero(np.isnan(found))):
        found[unsure] = fitted(data.take(unsure))
    return found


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
    return (weights / weights.mean(axis=1, keepdims=True)).ravel()


@cached_draws
def _flat_fits(draws: TrialDraws, *key: Hashable) -> Array:
    """Give room for the flat component's fits, which no change of the informative one alters."""
    return np.full((BATCHES * draws.points, 5), np.nan)
