"""The binomial family's fit, compiled. Import this module only when it is needed."""

import math
from typing import Any

from procova_core.core.base import Array
from procova_core.engines.glm.kernels import newton_modes
from procova_core.simulation.compiling import inlined, kernel


@inlined
def _derivatives(events: float, patients: float, odds: float) -> tuple[float, float]:
    absent = 1 / (1 + odds)
    expected = patients * odds * absent
    return events - expected, expected * absent


@inlined
def _loglike(events: float, patients: float, eta: float, odds: float) -> float:
    return events * eta - patients * math.log(1 + odds)


@kernel
def modes(
    scores: Array,
    patients: Array,
    events: Array,
    mean: Array,
    precision: Array,
    start: Array,
    hold_effect: bool,
) -> Any:
    return newton_modes(
        _derivatives, _loglike, scores, patients, events, mean, precision, start, hold_effect
    )
