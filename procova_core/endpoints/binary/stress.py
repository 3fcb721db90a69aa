"""The ways in which new patients may differ from the model."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from procova_core.base import Array
from procova_core.endpoints.binary.population import PatientKinds

# What is added to the log odds, as a function of the score in SDs and of the line's slope.
SHAPES: dict[str, Callable[[Array, float], Array]] = {
    "Straight line": lambda score, slope: 0 * score,
    "Curved upwards": lambda score, slope: 0.25 * np.minimum(score**2, 9),
    "Curved downwards": lambda score, slope: -0.25 * np.minimum(score**2, 9),
    "Flat at the ends": lambda score, slope: slope * (1.5 * np.tanh(score) - score),
}


def bent(kinds: PatientKinds, shape: str, slope: float) -> PatientKinds:
    """At the same overall rate."""
    added = SHAPES[shape](kinds.scores - kinds.shares @ kinds.scores, slope)
    return replace(kinds, log_odds=kinds.log_odds + added).at_rate(kinds.rate())
