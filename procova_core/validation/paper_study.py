"""The paper's simulation study, with its own hyperparameters and its own way of making data."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from procova_core.core.base import Array, Progress, no_progress
from procova_core.core.cache import cached
from procova_core.endpoints.continuous.posterior import MixtureUpdate
from procova_core.endpoints.continuous.prior import Component, MixturePrior
from procova_core.endpoints.continuous.sufficient import TrialStatistics, row_dot
from procova_core.endpoints.interface.fit import Arm

TRIAL_SIZES, HISTORY_SIZES = (25, 50, 100, 250), (100, 300, 500)
CORRELATIONS = (0.0, 0.1, 0.2, 0.3, 0.4, 0.5)
K0_POWERS = {"1 / n": -1.0, "1 / √n": -0.5}
FLATS = {"ν₀ = 1, σ₀² = 1": (1.0, 1.0), "ν₀ = 3, σ₀² = 100": (3.0, 100.0)}
NARROW, WIDE = FLATS
_DATA_SETS = 1000
# Scenario, α₁ = α₂, flat component, shift in correlation, shift in bias.
_VARIANTS = [
    (1, 1.0, NARROW, 0.0, 0),
    (2, 0.5, NARROW, 0.0, 0),
    (3, 1.0, WIDE, 0.0, 0),
    *((4, 1.0, NARROW, shift, 0) for shift in (-0.2, -0.1, 0.1, 0.2)),
    *((5, 1.0, flat, 0.0, shift) for flat in FLATS for shift in range(1, 6)),
]


def _outcomes(score: Array, noise: Array, correlation: float) -> Array:
    """Make outcomes about each sample's own mean score, with unit error variance."""
    mean = score.mean(axis=1, keepdims=True)
    return mean + correlation / math.sqrt(1 - correlation**2) * (score - mean) + noise


def _informative(outcome: Array, score: Array) -> Component:
    n, rows = outcome.shape[1], Arm(outcome, score).centred()
    squares = row_dot(rows.score, rows.score)
    slope = row_dot(rows.score, rows.outcome) / squares
    variance = (row_dot(rows.outcome, rows.outcome) - slope**2 * squares) / (n - 2)
    return Component(
        (outcome - score).mean(axis=1), slope, 1 / n, 100, 1 / squares, n - 2, variance
    )


def _cells(rng: np.random.Generator, n: int, n_history: int, correlation: float) -> Iterator[dict]:
    """The scenarios of one size and correlation share their random numbers."""
    score, noise = rng.standard_normal((2, _DATA_SETS, n_history))
    informative = _informative(_outcomes(score, noise, correlation), score)
    score, noise = rng.standard_normal((2, _DATA_SETS, n))
    for scenario, alpha, flat, correlation_shift, bias_shift in _VARIANTS:
        outcome = _outcomes(score, noise, correlation + correlation_shift) + bias_shift
        arms = (
            Arm(outcome[:, rows], score[:, rows]) for rows in (np.s_[n // 2 :], np.s_[: n // 2])
        )
        trial = TrialStatistics.of(*arms)
        for k0, power in K0_POWERS.items():
            first = replace(informative, k_intercept=n_history**power)
            prior = MixturePrior(first, Component(0, 0, 100, 100, 100, *FLATS[flat]), alpha, alpha)
            posterior = MixtureUpdate.of(prior, trial).posterior()
            ratio = posterior.variance / trial.reference_variance
            low, high = np.quantile(1 - ratio, [0.25, 0.75])
            yield {
                "scenario": scenario,
                "n": n,
                "n_history": n_history,
                "correlation": correlation,
                "k0": k0,
                "flat": flat,
                "correlation_shift": correlation_shift,
                "bias_shift": bias_shift,
                "absolute_bias": abs(posterior.mean.mean()),
                "variance_reduction": 1 - ratio.mean(),
                "reduction_low": low,
                "reduction_high": high,
                "ess_ratio": np.mean(1 / ratio),
                "informative_weight": posterior.informative_weight.mean(),
                "type1_error": np.mean(posterior.cdf(0.0) < 0.025),
            }


@cached
def paper_study(*, progress: Progress = no_progress) -> pd.DataFrame:
    """One row for each cell of the paper's grid."""
    rng = np.random.default_rng(1)
    cells: list[dict] = []
    grid = list(itertools.product(TRIAL_SIZES, HISTORY_SIZES, CORRELATIONS))
    for done, point in enumerate(grid):
        progress(done / len(grid), "Running the paper's scenarios")
        cells.extend(_cells(rng, *point))
    return pd.DataFrame(cells)
