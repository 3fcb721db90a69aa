"""Turning normal variates, compiled. Import this module only when it is needed."""

import numpy as np

from procova_core.core.base import Array
from procova_core.simulation.compiling import kernel
from procova_core.simulation.simd import WIDTH, as_vector, load, sqrt, store


@kernel
def with_excesses(
    normal: Array, patients: Array, information: Array, excesses: Array, sign: float
) -> Array:
    """Set each arm's standardised excess of events, and keep the variates' other directions.

    `normal` and `patients` are by cell and trial, `information` is one patient's in each stratum,
    and `excesses` has a row for each arm. The result is multiplied by `sign`.
    """
    found, strata = np.empty(normal.shape), len(information)
    for arm in range(2):
        for t in range(0, normal.shape[1], WIDTH):
            squares = products = as_vector(0.0)
            for k in range(strata):
                cell = arm * strata + k
                along = sqrt(load(patients, cell, t) * information[k])
                squares += along * along
                products += along * load(normal, cell, t)
                store(found, cell, t, along)
            change = (load(excesses, arm, t) * sqrt(squares) - products) / squares
            for cell in range(arm * strata, (arm + 1) * strata):
                turned = load(normal, cell, t) + load(found, cell, t) * change
                store(found, cell, t, sign * turned)
    return found
