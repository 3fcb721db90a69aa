"""Prior effective sample sizes, by quadrature and in closed form."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from procova_core.base import Array
from procova_core.endpoints.continuous.prior import Component, MixturePrior
from procova_core.endpoints.continuous.student import t_log_density
from procova_core.endpoints.interface.prior import PriorEss

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
# Panels widen away from a component's centre, out to 10⁵ scales.
_PANEL_EDGES = np.sinh(np.linspace(-12.5, 12.5, 201))


@dataclass(frozen=True)
class WeightedT:
    """One term of a mixture of Student t."""

    weight: float
    centre: float
    scale: float
    df: float

    def density(self, x: Array) -> Array:
        standard = t_log_density((x - self.centre) / self.scale, self.df)
        return self.weight / self.scale * np.exp(standard)


def intercept_prior(prior: MixturePrior) -> tuple[WeightedT, WeightedT]:
    """The marginal prior of β₀: its informative and flat terms."""
    informative, flat = (
        WeightedT(weight, float(c.intercept), math.sqrt(c.k_intercept * c.variance), c.df)
        for weight, c in _weighted(prior)
    )
    return informative, flat


def mixture_information(terms: Sequence[WeightedT]) -> float:
    """E[(d log p / dx)²] under the mixture p."""
    origin = min(terms, key=lambda term: term.scale).centre
    terms = [replace(term, centre=term.centre - origin) for term in terms]
    edges = np.sort(
        np.concatenate([t.centre + t.scale * min(1, t.df) ** 0.5 * _PANEL_EDGES for t in terms])
    )
    half_widths = np.diff(edges)[:, None] / 2
    x = edges[:-1, None] + half_widths * (_NODES + 1)
    density, derivative = np.zeros_like(x), np.zeros_like(x)
    for term in terms:
        part, offset = term.density(x), x - term.centre
        density += part
        derivative -= part * (term.df + 1) * offset / (term.df * term.scale**2 + offset**2)
    score = np.divide(derivative, density, out=np.zeros_like(x), where=density > 0)
    return float(np.sum(half_widths * _WEIGHTS * density * score**2))


def mixture_variance(terms: Sequence[WeightedT]) -> float:
    if any(term.df <= 2 for term in terms):
        return math.inf
    mean = sum(term.weight * term.centre for term in terms)
    return sum(t.weight * (t.scale**2 * t.df / (t.df - 2) + (t.centre - mean) ** 2) for t in terms)


def prior_ess(prior: MixturePrior, variance: float) -> PriorEss:
    """`variance` is one patient's: the pooled history's residual variance."""
    intercept = intercept_prior(prior)
    effect = [
        WeightedT(weight, 0.0, math.sqrt(c.k_effect * c.variance), c.df)
        for weight, c in _weighted(prior)
    ]
    note = None
    if min(prior.flat.df, prior.informative.df) <= 2:
        key = "nu0" if prior.flat.df <= 2 else "variance_df"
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
