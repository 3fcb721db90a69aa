"""The prior as the interface shows it: its values, ranges, presets and densities."""

from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from scipy import special

from procova_core.core.base import Array, Range
from procova_core.endpoints.continuous.ess import intercept_prior, prior_ess
from procova_core.endpoints.continuous.prior import (
    Basis,
    Component,
    MixturePrior,
    chosen_basis,
    prior_values,
    resolve_prior,
)
from procova_core.endpoints.continuous.settings import ContinuousPriorSettings
from procova_core.endpoints.continuous.words import PRIOR_TERMS
from procova_core.endpoints.interface.prior import PriorDensity, PriorEss, PriorTerm
from procova_core.history.studies import Studies
from procova_core.history.summary import HistorySummary
from procova_core.settings.trial import Design

_RULES = {
    "shift_sd": "bootstrap SD at the trial's size",
    "k0": "γ / n + shift SD² / s²",
    "k2": "γ / S",
    "k_slope": "k / s²",
    "variance_df": "n − 2",
    "sigma0_sq": "s²",
}
_LEARNT_RULES = _RULES | {
    "shift_sd": "SD of the next study's level",
    "k0": "γ / n + shift SD² / the scale of σ²",
    "k2": "γ / S + the next slope's variance / the scale of σ²",
    "variance_df": "from how the studies' variances differ",
}
_OF_SLOPE = ("slope", "k2", "k_slope")
_SPECIFIED = {
    "μ₀, the mean of β₀": "intercept",
    "μ₂, the mean of β₂": "slope",
    "K₀, the variance of β₀ over σ²": "k_intercept",
    "K₁, the variance of β₁ over σ²": "k_effect",
    "K₂, the variance of β₂ over σ²": "k_slope",
    "ν, the degrees of freedom of σ²": "df",
    "t², the scale of σ²": "variance",
}


@dataclass(frozen=True)
class ContinuousPrior:
    settings: ContinuousPriorSettings
    history: HistorySummary
    studies: Studies | None
    trial_size: int
    map_axes: ClassVar = ("nu0", "sigma0_sq")

    def with_settings(self, settings: Any) -> Self:
        return replace(self, settings=settings)

    @cached_property
    def _basis(self) -> Basis:
        return chosen_basis(self.settings, self.history, self.studies, self.trial_size)

    @cached_property
    def mixture(self) -> MixturePrior:
        return resolve_prior(self.settings, self.history, self._basis)

    @cached_property
    def values(self) -> dict[str, float]:
        return prior_values(self.settings, self.history, self._basis)

    @property
    def default_shift_sd(self) -> float:
        return self._basis.shift_sd

    @property
    def default_rules(self) -> dict[str, str]:
        if self.settings.basis == "studies":
            return _LEARNT_RULES
        return _RULES if self.history.has_score else _RULES | {"variance_df": "n − 1"}

    @cached_property
    def ranges(self) -> dict[str, Range]:
        history = self.history
        n, variance, squares = history.n, history.residual_variance, history.score_sum_squares or 1
        ranges = {
            "gamma": Range(1, 10 * n),
            "shift_sd": Range(0, history.residual_sd, log=False),
            "k0": Range(1 / n, 10),
            "k1": Range(0.1, 1e4),
            "k2": Range(1 / squares, 100 * n / squares),
            "k": Range(1, 1e4),
            "k_slope": Range(0.1 / variance, 1e4 / variance),
            "variance_df": Range(1, max(n - 2, 10)),
            "nu0": Range(0.1, 100),
            "sigma0_sq": Range(variance / 100, variance * 1000),
            "alpha1": Range(0.01, 100),
            "alpha2": Range(0.01, 1e4),
        }
        return {key: x for key, x in ranges.items() if history.has_score or key not in _OF_SLOPE}

    @property
    def terms(self) -> dict[str, PriorTerm]:
        return {key: term for key, term in PRIOR_TERMS.items() if key in self.ranges}

    @property
    def presets(self) -> dict[str, dict[str, Any]]:
        """The paper's outcomes have σ = 1, so its σ₀² is read here as a multiple of s²_H."""
        n, variance = self.history.effective_n, self.history.residual_variance
        return {
            "Full borrowing: K₀,H = 1 / n": {"k0": 1 / n},
            "Discounted borrowing: K₀,H = 1 / √n": {"k0": n**-0.5},
            "Flat component: ν₀ = 1, σ₀² = s²": {"nu0": 1, "sigma0_sq": None},
            "Flat component: ν₀ = 3, σ₀² = 100 s²": {"nu0": 3, "sigma0_sq": 100 * variance},
            "Weight: Beta(1, 1)": {"alpha1": 1, "alpha2": 1},
            "Weight: Beta(½, ½)": {"alpha1": 0.5, "alpha2": 0.5},
        }

    @property
    def largest_gamma(self) -> float:
        """The discount at which the informative component says no more about β₀ than the
        flat one.
        """
        return 100 * self.history.n

    def discounted(self, gamma: float) -> dict[str, Any]:
        return {"gamma": gamma, "k0": None}

    @property
    def ess(self) -> PriorEss:
        return prior_ess(self.mixture, self.history.residual_variance)

    @property
    def densities(self) -> dict[str, PriorDensity]:
        return {
            "level": _level_density(self.mixture, self.history.has_score),
            "variance": _variance_density(self.mixture),
        }

    def specification(self, design: Design) -> dict[str, tuple[float, float]]:
        informative, flat = self.mixture.informative, self.mixture.flat
        rows = {
            n: (getattr(informative, key), getattr(flat, key))
            for n, key in _SPECIFIED.items()
            if self.history.has_score or key not in _OF_SLOPE
        }
        if design.interaction:
            rows["K₃, the variance of β₃ over σ²"] = (flat.k_slope,) * 2
        if design.adjust_for:
            rows["K, the variance of each θ over σ²"] = (flat.k_intercept,) * 2
        return rows

    @property
    def identity(self) -> dict[str, Any]:
        numbers = asdict(self.mixture)
        # A recalibrated level is 0 but for rounding.
        level = numbers["informative"]["intercept"] / self.history.residual_sd
        numbers["informative"]["intercept"] = round(level, 7)
        return numbers


def _level_density(prior: MixturePrior, has_score: bool) -> PriorDensity:
    informative, flat = intercept_prior(prior)
    x = informative.centre + informative.scale * np.linspace(-6, 6, 241)
    axis = "Mean outcome less mean score, β₀" if has_score else "Mean outcome, β₀"
    titles = ("the control mean β₀", axis, "Weighted density")
    return PriorDensity(*titles, x, informative.density(x), flat.density(x), in_outcome_units=True)


def _variance_density(prior: MixturePrior) -> PriorDensity:
    parts = (prior.informative, prior.flat)
    steps = np.linspace(-4, 5, 121)
    logs = np.unique([np.log(c.variance) + min(np.sqrt(2 / c.df), 1) * steps for c in parts])

    def density(part: Component) -> Array:
        half = part.df / 2
        log_rate = np.log(half * part.variance) - logs
        return np.exp(half * log_rate - np.exp(log_rate) - special.gammaln(half))

    titles = ("the residual variance σ²", "Residual variance σ²", "Weighted density of log σ²")
    weighted = prior.weight * density(prior.informative), (1 - prior.weight) * density(prior.flat)
    return PriorDensity(*titles, np.exp(logs), *weighted, log=True)
