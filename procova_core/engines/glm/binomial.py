"""The binomial family, with the logit as its link."""

from typing import Any

import numpy as np
from scipy import special

from procova_core.core.base import Array
from procova_core.engines.glm.family import Family, GroupedData, by_trial


class Binomial(Family):
    largest_mean = 1.0
    kernel_module = "procova_core.engines.glm.binomial_kernels"

    def mean(self, eta: Any) -> Array:
        return 1 / (1 + np.exp(-np.maximum(eta, -700)))

    def link(self, mean: Any) -> Array:
        return special.logit(mean)

    def loglike_weights(self, eta: Array) -> tuple[Array, Array]:
        return eta, np.maximum(eta, 0) + np.log1p(np.exp(-np.abs(eta)))

    def information(self, mean: Array) -> Array:
        return mean * (1 - mean)

    def higher_derivatives(self, data: GroupedData, mean: Array) -> tuple[Array, Array]:
        variance = self.information(mean)
        second = data.patients * variance
        return second * (1 - 2 * mean), second * (1 - 6 * variance)

    def quantiles(self, patients: Array, eta: Array, normal: Array) -> Array:
        from procova_core.simulation.binomial import binomial_quantiles

        return binomial_quantiles(*map(by_trial, (patients, eta, normal))).T


BINOMIAL = Binomial()
