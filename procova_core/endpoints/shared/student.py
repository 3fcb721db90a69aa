"""Student t building blocks, on scipy.special alone because scipy.stats is slow to call."""

from functools import lru_cache

import numpy as np
from scipy import special

from procova_core.base import Array

_TABLE_STEPS = 4096
_TABLE_SCALE = 4.0


def t_log_density(x: Array, df: float) -> Array:
    constant = -special.betaln(df / 2, 0.5) - 0.5 * np.log(df)
    return constant - (df + 1) / 2 * np.log1p(x**2 / df)


def t_critical(df: float, level: float) -> float:
    """The value that a t statistic exceeds with probability `level`."""
    return -float(special.stdtrit(df, level))


def fast_t_cdf(t: Array, df: float) -> Array:
    """The CDF to within 1e-6, from a table: for simulations, which call it millions of times."""
    values, steps = _table(df, t.dtype)
    position = t / (_TABLE_SCALE + np.abs(t))
    position += 1
    position *= _TABLE_STEPS / 2
    whole = np.floor(position)
    cell = whole.astype(np.intp)
    position -= whole
    position *= steps.take(cell)
    position += values.take(cell)
    return position


@lru_cache(maxsize=64)
def _table(df: float, dtype: np.dtype) -> tuple[Array, Array]:
    squeezed = np.linspace(-1, 0, _TABLE_STEPS // 2 + 1)[1:]
    lower = np.append(0.0, special.stdtr(df, _TABLE_SCALE * squeezed / (1 + squeezed)))
    values = np.concatenate([lower, 1 - lower[-2::-1]])
    return values.astype(dtype), np.diff(values, append=1.0).astype(dtype)
