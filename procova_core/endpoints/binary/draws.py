"""Simulated trials, as counts of patients and of events in each arm and kind of patient.

One set of patients and of normal variates serves every prior, shift and effect. The variates are
independent, but turned so that each arm's excess of events follows one Sobol dimension.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from scipy import special

from procova_core.base import Array
from procova_core.cache import cached
from procova_core.endpoints.binary.newton import EventData, chance
from procova_core.endpoints.binary.population import PatientKinds
from procova_core.settings.trial import ArmSizes
from procova_core.simulation.batches import BATCHES
from procova_core.simulation.sobol import sobol_points


class Truth(NamedTuple):
    shift: float
    effect: float


class _Variates(NamedTuple):
    """Indexed by stage, trial and cell. A stage holds the patients that a look adds."""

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
class EventDraws:
    kinds: PatientKinds
    looks: tuple[ArmSizes, ...]
    sign: int
    """Mirrors the draws, so that the opposite event gives the very same digits."""
    seed: int
    points: int
    interaction: bool = False

    @cached_property
    def cache_key(self) -> tuple[object, ...]:
        return (
            self.kinds.cache_key,
            self.looks,
            self.sign,
            self.seed,
            self.points,
            self.interaction,
        )

    def with_points(self, points: int) -> "EventDraws":
        return replace(self, points=points)

    @cached_property
    def x(self) -> Array:
        """The model's row for each cell: the treated kinds, and then the controls."""
        kinds = self.kinds
        arm, score = np.repeat([1.0, 0.0], len(kinds.scores)), np.tile(kinds.scores, 2)
        further = [arm * (score - kinds.shares @ kinds.scores)] * self.interaction
        further += [] if kinds.columns is None else [np.tile(kinds.columns, (2, 1))]
        return np.column_stack([np.ones_like(arm), arm, score, *further])

    def start(self, truth: Truth) -> Array:
        """Near each trial's fit."""
        weights = np.sqrt(self.kinds.shares)
        line = np.column_stack([weights, weights * self.kinds.scores])
        level, slope = np.linalg.lstsq(line, weights * self.kinds.log_odds)[0]
        level = np.clip(level + truth.shift, -12, 12)
        return np.array([level, truth.effect, slope, *[0] * (self.x.shape[1] - 3)])

    def effects(self, truth: Truth) -> Array:
        """Each trial's own."""
        return truth.effect + self.kinds.effect_sd * _variates(self).spare[1]

    def data(self, truth: Truth) -> list[EventData]:
        """At each look."""
        return [
            EventData(self.x, *counts)
            for counts in zip(_variates(self).seen, _events(self, truth), strict=True)
        ]


@cached(megabytes=128)
def _variates(draws: EventDraws) -> _Variates:
    kinds, count, stages = draws.kinds, BATCHES * draws.points, len(draws.looks)
    rng, added = np.random.default_rng([draws.seed, 2]), np.diff([(0, 0), *draws.looks], axis=0)
    sobol = special.ndtri(sobol_points(draws.seed, draws.points, 2 + 2 * stages))
    excesses = np.delete(sobol, [2, 3], axis=0).reshape(stages, 2, count)
    for arm in range(2):
        # The first dimension serves the whole trial, and the others how it is spread over stages.
        turn = np.linalg.qr(np.column_stack([np.sqrt(added[:, arm]), np.eye(stages)[:, :-1]]))[0]
        excesses[:, arm] = turn * np.sign(turn[0, 0]) @ excesses[:, arm]
    normal = rng.standard_normal((stages, count, 2, len(kinds.shares)))
    shares = kinds.shares / kinds.shares.sum()
    patients = rng.multinomial(added[:, None], shares, (stages, count, 2)).astype(float)
    along = np.sqrt(patients * chance(kinds.log_odds) * chance(-kinds.log_odds))
    along /= np.linalg.norm(along, axis=-1, keepdims=True)
    wanted = excesses.transpose(0, 2, 1)
    normal += along * (wanted - np.sum(along * normal, axis=-1))[..., None]
    normal = draws.sign * normal.reshape(stages, count, -1)
    patients = patients.reshape(normal.shape)
    return _Variates(
        patients, _so_far(patients), normal, special.ndtr(normal), draws.sign * sobol[2:4]
    )


def _so_far(stages: Array) -> Array:
    """Several times quicker than `cumsum` along so short an axis."""
    return np.array(list(accumulate(stages))) if len(stages) > 1 else stages


@cached(megabytes=48)
def _events(draws: EventDraws, truth: Truth) -> Array:
    from procova_core.endpoints.binary.kernels import binomial_quantiles

    kinds, drawn, (arm, score) = draws.kinds, _variates(draws), draws.x[:, 1:3].T
    log_odds = (np.tile(kinds.log_odds, 2) + truth.shift + truth.effect * arm)[None]
    if kinds.level_sd or kinds.slope_sd or kinds.effect_sd:
        level, other = drawn.spare[:, :, None]
        # No trial has both a slope and an effect of its own, so they share a dimension.
        log_odds = log_odds + kinds.level_sd * level
        log_odds += other * (kinds.slope_sd * score + kinds.effect_sd * arm)
    stages = zip(drawn.patients, drawn.normal, drawn.uniform, strict=True)
    return _so_far(np.array([binomial_quantiles(n, log_odds, z, u) for n, z, u in stages]))
