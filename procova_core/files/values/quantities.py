"""Numbers with something more written in the cell: "61%", "72 kg" and "00:20:30"."""

import re
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from procova_core.core.base import Array
from procova_core.files.parsed import Cells, to_numpy
from procova_core.files.values.notation import LIMIT_SIGN, resembles_number

SECONDS_IN = {"hours": 3_600, "minutes": 60, "seconds": 1}

_NUMBER = r"(?P<number>(?:[<>≤≥]=?\s*)?[-+−–]?[0-9.,'’\s]{0,24}[0-9](?:[eE][-+]?[0-9]+)?)"
_UNIT_AFTER = re.compile(
    _NUMBER + r"(?P<gap>\s*)(?P<unit>[(\[]?(?:[%％‰°℃℉$€£]|/?[^\W\d_]|[×*\s]\s?10[\^*]).{0,24})"
)
_UNIT_BEFORE = re.compile(r"(?P<unit>[%$€£¥])(?P<gap>\s*)" + _NUMBER)
_NOT_A_UNIT = re.compile(
    r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
    r"(uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?(\b|\d).*"
    r"|st|nd|rd|th|[ap]\.?m\.?|(or|and|to)\b.*|(\S+\s+){3}.*"
    r"|[^/]*(?<!m)(?<!m\^)\d[^/]*",  # a digit belongs in m2 and in 10^9/L
    re.IGNORECASE,
)
_TIME = re.compile(
    r"(?P<minus>[-−])?(?:(?P<days>\d{1,5}) days?,? )?"
    r"(?P<first>\d{1,5}):(?P<second>[0-5]\d)(?::(?P<third>[0-5]\d))?(?P<fraction>[.,]\d+)?",
    re.ASCII,
)


class Quantity(NamedTuple):
    number: str
    """The number as written, with any sign of a limit."""
    unit: str


def split_unit(text: str) -> Quantity | None:
    found = _UNIT_AFTER.fullmatch(text) or _UNIT_BEFORE.fullmatch(text)
    if not found:
        return None
    number, unit = found["number"], found["unit"].strip().replace("％", "%")
    # Such as 101A and 007b. An age may be written 45Y.
    lettered = number.isdecimal() and not found["gap"] and re.fullmatch("[A-XZa-c]", unit)
    if lettered or (unit != "%" and re.fullmatch(r"0\d+", number)) or _NOT_A_UNIT.fullmatch(unit):
        return None
    return Quantity(number, unit) if resembles_number(re.sub(LIMIT_SIGN, "", number)) else None


def without_unit(text: str) -> str:
    quantity = split_unit(text)
    return quantity.number if quantity else text


def unit_key(unit: str) -> str:
    """The form in which units are compared: "Days" is "day", but "ms" is not "m"."""
    key = re.sub(r"[\s()\[\]]", "", unit).rstrip(".").casefold()
    return key.removesuffix("s") if len(key) > 2 and key.isalpha() else key


def is_time(text: str) -> bool:
    return bool(_TIME.fullmatch(text))


def _seconds(text: str) -> tuple[float, bool]:
    """A time's length, and whether it has only two parts, taken here as minutes and seconds."""
    if not (time := _TIME.fullmatch(text)):
        return np.nan, False
    seconds = 0.0
    for part in filter(None, time.group("first", "second", "third")):
        seconds = 60 * seconds + int(part)
    if time["days"] and (time["minus"] or not time["third"]):
        return np.nan, False
    seconds += float((time["fraction"] or "0").replace(",", ".")) + 86_400 * int(time["days"] or 0)
    return -seconds if time["minus"] else seconds, not time["third"]


@dataclass(frozen=True)
class Quantities:
    """Cells taken apart. Each field but the last has one entry for each cell."""

    bare: Cells
    """The text without its unit."""
    units: NDArray[np.object_]
    """The `unit_key`, or "" for none."""
    seconds: Array
    """NaN for a cell that is no time."""
    two_parts: NDArray[np.bool_]
    spellings: dict[str, str]
    """How each unit is first written."""

    @classmethod
    def of(cls, text: Cells) -> Self:
        distinct = pc.unique(text)
        at, words = to_numpy(pc.index_in(text, distinct)), distinct.to_pylist()
        parts = [split_unit(word) or Quantity(word, "") for word in words]
        keys = {unit: unit_key(unit) for unit in dict.fromkeys(part.unit for part in parts)}
        times = np.array([_seconds(word) for word in words]).reshape(-1, 2)[at]
        return cls(
            bare=pa.array([part.number for part in parts], pa.string()).take(at),
            units=np.array([keys[part.unit] for part in parts], dtype=object)[at],
            seconds=times[:, 0],
            two_parts=times[:, 1].astype(bool),
            spellings={key: unit for unit, key in reversed(keys.items()) if key},
        )

    def times_in(self, unit: str) -> Array:
        """Counted in hours, "7:30" is hours and minutes; otherwise it is minutes and seconds."""
        return self.seconds * np.where(self.two_parts & (unit == "hours"), 60, 1) / SECONDS_IN[unit]
