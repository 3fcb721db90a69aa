"""The Poisson family's fits, compiled. Import this module only when it is needed."""

from typing import Any

from procova_core.engines.glm.kernels import TrialVector, batch_modes, batch_prob_null, newton
from procova_core.engines.glm.screening import batch_screened
from procova_core.simulation.compiling import inlined, kernel
from procova_core.simulation.simd import Vector


@inlined
def _derivatives(events: Vector, exposure: Vector, rate: Vector) -> tuple[Vector, Vector]:
    return events - exposure * rate, exposure * rate


@inlined
def _higher_derivatives(events: Vector, exposure: Vector, rate: Vector) -> tuple[Vector, Vector]:
    return exposure * rate, exposure * rate


@inlined
def _loglike(events: Vector, exposure: Vector, eta: Vector, rate: Vector) -> Vector:
    return events * eta - exposure * rate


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
