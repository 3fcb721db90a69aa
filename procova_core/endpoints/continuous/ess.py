"""Prior effective sample sizes, by quadrature and in closed form."""

import math

from procova_core.endpoints.continuous.prior import Component, MixturePrior
from procova_core.endpoints.interface.prior import PriorEss
from procova_core.engines.information import WeightedT, mixture_information, mixture_variance


def intercept_prior(prior: MixturePrior) -> tuple[WeightedT, WeightedT]:
    """The marginal prior of β₀: its informative and flat terms."""
    informative, flat = (
        WeightedT(weight, float(c.intercept), math.sqrt(c.k_intercept * c.variance), c.df)
        for weight, c in _weighted(prior)
    )
    return informative, flat


def prior_ess(prior: MixturePrior, variance: float) -> PriorEss:
    """`variance` is one patient's: the pooled history's residual variance."""
    intercept = intercept_prior(prior)
    effect = [
        WeightedT(weight, 0.0, math.sqrt(c.k_effect * c.variance), c.df)
        for weight, c in _weighted(prior)
    ]
    note = None
    if min(prior.flat.df, prior.informative.df) <= 2:
        key = "ν₀ (nu0)" if prior.flat.df <= 2 else "variance_df"
        note = f"The prior variance is infinite because {key} is 2 or less."
    return PriorEss(
        elir=variance * mixture_information(intercept),
        informative=1 / prior.informative.k_intercept,
        moment=variance / mixture_variance(intercept),
        moment_effect=4 * variance / mixture_variance(effect),
        moment_note=note,
    )


def _weighted(prior: MixturePrior) -> list[tuple[float, Component]]:
    flat_weight = prior.alpha2 / (prior.alpha1 + prior.alpha2)
    return [(prior.weight, prior.informative), (flat_weight, prior.flat)]
