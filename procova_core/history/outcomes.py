"""An outcome as it is read: one or more columns a patient, and whether it was observed."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from procova_core.core.base import Array, Mask
from procova_core.files.caution import Caution


class Outcomes(NamedTuple):
    main: Array
    """The outcome's own column, with NaN where it has no value."""
    observed: Mask
    """Whether each patient has enough values to count in the model."""
    others: Array | None = None
    """The further columns, such as earlier visits, indexed by patient and column."""
    cautions: Sequence[Caution] = ()

    @classmethod
    def single(cls, values: Array) -> "Outcomes":
        return cls(values, ~np.isnan(values))


def of_patients(columns: Array | None, rows: Mask) -> Array | None:
    return None if columns is None else columns[rows]
