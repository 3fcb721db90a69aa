"""Scrambled Sobol points.

Up to nine dimensions come from a table here, and more from SciPy. The benchmark's part "sobol"
shows what loading scipy.stats, and scrambling a batch at a time, would add to a start and a curve.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from procova_core.core.base import Array
from procova_core.core.cache import cached_draws
from procova_core.simulation.batches import BATCHES

# Joe and Kuo (2008), dimensions 2 to 9: each primitive polynomial's bits, and its first numbers.
_DIRECTIONS = (
    (0b11, (1,)),
    (0b111, (1, 3)),
    (0b1011, (1, 3, 1)),
    (0b1101, (1, 1, 1)),
    (0b10011, (1, 1, 3, 3)),
    (0b11001, (1, 3, 5, 13)),
    (0b100101, (1, 1, 5, 5, 17)),
    (0b101001, (1, 1, 5, 5, 5)),
)


def sobol_cells(bits: int, dimensions: int) -> NDArray[np.intp]:
    """Give, for each dimension, which of its 2^bits cells each of as many points lies in."""
    if dimensions > 1 + len(_DIRECTIONS):
        from scipy.stats import qmc

        return (qmc.Sobol(dimensions, scramble=False).random_base2(bits).T * 2**bits).astype(
            np.intp
        )
    rows = [[1] * bits]
    for polynomial, first in _DIRECTIONS[: dimensions - 1]:
        numbers, degree = list(first), len(first)
        while len(numbers) < bits:
            number = numbers[-degree]
            for back in range(1, degree + 1):
                number ^= (polynomial >> (degree - back) & 1) * numbers[-back] << back
            numbers.append(number)
        rows.append(numbers[:bits])
    cells = np.zeros((len(rows), 1), dtype=np.intp)
    for bit, column in enumerate(np.transpose(rows), start=1):
        cells = np.hstack([cells, cells ^ column[:, None] << (bits - bit)])
    return cells


@cached_draws
def sobol_points(seed: int, points: int, dimensions: int = 8) -> Array:
    """Six dimensions serve a trial's statistics, and two an uncertain shift and effect.

    Each row holds the batches end to end, with `points`, a power of two, in each.
    """
    rng, bits = np.random.default_rng(seed), points.bit_length() - 1
    cells = sobol_cells(bits, dimensions)[:, None]
    # Owen's scramble: a coin swaps the halves of every interval, down to the single cells.
    places: NDArray[np.intp] = np.zeros((len(cells), BATCHES, 1), dtype=np.intp)
    for _ in range(bits):
        left = 2 * places + rng.integers(2, size=places.shape)
        places = np.stack([left, left ^ 1], axis=-1).reshape(len(cells), BATCHES, -1)
    places = np.take_along_axis(places, cells, axis=-1).reshape(len(cells), -1)
    # Never quite 0 or 1, whose normal quantiles are infinite.
    return (places + rng.uniform(1e-6, 1 - 1e-6, places.shape)) / points


@cached_draws
def sobol_normals(seed: int, points: int, dimensions: int = 8) -> Array:
    return special.ndtri(sobol_points(seed, points, dimensions))
