"""Spotting numbers, such as −99 and 7777, that probably stand for "missing"."""

import contextlib
import re
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, pdtrc

from procova_core.core.base import Array, Mask


def _signed(*spellings: str) -> list[float]:
    return [sign * float(spelling) for spelling in spellings for sign in (1, -1)]


_CUSTOMARY = [
    *(-9, -77, -88, -98, -99.9),
    *_signed("99", *(digit * n for digit in "56789" for n in range(3, 10))),
    *_signed(*("9" * n + last for n in range(2, 9) for last in "5678")),
    *_signed(*(f"{d * n}.{d * places}" for d in "789" for n in range(3, 7) for places in (1, 2))),
]
# These are everyday measurements too, so it takes more to suspect them.
_EVERYDAY = [
    *range(-8, 0),
    9,
    *_signed("55", "66", "77", "88", "96", "97", "98", "9.9", "9.99", "99.9", "99.99"),
    *_signed("7.77", "8.88", "77.7", "88.8", "77.77", "88.88"),
    *_signed(*(digit * n for digit in "1234" for n in range(3, 10))),
]
_CODES = np.union1d(_CUSTOMARY, _EVERYDAY)
_SIGNIFICANCE_LEVEL = 2e-4
_NEIGHBOURS = 10

_MISSING_LABEL = re.compile(
    r"\b(missing|unknown|refused|n/a|don.?t know|no answer"
    r"|not (done|known|assessed|applicable|available|recorded|measured))\b"
    r"|^(n\.?[ad]\.?|nan|unk|\.)$",
    re.IGNORECASE,
)


class _Tally(NamedTuple):
    """Distinct values in rising order, and how often each occurs."""

    values: Array
    counts: NDArray[np.intp]

    def only(self, chosen: Mask | slice) -> "_Tally":
        return _Tally(self.values[chosen], self.counts[chosen])

    def mirrored(self) -> "_Tally":
        return _Tally(-self.values[::-1], self.counts[::-1])


def suspect_codes(values: Array, real: Collection[float], labels: Mapping[str, str]) -> list[float]:
    """The values, other than those known to be real, that stand out or are labelled as missing."""
    usable = np.abs(values) < 1e100  # neither NaN, nor so large that a square overflows
    tally = _Tally(*np.unique(values[usable], return_counts=True))
    suspects = set(_standing_out(tally, real))
    for code, label in labels.items():
        with contextlib.suppress(ValueError):  # a code may be a letter
            if _MISSING_LABEL.search(label) and float(code) in tally.values:
                suspects.add(float(code))
    return sorted(suspects - set(real))


def _standing_out(tally: _Tally, real: Collection[float]) -> list[float]:
    """The usual codes that lie far from the other values, or pile up among them."""
    codes = np.setdiff1d(_CODES, list(real))
    is_code = np.append(codes, np.nan)[np.searchsorted(codes, tally.values)] == tally.values
    if not is_code.any() or tally.counts[~is_code].sum() < 2:
        return []
    # Every code is set aside at first, so that none can hide another.
    suspect = is_code.copy()
    first, last = np.flatnonzero(~is_code)[[0, -1]]
    suspect[first:last] = False
    for run in _runs(tally.values, last):
        suspect[run] = _lies_apart(tally.only(run), tally.only(_before(run, suspect)), 1)
    mirror, flipped = tally.mirrored(), suspect[::-1]
    for run in _runs(mirror.values, len(suspect) - 1 - first):
        flipped[run] = _lies_apart(mirror.only(run), mirror.only(_before(run, flipped)), -1)
    rest, is_code = tally.only(~suspect), is_code[~suspect]
    places = np.flatnonzero(is_code).tolist()
    piles = [rest.values[at] for at in places if _piles_up(rest, is_code, at)]
    return [float(code) for code in (*tally.values[suspect], *piles)]


def _runs(values: Array, last: int) -> Iterator[slice]:
    """The values after position `last`, with neighbours such as 97, 98 and 99 taken together."""
    start = last + 1
    for end in range(start + 1, len(values) + 1):
        if end == len(values) or values[end] - values[end - 1] > 3:
            yield slice(start, end)
            start = end


def _before(run: slice, suspect: Mask) -> Mask:
    """The values short of a run, without the suspects."""
    return ~suspect & (np.arange(len(suspect)) < run.start)


def _lies_apart(codes: _Tally, data: _Tally, sign: int) -> bool:
    """Whether codes above all the data are no part of it. With a sign of −1, both are mirrored."""
    nearest, count, n = codes.values[0], codes.counts.sum(), data.counts.sum()
    gap, span = nearest - data.values[-1], np.ptp(data.values)
    # Most of the column, or a near neighbour of the rest, is data.
    if gap < 10 and (count > n or gap < min(abs(nearest) / 20, 5)):
        return False
    customary = np.isin(sign * (codes.values if gap >= 10 else nearest), _CUSTOMARY).any()
    only_negatives = sign < 0 and data.values[-1] <= 0 < nearest and n >= 20
    beyond_minus_one = sign < 0 and data.values[-1] == 1 and gap >= 8 and n >= 20
    far = gap > span * (0.25 if count >= 3 else 1)
    if customary and (far or only_negatives or beyond_minus_one):
        return True
    if len(data.values) < 3:
        return bool(gap > 10 * max(span, 1))
    step = _step(data)
    if gap > max(2 * span, 10 * step):
        return True
    if only_negatives and gap > max(span * (0.25 if count >= 2 else 0.6), 6 * step):
        return True
    if step >= 1 and nearest <= 2 and len(codes.values) > 1:  # a scale such as −3 to 3
        return False
    if only_negatives and len(data.values) >= 5 and _stops_at_zero(nearest, data, step):
        return True
    # Values do pile up at the end of a scale, and some scales end at 66 or 88.
    if gap < 1.5 * step or (sign * nearest in (55, 66, 77, 88) and gap < span / 4):
        return False
    edge = data.only(slice(-3, None))
    if edge.counts.min() >= 5 and np.ptp(edge.values) < 2.5 * step:  # the data end sharply
        return bool(gap > 2.5 * step or count >= 3)
    return bool(pdtrc(count - 1, _expected(codes, data, step)) < _SIGNIFICANCE_LEVEL)


def _step(data: _Tally) -> float:
    """How finely the values are recorded."""
    mostly_whole = np.average(data.values % 1 == 0, weights=data.counts) > 0.4
    return max(float(np.diff(data.values).min()), float(mostly_whole))


def _expected(codes: _Tally, data: _Tally, step: float) -> float:
    """How many values a long tail, fitted to the highest ones, would put on these codes."""
    top = data.only(slice(-_NEIGHBOURS - 1, None))
    k, excess = len(top.values) - 1, top.values[1:] - top.values[0]
    scale = np.average(excess, weights=top.counts[1:])
    density = (1 + (codes.values - top.values[0]) / (k * scale)) ** -(k + 1) / scale
    return float(top.counts[1:].sum() * step * density.sum())


def _stops_at_zero(code: float, data: _Tally, step: float) -> bool:
    """Whether mirrored data that could cross zero would have left other values beyond it."""
    if step >= 1 and code <= 3:  # a tail that thins out may well end on such a number
        inner, outer = data.counts[-2:]
        if outer * min(outer / inner, 1) ** 2 < 8:
            return False
    mean = np.average(data.values, weights=data.counts)
    sd = np.sqrt(np.average((data.values - mean) ** 2, weights=data.counts))
    return bool(data.counts.sum() * ndtr((mean - 1.5 * step) / sd) >= 2.5)


def _piles_up(tally: _Tally, is_code: Mask, at: int) -> bool:
    code, count = tally.values[at], tally.counts[at]
    if count < 3:
        return False
    customary = code in _CUSTOMARY
    if not customary and not (3 <= at < len(tally.values) - 3):
        return False
    offset = np.abs(np.arange(len(is_code)) - at)
    # People round, so a whole number is compared with whole numbers too.
    near = (offset <= _NEIGHBOURS) | ((np.abs(tally.values - code) <= 5) & (tally.values % 1 == 0))
    rivals = near & (offset > 0)
    # In a narrow column, such as oxygen saturation, 97, 98 and 99 are the common values.
    wide = min((tally.values < code - 10).sum(), (tally.values > code + 10).sum()) >= 5
    if wide or abs(code) > 100:
        rivals &= ~is_code
    elif not customary and code % 1 == 0:
        return False
    if not rivals.any():
        return False
    most = tally.counts[rivals].max()
    if count >= 5 and count > 4 * most:
        return True
    room = np.ptp(tally.values[offset <= 3])
    return bool(customary and count > 2 * most and room > 300 * _step(tally))
