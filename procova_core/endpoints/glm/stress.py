"""The ways in which new patients may differ from the model."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from procova_core.core.base import Array
from procova_core.endpoints.glm.strata import Strata
from procova_core.endpoints.interface.trials import StressFactor

# What is added to η, as a function of the score in SDs and of the line's slope.
SHAPES: dict[str, Callable[[Array, float], Array]] = {
    "Straight line": lambda score, slope: 0 * score,
    "Curved upwards": lambda score, slope: 0.25 * np.minimum(score**2, 9),
    "Curved downwards": lambda score, slope: -0.25 * np.minimum(score**2, 9),
    "Flat at the ends": lambda score, slope: slope * (1.5 * np.tanh(score) - score),
}


def bent(strata: Strata, shape: str, slope: float) -> Strata:
    """Give the linear predictor this shape in the score, and keep the overall rate."""
    added = SHAPES[shape](strata.scores - strata.shares @ strata.scores, slope)
    return replace(strata, eta=strata.eta + added).at_rate(strata.rate())


def coarser(factors: Mapping[str, StressFactor]) -> dict[str, StressFactor]:
    """Keep every other value of each sweep, for a kind that has many and simulates each value."""
    return {key: replace(each, steps=each.steps // 2 + 1) for key, each in factors.items()}
