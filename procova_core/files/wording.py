"""Phrases that notes and refusals share."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from procova_core.core.text import listed

SHOWN = 5


def listing(items: Sequence[str], total: int | None = None) -> str:
    """Write items as "a, b and c", or as the first few and a count of the rest."""
    shown = list(items[:SHOWN])
    rest = (total or len(items)) - len(shown)
    if rest:
        shown.append(f"{rest:,} more")
    return listed(shown)


def quoted(texts: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(texts))
    short = [text if len(text) <= 40 else f"{text[:39]}…" for text in distinct[:SHOWN]]
    return listing([f'"{text}"' for text in short], len(distinct))


def rows_phrase(numbers: Sequence[int] | np.ndarray[Any, Any]) -> str:
    noun = "row" if len(numbers) == 1 else "rows"
    return f"{noun} {listing([str(number) for number in numbers[:SHOWN]], len(numbers))}"


def number_text(value: float) -> str:
    """One spelling for each number: 24.0 is "24"."""
    value = float(value)
    return str(int(value)) if value.is_integer() and abs(value) < 1e16 else repr(value)
