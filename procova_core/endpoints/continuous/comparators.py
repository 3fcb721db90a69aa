"""What PROCOVA and the unadjusted analysis achieve in the same trial. No shift affects them."""

import numpy as np

from procova_core.base import Array
from procova_core.endpoints.continuous.draws import Draws, Population
from procova_core.endpoints.continuous.frequentist import (
    TTest,
    procova_power,
    unadjusted_power,
    unadjusted_test,
)
from procova_core.endpoints.continuous.new_studies import NewStudies
from procova_core.endpoints.continuous.student import t_critical
from procova_core.endpoints.interface.trials import Comparator, ComparatorName
from procova_core.settings.blocks import Design
from procova_core.simulation.batches import batch_means, pooled

Source = Population | NewStudies | Draws


def comparator(
    name: ComparatorName,
    design: Design,
    source: Source,
    level: float,
    correlation_factor: float = 1,
) -> Comparator:
    """Exact for normal patients. For trials drawn as rows it counts, and PROCOVA has HC3 errors."""
    adjusted = name == "procova"
    if isinstance(source, Draws):
        test = source.procova if adjusted else unadjusted_test(source.statistics)
        assert test is not None
        return counted(test, design, level)
    sd, weights = source.unexplained_sd(correlation_factor if adjusted else 0)
    power = (procova_power if adjusted else unadjusted_power)(
        design.n_treated, design.n_control, design.distance / sd, level
    )
    return Comparator(level=level, type1_error=level, power=power @ weights)


def counted(test: TTest, design: Design, level: float, weight: float | Array = 1) -> Comparator:
    critical = t_critical(test.df, min(max(level, 1e-12), 1 - 1e-12)) or 1e-300
    surplus = design.sign * test.estimate - critical * test.se
    null, power = (
        pooled(batch_means(np.where(surplus + gain > 0, weight, 0.0)))
        for gain in (0, design.distance)
    )
    return Comparator(
        level=level,
        type1_error=float(null.value),
        type1_error_se=float(null.se),
        power=float(power.value),
        power_se=float(power.se),
    )
