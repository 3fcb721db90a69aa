"""The random numbers of simulated trials, which serve every prior, shift and effect.

A stage holds the patients that a look adds. The normal variates are independent, but turned so that
each arm's excess of events follows one Sobol dimension.
"""

from collections.abc import Iterable
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from procova_core.core.base import Array
from procova_core.core.cache import cached_draws
from procova_core.settings.trial import ArmSizes
from procova_core.simulation.batches import BATCHES
from procova_core.simulation.sobol import sobol_normals


class ByStage(list[Array]):
    """An array by trial and cell for each stage."""

    @property
    def nbytes(self) -> int:
        return sum(each.nbytes for each in self)


def so_far(stages: Iterable[Array]) -> ByStage:
    return ByStage(accumulate(stages))


class Variates(NamedTuple):
    """The trials of one seed, whose patients fall into strata with these `shares`."""

    seed: int
    points: int
    looks: tuple[ArmSizes, ...]
    shares: tuple[float, ...]

    @property
    def added(self) -> ByStage:
        """The patients that each stage adds."""
        return _added(self)

    @property
    def seen(self) -> ByStage:
        """The patients so far at each look."""
        return _seen(self) if len(self.looks) > 1 else _added(self)

    @property
    def spare(self) -> Array:
        """Two normal variates for each trial, which its events do not use."""
        return sobol_normals(self.seed, self.points, 2 + 2 * len(self.looks))[2:4]

    def normals(self, information: Array, sign: int) -> ByStage:
        """Give the events' variates, where a patient of each stratum has this information."""
        from procova_core.endpoints.glm.kernels import with_excesses

        normals = _independent(self.seed, self.points, len(self.looks), len(self.shares))
        stages = zip(
            normals, self.added, _excesses(self.seed, self.points, self.looks), strict=True
        )
        return ByStage(
            with_excesses(normal, patients.T, information + 1e-200, excesses, float(sign)).T
            for normal, patients, excesses in stages
        )


def _stage_sizes(looks: tuple[ArmSizes, ...]) -> Array:
    return np.diff([(0, 0), *looks], axis=0).astype(float)


@cached_draws
def _excesses(seed: int, points: int, looks: tuple[ArmSizes, ...]) -> Array:
    """Give the standardised excess of events by stage, arm and trial."""
    added, stages = _stage_sizes(looks), len(looks)
    sobol = sobol_normals(seed, points, 2 + 2 * stages)
    excesses = np.delete(sobol, [2, 3], axis=0).reshape(stages, 2, -1)
    for arm in range(2):
        # The first dimension serves the whole trial, and the others how it is spread over stages.
        turn = np.linalg.qr(np.column_stack([np.sqrt(added[:, arm]), np.eye(stages)[:, :-1]]))[0]
        excesses[:, arm] = turn * np.sign(turn[0, 0]) @ excesses[:, arm]
    return excesses


@cached_draws
def _independent(seed: int, points: int, stages: int, strata: int) -> Array:
    """Give normal variates by stage, cell and trial."""
    shape = (stages, BATCHES * points, 2 * strata)
    return np.random.default_rng([seed, 2]).standard_normal(shape).mT.copy()


@cached_draws
def _for_strata(seed: int, points: int, stages: int, strata: int) -> Array:
    """Give normal variates for all strata but the last, by stratum, stage and arm, and trial."""
    shape = (strata - 1, stages, BATCHES * points, 2)
    normals = np.random.default_rng([seed, 3]).standard_normal(shape).mT.copy()
    return normals.reshape(strata - 1, 2 * stages, BATCHES * points)


@cached_draws
def _added(variates: Variates) -> ByStage:
    """Draw the multinomial counts of patients, as one binomial after another."""
    from procova_core.simulation.binomial import binomial_quantiles

    seed, points, looks, shares = variates
    left = np.repeat(_stage_sizes(looks).reshape(-1, 1), BATCHES * points, axis=1)
    counts = np.empty((len(left), len(shares), BATCHES * points))
    for at, normal in enumerate(_for_strata(seed, points, len(looks), len(shares))):
        log_odds = np.full((len(left), 1), np.log(shares[at] / np.sum(shares[at + 1 :])))
        counts[:, at] = binomial_quantiles(left, log_odds, normal)
        left -= counts[:, at]
    counts[:, -1] = left
    return ByStage(counts.reshape(len(looks), 2 * len(shares), -1).mT)


@cached_draws
def _seen(variates: Variates) -> ByStage:
    return so_far(variates.added)
