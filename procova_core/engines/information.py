"""The information in a mixture of Student t, and its variance."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from procova_core.core.base import Array
from procova_core.engines.student import t_log_density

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
