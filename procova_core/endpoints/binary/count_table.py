"""With no score, a trial is two counts of events, and every pair of them can be analysed exactly.

The posterior is integrated over a lattice of the two arms' log odds, where the likelihood is a
product of two binomials and the prior one of the level's and the effect's normals.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import special

from procova_core.core.base import Array
from procova_core.core.cache import HashedKey, cached_draws
from procova_core.endpoints.glm.draws import BatchPosterior, TrialDraws, Truth
from procova_core.endpoints.glm.prior import NormalComponent, NormalMixture
from procova_core.endpoints.interface.trials import ComparatorName
from procova_core.engines.glm.binomial import BINOMIAL
from procova_core.engines.glm.family import GroupedData
from procova_core.engines.mixture import Mixture, NormalPosterior, mix
from procova_core.settings.trial import ArmSizes
from procova_core.simulation.batches import BATCHES

MOST_PAIRS = 40_000
"""Beyond so many pairs of counts, the sum over them takes longer than a simulation."""
_MOST_NODES = 1_600


class _Lattice(NamedTuple):
    """Nodes for the log odds of each arm, at even steps about the informative component's level."""

    arms: ArmSizes
    centre: float
    step: float
    treated_steps: int
    control_steps: int
    effect_variance: float

    @classmethod
    def of(cls, arms: ArmSizes, prior: NormalMixture) -> Self | None:
        """Give None where the prior is too wide, or its effect too narrow, for such a lattice."""
        informative, flat = prior.informative, prior.flat
        # A likelihood's SD is at least 2 / √n. At half that, the sums are right to about 1e-8.
        step = min(0.25, max(arms) ** -0.5)
        level_sd = math.sqrt(max(flat.level_variance, informative.level_variance))
        reach = max(7 * level_sd, math.log(max(arms)) + 5 + abs(informative.level))
        reach += abs(informative.level - flat.level)
        steps = (
            math.ceil(x / step) for x in (math.hypot(reach, 6 * flat.effect_variance**0.5), reach)
        )
        lattice = cls(arms, informative.level, step, next(steps), next(steps), flat.effect_variance)
        return (
            lattice
            if 2 * lattice.treated_steps < _MOST_NODES and flat.effect_variance > 1
            else None
        )

    def nodes(self, steps: int) -> Array:
        return self.centre + self.step * np.arange(-steps, steps + 1)

    def level_weights(self, part: NormalComponent) -> Array:
        nodes = self.nodes(self.control_steps)
        weights = np.exp(-((nodes - part.level) ** 2) / part.level_variance / 2)
        if part.level == self.centre and (share := part.level_variance / self.step**2) < 1 / 3:
            # Three nodes keep the variance of a prior that is narrower than the lattice.
            weights[self.control_steps - 1 : self.control_steps + 2] = (
                share / 2,
                1 - share,
                share / 2,
            )
        return weights / weights.sum()


def _binomial(n: int, eta: Array) -> Array:
    """Give the probability of each count of events among n patients, by count and log odds."""
    counts, (of_events, of_patients) = np.arange(n + 1.0)[:, None], BINOMIAL.loglike_weights(eta)
    ways = -special.betaln(counts + 1, n - counts + 1) - math.log(n + 1)
    return np.exp(np.maximum(ways + counts * of_events - n * of_patients, -300))


@cached_draws
def _over_effects(lattice: _Lattice, power: int, cut: float | None) -> Array:
    """Integrate the treated arm's likelihood, times the effect to a `power`, up to any `cut`.

    The result is indexed by the treated arm's count and the control arm's node.
    """
    widest = lattice.treated_steps + lattice.control_steps
    effects = lattice.step * np.arange(-widest, widest + 1)
    weights = effects**power * np.exp(np.maximum(-(effects**2) / lattice.effect_variance / 2, -300))
    if cut is not None:
        # The integral of the sinc interpolant, which is as accurate as the sum over all nodes.
        weights *= 0.5 + special.sici(np.pi * (cut - effects) / lattice.step)[0] / np.pi
    kernel = np.lib.stride_tricks.sliding_window_view(weights, 2 * lattice.control_steps + 1)[
        :, ::-1
    ]
    return _binomial(lattice.arms.treated, lattice.nodes(lattice.treated_steps)) @ kernel.copy()


@cached_draws
def _integral(lattice: _Lattice, part: NormalComponent, power: int, cut: float | None) -> Array:
    """Integrate over the level too, for each treated count and each control count."""
    weights = lattice.level_weights(part)
    used = weights > 1e-100
    control = _binomial(lattice.arms.control, lattice.nodes(lattice.control_steps)[used])
    return _over_effects(lattice, power, cut)[:, used] @ (control * weights[used]).T


class _TabulatedPosterior(NamedTuple):
    lattice: _Lattice
    prior: NormalMixture
    counts: tuple[Any, ...]

    def _sum(self, part: NormalComponent, power: int = 0, cut: float | None = None) -> Array:
        return _integral(self.lattice, part, power, cut)[self.counts]

    def prob_null(self, cut: float, sign: int, levels: Sequence[float]) -> Array:
        weight, parts = special.expit(self.prior.log_odds), self.prior[:2]
        below, whole = (mix(weight, *(self._sum(p, 0, end) for p in parts)) for end in (cut, None))
        return np.clip(below / whole if sign > 0 else 1 - below / whole, 0, 1)

    def as_normals(self) -> Mixture[NormalPosterior]:
        def normal(part: NormalComponent) -> NormalPosterior:
            evidence = np.maximum(self._sum(part), 1e-300)
            mean, square = (self._sum(part, power) / evidence for power in (1, 2))
            return NormalPosterior(mean, np.maximum(square - mean**2, 1e-12), np.log(evidence))

        return Mixture(normal(self.prior.informative), normal(self.prior.flat), self.prior.log_odds)


class CountDraws(TrialDraws):
    """Simulated trials with no score, whose posteriors are looked up by their counts."""

    def posterior(self, data: GroupedData, truth: Truth, prior: NormalMixture) -> BatchPosterior:
        if (lattice := _Lattice.of(ArmSizes(*map(round, data.patients[0])), prior)) is None:
            return super().posterior(data, truth, prior)
        return _TabulatedPosterior(lattice, prior, tuple(data.events.T.astype(int)))

    def prob_null(
        self, truth: Truth, look: int, prior: NormalMixture, cut: float, levels: Sequence[float]
    ) -> Array:
        return self.posterior(self.data(truth)[look], truth, prior).prob_null(
            cut, self.sign, levels
        )


class CountTable(CountDraws):
    """Every pair of counts, in place of simulated trials. It serves a design with one look."""

    @cached_property
    def cache_key(self) -> HashedKey:
        return HashedKey((CountTable, self.looks, self.sign))

    @property
    def one_by_one(self) -> CountDraws:
        return CountDraws(self.strata, self.looks, self.sign, self.seed, self.points)

    def start(self, truth: Truth) -> Array:
        return np.zeros(3)

    def p_values(
        self, truth: Truth, look: int, name: ComparatorName, null: float, levels: Sequence[float]
    ) -> Array:
        return _p_values(self, null)

    def drawn_at(self, truth: Truth) -> Truth:
        return Truth(0.0, 0.0)

    def data(self, truth: Truth) -> list[GroupedData]:
        events = np.indices([n + 1 for n in self.looks[0]]).reshape(2, -1).T.astype(float)
        return [
            GroupedData(
                BINOMIAL, self.x, np.broadcast_to(self.looks[0], events.shape).astype(float), events
            )
        ]

    def average(self, values: Array, truth: Truth) -> Array:
        """Weigh each pair by its probability, averaged over any spread of the level."""
        arms, sd = self.looks[0], self.strata.level_sd
        z = (
            np.linspace(-6, 6, 2 * math.ceil(6 * max(1, sd * sum(arms) ** 0.5)) + 1)
            if sd
            else np.zeros(1)
        )
        treated, control = (
            _binomial(n, eta + sd * z) for n, eta in zip(arms, self.eta(truth), strict=True)
        )
        weights = treated * special.softmax(-(z**2) / 2) @ control.T
        return np.repeat((values @ weights.ravel())[..., None], BATCHES, axis=-1)


@cached_draws
def _p_values(table: CountTable, null: float) -> Array:
    return TrialDraws.p_values(table, Truth(0, 0), 0, "procova", null, ())
