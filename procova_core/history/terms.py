"""Further columns of the patients, as the numbers that a regression takes."""

import hashlib
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from procova_core.core.base import Array, Mask, Positions
from procova_core.core.errors import InputError
from procova_core.history.score.covariates import MAX_CATEGORIES, Values

_NEGLIGIBLE = 1e-10


class TermRows(NamedTuple):
    """The extra terms' columns, for the historical patients who have them all."""

    complete: Mask
    matrix: Array

    @property
    def cache_key(self) -> bytes:
        return hashlib.sha256(self.complete.tobytes() + self.matrix.tobytes()).digest()


def as_matrix(columns: Iterable[tuple[str, Values]], n_rows: int) -> Array:
    """Numbers are centred, and categories become indicators.

    A missing number counts as the mean, with an indicator of its own, as a missing category has.
    """
    parts = [np.empty((n_rows, 0))]
    for name, values in columns:
        if isinstance(values, pd.Categorical):
            codes = _category_codes(name, values)
            parts.append(codes[:, None] == np.arange(1, codes.max(initial=0) + 1))
            continue
        missing = np.isnan(values)
        if not missing.all() and np.ptp(known := values[~missing]):
            parts.append(np.where(missing, 0, (values - known.mean()) / np.ptp(known))[:, None])
        if missing.any():
            parts.append(missing[:, None])
    return np.hstack(parts)


def _category_codes(name: str, values: pd.Categorical) -> Positions:
    """Labels that differ only in case are one category, as they are to a filter."""
    merged = np.append(pd.factorize(values.categories.str.casefold())[0], -1)
    codes = np.unique(merged[values.codes], return_inverse=True)[1]
    if codes.max(initial=0) >= MAX_CATEGORIES:
        raise InputError(
            f'"{name}" has {codes.max() + 1:,} categories, and the limit is {MAX_CATEGORIES}.',
            "If it is an identifier or free text, leave it out; otherwise group its categories.",
        )
    return codes


def orthonormal(columns: Array, lengths: Array | None = None) -> Array:
    """A basis of the columns' span, with zeros in place of each column that adds nothing.

    Any axes before the last two hold separate matrices. What is negligible is judged against
    `lengths`, by default the columns' own.
    """
    lengths = np.linalg.norm(columns, axis=-2) if lengths is None else lengths
    scaled = columns / np.where(lengths > 0, lengths, 1)[..., None, :]
    sizes, directions = np.linalg.eigh(scaled.mT @ scaled)
    stretch = np.where(sizes > _NEGLIGIBLE, 1 / np.sqrt(np.maximum(sizes, _NEGLIGIBLE)), 0)
    return scaled @ (directions * stretch[..., None, :])


def rank(basis: Array) -> Array:
    return np.round(np.einsum("...ij,...ij->...", basis, basis))


def residual_variance(outcome: Array, columns: Array) -> tuple[float, int]:
    """Give the variance about a least-squares fit, and its number of terms besides
    the intercept.
    """
    basis = orthonormal(columns - columns.mean(axis=0))
    centred, terms = outcome - outcome.mean(), int(rank(basis))
    residuals = centred - basis @ (centred @ basis)
    return float(residuals @ residuals) / max(len(outcome) - 1 - terms, 1), terms
