"""Types that every layer shares."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Positions = NDArray[np.intp]

Z95 = 1.959963984540054
"""The half-width of a central 95% normal interval, in SDs."""

Progress = Callable[[float, str], None]
"""Told the share of some long work that is done, and the step under way."""


def no_progress(share: float, step: str) -> None:
    """The listener for callers that show no progress."""


def part_of(progress: Progress, start: float, end: float) -> Progress:
    """The listener for a stage that covers this share of the whole work."""
    return lambda share, step: progress(start + share * (end - start), step)


@dataclass(frozen=True)
class Range:
    """The values of a setting that are worth exploring."""

    low: float
    high: float
    log: bool = True

    def grid(self, count: int) -> Array:
        return (np.geomspace if self.log else np.linspace)(self.low, self.high, count)
