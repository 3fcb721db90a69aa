"""Student t building blocks, on scipy.special alone because scipy.stats is slow to call."""

from functools import lru_cache

import numpy as np
from scipy import special

from procova_core.core.base import Array

TABLE_STEPS = 4096
TABLE_SCALE = 4.0


def t_log_density(x: Array, df: float) -> Array:
    constant = -special.betaln(df / 2, 0.5) - 0.5 * np.log(df)
    return constant - (df + 1) / 2 * np.log1p(x**2 / df)


def t_critical(df: float, level: float) -> float:
    """The value that a t statistic exceeds with probability `level`."""
    return -float(special.stdtrit(df, level))


def fast_t_cdf(t: Array, df: float) -> Array:
    """The CDF to within 1e-6, from a table: for simulations, which call it millions of times."""
    table = t_table(df)
    position = (t / (TABLE_SCALE + np.abs(t)) + 1) * (TABLE_STEPS / 2)
    cell = position.astype(np.intp)
    value = table.take(cell)
    return value + (position - cell) * (table[1:].take(cell) - value)


@lru_cache(maxsize=128)
def t_table(df: float) -> Array:
    """The CDF at even steps of t / (TABLE_SCALE + |t|), from −1 to one step past 1."""
    squeezed = np.linspace(-1, 0, TABLE_STEPS // 2 + 1)[1:]
    lower = np.append(0.0, special.stdtr(df, TABLE_SCALE * squeezed / (1 + squeezed)))
    return np.concatenate([lower, 1 - lower[-2::-1], [1.0]])
