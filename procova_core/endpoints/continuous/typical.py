"""A boundary as the effect that would have to be observed, in a trial just like history."""

import math

import numpy as np

from procova_core.core.base import Array
from procova_core.endpoints.continuous.posterior import MixtureUpdate
from procova_core.endpoints.continuous.prior import MixturePrior
from procova_core.endpoints.continuous.sufficient import TrialStatistics
from procova_core.endpoints.interface.trials import Crossing
from procova_core.engines.mixture import effect_at_level
from procova_core.engines.student import t_critical
from procova_core.history.summary import HistorySummary
from procova_core.settings.trial import ArmSizes, Design


def effect_to_cross(
    prior: MixturePrior, history: HistorySummary, design: Design, arms: ArmSizes, level: float
) -> Crossing:
    """The arms' scores balance, and the controls' level, the slope and the SD are history's."""
    n, sign = sum(arms), design.sign
    values = (history.beta0, history.beta0, 0.0, (n - 2) * history.score_sd**2, history.beta2)
    df = n - 2 - history.has_score
    rss = df * history.residual_variance
    control, treated, imbalance, spread, slope = map(np.asarray, values)
    trial = TrialStatistics(*arms, control, treated, imbalance, spread, slope, np.asarray(rss))
    update = MixtureUpdate.of(prior, trial)
    se = history.residual_sd * math.sqrt(1 / arms.treated + 1 / arms.control)

    def prob_null(effects: Array) -> Array:
        return design.prob_null(update.posterior(effect=effects).cdf(design.null_effect))

    own = effect_at_level(prob_null, level, design.null_effect, sign * se)
    return Crossing(own, design.null_effect + sign * se * t_critical(df, level))
