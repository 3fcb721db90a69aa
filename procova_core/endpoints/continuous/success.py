"""The chance that simulated trials succeed, and where they stop, at any shift and effect.

For trials drawn as rows, successes are counted. For normal trials the treated mean is integrated
out: each bound of each look is solved for the treated mean at which a draw just passes it, and one
normal CDF then gives its chance at any effect. That needs success to rise with the treated mean,
which fails for tight priors on the effect. Draws in doubt are counted over strata of that mean.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from procova_core.core.base import Array, Positions, Progress, no_progress
from procova_core.core.progress import repeat_progress
from procova_core.endpoints.continuous.decision import Decision, crossing_probabilities
from procova_core.endpoints.continuous.draws import Draws, NormalNoise
from procova_core.endpoints.continuous.prior import MixturePrior
from procova_core.settings.trial import Design
from procova_core.simulation.batches import BATCHES
from procova_core.simulation.boundaries import look_rules
from procova_core.simulation.stopping import LookBound, stops

# Small enough for the working arrays to stay in the processor's cache.
_DRAWS_AT_ONCE = 16_384
_STRATA = 32


class Case(NamedTuple):
    effect: float
    obeys_futility: bool


def look_cases(design: Design) -> list[Case]:
    return [
        Case(design.null_effect, False),
        Case(design.null_effect, True),
        Case(design.effect, True),
    ]


class SuccessModel:
    """One prior and decision rule, on one set of trials."""

    def __init__(self, prior: MixturePrior, design: Design, trials: Draws) -> None:
        self._sign, self._trials = design.sign, trials
        self._rules = look_rules(design, design.level)
        self._decisions = [Decision.of(look.update(prior), design) for look in trials.looks]

    def success_rates(
        self,
        shifts: Sequence[float] | Array,
        cases: Sequence[Case],
        progress: Progress = no_progress,
    ) -> Array:
        """Give each batch's success rate, indexed by case, shift and batch."""
        return self.stopping_rates(shifts, cases, progress)[:, 0].sum(axis=1)

    def stopping_rates(
        self,
        shifts: Sequence[float] | Array,
        cases: Sequence[Case],
        progress: Progress = no_progress,
    ) -> Array:
        """Give the rates of stopping, indexed by case, success or futility, look, shift
        and batch.
        """
        shifts, trials = np.asarray(shifts, dtype=float), self._trials
        found = np.zeros((len(cases), 2, len(self._rules), len(shifts), BATCHES))
        step = max(1, _DRAWS_AT_ONCE // trials.count)
        for start in range(0, len(shifts), step):
            progress(start / len(shifts), "Simulating each shift")
            some = shifts[start : start + step]
            probabilities = self._probabilities(some)
            for rates, case in zip(found, cases, strict=True):
                repeat_progress()
                own = trials.average(probabilities(case))
                rates[: len(own), :, start : start + step] = own
        return found

    def _probabilities(self, shifts: Array) -> Callable[[Case], Array]:
        if (noise := self._trials.treated_noise) is None:
            draws = np.arange(self._trials.count)
            return lambda case: self._counted(case, draws, shifts[:, None], 0.0)
        drawn = self._sign * noise.value
        critical = cache(lambda bound: self._decision(bound).critical_gains(shifts))

        def integrated(case: Case) -> Array:
            offsets = drawn - self._sign * case.effect
            found = self._stops(
                case, lambda at: crossing_probabilities(critical(at), offsets, noise.sd)
            )
            if np.isnan(found.sum()):
                rows, draws = np.nonzero(np.isnan(found.sum(axis=(0, 1))))
                strata = _strata(noise, draws) - drawn[draws]
                counted = sum(self._counted(case, draws, shifts[rows], each) for each in strata)
                found[..., rows, draws] = counted / _STRATA
            return found

        return integrated

    def _counted(self, case: Case, draws: Positions, shifts: Array, more: float | Array) -> Array:
        gains = self._sign * case.effect + more
        return self._stops(case, lambda at: self._decision(at).succeeds(draws, shifts, gains))

    def _stops(self, case: Case, passes: Callable[[LookBound], Array]) -> Array:
        """Give the probabilities of stopping by success or futility, and by look."""
        if len(self._rules) == 1:
            return passes((0, self._rules[0].success))[None, None]
        return np.array(stops(self._rules, passes, case.obeys_futility))

    def _decision(self, bound: LookBound) -> Decision:
        look, level = bound
        return self._decisions[look].at_level(level)


def _strata(noise: NormalNoise, draws: Positions) -> Array:
    """Give each draw one value of its noise in each of many equally likely strata."""
    own, places = np.unique(draws, return_inverse=True)
    shares = (np.arange(_STRATA)[:, None] + noise.uniform[own]) / _STRATA
    return (noise.sd[own] * special.ndtri(shares))[:, places]
