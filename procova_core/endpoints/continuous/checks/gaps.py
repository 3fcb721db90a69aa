"""How far a simulated figure lies from the mean of independent trials."""

import math

from procova_core.core.base import Array


def in_errors(value: float, se: float, rows: Array) -> float:
    """In standard errors of the difference."""
    return float(value - rows.mean()) / math.hypot(se, rows.std() / math.sqrt(len(rows)))
