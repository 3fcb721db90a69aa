"""A family of distributions for the outcome, and data that follow one."""

import importlib
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from types import ModuleType
from typing import Any, ClassVar

import numpy as np

from procova_core.core.base import Array, Mask, Positions

EFFECT = 1
"""The column of the model that holds the arm, and whose coefficient is the effect."""
_FARTHEST_SHIFT = 60


def by_trial(values: Array) -> Array:
    """Lay out a row for each trial, or one row, as kernels take it: with a column for each.

    Simulated counts are in Fortran's order, so that this needs no copy.
    """
    return np.ascontiguousarray(np.atleast_2d(values).T, float)


class Family(ABC):
    """The distribution of a patient's outcome, given the linear predictor η.

    n patients with the total outcome y have the log likelihood y a(η) − n b(η), up to a constant.
    The defaults are for a canonical link, where a(η) = η and the derivatives of b are the
    cumulants (McCullagh and Nelder, 1989, section 2.2). Arrays broadcast against each other.
    """

    largest_mean: ClassVar[float] = math.inf
    kernel_module: ClassVar[str] = ""
    """The name of any module in which the family compiles the templates of `kernels`."""

    @property
    def kernels(self) -> ModuleType:
        return importlib.import_module(self.kernel_module)

    @abstractmethod
    def mean(self, eta: Any) -> Array: ...

    @abstractmethod
    def link(self, mean: Any) -> Array: ...

    @abstractmethod
    def loglike_weights(self, eta: Array) -> tuple[Array, Array]:
        """Give a(η) and b(η)."""

    @abstractmethod
    def information(self, mean: Array) -> Array:
        """Give one patient's expected information on η, at this mean."""

    @abstractmethod
    def higher_derivatives(self, data: "GroupedData", mean: Array) -> tuple[Array, Array]:
        """Give the third and the fourth derivative of each cell's log likelihood in η, negated."""

    @abstractmethod
    def quantiles(self, patients: Array, eta: Array, normal: Array) -> Array:
        """Give each cell's total outcome at the same quantile as a normal variate.

        All are indexed by trial and cell, but `eta` may have one row for all trials.
        """

    def derivatives(self, events: Array, patients: Array, mean: Array) -> tuple[Array, Array]:
        """Give the first derivative of each cell's log likelihood in η, and the second negated."""
        return events - patients * mean, patients * self.information(mean)

    def shift_to(self, eta: Array, shares: Array, mean: float) -> float:
        """Find, by bisection, what must be added to each η to give this mean outcome."""
        low, high = -_FARTHEST_SHIFT - eta.max(), _FARTHEST_SHIFT - eta.min()
        for _ in range(60):
            middle = (low + high) / 2
            low, high = (middle, high) if shares @ self.mean(eta + middle) < mean else (low, middle)
        return float(high)

    def rarer(self, events: Any, patients: Any) -> Any:
        """Give the events, or the room for more if that is less."""
        return np.minimum(events, self.largest_mean * patients - events)

    def sample(self, rng: np.random.Generator, patients: Array, eta: Array) -> Array:
        sizes = np.broadcast_to(patients, eta.shape) * 1.0
        return self.quantiles(sizes, eta, rng.standard_normal(eta.shape))


@dataclass(frozen=True, repr=False, eq=False)
class GroupedData:
    """A batch of data sets, in cells of patients who share a row of the model's matrix.

    `x` is indexed by cell and coefficient. `patients` and `events`, their total outcome, are
    indexed by data set and cell.
    """

    family: Family
    x: Array
    patients: Array
    events: Array

    def take(self, some: Positions | list[int]) -> "GroupedData":
        """Give the data sets at these positions, in Fortran's order."""
        return self.with_counts(
            *(each.T.take(some, axis=1).T for each in (self.patients, self.events))
        )

    def with_counts(self, patients: Array, events: Array) -> "GroupedData":
        return GroupedData(self.family, self.x, patients, events)

    @property
    def scores(self) -> Array:
        """The strata's scores, where the arms have the same cells, with the treated first."""
        return self.x[: len(self.x) // 2, 2].copy()

    @cached_property
    def by_arm(self) -> tuple[Array, Array]:
        """The events and the patients, each indexed by arm and data set, with the treated first."""
        arms = np.array([self.x[:, EFFECT], 1 - self.x[:, EFFECT]])
        return arms @ self.events.T, arms @ self.patients.T

    @cached_property
    def fewest_events(self) -> Array:
        """The count of the rarer outcome in each data set, in the arm that has less of it."""
        return self.family.rarer(*self.by_arm).min(axis=0)

    def extremes(self) -> Iterator[tuple[float, Mask]]:
        """Give each end of the outcome's range, with the data sets that have nothing else."""
        events, patients = (each.sum(axis=0) for each in self.by_arm)
        for mean in (0, self.family.largest_mean):
            if (alike := np.abs(events - mean * patients) < 1e-9).any():
                yield mean, alike

    def loglike(self, beta: Array) -> Array:
        of_events, of_patients = self.family.loglike_weights(beta @ self.x.T)
        return np.sum(self.events * of_events - self.patients * of_patients, axis=-1)
