"""The mixture of two normal priors, and how the interface shows it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from procova_core.core.base import Array, Range
from procova_core.endpoints.glm.summary import GlmSummary
from procova_core.endpoints.interface import ModelWords
from procova_core.endpoints.interface.prior import PriorDensity, PriorEss, PriorTerm
from procova_core.engines.glm.family import GroupedData
from procova_core.engines.glm.laplace import LaplacePosterior
from procova_core.engines.glm.newton import NormalPrior, maximise
from procova_core.engines.information import WeightedT, mixture_information, mixture_variance
from procova_core.history.studies import Studies
from procova_core.settings.prior import PriorSettings
from procova_core.settings.trial import Design

_NORMAL = 1e12
_RULES = {
    "k0": "γ / n + shift SD² / u",
    "k2": "γ / S",
    "k_slope": "k n / S",
}
_LEARNT_RULES = _RULES | {
    "shift_sd": "SD of the next study's level",
    "k2": "γ / S + the next slope's variance / u",
}


class GlmWords(NamedTuple):
    """The words that the shared parts of the model take from a kind of outcome."""

    with_score: ModelWords
    without_score: ModelWords
    prior_terms: Mapping[str, PriorTerm]
    level_axis: str
    sparse: str
    """The caution that an arm expects only {count} events, and {where}."""
    simulation: Sequence[str]
    """How trials are drawn, and then how a shift and the effect enter them."""
    no_estimate: Sequence[str]
    """The notes where an arm's outcomes are all alike, and where the model separates them."""
    trial_information: str = "the trial's size"


class NormalComponent(NamedTuple):
    """Independent normals. Slopes are for the score in history's SDs, about m₀."""

    level: float
    slope: float
    level_variance: float
    effect_variance: float
    slope_variance: float
    interaction_variance: float
    column_variance: float

    def on_coefficients(self, width: int, interaction: bool) -> NormalPrior:
        """Give the prior of a model with so many coefficients."""
        variances = [self.level_variance, self.effect_variance, self.slope_variance]
        variances += [self.interaction_variance] if interaction else []
        variances += [self.column_variance] * (width - len(variances))
        mean = np.array([self.level, 0, self.slope, *[0] * (width - 3)], float)
        return NormalPrior(mean, np.eye(width) / variances)


class NormalMixture(NamedTuple):
    informative: NormalComponent
    flat: NormalComponent
    log_odds: float

    def on_coefficients(self, width: int, interaction: bool) -> list[NormalPrior]:
        """Give the informative and the flat prior for a model with so many coefficients."""
        return [part.on_coefficients(width, interaction) for part in (self.informative, self.flat)]

    def posterior(self, data: GroupedData, start: Array, interaction: bool) -> LaplacePosterior:
        priors = self.on_coefficients(data.x.shape[1], interaction)
        return LaplacePosterior.of(data, priors, self.log_odds, start, maximise)


@dataclass(frozen=True)
class GlmPrior:
    settings: PriorSettings
    history: GlmSummary
    studies: Studies | None
    trial_size: int
    words: GlmWords
    events_a_control: float | None = None
    """The share of the trial's controls who have the event, where the ESS counts events."""
    map_axes: ClassVar = ("gamma", "alpha2")

    def with_settings(self, settings: PriorSettings) -> Self:
        return replace(self, settings=settings)

    @cached_property
    def _basis(self) -> tuple[float, float, float, float]:
        """The informative component's level and slope, and how far a new study's may differ."""
        history = self.history
        if self.settings.basis == "pooled":
            return history.level, history.beta2, history.bootstrap_shift_sd(self.trial_size), 0.0
        new = self.settings.next_study(history, self.studies)
        return new.level.mean, new.slope.mean, new.level.sd, new.slope.sd

    @property
    def default_shift_sd(self) -> float:
        return self._basis[2]

    @cached_property
    def values(self) -> dict[str, float]:
        settings, history, (level, slope, shift_sd, slope_sd) = (
            self.settings,
            self.history,
            self._basis,
        )
        shift_sd = shift_sd if settings.shift_sd is None else settings.shift_sd
        u, squares = history.residual_variance, history.score_sum_squares
        defaults = {
            "shift_sd": shift_sd,
            "k0": settings.gamma / history.effective_n + shift_sd**2 / u,
            "k2": settings.gamma / squares + slope_sd**2 / u,
            "k_slope": settings.k * history.effective_n / squares,
        }
        own = settings.model_dump(exclude={"basis", "new_trial"})
        values = {key: defaults[key] if value is None else value for key, value in own.items()}
        return values | {"intercept": level, "slope": slope, "variance": u}

    @cached_property
    def mixture(self) -> NormalMixture:
        values, history = self.values, self.history
        u, sd = history.residual_variance, history.score_sd
        k0, (k1, k) = u * values["k0"], (history.flat_variance * values[key] for key in ("k1", "k"))
        k2, k_slope = (u * sd**2 * values[key] for key in ("k2", "k_slope"))
        return NormalMixture(
            NormalComponent(values["intercept"], sd * values["slope"], k0, k1, k2, k_slope, k),
            NormalComponent(history.level, sd * history.beta2, k, k1, k_slope, k_slope, k),
            math.log(values["alpha1"] / values["alpha2"]),
        )

    @property
    def default_rules(self) -> dict[str, str]:
        own = _LEARNT_RULES if self.settings.basis == "studies" else _RULES
        return {"shift_sd": f"√(u / {self.words.trial_information})"} | own

    @cached_property
    def ranges(self) -> dict[str, Range]:
        n, squares = self.history.effective_n, self.history.score_sum_squares
        slopes = {
            "k2": Range(1 / squares, 10 * n / squares),
            "k_slope": Range(0.1 * n / squares, 100 * n / squares),
        }
        return {
            "gamma": Range(1, n),
            "shift_sd": Range(0, 1.5, log=False),
            "k0": Range(1 / n, 1),
            "k1": Range(0.1, 100),
            "k": Range(0.1, 100),
            "alpha1": Range(0.01, 100),
            "alpha2": Range(0.01, 1e4),
        } | (slopes if self.history.has_score else {})

    @property
    def terms(self) -> dict[str, PriorTerm]:
        return {key: term for key, term in self.words.prior_terms.items() if key in self.ranges}

    @property
    def presets(self) -> dict[str, dict[str, Any]]:
        return {
            "Full borrowing: K₀,H = 1 / n": {"k0": 1 / self.history.effective_n},
            "Discounted borrowing: K₀,H = 1 / √n": {"k0": self.history.effective_n**-0.5},
            "Weight: Beta(1, 1)": {"alpha1": 1, "alpha2": 1},
            "Weight: Beta(½, ½)": {"alpha1": 0.5, "alpha2": 0.5},
        }

    @property
    def largest_gamma(self) -> float:
        """The discount at which the informative component says no more about β₀ than the
        flat one.
        """
        return self.history.effective_n * max(self.settings.k, 1)

    def discounted(self, gamma: float) -> dict[str, Any]:
        return {"gamma": gamma, "k0": None}

    @property
    def _level(self) -> list[WeightedT]:
        weights = (self.settings.weight, 1 - self.settings.weight)
        return [
            WeightedT(weight, part.level, math.sqrt(part.level_variance), _NORMAL)
            for weight, part in zip(weights, self.mixture[:2], strict=True)
        ]

    @property
    def ess(self) -> PriorEss:
        u = self.history.residual_variance
        elir = u * mixture_information(self._level)
        return PriorEss(
            elir=elir,
            elir_patients=self.events_a_control and elir / self.events_a_control,
            informative=1 / self.values["k0"],
            moment=u / mixture_variance(self._level),
            moment_effect=4 / self.values["k1"] * (u / self.history.flat_variance),
        )

    @property
    def densities(self) -> dict[str, PriorDensity]:
        informative, flat = self._level
        x = informative.centre + informative.scale * np.linspace(-6, 6, 241)
        titles = ("the control level β₀", self.words.level_axis, "Weighted density")
        return {"level": PriorDensity(*titles, x, informative.density(x), flat.density(x))}

    def specification(self, design: Design) -> dict[str, tuple[float, float]]:
        values, history = self.values, self.history
        u, flat = history.residual_variance, history.flat_variance
        slope = {
            "m₀, the central score": (history.score_mean, history.score_mean),
            "μ₂, the mean of β₂": (values["slope"], history.beta2),
            "v₂, the variance of β₂": (u * values["k2"], u * values["k_slope"]),
        }
        rows = {
            "μ₀, the mean of β₀": (values["intercept"], history.level),
            "v₀, the variance of β₀": (u * values["k0"], flat * values["k"]),
            "v₁, the variance of β₁": (flat * values["k1"], flat * values["k1"]),
        } | (slope if history.has_score else {})
        if design.interaction:
            rows["v₃, the variance of β₃"] = (u * values["k_slope"],) * 2
        if design.adjust_for:
            rows["v, the variance of each θ"] = (flat * values["k"],) * 2
        return rows

    @property
    def identity(self) -> dict[str, Any]:
        # A level or a central score can be 0 but for rounding.
        numbers = [[round(value, 7) for value in part] for part in self.mixture[:2]]
        centre = round(self.history.score_mean / self.history.score_sd, 7)
        return {"parts": numbers, "weight": self.settings.weight, "centre": centre}
