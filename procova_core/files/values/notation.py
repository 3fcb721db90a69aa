"""How numbers are written as text: decimal marks, thousands marks and words for "missing"."""

import contextlib
import re
import string
from collections.abc import Iterable
from dataclasses import astuple, dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from procova_core.core.base import Array
from procova_core.files.parsed import Cells, to_numpy

MISSING_WORDS = frozenset(
    {"", ".", "._", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "#null!", "\\n"}
    | {f".{letter}" for letter in string.ascii_lowercase}
)
"""The words, in lower case, that mean "missing" among numbers and are text elsewhere."""

REDCAP_CODES = frozenset(
    {"NI", "INV", "UNK", "NASK", "ASKU", "NAV", "MSK", "NAVU", "NP", "QS", "QI", "TRC", "UNC"}
    | {"DER", "PINF", "NINF", "OTH"}
)
"""REDCap's missing-data codes but "NA". Only in capitals, and among numbers, are they codes."""

OTHER_MARK = {".": ",", ",": "."}
LIMIT_SIGN = r"^[<>≤≥]=?\s*|\b\+$"
"""The sign of a limit, as in "<0.5" and "90+"."""
ZERO_PADDED = "^0[0-9]+$"
_SPACERS = " '’\xa0\u2009\u202f"
_EITHER_WAY = re.compile(r"[-+−–]?[1-9]\d{0,2}([.,])\d{3}")


@dataclass(frozen=True)
class Notation:
    decimals: str
    """The marks that may start a fraction. With none, only whole numbers are understood."""
    thousands: str = ""

    @property
    def pattern(self) -> str:
        # One number groups with one mark, so that "1 234,567" has a single reading.
        grouped = "|".join(
            f"[1-9][0-9]{{0,2}}(?:[{mark}][0-9]{{2}})*(?:[{mark}][0-9]{{3}})+"
            for mark in filter(None, (_SPACERS, self.thousands))
        )
        plain, fraction = "[0-9]+", ""
        if self.decimals:
            fraction = f"(?:[{self.decimals}][0-9]*)?"
            plain = f"(?:[0-9]+{fraction}|[{self.decimals}][0-9]+)"
        exponent = "(?:[eE][-+]?[0-9]+)?"
        return f"^[-+−–]?(?:{plain}{exponent}|(?:{grouped}){fraction}|[iI][nN][fF](?:inity)?)$"

    def parse(self, text: Cells) -> tuple[Array, NDArray[np.bool_]]:
        """Read trimmed text as numbers, with NaN for none, and mark the cells not understood."""
        blank = pc.is_in(pc.ascii_lower(text), pa.array(sorted(MISSING_WORDS)))
        text = pc.if_else(blank, None, text)
        if self.decimals == ".":
            with contextlib.suppress(pa.ArrowInvalid):  # the usual case needs no patterns
                text.slice(0, 100).cast(pa.float64())  # a cast is slow to fail on much text
                return to_numpy(text.cast(pa.float64())).copy(), np.zeros(len(text), dtype=bool)
        understood = pc.fill_null(pc.match_substring_regex(text, self.pattern), True)
        text = pc.if_else(understood, text, None)
        plain = dict.fromkeys(_SPACERS + self.thousands, "") | {"−": "-", "–": "-"}
        for mark, replacement in (plain | ({",": "."} if "," in self.decimals else {})).items():
            text = pc.replace_substring(text, mark, replacement)
        return to_numpy(text.cast(pa.float64())).copy(), ~to_numpy(understood)


POINT = Notation(".", ",")
COMMA = Notation(",", ".")
EITHER = Notation(".,")
_WRITTEN_WITH = {".": re.compile(POINT.pattern), ",": re.compile(COMMA.pattern)}


def resembles_number(text: str) -> bool:
    """Tell whether text is like a number, even an accountant's (1.5) or 1.5-."""
    text = text.strip("()").removesuffix("-")
    return any(pattern.match(text) for pattern in _WRITTEN_WITH.values())


def parse_with_any_mark(text: Cells) -> Array:
    """The numbers that have one reading whichever mark starts a fraction, and NaN for the rest."""
    point, comma = POINT.parse(text)[0], COMMA.parse(text)[0]
    one_reading = np.isnan(point) | np.isnan(comma) | (point == comma)
    return np.where(one_reading, np.fmin(point, comma), np.nan)


def without_noise(values: Array) -> Array:
    """24 for 24.000000000000004, and 0.1 for the 0.10000000149011612 of single precision."""
    with np.errstate(all="ignore"):
        digits = np.floor(np.log10(np.abs(values))) + 1
        short, long = (
            np.round(values * scale) / scale
            for scale in (10 ** np.clip(kept - digits, 0, 22) for kept in (6, 9))
        )
        tidy = np.where(np.abs(long - values) <= 1e-13 * np.abs(values), long, values)
        tidy = np.where(short.astype(np.float32) == values, short, tidy)
    return np.where(digits < 7, tidy, values)


@dataclass(frozen=True)
class Evidence:
    """The marks that some cells prove to be in use."""

    decimals: frozenset[str] = frozenset()
    thousands: frozenset[str] = frozenset()
    ambiguous: frozenset[str] = frozenset()
    """Marks in numbers such as 1,234, which read either way."""
    likely_thousands: frozenset[str] = frozenset()

    @classmethod
    def of_column(cls, texts: Iterable[str]) -> "Evidence":
        decimals, thousands, ambiguous, has_hundreds = set(), set(), set(), False
        for written in texts:
            text = re.sub(LIMIT_SIGN, "", written) if written[:1] in "<>≤≥" else written
            if "." not in text and "," not in text:
                has_hundreds |= len(text) == 3 and text.isdecimal()
            elif either := _EITHER_WAY.fullmatch(text):
                ambiguous.add(either[1])
            else:
                for mark, pattern in _WRITTEN_WITH.items():
                    if pattern.match(text):
                        decimals.add(mark)
                        thousands.update({OTHER_MARK[mark]} & set(text))
                        break
        # Whole numbers such as 987 beside 1,234 suggest grouping.
        likely = ambiguous if has_hundreds and not decimals else set()
        return cls(*map(frozenset, (decimals, thousands, ambiguous, likely)))

    def __or__(self, other: "Evidence") -> "Evidence":
        return Evidence(*(a | b for a, b in zip(astuple(self), astuple(other), strict=True)))

    def settle(self, decimal: str | None, thousands: str | None) -> tuple[str | None, str | None]:
        """Fill in whichever of the two marks is None, as far as the evidence allows."""
        if decimal is None and thousands:
            decimal = OTHER_MARK[thousands]
        elif decimal is None:
            seen = self.decimals | self.ambiguous if thousands == "" else self.decimals
            decimal = next(iter(seen)) if len(seen) == 1 else None
        if thousands is None and decimal:
            grouping = OTHER_MARK[decimal]
            thousands = grouping if grouping in self.thousands | self.likely_thousands else None
        return decimal, thousands
