"""Normal trials, with the statistics of each look drawn directly, whatever the trial's size."""

import math
from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy import special

from procova_core.core.base import Array
from procova_core.core.cache import cached_draws
from procova_core.endpoints.continuous.draws import (
    WIDENING,
    Draws,
    NormalNoise,
    Population,
    chi_square,
    direct_trials,
    widening_weight,
)
from procova_core.endpoints.continuous.sufficient import TrialStatistics
from procova_core.settings.trial import ArmSizes
from procova_core.simulation.sobol import sobol_normals, sobol_points

LookSizes = tuple[ArmSizes, ...]
_Sobol = tuple[int, ...]
# With looks, each has a Sobol dimension for each of: the control and the treated error's mean, the
# two mean scores, and three sums within arms. What matters most comes first, and the spare last.
_MEANS, _SUMS, _SPARE = 4, 3, 3


def _sobol(looks: LookSizes, seed: int, points: int, spare: int) -> _Sobol:
    if len(looks) > 1:
        return seed, points, (_MEANS + _SUMS) * len(looks) + _SPARE
    return (seed, points, 6 + spare) if spare > 2 else (seed, points)


def spare_normals(looks: LookSizes, seed: int, points: int, spare: int) -> Array:
    """Give the normal variates that the trials leave free, for what varies from one to the next."""
    uniform = sobol_points(*_sobol(looks, seed, points, spare))
    return special.ndtri(uniform[-spare:] if len(looks) > 1 else uniform[6:])


@cached_draws
def normal_trials(
    population: Population, looks: LookSizes, sign: int, seed: int, points: int
) -> Draws:
    """Draw trials of normal patients from `points` scrambled Sobol points a batch."""
    return drawn(population, looks, sign, seed, points)


def drawn(
    population: Population, looks: LookSizes, sign: int, seed: int, points: int, spare: int = 2
) -> Draws:
    sobol = _sobol(looks, seed, points, spare)
    if len(looks) == 1:
        return direct_trials(population, looks[0], sign, sobol)
    standard = _standard_stages(looks, sobol)
    *interims, last = (look.of(population, sign) for look in standard.looks)
    sd = population.residual_sd / math.sqrt(last.n_treated) * np.ones_like(last.rss)
    value = sign * population.residual_sd * standard.looks[-1].treated_error
    return Draws(
        last,
        treated_noise=NormalNoise(sd, sobol_points(*sobol)[2 * len(looks) - 1], value),
        weight=standard.weight,
        interims=tuple(map(Draws, interims)),
    )


class _StandardLook(NamedTuple):
    """The arms' means and the sums within arms at one look, for standard normal scores
    and errors.
    """

    arms: ArmSizes
    control_error: Array
    treated_error: Array
    control_score: Array
    treated_score: Array
    score_squares: Array
    products: Array
    error_squares: Array

    def of(self, population: Population, sign: int) -> TrialStatistics:
        sd, score_sd = sign * population.residual_sd, sign * population.score_sd
        treated, control = score_sd * self.treated_score, score_sd * self.control_score
        mean_score = (self.arms.treated * treated + self.arms.control * control) / sum(self.arms)
        level = population.outcome_mean - population.score_mean - mean_score
        slope = self.products / self.score_squares * population.has_score
        return TrialStatistics(
            n_treated=self.arms.treated,
            n_control=self.arms.control,
            control_level=level + population.slope * control + sd * self.control_error,
            treated_level=level + population.slope * treated + sd * self.treated_error,
            imbalance=treated - control,
            spread=score_sd**2 * self.score_squares,
            slope=population.slope + sd / (score_sd or 1) * slope,
            rss=sd**2 * (self.error_squares - slope * self.products),
            has_score=population.has_score,
        )


class _Stages(NamedTuple):
    looks: list[_StandardLook]
    weight: Array

    @property
    def nbytes(self) -> int:
        return 8 * len(self.looks) * self.weight.nbytes


@cached_draws
def _standard_stages(looks: LookSizes, sobol: _Sobol) -> _Stages:
    """The last look's means are drawn first, and each earlier look's as a step back from them.

    So the treated arm's last mean error moves every look alike, as an effect does, and can be
    integrated out. Each step's square is also what pooling two stages adds to the sums within arms.
    """
    dimensions = count(_MEANS * len(looks))
    z = (
        sobol_normals(*sobol)[: _MEANS * len(looks)]
        .reshape(_MEANS, len(looks), -1)
        .swapaxes(0, 1)
        .copy()
    )
    weight = widening_weight(z[-1, 0])
    z[-1, 0] *= WIDENING
    inverse = 1 / np.array([[arms.control, arms.treated] * 2 for arms in looks])
    steps = np.sqrt(-np.diff(inverse, axis=0, append=0))[..., None] * z
    means = np.cumsum(steps[::-1], axis=0)[::-1]
    found, sums, seen = [], np.zeros((_SUMS, len(weight))), 0
    for look, arms in enumerate(looks):
        sums = sums + _stage_sums(
            sum(arms) - seen - 2, sobol, [next(dimensions) for _ in range(_SUMS)]
        )
        if look:
            error, score = z[look - 1, :2], z[look - 1, 2:]
            sums += np.sum([score**2, score * error, error**2], axis=1)
        found.append(_StandardLook(arms, *means[look], *sums))
        seen = sum(arms)
    return _Stages(found, weight)


def _stage_sums(df: int, sobol: _Sobol, dimensions: Sequence[int]) -> Array | float:
    """Draw sums of squared scores, products and squared errors, by Bartlett's decomposition."""
    if df < 0.5:  # with dropout, sizes are fractional
        return 0.0
    squares, z = chi_square(df, sobol, dimensions[0]), sobol_normals(*sobol)[dimensions[1]]
    rest = chi_square(df - 1, sobol, dimensions[2]) if df >= 1.5 else 0
    return np.array([squares, np.sqrt(squares) * z, z**2 + rest])
