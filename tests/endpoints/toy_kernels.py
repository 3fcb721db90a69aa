"""The toy family's fits, compiled from the engine's templates."""

from procova_core.engines.glm.kernels import batch_modes, fill_null_probabilities, newton
from procova_core.simulation.compiling import inlined, kernel


@inlined
def _derivatives(events, patients, mean):
    return events - patients * mean, patients * mean


@inlined
def _higher_derivatives(events, patients, mean):
    return patients * mean, patients * mean


@inlined
def _loglike(events, patients, eta, mean):
    return events * eta - patients * mean


@inlined
def _fit(scores, patients, events, prior, start, hold):
    return newton(_derivatives, _loglike, scores, patients, events, prior, start, hold)


@kernel
def modes(arguments):
    return batch_modes(_fit, arguments)


@kernel
def null_probabilities(arguments):
    fill_null_probabilities(_fit, _higher_derivatives, arguments)
