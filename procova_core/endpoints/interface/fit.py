"""The model, fitted to one real trial."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from procova_core.core.base import Array
from procova_core.core.checked import CheckedModel
from procova_core.endpoints.interface.trials import ComparatorName
from procova_core.engines.mixture import Mixture
from procova_core.settings.prior import PriorSettings
from procova_core.settings.trial import ArmSizes
from procova_core.simulation.batches import Estimate


@dataclass(frozen=True)
class Arm:
    """One arm's rows. Patients run along the last axis, and trials along any before it."""

    outcome: Array
    score: Array
    terms: Array | None = None
    """The columns that the design adjusts for, along one more axis."""
    covariates: Array | None = None
    """The columns that ANCOVA has in place of the score."""
    others: Array | None = None
    """The outcome's further columns, along one more axis."""

    @property
    def size(self) -> int:
        return self.outcome.shape[-1]

    def first(self, count: int) -> "Arm":
        columns = (self.terms, self.covariates, self.others)
        further = (None if x is None else x[..., :count, :] for x in columns)
        return Arm(self.outcome[..., :count], self.score[..., :count], *further)

    def centred(self) -> "Arm":
        return Arm(
            self.outcome - self.outcome.mean(axis=-1, keepdims=True),
            self.score - self.score.mean(axis=-1, keepdims=True),
        )


class Interval(CheckedModel):
    estimate: float
    """The estimate of the effect, treated minus control."""
    sd: float
    """The estimate's posterior SD, or its standard error."""
    lower: float
    """The lower end of the central 95% interval."""
    upper: float
    """The upper end."""

    @property
    def with_ends(self) -> tuple[float, float, float]:
        return self.estimate, self.lower, self.upper


class Frequentist(Interval):
    p_value: float
    """One-sided, against the plan's null hypothesis."""
    success: bool
    """Whether that is below the nominal level."""


class Conflict(CheckedModel):
    """The two-sided p-values of a trial's controls, under what the informative
    component predicts.
    """

    control_mean: float
    """The p-value for the control arm's mean."""
    slope: float | None
    """The p-value for the slope on the score, or None where there is no score."""
    residual_variance: float | None
    """The p-value for the residual variance, or None where the model has none."""


class EffectDensity(NamedTuple):
    """The effect's posterior density, in parts that are each component's times its weight."""

    x: Array
    informative: Array
    flat: Array


class TrialFit(ABC):
    """The analysis of one real trial. Each figure is computed when it is first asked for."""

    @property
    @abstractmethod
    def posterior(self) -> Mixture: ...

    @cached_property
    def effect(self) -> Interval:
        mean, sd = float(self.posterior.mean), math.sqrt(self.posterior.variance)
        lower, upper = (float(self.posterior.quantile(share)) for share in (0.025, 0.975))
        return Interval(estimate=mean, sd=sd, lower=lower, upper=upper)

    @property
    def informative_weight(self) -> float:
        return float(self.posterior.informative_weight)

    @property
    def log_bayes_factor(self) -> float:
        return float(self.posterior.log_bayes_factor)

    def prob_below(self, effect: float, *, borrowing: bool = True) -> float:
        """Give the posterior's CDF, or without `borrowing` that of the flat component alone."""
        return float(
            np.clip((self.posterior if borrowing else self.posterior.flat).cdf(effect), 0, 1)
        )

    @property
    def density(self) -> EffectDensity:
        posterior, weight = self.posterior, self.informative_weight
        x = np.linspace(posterior.quantile(1e-4), posterior.quantile(1 - 1e-4), 301)
        informative, flat = posterior.informative.density(x), posterior.flat.density(x)
        return EffectDensity(x, weight * informative, (1 - weight) * flat)

    @property
    @abstractmethod
    def trial_ess(self) -> float: ...

    @abstractmethod
    def under(self, prior: PriorSettings) -> "TrialFit":
        """Fit the same trial with another prior."""

    @abstractmethod
    def comparator(self, name: ComparatorName, level: float) -> Frequentist: ...

    @property
    @abstractmethod
    def conflict(self) -> Conflict: ...

    @property
    @abstractmethod
    def notes(self) -> list[str]:
        """What a reader must know of how these data were fitted."""

    @property
    @abstractmethod
    def finite_population(self) -> Interval:
        """The mean effect in these very patients, with each one's unseen outcome imputed."""

    @abstractmethod
    def predictive_success(self, final: ArmSizes, level: float) -> Estimate:
        """The chance that, with these patients in all, no benefit is less probable than `level`."""

    def incomplete(self, treated: Arm, control: Arm) -> tuple[Arm, Arm]:
        """Give the patients whose outcomes are imputed, from those who have none at all."""
        return treated, control

    @abstractmethod
    def imputed(self, treated: Arm, control: Arm) -> Callable[[Array, Array], Array]:
        """Draw the outcomes of these further patients from the posterior.

        The function takes amounts to add to the treated ones and to the control ones. For each
        pair it gives `prob_below` at the null's boundary, which with 0 and 0 is the trial's own.
        """

    @property
    @abstractmethod
    def chains(self) -> dict[str, Array]:
        """A sampler's draws of each parameter, by chain and iteration."""
