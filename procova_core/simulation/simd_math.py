"""The exponential, the logarithm and the normal CDF of a SIMD vector, for use inside kernels.

Each reduces its argument to a short interval, and evaluates a polynomial there (Cody and Waite,
1980). A test holds them to NumPy's and SciPy's. Import this module only when it is needed.
"""

import math

from numpy.polynomial import Chebyshev, Polynomial
from scipy import special

from procova_core.simulation.compiling import inlined
from procova_core.simulation.simd import (
    Vector,
    from_exponent,
    into_exponent,
    polynomial,
    where,
)

_LOG_2, _BIAS = math.log(2), 1023.0
# A float this large has no fraction, so a sum with it is rounded, and ends in that integer's bits.
_ROUNDING = 1.5 * 2**52 + _BIAS
_LEAST_EXPONENT, _GREATEST_EXPONENT = -708.0, 709.0
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(13))
_ATANH_SERIES = tuple(2 / (2 * power + 1) for power in range(9))
# With t = 5 / (5 + z), the Mills ratio over t is smooth on all of 0 < t ≤ 1.
_MILLS_SERIES = tuple(
    Chebyshev.interpolate(
        lambda u: special.erfcx(5 * (1 - u) / (1 + u) / math.sqrt(2)) / (1 + u), deg=17
    )
    .convert(kind=Polynomial)
    .coef.tolist()
)


@inlined
def exp(x: Vector) -> Vector:
    """Give 0 in place of a subnormal result, and exp(709) in place of an infinite one."""
    within = min(max(x, _LEAST_EXPONENT), _GREATEST_EXPONENT)
    rounded = within * (1 / _LOG_2) + _ROUNDING
    rest = within - (rounded - _ROUNDING) * _LOG_2
    return where(x < _LEAST_EXPONENT, 0.0, polynomial(rest, _EXP_SERIES) * into_exponent(rounded))


@inlined
def log(x: Vector) -> Vector:
    """Give the logarithm of a number between 1e-307 and 1e307, and NaN for one not above 0."""
    power = from_exponent(x * math.sqrt(2)) - _BIAS
    near_1 = x * into_exponent(_ROUNDING - power)
    ratio = (near_1 - 1) / (near_1 + 1)
    found = ratio * polynomial(ratio * ratio, _ATANH_SERIES) + power * _LOG_2
    return where(x > 0, found, math.nan)


@inlined
def ndtr(z: Vector) -> Vector:
    """Give the standard normal CDF, with the same relative accuracy throughout the lower tail."""
    t = 5 / (5 + abs(z))
    tail = t * polynomial(2 * t - 1, _MILLS_SERIES) * exp(z * z * -0.5)
    return where(z > 0, 1 - tail, tail)
