"""The functions of SIMD vectors agree with NumPy's and SciPy's, on rows of any length."""

import numba
import numpy as np
import pytest
from scipy import special

from procova_core.simulation.simd import WIDTH, load, store
from procova_core.simulation.simd_math import exp, log, ndtr


@numba.njit
def _apply(x, found):
    for t in range(0, found.shape[1], WIDTH):
        store(found, 0, t, exp(load(x, 0, t)))
        store(found, 1, t, log(load(x, 1, t)))
        store(found, 2, t, ndtr(load(x, 2, t)))


def applied(x, count=None):
    # The last row shows any write beyond the end of the one before it.
    found = np.full((4, count or len(x[0])), -7.0)
    _apply(np.array(x, float), found)
    assert (found[3] == -7).all()
    return found[:3]


@pytest.mark.parametrize("count", [2, WIDTH - 1, WIDTH, WIDTH + 1, 100_002])
def test_the_functions_keep_twelve_digits(count):
    x = [np.linspace(-700, 700, count), np.geomspace(1e-300, 1e299, count)]
    x.append(np.linspace(-37, 9, count))
    expected = [np.exp(x[0]), np.log(x[1]), special.ndtr(x[2])]
    np.testing.assert_allclose(applied(x), expected, rtol=1e-12)


def test_the_ends_of_the_ranges_and_nan():
    found = applied([[-np.inf, 1e9, np.nan], [0, -1, np.nan], [-np.inf, np.inf, np.nan]])
    expected = [[0, np.exp(709), np.nan], [np.nan] * 3, [0, 1, np.nan]]
    np.testing.assert_allclose(found, expected, rtol=1e-12)


def test_one_column_serves_every_trial():
    found = applied([[0], [1], [0]], 2 * WIDTH + 3)
    np.testing.assert_allclose(found, np.broadcast_to([[1], [0], [0.5]], found.shape), rtol=1e-12)
