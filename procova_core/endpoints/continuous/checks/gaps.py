"""How far a simulated figure lies from the mean of independent trials."""

import math

from procova_core.core.base import Array


def in_errors(value: float, se: float, rows: Array) -> float:
    """Give the gap between a value and the mean of some rows, in standard errors of
    their difference.
    """
    return float(value - rows.mean()) / math.hypot(se, rows.std() / math.sqrt(len(rows)))
