"""A trial's odds ratio, and its marginal risks by standardisation."""

import numpy as np

from procova_core.core.base import Array
from procova_core.core.checked import CheckedModel
from procova_core.endpoints.glm.fit import GlmFit


class Measure(CheckedModel):
    estimate: float
    """The posterior mean; for a ratio, the exponential of its logarithm's mean."""
    lower: float
    """The lower end of the central 95% interval."""
    upper: float
    """The upper end."""


class Risks(CheckedModel):
    """The odds ratio, and the marginal risks averaged over the scores of all patients analysed."""

    odds_ratio: Measure
    """The conditional odds ratio, between patients with the same score."""
    treated: Measure
    """The risk of the event, had all been treated."""
    control: Measure
    """The risk of the event, had no patient been treated."""
    difference: Measure
    """The treated risk less the control risk."""
    ratio: Measure
    """The treated risk over the control risk."""


def _measure(values: Array) -> Measure:
    return Measure(estimate=values[0], lower=values[1], upper=values[2])


def risks_of(fit: GlmFit) -> Risks:
    weights, treated, control = fit.weighted_draws[1], fit.standardised(1), fit.standardised(0)

    def summarised(values: Array) -> Array:
        ends = np.quantile(values, (0.025, 0.975), weights=weights, method="inverted_cdf")
        return np.append(weights @ values, ends)

    return Risks(
        odds_ratio=_measure(np.exp(np.minimum(fit.effect.with_ends, 700))),
        treated=_measure(summarised(treated)),
        control=_measure(summarised(control)),
        difference=_measure(summarised(treated - control)),
        ratio=_measure(np.exp(np.minimum(summarised(np.log(treated) - np.log(control)), 700))),
    )
