"""Spotting numbers, such as −99 and 999, that probably stand for "missing"."""

import contextlib
import re
from collections.abc import Collection, Mapping

import numpy as np

from procova_core.base import Array

_NINES = [sign * (10.0**digits - 1) for digits in range(2, 9) for sign in (1, -1)]
_OTHERS = [
    -9,
    -88,
    -77,
    -98,
    -888,
    -777,
    -998,
    777,
    888,
    997,
    998,
    8888,
    9998,
    -99.9,
    999.9,
    -999.9,
]
_CODES = np.array(_NINES + _OTHERS)


_MISSING_LABEL = re.compile(
    r"\b(missing|unknown|refused|n/a|don.?t know|no answer"
    r"|not (done|known|assessed|applicable|available|recorded|measured))\b",
    re.IGNORECASE,
)


def suspect_codes(values: Array, real: Collection[float], labels: Mapping[str, str]) -> list[float]:
    """The values, other than those known to be real, that stand out or are labelled as missing."""
    suspects = set(_standing_out(values, real))
    for code, label in labels.items():
        with contextlib.suppress(ValueError):  # a code may be a letter
            if _MISSING_LABEL.search(label) and (values == float(code)).any():
                suspects.add(float(code))
    return sorted(suspects - set(real))


def _standing_out(values: Array, real: Collection[float]) -> list[float]:
    """The customary codes that lie far from the other values, or pile up among them."""
    values = values[~np.isnan(values)]
    is_code = np.isin(values, np.setdiff1d(_CODES, list(real)))
    others = values[~is_code]
    if not is_code.any() or len(others) < 2:
        return []
    distinct, repeats = np.unique(others, return_counts=True)
    low, high = float(distinct[0]), float(distinct[-1])
    suspects = []
    for code, count in zip(*np.unique(values[is_code], return_counts=True), strict=True):
        gap = max(low - float(code), float(code) - high)
        far = gap > (high - low) * (0.25 if count >= 3 else 1)
        lone_negative = code < 0 <= low and len(others) >= 20
        at = np.searchsorted(distinct, code)
        piled = count >= 5 and count > 4 * repeats[max(at - 10, 0) : at + 10].max()
        if far or lone_negative or piled:
            suspects.append(float(code))
    return suspects
