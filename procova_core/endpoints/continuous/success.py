"""The chance that simulated trials succeed, at any shift and effect.

For trials drawn as rows, successes are counted. For normal trials the treated mean is integrated
out: each draw is solved for the treated mean at which it would just succeed, and one normal CDF
then gives its chance at any effect. That needs success to rise with the treated mean, which fails
for tight priors on the effect. Draws where it is in doubt are counted over strata of that mean.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from procova_core.base import Array, Progress, no_progress
from procova_core.endpoints.continuous.decision import decision_at
from procova_core.endpoints.continuous.draws import Draws, NormalNoise, take
from procova_core.endpoints.continuous.prior import MixturePrior
from procova_core.pulse import pulse
from procova_core.settings.trial import Design

# Small enough for the working arrays to stay in the processor's cache.
DRAWS_AT_ONCE = 12_288
_STRATA = 32


class Case(NamedTuple):
    effect: float
    obeys_futility: bool


def strata_offsets(noise: NormalNoise) -> Array:
    """For each draw, one value of its noise in each of many equally likely strata."""
    return noise.sd * special.ndtri((np.arange(_STRATA)[:, None] + noise.uniform) / _STRATA)


class SuccessModel:
    """Success rates of one prior and decision rule on one set of trials with a single look."""

    def __init__(self, prior: MixturePrior, design: Design, trials: Draws) -> None:
        self.prior, self.design, self.trials = prior, design, trials
        self._update = trials.update(prior)

    def rates(
        self,
        shifts: Sequence[float] | Array,
        cases: Sequence[Case],
        progress: Progress = no_progress,
    ) -> Array:
        """Each batch's success rate, indexed by case, shift and batch."""
        shifts, count = np.asarray(shifts, dtype=float), self.trials.count
        gains = self.design.sign * np.array([case.effect for case in cases], dtype=float)
        rates = []
        shifts_at_once = max(1, DRAWS_AT_ONCE // count)
        for start in range(0, len(shifts), shifts_at_once):
            progress(start / len(shifts), "Simulating each shift")
            some = shifts[start : start + shifts_at_once, None]
            chances = np.empty((len(gains), len(some), count))
            for first in range(0, count, DRAWS_AT_ONCE):
                pulse()
                draws = slice(first, first + DRAWS_AT_ONCE)
                part = self._chances(draws, some, gains)
                chances[..., draws] = part.reshape(len(gains), len(some), -1)
            rates.append(self.trials.average(chances))
        return np.concatenate(rates, axis=1)

    def _chances(self, draws: slice, shifts: Array, gains: Array) -> Array:
        whole = self.trials.count <= DRAWS_AT_ONCE
        update = self._update if whole else take(self._update, draws)
        decision = decision_at(update, self.design, shifts)
        if self.trials.treated_noise is None:
            ones = np.ones_like(decision.constant)
            return np.array([decision.succeeds(gain * ones) for gain in gains])
        noise: NormalNoise = take(self.trials.treated_noise, draws)
        drawn = np.tile(self.design.sign * noise.value, len(shifts))
        critical = decision.critical_gain() + drawn
        chances = special.ndtr((gains[:, None] - critical) / np.tile(noise.sd, len(shifts)))
        in_doubt = np.flatnonzero(np.isnan(critical))
        if len(in_doubt):
            decision, drawn = take(decision, in_doubt), drawn[in_doubt]
            offsets = strata_offsets(noise)[:, in_doubt % len(noise.uniform)] - drawn
            for row, gain in zip(chances, gains, strict=True):
                row[in_doubt] = sum(decision.succeeds(gain + each) for each in offsets) / _STRATA
        return chances
