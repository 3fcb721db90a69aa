"""Telling measurements from categories, where a column holds more than plain numbers."""

import re
from collections import Counter
from collections.abc import Mapping

from procova_core.files.values.notation import (
    LIMIT_SIGN,
    REDCAP_CODES,
    ZERO_PADDED,
    resembles_number,
)
from procova_core.files.values.quantities import is_time, split_unit, unit_key

SEVERAL = 5
"""The fewest distinct numbers that can show text to be a measurement."""

_MANY = 8
_GROUP = re.compile(r"\d+(\+|[a-c]|\s?([-–]|to)\s?\d+\s?%?| (or|and) \w+)", re.IGNORECASE)


def is_measurement(cells: Mapping[str, int]) -> bool:
    """Whether distinct cells, with their counts, are many numbers and no more words than that."""
    cells = {text: count for text, count in cells.items() if not re.search(LIMIT_SIGN, text)}
    quantities = {text: quantity for text in cells if (quantity := split_unit(text))}
    # Two units are a fault to be told of. More are a sign of names that start with a number.
    units = dict(Counter(unit_key(unit) for _, unit in quantities.values()).most_common(2))
    numbers: Counter[str] = Counter()
    n_words = 0
    for text, count in cells.items():
        if text in quantities and unit_key(quantities[text].unit) in units:
            numbers[quantities[text].number] += count
        elif is_time(text) or (resembles_number(text) and not re.match(ZERO_PADDED, text)):
            numbers[text] += count
        elif text not in REDCAP_CODES:
            n_words += 1
    seldom_repeated = len(numbers) >= SEVERAL and 2 * len(numbers) > numbers.total()
    return (len(numbers) >= _MANY or seldom_repeated) and n_words <= len(numbers)


def is_grouping(cells: Mapping[str, int]) -> bool:
    """Whether a few small whole numbers stand beside groups such as "3+", "4-6" or "2b"."""
    numbers = [text.rstrip("% ") for text in cells if resembles_number(text.rstrip("% "))]
    return (
        len(numbers) < _MANY
        and all(re.fullmatch(r"\d\d?(\.0)?|100", number) for number in numbers)
        and any(map(_GROUP.fullmatch, cells))
    )
