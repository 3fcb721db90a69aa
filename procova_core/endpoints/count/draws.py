"""Simulated trials of counts.

At a known κ, y events in n patients have the likelihood of y successes in y + n / κ binomial
trials, with the log odds log κμ. So the binomial engine analyses them, with its level moved.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np
from scipy import special

from procova_core.core.base import Array
from procova_core.endpoints.count.regression import NegativeBinomial, spread_normals
from procova_core.endpoints.glm.draws import TrialDraws, Truth
from procova_core.endpoints.interface.trials import ComparatorName
from procova_core.engines.glm.binomial import BINOMIAL
from procova_core.engines.glm.compiled import maximise_simulated
from procova_core.engines.glm.family import GroupedData
from procova_core.engines.glm.likelihood_ratio import one_sided_p
from procova_core.engines.glm.newton import vague

# The estimate of κ is skewed. With so many fewer degrees of freedom, the test's rates are nearest
# to those in trials of 50 to 150 patients, as `python -m benchmarks.run count_errors` finds them.
_LOST_TO_DISPERSION = 2


@dataclass(frozen=True, eq=False, repr=False)
class NegativeBinomialDraws(TrialDraws):
    """The family's exposure is 1 / κ, for the κ at which trials are analysed."""

    has_ties, screens_tests, widest_curve = False, False, 2

    @property
    def _family(self) -> NegativeBinomial:
        return cast(NegativeBinomial, self.strata.family)

    def enough_events(self, null: float) -> tuple[float, float]:
        """A count has no ceiling, so the rates also end at a tenth and at ten times history's."""
        return max(super().enough_events(null)[0], -math.log(10)), math.log(10)

    def grouped(self, patients: Array, events: Array) -> GroupedData:
        """A trial that has a κ of its own is weighted, so that it has that κ's information."""
        family, size = self._family, self._family.exposure
        trials = patients * size
        trials += events
        if not family.log_dispersion_sd and math.isclose(family.dispersion * size, 1):
            return GroupedData(BINOMIAL, self.x, trials, events)
        mean = events.sum(axis=1) / patients[0].sum()
        weights = ((1 + mean / size) / (1 + mean * family.dispersions(len(mean))))[:, None]
        trials *= weights
        return GroupedData(BINOMIAL, self.x, trials, weights * events)

    def p_values(
        self, truth: Truth, look: int, name: ComparatorName, null: float, levels: Sequence[float]
    ) -> Array:
        """Test by Wald's statistic, whose variance has the error of an estimated dispersion."""
        data, shares, arms = self.data(truth)[look], self.strata.shares, np.array(self.looks[look])
        (events, trials), start = data.by_arm, self.start(truth)
        means = np.maximum(events / (trials - events) * self._family.exposure, 0.5 / arms[:, None])
        dispersion = self._family.dispersions(events.shape[1])
        if name == "unadjusted":
            rates = np.exp(self.strata.eta - self.strata.eta.max())
            dispersion = (1 + dispersion) * (shares @ rates**2) / (shares @ rates) ** 2 - 1
            z = (np.log(means[0] / means[1]) - null) / np.sqrt(1 / arms @ (1 / means + dispersion))
        else:
            mode = maximise_simulated(data, vague(self.x.shape[1]), start)
            z = (mode.beta[:, 1] - null) / mode.effect_sd
        # Wilson and Hilferty's χ², which stops where the estimate of κ would be negative.
        free = max(arms.sum() - np.linalg.matrix_rank(self.x) - _LOST_TO_DISPERSION, 1)
        root = 1 - 2 / (9 * free) + (2 / (9 * free)) ** 0.5 * spread_normals(len(z), 2**0.5)
        variance = np.maximum(
            free / arms.sum() * root**3, 1 / (1 + dispersion * means.mean(axis=0))
        )
        found = special.ndtr(-self.sign * z / np.sqrt(variance))
        if len(empty := np.flatnonzero(events.min(axis=0) == 0)):
            found[empty] = one_sided_p(data.take(empty), null, self.sign, start, maximise_simulated)
        return found
