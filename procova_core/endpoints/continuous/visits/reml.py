"""The mixed model for repeated measures (MMRM), fitted by restricted maximum likelihood (REML).

Patient i has y_i = B x_i + e_i over J visits, with e_i ~ Normal(0, Σ), and any visits may be
missing. B has a row of p coefficients for each visit. Patients with the same visits share their
sums of products, so the time of a step does not grow with their number. The notation P, Q, Φ and W
is that of Kenward and Roger (Biometrics 1997;53:983-97).
"""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from procova_core.core.base import Array
from procova_core.core.errors import InputError
from procova_core.core.progress import repeat_progress
from procova_core.endpoints.continuous.visits.covariance import Structure, StructureName, structures

MOST_VISITS, MOST_COEFFICIENTS = 16, 300
_MOST_STEPS, _MOST_HALVINGS = 60, 25
# The rise in log likelihood that one more step promises, at which a fit has converged.
_TOLERANCE = 1e-13
# A correlation matrix or an information with a smaller eigenvalue than this counts as singular.
_SINGULAR = 1e-7


class NotFitted(InputError):
    """The refusal of data for which no structure of the covariance can be fitted."""


@dataclass(frozen=True, eq=False, repr=False)
class MixedModel:
    coefficients: Array
    """B, indexed by visit and column."""
    covariance: Array
    """Σ, the residuals' covariance between the visits."""
    adjusted: Array
    """The coefficients' covariance with Kenward and Roger's adjustment, as J × p × J × p."""
    df: Array
    """Satterthwaite's degrees of freedom, for each of the coefficients."""
    structure: StructureName
    last_root: Array
    """A matrix R with a row for each estimable direction, for which RᵀR is σ² Φ⁻¹ at the last
    visit. With no value missing, that is XᵀX."""

    @property
    def residual_variance(self) -> float:
        return float(self.covariance[-1, -1])

    @property
    def standard_errors(self) -> Array:
        return np.sqrt(np.einsum("jpjp->jp", self.adjusted))


class _Patterns(NamedTuple):
    """The sums of products of each group of patients who have the same visits."""

    visits: Array
    sizes: Array
    xx: Array
    yx: Array
    yy: Array
    estimable: Array
    """An orthonormal basis of the coefficients that the data can tell apart, as Jp × rank."""

    @classmethod
    def of(cls, x: Array, y: Array) -> "_Patterns":
        seen, p = ~np.isnan(y), x.shape[1]
        codes = seen @ 2 ** np.arange(y.shape[1])
        order = np.argsort(codes, kind="stable")
        _, starts, sizes = np.unique(codes[order], return_index=True, return_counts=True)
        groups = np.split(np.hstack([x, np.nan_to_num(y)])[order], starts[1:])
        sums, visits = np.array([rows.T @ rows for rows in groups]), 1.0 * seen[order[starts]]
        values, directions = np.linalg.eigh(np.tensordot(visits.T, sums[:, :p, :p], 1))
        bases = (d[:, v > 1e-10 * v[-1]] for v, d in zip(values, directions, strict=True))
        parts = sums[:, :p, :p], sums[:, p:, :p], sums[:, p:, p:]
        return cls(visits, sizes.astype(float), *parts, linalg.block_diag(*bases))


def _summed(left: Array, right: Array) -> Array:
    """Sum the outer products of two arrays over the patterns."""
    return np.tensordot(left, right, (0, 0))


class _Point:
    """The restricted likelihood at one value of the parameters, with its derivatives."""

    def __init__(self, data: _Patterns, structure: Structure, theta: Array) -> None:
        self.data, self.structure, self.theta = data, structure, theta
        self.covariance = structure.covariance(theta)
        np.linalg.cholesky(self.covariance)
        both = data.visits[:, :, None] * data.visits[:, None, :]
        # A missing visit has a unit variance in `padded`, and no weight in `inverse`.
        padded = self.covariance * both + np.eye(both.shape[1]) * (1 - both)
        self.inverse = np.linalg.inv(padded) * both
        basis, self.shape = data.estimable, data.yx.shape[1:]
        precision = basis.T @ self._expanded(self.inverse) @ basis
        root = np.linalg.cholesky(precision)
        self.phi = basis @ linalg.cho_solve((root, True), basis.T)
        self.beta = (self.phi @ (self.inverse @ data.yx).sum(axis=0).ravel()).reshape(self.shape)
        self.residual_x = data.yx - self.beta @ data.xx
        self.residuals = data.yy - data.yx @ self.beta.T - self.beta @ self.residual_x.mT
        deviance = data.sizes @ np.linalg.slogdet(padded)[1] + np.sum(self.inverse * self.residuals)
        self.log_likelihood = -deviance / 2 - np.log(np.diag(root)).sum()

    def _expanded(self, weights: Array) -> Array:
        """Give the sum over patients of XᵀAX, where A is their pattern's matrix of `weights`."""
        size = math.prod(self.data.yx.shape[1:])
        return _summed(weights, self.data.xx).transpose(0, 2, 1, 3).reshape(size, size)

    @cached_property
    def jacobian(self) -> Array:
        return self.structure.jacobian(self.theta)

    @cached_property
    def phi_p(self) -> Array:
        """Φ P for each parameter, with P's sign reversed."""
        inverse, xx = self.inverse, self.data.xx
        each = _summed(inverse, inverse[..., None, None] * xx[:, None, None])
        p = np.tensordot(self.jacobian, each, ((1, 2), (1, 2))).transpose(0, 1, 3, 2, 4)
        return self.phi @ p.reshape(-1, *self.phi.shape)

    def _traces(self, weights: Array) -> Array:
        """Sum tr(A Σ_r Σ⁻¹ Σ_s) over the patterns, for each pair of parameters r and s."""
        inner = np.tensordot(self.jacobian, _summed(weights, self.inverse), ((1, 2), (1, 2)))
        return np.tensordot(inner, self.jacobian, ((1, 2), (2, 1)))

    @cached_property
    def derivatives(self) -> tuple[Array, Array, Array]:
        """The gradient, the observed information and the expected one."""
        data, inverse = self.data, self.inverse
        fitted = np.tensordot(data.xx, self.phi.reshape(self.shape * 2), ((1, 2), (1, 3)))
        weighted, of_fit = data.sizes[:, None, None] * inverse, inverse @ fitted @ inverse
        of_residuals = inverse @ self.residuals @ inverse
        by_entry = (of_fit + of_residuals - weighted).sum(axis=0) / 2
        products = np.tensordot(self.phi_p, self.phi_p, ((1, 2), (2, 1)))
        expected = (self._traces(weighted - 2 * of_fit) + products) / 2
        moments = _summed(inverse, inverse @ self.residual_x)
        u = np.tensordot(self.jacobian, moments, ((1, 2), (1, 2))).reshape(len(expected), -1)
        observed = self._traces(of_residuals) - u @ self.phi @ u.T - expected
        observed -= self.structure.curvature(self.theta, by_entry)
        return np.tensordot(self.jacobian, by_entry, 2), observed, expected

    def inference(self) -> tuple[Array, Array]:
        """Give Kenward and Roger's covariance, and each coefficient's degrees of freedom."""
        w, phi = np.linalg.inv(self.derivatives[1]), self.phi
        pairs = np.tensordot(self.jacobian, np.tensordot(w, self.jacobian, 1), (0, 0))
        middle = np.tensordot(self.inverse, pairs, ((1, 2), (1, 2)))
        q = self._expanded(self.inverse @ middle @ self.inverse)
        p_phi_p = (self.phi_p @ np.tensordot(w, self.phi_p, 1)).sum(axis=0)
        slopes = np.einsum("rij,ji->ri", self.phi_p, phi)
        spread = np.sum(slopes * (w @ slopes), axis=0)
        df = 2 * np.diag(phi) ** 2 / np.where(spread > 0, spread, np.inf)
        return phi + 2 * (phi @ q - p_phi_p) @ phi, df


def _is_regular(matrix: Array) -> bool:
    if (diagonal := np.diag(matrix)).min() <= 0:
        return False
    scaled = matrix / np.sqrt(np.outer(diagonal, diagonal))
    return bool(np.linalg.eigvalsh(scaled)[0] > _SINGULAR)


def _stepped(point: _Point, step: Array) -> _Point | None:
    """Take as much of a step as gives a valid covariance, and a higher likelihood."""
    rounding = 1e-12 * (1 + abs(point.log_likelihood))
    for halving in range(_MOST_HALVINGS):
        with suppress(np.linalg.LinAlgError):
            tried = _Point(point.data, point.structure, point.theta + step / 2**halving)
            if tried.log_likelihood > point.log_likelihood - rounding:
                return tried
    return None


def _maximum(data: _Patterns, structure: Structure, guess: Array) -> _Point | None:
    """Climb by Newton's method, or by Fisher's scoring where the likelihood is not concave."""
    point: _Point | None = _Point(data, structure, structure.start(guess))
    for _ in range(_MOST_STEPS):
        repeat_progress()
        if point is None or not _is_regular(point.covariance):
            return None
        gradient, observed, expected = point.derivatives
        is_concave = _is_regular(observed)
        if not (is_concave or _is_regular(expected)):
            return None
        step: Any = np.linalg.solve(observed if is_concave else expected, gradient)
        if is_concave and gradient @ step < _TOLERANCE:
            return point
        point = _stepped(point, step)
    return None


def _residuals(x: Array, y: Array) -> Array:
    """Give each visit's least-squares residuals, scaled so that their mean square is unbiased."""
    residuals = np.full_like(y, np.nan)
    for visit, values in enumerate(y.T):
        seen = ~np.isnan(values)
        beta, _, rank, _ = np.linalg.lstsq(x[seen], values[seen])
        inflation = math.sqrt(seen.sum() / max(seen.sum() - rank, 1))
        residuals[seen, visit] = inflation * (values[seen] - x[seen] @ beta)
    return residuals


def exact_visits(x: Array, y: Array) -> list[int]:
    """List the visits that the columns, or these and one other visit, give exactly."""
    residuals, found = _residuals(x, y), []
    for visit, own in enumerate(residuals.T):
        is_exact = np.nanmean(own**2) <= 1e-12 * np.nanvar(y[:, visit])
        is_exact |= np.nanmin(y[:, visit]) == np.nanmax(y[:, visit])
        for later in y.T[visit + 1 :]:
            both = ~np.isnan(own + later)
            if both.sum() > x.shape[1] + 2 and not is_exact:
                rest = _residuals(np.column_stack([x, later])[both], y[both, visit, None])
                is_exact = np.mean(rest**2) <= _SINGULAR * np.nanmean(own**2)
        found += [visit] if is_exact else []
    return found


def fit_mixed_model(x: Array, y: Array) -> MixedModel:
    """Fit the first structure that converges. The first column of `x` is 1, and NaN is missing.

    Every patient must have some visit, and every visit some patients. A coefficient that a visit's
    patients say nothing of, such as that of a column of zeros, is 0 with no variance.
    """
    if (count := x.shape[1] * y.shape[1]) > MOST_COEFFICIENTS:
        raise NotFitted(
            f"The mixed model would have {count:,} coefficients, and the limit is "
            f"{MOST_COEFFICIENTS}.",
            "Use fewer visits, or group the categories of the columns that it adjusts for.",
        )
    x_scale = np.sqrt(np.mean(x**2, axis=0))
    x_scale[x_scale == 0] = 1
    centre = np.nanmean(y, axis=0)
    residuals = _residuals(x / x_scale, y - centre)
    y_scale = np.sqrt(np.nanmean(residuals**2, axis=0))
    if (y_scale > 0).all():
        data = _Patterns.of(x / x_scale, (y - centre) / y_scale)
        filled = np.nan_to_num(residuals)
        filled /= np.linalg.norm(filled, axis=0)
        guess = filled.T @ filled
        guess = guess if _is_regular(guess) else (guess + np.eye(len(guess))) / 2
        for structure in structures(y.shape[1]):
            if point := _maximum(data, structure, guess):
                return _in_own_units(point, x_scale, centre, y_scale)
    raise NotFitted(
        f"The mixed model does not converge for {len(y):,} patients at {y.shape[1]} visits, even "
        "with the simplest covariance.",
        "Use fewer visits, and leave out any that few attended or that repeats another.",
    )


def _in_own_units(point: _Point, x_scale: Array, centre: Array, y_scale: Array) -> MixedModel:
    adjusted, df = point.inference()
    units, p = y_scale[:, None] / x_scale, len(x_scale)
    coefficients = point.beta * units
    coefficients[:, 0] += centre
    basis = point.data.estimable[-p:]
    basis = basis[:, basis.any(axis=0)]
    last = basis.T @ adjusted[-p:, -p:] @ basis / point.covariance[-1, -1]
    return MixedModel(
        coefficients=coefficients,
        covariance=point.covariance * np.outer(y_scale, y_scale),
        adjusted=adjusted.reshape(point.shape * 2) * np.multiply.outer(units, units),
        df=df.reshape(point.shape),
        structure=point.structure.name,
        last_root=np.linalg.solve(np.linalg.cholesky(last), basis.T) * x_scale,
    )


def last_given_earlier(covariance: Array, y: Array) -> tuple[Array, Array]:
    """Regress the last visit's residual on those of the earlier visits that each patient has.

    It gives each patient's coefficients, which are 0 at a missing visit, and the SD that is left.
    """
    seen = ~np.isnan(y[:, :-1])
    patterns, own = np.unique(seen, axis=0, return_inverse=True)
    both = patterns[:, :, None] & patterns[:, None, :]
    padded = np.where(both, covariance[:-1, :-1], np.eye(seen.shape[1]))
    weights = np.linalg.solve(padded, (patterns * covariance[-1, :-1])[..., None])[..., 0]
    return weights[own], np.sqrt(covariance[-1, -1] - weights @ covariance[-1, :-1])[own]
