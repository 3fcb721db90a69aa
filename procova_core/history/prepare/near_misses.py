"""Values that a filter passed over, though they look like one that it names."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

import numpy as np

from procova_core.core.messages import Message
from procova_core.files.caution import Caution
from procova_core.files.wording import quoted, rows_phrase
from procova_core.history.prepare.conditions import Condition, Filters, FilterValue
from procova_core.history.prepare.table import PreparedTable

_MAX_VALUES = 2_000
_MAX_NAMED = 50
_SHORTEST_WITH_A_SLIP = 5


def filter_cautions(table: PreparedTable, filters: Filters) -> Iterator[Caution]:
    for column, rule in filters.items():
        named = rule.excluded if isinstance(rule, Condition) else rule
        yield from near_misses(table, column, named)


def near_misses(
    table: PreparedTable, column: str, named: Sequence[FilterValue]
) -> Iterator[Caution]:
    if not named or len((values := table.categories(column)).categories) > _MAX_VALUES:
        return
    counts = np.bincount(values.codes + 1, minlength=len(values.categories) + 1)[1:]
    hit = table.values_in(column, table.matches(column, named))
    sizes = dict(zip(values.categories, counts.tolist(), strict=True))
    for wanted in hit[:_MAX_NAMED]:
        words = _words(wanted)
        alike = [
            value
            for value, size in sizes.items()
            if size
            and value not in hit
            and _is_respelling(words, _words(value), is_rarer=2 * size <= sizes[wanted])
        ]
        if alike:
            yield Caution(
                Message(
                    f'In "{table.name}", "{column}" is {quoted(alike)} in '
                    f"{rows_phrase(table.row_numbers[values.isin(alike)])}, which is not taken for "
                    f'"{wanted}".',
                    "If it means the same, correct the file, or name that spelling too.",
                ),
                grave=True,
            )


def _words(text: str) -> list[str]:
    """Split text into words without stray punctuation. Signs and decimal marks stay."""
    plain = unicodedata.normalize("NFKD", text).casefold()
    plain = "".join(c for c in plain if unicodedata.category(c) not in ("Mn", "Cf"))
    plain = re.sub(r"(?<=[^\W\d])-(?=[^\W\d])", " ", plain)
    words = re.findall(r"\d*[.,]\d+|\d+|[^\W\d_]+|[-+<>=≤≥%/]", plain)
    return [word.lstrip("0") or "0" for word in words]


def _is_respelling(one: list[str], other: list[str], *, is_rarer: bool) -> bool:
    """Tell whether two values differ only by punctuation, or by a rare slip in one long word."""
    if "".join(one) == "".join(other) and sum(map(str.isdigit, one)) == sum(
        map(str.isdigit, other)
    ):
        return bool(one)
    if not is_rarer or len(one) != len(other):
        return False
    differing = [(a, b) for a, b in zip(one, other, strict=True) if a != b]
    return len(differing) == 1 and _one_slip_apart(*differing[0])


def _one_slip_apart(one: str, other: str) -> bool:
    """A letter added, lost, changed or swapped, but not the first: Weight is not Height."""
    if len(one) < _SHORTEST_WITH_A_SLIP or one[0] != other[0] or not (one + other).isalpha():
        return False
    at = next((i for i, (a, b) in enumerate(zip(one, other, strict=False)) if a != b), None)
    if at is None:
        return abs(len(one) - len(other)) == 1
    a, b = one[at:], other[at:]
    return a[1:] in (b, b[1:]) or a == b[1:] or (a[:2] == b[1::-1] and a[2:] == b[2:])
