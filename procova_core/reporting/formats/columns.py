"""Widths for a table's columns, the same in PDF and Word."""

from typing import NamedTuple

import numpy as np

from procova_core.descriptions.document import Table
from procova_core.reporting.charts.text import text_width

_PADDING = 3.2
_LONGEST_WORD = 18


class ColumnLayout(NamedTuple):
    shares: list[float]
    font_size: float
    short: bool
    """The table is short enough to keep on one page."""


def fit_columns(table: Table, width: float, font_size: float) -> ColumnLayout:
    """Share out `width` points, with smaller type if that keeps numbers and words whole."""
    rows = table.text_rows
    least, most = [], []
    for i, heading in enumerate(table.columns):
        cells = [row[i] for row in rows]
        words = [word for text in (heading, *cells) for word in text.split()]
        word = min(max(map(text_width, words), default=1), _LONGEST_WORD)
        cell = max(map(text_width, cells), default=1)
        # Short cells, such as intervals, read badly on two lines.
        least.append(max(1.08 * word, min(cell, 14), min(text_width(heading) / 4, 14)) + _PADDING)
        most.append(max(least[-1], max(cell, text_width(heading)) + _PADDING))
    low, high = np.array(least), np.array(most)
    size = max(5.5, min(font_size, int(2 * width / (0.52 * low.sum())) / 2))
    room = width / (0.52 * size)
    if high.sum() <= room or low.sum() >= room:
        widths = high if high.sum() <= room else low
    else:
        # Short columns get all that they want before long ones get much.
        extra = np.sort(high - low)
        spare = room - low.sum()
        before = np.cumsum(extra) - extra
        limit = ((spare - before) / np.arange(len(extra), 0, -1)).max()
        widths = low + np.minimum(high - low, limit)
    shares = widths / widths.sum()
    letters = np.maximum(shares * room - _PADDING, 1)
    lines = sum(
        0.6 + max(np.ceil(text_width(t) / n - 0.01) for t, n in zip(row, letters, strict=True))
        for row in (table.columns, *rows)
    )
    return ColumnLayout(shares.tolist(), size, bool(lines <= 44))
