"""Simulated trials that end at a number of events, as a few cells of a Poisson likelihood.

Three things are drawn for each look, whatever the number of patients. The cumulative hazard that
its events take is gamma, the events of the treated arm are binomial, and their total score is
normal. The risk sets are their expected ones. Counts are smoothed, as chance in the risk sets
would smooth them.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from procova_core.core.base import Array, Mask
from procova_core.core.cache import HashedKey, cached, cached_draws
from procova_core.endpoints.glm.draws import TrialDraws, Truth
from procova_core.endpoints.glm.prior import NormalMixture
from procova_core.endpoints.interface.trials import (
    FEWEST_EVENTS_EXPECTED,
    ComparatorName,
    LookTimes,
)
from procova_core.endpoints.survival.calendar import Calendar, Expected
from procova_core.endpoints.survival.composition import Composition, composition
from procova_core.engines.glm.compiled import maximise_simulated
from procova_core.engines.glm.family import GroupedData
from procova_core.engines.glm.likelihood_ratio import one_sided_p
from procova_core.engines.glm.newton import NormalPrior, vague
from procova_core.engines.glm.poisson import POISSON
from procova_core.settings.trial import ArmSizes
from procova_core.simulation.sobol import sobol_normals

_LEVELS = np.linspace(-4, 4, 9)
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(7)


class _Look(NamedTuple):
    data: GroupedData
    truths: Array
    """The level, the effect and the slope that the fit tends to, by trial or in one row for all."""
    cumulative_hazard: Array
    """The sum over each trial's patients of the true hazard that they have been through."""
    excess: Array
    """The treated arm's events, less their share by the true hazards of those at risk."""


class _Looks(list[_Look]):
    @property
    def nbytes(self) -> int:
        return sum(3 * look.data.events.nbytes for look in self)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SurvivalDraws(TrialDraws):
    has_ties, screens_tests, widest_curve = False, False, 1.5
    calendar: Calendar
    events: tuple[int, ...]
    """The events at each look."""
    null: float
    marginal_null: float
    """The null's effect for the log-rank test."""

    @cached_property
    def cache_key(self) -> HashedKey:
        return HashedKey((self.world, self.sign, self.seed, self.points, self.null))

    @cached_property
    def world(self) -> HashedKey:
        """All that decides the expected trial."""
        patients = self.strata.cache_key, self.looks[-1], self.interaction
        return HashedKey((*patients, self.calendar.cache_key, self.events))

    def expected(self, truth: Truth) -> Expected:
        return Expected(self.calendar, self.strata, self.looks[-1], truth)

    def start(self, truth: Truth) -> Array:
        return np.array(_outline(_World(self), truth).looks[-1][:3])

    def data(self, truth: Truth) -> list[GroupedData]:
        return [look.data for look in _drawn(self, truth)]

    def drawn_at(self, truth: Truth) -> Truth:
        if self.strata.vary_between_trials:
            return truth
        step = self.step * min(self.events[-1] ** -0.5, 0.35)
        return Truth(step * round(truth.shift / step) + 0.0, truth.effect)

    def log_likelihood_ratios(self, truth: Truth, drawn: Truth) -> Array:
        last, shift = _drawn(self, drawn)[-1], truth.shift - drawn.shift
        return shift * last.data.by_arm[0].sum(axis=0) - math.expm1(shift) * last.cumulative_hazard

    @property
    def spare(self) -> Array:
        return self.sign * sobol_normals(self.seed, self.points, 2 + 3 * len(self.events))[[2, 3]]

    def _priors(self, prior: NormalMixture, data: GroupedData) -> list[NormalPrior]:
        return prior.on_coefficients(3, False)

    def _extremes(self, data: GroupedData) -> Iterable[tuple[float, Mask]]:
        """Trials with no event differ in their exposure, so no usual one can stand for them."""
        return ()

    def _null_points(self, data: GroupedData, truth: Truth, look: int, cut: float) -> Array:
        share = _outline(_World(self), truth).looks[look].treated_share
        level, effect, slope = _drawn(self, truth)[look].truths.T
        return np.array([level + (effect - cut) * share, np.full_like(level, cut), slope]).T

    def p_values(
        self, truth: Truth, look: int, name: ComparatorName, null: float, levels: Sequence[float]
    ) -> Array:
        """Test by Wald's statistic, which stands for Cox's, or by the log-rank one."""
        data, start = self.data(truth)[look], self.start(truth)
        if name == "unadjusted":
            return special.ndtr(-self.sign * self._log_rank(truth, look))
        mode = maximise_simulated(data, vague(3), start)
        found = special.ndtr(-self.sign * (mode.beta[:, 1] - null) / mode.effect_sd)
        if len(empty := np.flatnonzero(data.fewest_events < 0.5)):
            found[empty] = one_sided_p(data.take(empty), null, self.sign, start, maximise_simulated)
        return found

    def _log_rank(self, truth: Truth, look: int) -> Array:
        outline, (treated, control) = (
            _outline(_World(self), truth),
            self.data(truth)[look].by_arm[0],
        )
        odds, events = self.expected(truth).at_risk(outline.times[look])
        share = special.expit(np.log(odds) + self.marginal_null)
        mean, variance = (
            np.average(x, weights=events + 1e-300) for x in (share, share * (1 - share))
        )
        own, total = outline.looks[look].treated_share, np.maximum(treated + control, 1e-9)
        # The statistic's variance, unlike that of the count, is within steps of time.
        spread = math.sqrt(outline.looks[look].efficiency) if self.strata.columns is None else 1
        kept, excess = math.sqrt(outline.looks[look].retained), _drawn(self, truth)[look].excess
        moved = treated - excess - total * own
        variance = np.maximum(total * variance + (1 - 2 * mean) * moved, 1e-12)
        # Risk sets that have moved also move the gap between the true share and the null's.
        gap = total * (own - mean) * kept + moved * (1 - mean * (1 - mean) / (own * (1 - own)))
        return (excess * spread + gap) / np.sqrt(variance)

    def look_times(self, truth: Truth) -> LookTimes:
        strata = self.strata
        levels, weights = (strata.level_sd * _NODES, _WEIGHTS) if strata.level_sd else ([0.0], [1])
        each = [
            self.expected(Truth(truth.shift + x, truth.effect)).mean_times(self.events)
            for x in levels
        ]
        duration, patients = np.average(each, axis=0, weights=weights)
        return LookTimes(patients, duration)

    def enough_events(self, null: float) -> tuple[float, float]:
        return _fewest_shift(_World(self), null), math.inf

    @property
    def control_information(self) -> float:
        return self.events[-1] * self.looks[-1].control / sum(self.looks[-1])

    def typical(self, arms: ArmSizes, effects: Array) -> GroupedData:
        look = self.looks.index(arms)
        own = _outline(_World(self), Truth(0.0, self.null)).looks[look]
        truths = np.column_stack(np.broadcast_arrays(own.level, effects, own.slope))
        planned = _outline(_World(self), Truth(0.0, self.null + self.sign * 0.5)).looks[look]
        rise = (special.logit(planned.treated_share) - special.logit(own.treated_share)) * self.sign
        share = special.expit(special.logit(own.treated_share) + 2 * rise * (effects - self.null))
        count = np.full(len(effects), float(self.events[look]))
        return _cells(own, truths, np.array([share, count, count * share, count]), 0 * count)


class _World(NamedTuple):
    """Draws, as a key to what does not depend on their random numbers."""

    draws: SurvivalDraws

    @property
    def cache_key(self) -> HashedKey:
        return self.draws.world


class _Outline(NamedTuple):
    looks: list[Composition]
    times: list[float]
    most: float
    """The events that the longest trial expects."""

    @property
    def nbytes(self) -> int:
        return 500 * len(self.looks)


@cached_draws
def _outline(world: _World, truth: Truth) -> _Outline:
    draws = world.draws
    expected, x = draws.expected(truth), draws.x[:, 1:]
    start = np.array([truth.effect, draws.strata.line[1], *[0] * (x.shape[1] - 2)])
    times = expected.time_of(draws.events).tolist()
    looks = [
        composition(expected, time, min(events, expected.most), x, start)
        for time, events in zip(times, draws.events, strict=True)
    ]
    return _Outline(looks, times, expected.most)


@cached
def _fewest_shift(world: _World, null: float) -> float:
    """Find the shift below which the longest null trial expects under half its events.

    It is higher where an arm would then expect too few.
    """
    draws = world.draws
    followed = draws.calendar.followed(draws.calendar.longest)
    low, high = -40.0, 40.0
    for _ in range(20):
        middle = (low + high) / 2
        events = followed @ draws.expected(Truth(middle, null)).events.sum(axis=2)
        too_few = events.min() < FEWEST_EVENTS_EXPECTED or events.sum() < draws.events[-1] / 2
        low, high = (middle, high) if too_few else (low, middle)
    return high


def _cells(own: Composition, truths: Array, counts: Array, score_z: Array) -> GroupedData:
    """Lay trials out in each arm's cells, at three scores that have the events' mean and SD."""
    from procova_core.endpoints.survival.kernels import spread_over_cells

    scores, weights = [0.0], [[1.0], [1.0]]
    if own.score_sd > 1e-4:
        reach = 3**0.5 * own.score_sd
        gaps = (own.score_gap / reach * (arm - own.treated_share) for arm in (1, 0))
        means = (min(max(gap, -0.7), 0.7) for gap in gaps)
        scores = [own.score_mean + reach * step for step in (-1, 0, 1)]
        weights = [[1 / 6 + m * (m - 1) / 2, 2 / 3 - m * m, 1 / 6 + m * (m + 1) / 2] for m in means]
    x = np.array([(1, arm, score) for arm in (1, 0) for score in scores])
    scales = POISSON.mean(-x @ truths.T)
    return GroupedData(
        POISSON, x, *spread_over_cells(counts, score_z, np.array(weights), scales).mT
    )


@cached_draws
def _normals(seed: int, points: int, sign: int, shares: tuple[float, ...]) -> Array:
    """Give each look's three variates, for sums that have these shares of the information."""
    information = np.array(shares)
    sobol = sobol_normals(seed, points, 2 + 3 * len(information))
    stages = np.delete(sobol, [2, 3], axis=0).reshape(len(information), 3, -1)
    added = np.sqrt(np.diff(information, prepend=0))
    # The first dimensions serve the whole trial, and the others how it is spread over stages.
    turn = np.linalg.qr(np.column_stack([added, np.eye(len(added))[:, 1:]]))[0]
    weights = np.tril(np.ones(len(added)) * added) / np.sqrt(information)[:, None]
    return sign * np.tensordot(weights @ turn * np.sign(turn[0, 0]), stages, 1)


def _departures(
    draws: SurvivalDraws, truth: Truth, outline: _Outline
) -> tuple[Array, Array, float]:
    """Give what each trial adds to the coefficients, and the most events that it can expect.

    The last result is how fast the log odds of an event being a treated one follow the effect.
    """
    if not (strata := draws.strata).vary_between_trials:
        return np.zeros((1, 3)), np.array([outline.most]), 0.0
    level, other = draws.spare
    added = np.column_stack(
        [strata.level_sd * level, strata.effect_sd * other, strata.slope_sd * other]
    )
    overall = added[:, 0] + outline.looks[-1].treated_share * added[:, 1]
    grid = _LEVELS * max(overall.std(), 1e-6)
    most = [draws.expected(Truth(truth.shift + x, truth.effect)).most for x in grid]
    rise = 0.0
    if reach := min(strata.effect_sd, 1):
        ends = (
            _outline(_World(draws), Truth(truth.shift, truth.effect + x)) for x in (-reach, reach)
        )
        rise = np.diff([special.logit(end.looks[-1].treated_share) for end in ends])[0] / (
            2 * reach
        )
    return added, np.exp(np.interp(overall, grid, np.log(np.maximum(most, 1e-300)))), rise


@cached_draws
def _drawn(draws: SurvivalDraws, truth: Truth) -> _Looks:
    from procova_core.endpoints.survival.kernels import counts_at_look

    outline, found = _outline(_World(draws), truth), _Looks()
    added, most, rise = _departures(draws, truth, outline)
    reached = np.minimum(draws.events, max(outline.most, 1e-9))
    normals = _normals(draws.seed, draws.points, draws.sign, tuple(reached / reached[-1]))
    for own, events, z in zip(outline.looks, draws.events, normals, strict=True):
        shares = special.expit(special.logit(own.treated_share) + rise * added[:, 1])
        counts = counts_at_look(float(events), most, shares, own.depletion, z)
        truths, (share, count, treated, hazard) = added + own[:3], counts
        truths[:, 1] = draws.null + (truths[:, 1] - draws.null) * math.sqrt(
            own.efficiency * own.retained
        )
        data = _cells(own, truths, counts, z[2])
        found.append(_Look(data, truths, hazard.copy(), treated - count * share))
    return found
