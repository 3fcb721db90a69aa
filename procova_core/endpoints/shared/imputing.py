"""Taking the simulation's own error out of an imputation."""

from collections.abc import Callable

import numpy as np

from procova_core.core.base import Array

Penalised = Callable[[Array, Array], Array]


def anchored(mean: Penalised, exact: float) -> Penalised:
    """With nothing added, imputations average to the exact posterior. What they miss is error."""
    found = mean(np.zeros(()), np.zeros(()))
    return lambda to_treated, to_control: np.clip(
        exact + (mean(to_treated, to_control) - found), 0, 1
    )
