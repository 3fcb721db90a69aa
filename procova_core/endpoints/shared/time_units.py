"""The units in which times and exposures are counted."""

import re
from typing import Literal

from procova_core.core.errors import InputError
from procova_core.core.text import number
from procova_core.endpoints.interface.kind import InputField
from procova_core.endpoints.interface.schedule import DesignField

TimeUnit = Literal["days", "weeks", "months", "years"]
DAYS: dict[TimeUnit, float] = {"days": 1, "weeks": 7, "months": 30.4375, "years": 365.25}
UNIT_FIELD = InputField(
    "time_unit",
    "Unit of time",
    "The unit of the table's times. The design's are in the same one.",
    "choice",
    {unit: unit.capitalize() for unit in DAYS},
    "Choose the unit",
)
UNIT_FLAG = {"--time-unit": {"choices": list(DAYS), "help": "the unit of the table's times"}}


def unit_in_name(name: str | None) -> TimeUnit | None:
    """Find the unit that a column's name states, if it states one."""
    found = [unit for unit in DAYS if re.search(unit[:-1], name or "", re.IGNORECASE)]
    return found[0] if len(found) == 1 else None


def conversion(own: TimeUnit | None, planned: TimeUnit | None) -> float:
    """Give the factor that turns a trial's times into the plan's unit."""
    if own and not planned:
        raise InputError(
            "The plan does not say what unit its times are in, so the trial's cannot be converted.",
            "Give the trial's times in the history's unit, and name no unit.",
        )
    return DAYS[own] / DAYS[planned] if own and planned else 1.0


def with_unit(amount: str, unit: str) -> str:
    """Put a plural unit after an amount, in the singular if that is 1."""
    return f"{amount} {_singular(unit) if amount == '1' else unit}"


def _singular(unit: str) -> str:
    return unit.replace("s", "", 1) if " " in unit else unit[:-1]


def loss_field(loss_rate: float, unit: str) -> DesignField:
    each = f"a {_singular(unit)}"
    meaning = f"The share of those still followed who are lost in {each}, as a hazard."
    shown = f"{number(100 * loss_rate)}% {each}"
    return DesignField("loss_rate", "Losses", meaning, shown, f"% {each}", is_main=True)
