"""The Poisson family, with the logarithm as its link. A cell's patients may be an exposure."""

from typing import Any

import numpy as np

from procova_core.core.base import Array
from procova_core.engines.glm.family import Family, GroupedData, by_trial


class Poisson(Family):
    kernel_module = "procova_core.engines.glm.poisson_kernels"

    def mean(self, eta: Any) -> Array:
        return np.exp(np.minimum(eta, 200))

    def link(self, mean: Any) -> Array:
        return np.log(mean)

    def loglike_weights(self, eta: Array) -> tuple[Array, Array]:
        return eta, self.mean(eta)

    def information(self, mean: Array) -> Array:
        return mean

    def higher_derivatives(self, data: GroupedData, mean: Array) -> tuple[Array, Array]:
        return data.patients * mean, data.patients * mean

    def rarer(self, events: Any, patients: Any) -> Any:
        return events

    def quantiles(self, patients: Array, eta: Array, normal: Array) -> Array:
        from procova_core.engines.glm.count_quantiles import count_quantiles

        cells = (patients, self.mean(eta), self.dispersions(len(patients))[:, None], normal)
        return count_quantiles(*map(by_trial, cells)).T

    def dispersions(self, count: int) -> Array:
        """Give the dispersion in each of so many trials, or one for all."""
        return np.zeros(1)


POISSON = Poisson()
