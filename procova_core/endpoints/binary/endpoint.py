"""The binary outcome's side of the interface."""

import math

from procova_core.endpoints.binary.count_table import MOST_PAIRS, CountDraws, CountTable
from procova_core.endpoints.binary.words import WORDS
from procova_core.endpoints.glm.draws import TrialDraws
from procova_core.endpoints.glm.endpoint import GlmEndpoint
from procova_core.endpoints.glm.strata import Strata
from procova_core.endpoints.interface import ModelWords
from procova_core.settings.trial import Design

_SUMMED = (
    "With no score, a trial is two counts of events. Power and Type I error are sums over every "
    "pair of counts, and so have no simulation error. Averages over an uncertain effect are "
    "simulated."
)
_INTEGRATED = (
    "The posterior is integrated numerically for each pair of counts, unless the prior is extreme, "
    "where Laplace's method serves. Precision is compared with the flat component alone."
)


class BinaryEndpoint(GlmEndpoint):
    glm_words = WORDS

    def _is_tabulated(self, design: Design) -> bool:
        return not self._summary.has_score and math.prod(n + 1 for n in design.arms) <= MOST_PAIRS

    def _draws(self, strata: Strata, design: Design, seed: int, points: int) -> TrialDraws:
        if not self._is_tabulated(design) or strata.columns is not None:
            return super()._draws(strata, design, seed, points)
        is_summed = not (design.interims or strata.effect_sd)
        return (CountTable if is_summed else CountDraws)(
            strata, design.looks, design.sign, seed, points
        )

    @property
    def words(self) -> ModelWords:
        words = super().words
        if not self._is_tabulated(self._design) or self._design.interims:
            return words
        sizes = "summed over the counts up to 200 an arm, and their Type I error is nominal"
        return words._replace(procova_simulation=_SUMMED, frequentist_sizes=sizes)

    @property
    def simulation_design(self) -> list[str]:
        if not self._is_tabulated(self._design):
            return super().simulation_design
        drawn = super().simulation_design[0] if self._design.interims else _SUMMED
        return [drawn, f"{WORDS.simulation[1]} {_INTEGRATED}"]
