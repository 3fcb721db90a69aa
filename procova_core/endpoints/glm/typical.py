"""A boundary as the effect that would have to be observed, in a trial just like history."""

from functools import partial

from procova_core.core.base import Array
from procova_core.endpoints.glm.draws import TrialDraws, Truth
from procova_core.endpoints.glm.prior import NormalMixture
from procova_core.endpoints.interface.trials import Crossing
from procova_core.engines.glm.likelihood_ratio import one_sided_p
from procova_core.engines.glm.newton import maximise
from procova_core.engines.mixture import effect_at_level
from procova_core.settings.trial import ArmSizes, Design


def effect_to_cross(
    prior: NormalMixture, draws: TrialDraws, design: Design, arms: ArmSizes, level: float
) -> Crossing:
    """Find the effect that just crosses a level, where each cell has exactly its
    expected events.
    """
    cut, sign, start = design.null_effect, design.sign, draws.start(Truth(0, 0))
    expected = partial(draws.typical, arms)

    def bayesian(effects: Array) -> Array:
        return prior.posterior(expected(effects), start, False).prob_null(cut, sign, ())

    def p_value(effects: Array) -> Array:
        return one_sided_p(expected(effects), cut, sign, start, maximise)

    return Crossing(
        *(effect_at_level(each, level, cut, 0.01 * sign) for each in (bayesian, p_value))
    )
