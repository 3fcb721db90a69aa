"""A boundary as the effect that would have to be observed, in a trial just like history."""

import numpy as np
from scipy import special

from procova_core.base import Array
from procova_core.endpoints.binary.draws import EventDraws, Truth
from procova_core.endpoints.binary.frequentist import signed_root
from procova_core.endpoints.binary.laplace import PeakedPosterior
from procova_core.endpoints.binary.newton import EventData, chance, maximise
from procova_core.endpoints.binary.prior import NormalMixture
from procova_core.endpoints.interface.trials import Crossing
from procova_core.settings.trial import ArmSizes, Design

# Log odds ratios, from harm to benefit.
_REACH = 0.01 * np.sinh(np.linspace(-7, 7, 281))


def effect_to_cross(
    prior: NormalMixture, draws: EventDraws, design: Design, arms: ArmSizes, level: float
) -> Crossing:
    """Each cell has just the events that are expected of it, whole or not."""
    kinds, cut, sign = draws.kinds, design.null_effect, design.sign
    effects, start = cut + sign * _REACH, draws.start(Truth(0, 0))
    patients = np.tile(np.outer(arms, kinds.shares).ravel(), (len(effects), 1))
    chances = chance(np.tile(kinds.log_odds, 2) + effects[:, None] * draws.x[:, 1])
    data = EventData(draws.x, patients, patients * chances)

    def crossing(z: Array) -> float | None:
        surplus = z + special.ndtri(level)
        for at in np.flatnonzero(np.diff(surplus > 0))[:1]:
            return float(np.interp(0, surplus[at : at + 2], effects[at : at + 2]))
        return None

    doubt = PeakedPosterior.of_data(prior, data, start, False).doubt(cut, sign, ())
    own = -special.ndtri(doubt.clip(1e-300, 1 - 1e-16))
    return Crossing(crossing(own), crossing(sign * signed_root(data, cut, start, maximise)))
