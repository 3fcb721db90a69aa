"""The densities of σ² and ω, for drawing."""

import numpy as np
from scipy import special

from procova_core.base import Array
from procova_core.endpoints.continuous.prior import Component, MixturePrior


def variance_prior(prior: MixturePrior) -> tuple[Array, Array, Array]:
    """Values of σ², then each component's weighted density of log σ² at them."""
    parts = (prior.informative, prior.flat)
    steps = np.linspace(-4, 5, 121)
    logs = np.unique([np.log(c.variance) + min(np.sqrt(2 / c.df), 1) * steps for c in parts])

    def density(part: Component) -> Array:
        half = part.df / 2
        log_rate = np.log(half * part.variance) - logs
        return np.exp(half * log_rate - np.exp(log_rate) - special.gammaln(half))

    return np.exp(logs), prior.weight * density(parts[0]), (1 - prior.weight) * density(parts[1])


def weight_density(
    prior: MixturePrior, omega: Array, informative_weight: float | None = None
) -> Array:
    """The prior density of ω, or its posterior density given the informative weight."""
    kernel = (prior.alpha1 - 1) * np.log(omega) + (prior.alpha2 - 1) * np.log1p(-omega)
    density = np.exp(kernel - special.betaln(prior.alpha1, prior.alpha2))
    if informative_weight is None:
        return density
    update = (
        informative_weight * omega / prior.alpha1
        + (1 - informative_weight) * (1 - omega) / prior.alpha2
    )
    return density * update * (prior.alpha1 + prior.alpha2)
