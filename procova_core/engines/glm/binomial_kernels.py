"""The binomial family's fits, compiled. Import this module only when it is needed."""

import math
from typing import Any

from procova_core.engines.glm.kernels import batch_modes, fill_null_probabilities, newton
from procova_core.simulation.compiling import inlined, kernel


@inlined
def _derivatives(events: float, patients: float, odds: float) -> tuple[float, float]:
    absent = 1 / (1 + odds)
    expected = patients * odds * absent
    return events - expected, expected * absent


@inlined
def _higher_derivatives(events: float, patients: float, odds: float) -> tuple[float, float]:
    absent = 1 / (1 + odds)
    variance = odds * absent * absent
    return patients * variance * (2 * absent - 1), patients * variance * (1 - 6 * variance)


@inlined
def _loglike(events: float, patients: float, eta: float, odds: float) -> float:
    return events * eta - patients * math.log(1 + odds)


@inlined
def _fit(scores: Any, patients: Any, events: Any, prior: Any, start: Any, hold: bool) -> Any:
    return newton(_derivatives, _loglike, scores, patients, events, prior, start, hold)


@kernel
def modes(arguments: Any) -> Any:
    return batch_modes(_fit, arguments)


@kernel
def null_probabilities(arguments: Any) -> None:
    fill_null_probabilities(_fit, _higher_derivatives, arguments)
