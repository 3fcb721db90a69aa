"""The structures that a covariance between visits may have, as functions of their parameters.

With J visits and q parameters, a covariance is J × J and its Jacobian q × J × J.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np

from procova_core.core.base import Array

StructureName = Literal["unstructured", "heterogeneous Toeplitz", "heterogeneous compound symmetry"]


class Structure(Protocol):
    @property
    def name(self) -> StructureName: ...

    def start(self, guess: Array) -> Array:
        """Give the parameters of a positive definite covariance that is near `guess`."""

    def covariance(self, theta: Array) -> Array: ...

    def jacobian(self, theta: Array) -> Array: ...

    def curvature(self, theta: Array, gradient: Array) -> Array | float:
        """Sum the second derivatives of the covariance's entries, weighted by `gradient`."""


@dataclass(frozen=True)
class Unstructured:
    """A covariance whose parameters are its own entries, so that it is linear in them."""

    visits: int

    @property
    def name(self) -> StructureName:
        return "unstructured"

    def start(self, guess: Array) -> Array:
        return guess[np.tril_indices(self.visits)]

    def covariance(self, theta: Array) -> Array:
        return np.tensordot(theta, self.jacobian(theta), 1)

    def jacobian(self, theta: Array) -> Array:
        rows, columns = np.tril_indices(self.visits)
        basis, each = np.zeros((len(rows), self.visits, self.visits)), np.arange(len(rows))
        basis[each, rows, columns] = basis[each, columns, rows] = 1
        return basis

    def curvature(self, theta: Array, gradient: Array) -> float:
        return 0.0


@dataclass(frozen=True, eq=False)
class Heterogeneous:
    """A covariance with an SD for each visit, and then a correlation for each of the `bands`."""

    name: StructureName
    bands: Array
    """The pairs of visits that share each correlation, as indicators by band, visit and visit."""

    def _parts(self, theta: Array) -> tuple[Array, Array]:
        visits = self.bands.shape[1]
        return theta[:visits], np.eye(visits) + np.tensordot(theta[visits:], self.bands, 1)

    def start(self, guess: Array) -> Array:
        sd = np.sqrt(np.diag(guess))
        mean = np.average(guess / np.outer(sd, sd), weights=self.bands.sum(axis=0))
        return np.append(sd, np.full(len(self.bands), max(mean, 0.0)))

    def covariance(self, theta: Array) -> Array:
        sd, correlation = self._parts(theta)
        return np.outer(sd, sd) * correlation

    def jacobian(self, theta: Array) -> Array:
        sd, correlation = self._parts(theta)
        one_side = np.eye(len(sd))[:, :, None] * sd * correlation
        return np.concatenate([one_side + one_side.mT, np.outer(sd, sd) * self.bands])

    def curvature(self, theta: Array, gradient: Array) -> Array:
        sd, correlation = self._parts(theta)
        mixed = 2 * (gradient * self.bands) @ sd
        none = np.zeros((len(mixed), len(mixed)))
        return np.block([[2 * gradient * correlation, mixed.T], [mixed, none]])


def structures(visits: int) -> Iterator[Structure]:
    """Yield the structures in the order in which they are tried.

    Each has a variance for every visit, as one shared variance would understate the last one's.
    """
    yield Unstructured(visits)
    if visits > 2:
        lags = np.abs(np.subtract.outer(np.arange(visits), np.arange(visits)))
        toeplitz = lags == np.arange(1, visits)[:, None, None]
        yield Heterogeneous("heterogeneous Toeplitz", toeplitz.astype(float))
        yield Heterogeneous("heterogeneous compound symmetry", (lags > 0)[None].astype(float))
