"""The Poisson family's fits, compiled. Import this module only when it is needed."""

from typing import Any

from procova_core.engines.glm.kernels import batch_modes, fill_null_probabilities, newton
from procova_core.simulation.compiling import inlined, kernel


@inlined
def _derivatives(events: float, exposure: float, rate: float) -> tuple[float, float]:
    return events - exposure * rate, exposure * rate


@inlined
def _higher_derivatives(events: float, exposure: float, rate: float) -> tuple[float, float]:
    return exposure * rate, exposure * rate


@inlined
def _loglike(events: float, exposure: float, eta: float, rate: float) -> float:
    return events * eta - exposure * rate


@inlined
def _fit(scores: Any, exposure: Any, events: Any, prior: Any, start: Any, hold: bool) -> Any:
    return newton(_derivatives, _loglike, scores, exposure, events, prior, start, hold)


@kernel
def modes(arguments: Any) -> Any:
    return batch_modes(_fit, arguments)


@kernel
def null_probabilities(arguments: Any) -> None:
    fill_null_probabilities(_fit, _higher_derivatives, arguments)
