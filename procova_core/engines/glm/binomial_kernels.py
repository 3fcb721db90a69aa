"""The binomial family's fits, compiled. Import this module only when it is needed."""

from typing import Any

from procova_core.engines.glm.kernels import TrialVector, batch_modes, batch_prob_null, newton
from procova_core.engines.glm.screening import batch_screened
from procova_core.simulation.compiling import inlined, kernel
from procova_core.simulation.simd import Vector
from procova_core.simulation.simd_math import log


@inlined
def _derivatives(events: Vector, patients: Vector, odds: Vector) -> tuple[Vector, Vector]:
    absent = 1 / (1 + odds)
    expected = patients * odds * absent
    return events - expected, expected * absent


@inlined
def _higher_derivatives(events: Vector, patients: Vector, odds: Vector) -> tuple[Vector, Vector]:
    absent = 1 / (1 + odds)
    variance = odds * absent * absent
    return patients * variance * (2 * absent - 1), patients * variance * (1 - 6 * variance)


@inlined
def _loglike(events: Vector, patients: Vector, eta: Vector, odds: Vector) -> Vector:
    return events * eta - patients * log(1 + odds)


@inlined
def _fit(trials: TrialVector, prior: Any, start: Any, hold_effect: bool) -> Any:
    return newton(_derivatives, _loglike, trials, prior, start, hold_effect)


@kernel
def modes(arguments: Any) -> Any:
    return batch_modes(_fit, arguments)


@kernel
def prob_null(arguments: Any) -> Any:
    return batch_prob_null(_fit, _higher_derivatives, arguments)


@kernel
def screened(arguments: Any) -> Any:
    return batch_screened(_derivatives, arguments)
