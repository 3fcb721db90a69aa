"""Where simulated trials with interim looks stop, at any shift and effect.

As with one look, the treated arm's mean error is integrated out. Each bound of each look is solved
for the benefit at which a draw just passes it, and `stopping` joins the chances that follow.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from procova_core.base import Array, Progress, no_progress
from procova_core.endpoints.continuous.decision import Decision, decision_at
from procova_core.endpoints.continuous.draws import Draws, NormalNoise, take
from procova_core.endpoints.continuous.prior import MixturePrior
from procova_core.endpoints.continuous.success import (
    DRAWS_AT_ONCE,
    Case,
    SuccessModel,
    strata_offsets,
)
from procova_core.pulse import pulse
from procova_core.settings.trial import Design
from procova_core.simulation.batches import BATCHES
from procova_core.simulation.boundaries import look_rules
from procova_core.simulation.stopping import LookBound, Stopping, stops


def look_cases(design: Design) -> list[Case]:
    return [
        Case(design.null_effect, False),
        Case(design.null_effect, True),
        Case(design.effect, True),
    ]


class SequentialModel:
    def __init__(self, prior: MixturePrior, design: Design, trials: Draws) -> None:
        self._design, self._trials = design, trials
        self._rules = look_rules(design, design.level)
        self._updates = tuple(look.update(prior) for look in trials.looks)

    def rates(
        self,
        shifts: Sequence[float] | Array,
        cases: Sequence[Case],
        progress: Progress = no_progress,
    ) -> Array:
        """Each batch's success rate, indexed by case, shift and batch."""
        return self.stopping_rates(shifts, cases, progress)[:, 0].sum(axis=1)

    def stopping_rates(
        self,
        shifts: Sequence[float] | Array,
        cases: Sequence[Case],
        progress: Progress = no_progress,
    ) -> Array:
        """Indexed by case, success or futility, look, shift and batch."""
        shifts, each = np.asarray(shifts, dtype=float), self._trials.count // BATCHES
        found = np.empty((len(cases), 2, len(self._rules), len(shifts), BATCHES))
        weight = np.broadcast_to(self._trials.weight, self._trials.count)
        batches_at_once = min(max(1, DRAWS_AT_ONCE // each), BATCHES)
        shifts_at_once = max(1, DRAWS_AT_ONCE // self._trials.count)
        for start in range(0, len(shifts), shifts_at_once):
            progress(start / len(shifts), "Simulating each shift")
            some = slice(start, start + shifts_at_once)
            for first in range(0, BATCHES, batches_at_once):
                pulse()
                draws = slice(first * each, (first + batches_at_once) * each)
                chances = self._chances(draws, shifts[some, None], cases)
                chances = chances.reshape(*chances.shape[:3], len(shifts[some]), -1, each)
                means = np.einsum("...bi,bi->...b", chances, weight[draws].reshape(-1, each)) / each
                found[..., some, first : first + batches_at_once] = means
        return found

    def _chances(self, draws: slice, shifts: Array, cases: Sequence[Case]) -> Array:
        design, updates = self._design, take(self._updates, draws)
        decisions = [decision_at(update, design, shifts) for update in updates]
        gains = [(design.sign * case.effect, case.obeys_futility) for case in cases]
        if self._trials.treated_noise is None:
            ones = np.ones_like(decisions[0].constant)
            return np.array([self._counted(decisions, g * ones, obeys) for g, obeys in gains])
        noise: NormalNoise = take(self._trials.treated_noise, draws)
        drawn, sd = (np.tile(x, len(shifts)) for x in (design.sign * noise.value, noise.sd))
        critical: dict[LookBound, Array] = {}

        def integrated(gain: float, obeys: bool) -> Array:
            def passes(bound: LookBound) -> Array:
                if bound not in critical:
                    critical[bound] = _at(decisions, bound).critical_gain() + drawn
                return special.ndtr((gain - critical[bound]) / sd)

            chances = np.array(stops(self._rules, passes, obeys))
            if len(in_doubt := np.flatnonzero(np.isnan(chances.sum(axis=(0, 1))))):
                offsets = strata_offsets(take(noise, in_doubt % len(noise.sd))) - drawn[in_doubt]
                repeated = take(tuple(decisions), np.tile(in_doubt, len(offsets)))
                counted = np.array(self._counted(repeated, gain + offsets.ravel(), obeys))
                chances[..., in_doubt] = counted.reshape(2, -1, *offsets.shape).mean(axis=-2)
            return chances

        return np.array([integrated(*each) for each in gains])

    def _counted(self, decisions: Sequence[Decision], gain: Array, obeys: bool) -> Stopping:
        return stops(self._rules, lambda bound: _at(decisions, bound).succeeds(gain), obeys)


def _at(decisions: Sequence[Decision], bound: LookBound) -> Decision:
    look, level = bound
    return replace(decisions[look], level=level)


def success_model(
    prior: MixturePrior, design: Design, trials: Draws
) -> SuccessModel | SequentialModel:
    return (SequentialModel if trials.interims else SuccessModel)(prior, design, trials)
