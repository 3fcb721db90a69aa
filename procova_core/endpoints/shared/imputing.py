"""Taking the simulation's own error out of an imputation."""

from collections.abc import Callable

import numpy as np

from procova_core.core.base import Array

Penalised = Callable[[Array, Array], Array]


def anchored(mean: Penalised, exact: float) -> Penalised:
    """Remove the simulation error that shows where no penalty is added and the posterior
    is known.
    """
    found = mean(np.zeros(()), np.zeros(()))
    return lambda to_treated, to_control: np.clip(
        exact + (mean(to_treated, to_control) - found), 0, 1
    )
