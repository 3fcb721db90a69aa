"""How a design fares beside PROCOVA on one set of trials."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from procova_core.core.checked import CheckedModel, only_if_given
from procova_core.endpoints.interface.trials import SimulatedTrials, expected_duration
from procova_core.simulation.batches import pooled

POWER_TOLERANCE = 0.005
"""A design is weaker than PROCOVA where its power is lower by more than this."""


def is_weaker(power: float, procova_power: float) -> bool:
    return power < procova_power - POWER_TOLERANCE


class Performance(CheckedModel):
    """The performance in null trials, and two powers.

    A standard error of 0 marks an exact figure.
    """

    type1_error: float
    type1_error_se: float
    power: float
    power_se: float
    procova_power: float
    procova_power_se: float
    variance_reduction: float
    variance_reduction_se: float
    mse_reduction: float
    mse_reduction_se: float
    informative_weight: float
    informative_weight_se: float
    procova_type1_error: float
    procova_type1_error_se: float
    expected_duration: float | None = only_if_given()
    """For a time to an event, the mean time until the trial stops, at the design's effect."""

    @classmethod
    def of(cls, trials: SimulatedTrials, level: float, shift: float = 0.0) -> Self:
        """`level` is PROCOVA's."""
        procova = trials.comparator("procova", level, shift)
        null, real = map(pooled, trials.success_rates([shift], ["type1_error", "power"]))
        estimates = trials.accuracy([shift])
        values: dict[str, float] = {}
        for name, (value, se) in (estimates | {"type1_error": null, "power": real}).items():
            if name in cls.model_fields:
                values |= {name: float(value[0]), f"{name}_se": float(se[0])}
        return cls(
            **values,
            expected_duration=expected_duration(trials, shift),
            **{f"procova_{name}": value for name, value in procova if name != "level"},
        )

    @classmethod
    def mean_of(cls, each: Sequence["Performance"]) -> Self:
        """Average several performances.

        They may share random numbers, so their errors are averaged.
        """
        names = each[0].to_dict()
        return cls(**{name: float(np.mean([getattr(one, name) for one in each])) for name in names})

    @property
    def gain(self) -> float:
        """The gain in power over PROCOVA."""
        return self.power - self.procova_power

    @property
    def weaker(self) -> bool:
        return is_weaker(self.power, self.procova_power)
