"""Types that every layer shares."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

Progress = Callable[[float, str], None]
"""Told the share of some long work that is done, and the step under way."""


def no_progress(share: float, step: str) -> None:
    """The listener for callers that show no progress."""
