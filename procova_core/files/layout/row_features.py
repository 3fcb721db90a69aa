"""The ways in which a row can look unlike a patient's, before any statistic is computed."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from procova_core.core.base import Array, Mask
from procova_core.files.layout.header import ID_NAME, is_number
from procova_core.files.layout.row_statistics import decimals
from procova_core.files.parsed import Cells, split_cells, to_numpy, trimmed
from procova_core.files.values.notation import COMMA, MISSING_WORDS, POINT

_KEY_COLUMNS = 3
"""Identifiers and labels stand on the left."""
_MOST_COLUMNS = 40
_SAMPLE = 2_000


@dataclass
class RowFeatures:
    values: Array
    """The values of the numeric columns, a row for each row."""
    usual_decimals: Array
    id_columns: Mask
    """Which of the numeric columns hold identifiers."""
    labels: NDArray[Any]
    """Each row's text that is foreign to its column, or else its first cell's."""
    opens_with_number: Mask
    """A number stands before any text, so a word such as "Total" may be a category."""
    oddness: NDArray[np.int64]
    """0 for a row like any other, 1 for one that a patient might have, and more beyond that."""
    identified: Mask
    """Whether the row has an identifier, formed like the others."""
    familiar: Mask
    """Whether the row has a category, such as an arm, that other rows have too."""
    unusual: Mask
    """A number is far out, or has more decimals than its column."""
    groupings: list[NDArray[Any]]
    """The codes of the columns that have few values."""


def row_features(names: list[str], cells: list[Cells]) -> RowFeatures:
    n = len(cells[0])
    rare, bare, foreign, nameless, identified, familiar, has_text = np.zeros((7, n), dtype=bool)
    opens_with_number, opened = np.zeros((2, n), dtype=bool)
    labels = np.full(n, "", dtype=object)
    numeric, id_columns, groupings = [], [], []
    for at, (name, column) in enumerate(zip(names, cells[:_MOST_COLUMNS], strict=False)):
        values, words = _numbers_and_words(column)
        is_word, is_value = to_numpy(pc.not_equal(words, "")), ~np.isnan(values)
        present = is_word | is_value
        opens_with_number |= is_value & ~opened
        opened |= present
        is_numeric = is_value.sum() >= max(is_word.sum(), 1)
        codes, repeats = _coded(pa.array(values) if is_numeric else words)
        is_key = at < _KEY_COLUMNS and present.mean() > 0.6
        if 1 < codes.max() + 1 <= 30 and np.mean(repeats > 2) > 0.5:
            groupings.append(np.where(present, codes, -1))
        if is_numeric:
            strange = is_word & (at < _KEY_COLUMNS)
            is_id = is_key and _is_identifier(name, at, values[is_value])
            proper = is_value & (values == np.round(values)) & ~_far_out(values)
            numeric.append(values)
            id_columns.append(is_id)
        else:
            has_text |= is_word
            shape = pc.replace_substring_regex(words, r"\d+", "0") if is_key else words
            proper = to_numpy(pc.match_substring(shape, "0")) & (_coded(shape)[1] > 2)
            is_id = is_key and proper.mean() > 0.6 and np.mean(repeats < 20) > 0.6
            is_id = is_id and len(np.unique(codes[proper])) > max(4, n / 20)
            is_category = not is_id and np.sum(repeats[is_word] > 2) > 0.6 * is_word.sum()
            strange = is_word & is_key & (~proper if is_id else is_category & (repeats == 1))
            familiar |= is_word & (repeats > 2) & is_category & (present.mean() > 0.6)
            bare |= ~present & is_key
            nameless |= ~present & (at == 0 and is_key and np.mean(repeats == 1) > 0.6)
        if is_id:
            # With a row for each visit, every identifier repeats.
            identified |= proper & ((repeats == 1) | (np.mean(repeats > 1) > 0.5))
            nameless |= ~present
            foreign |= strange & ~to_numpy(pc.match_substring_regex(words, r"^\S*\d\S*$"))
        rare |= strange
        # A foreign cell says more than one that merely comes first.
        fresh = strange if at else is_word
        if at and is_key and not is_numeric:
            fresh = fresh | (is_word & (nameless | bare))
        labels[fresh] += " " + to_numpy(words.filter(fresh))

    bare |= ~has_text & (has_text.mean() > 0.8)
    oddness = np.sum([rare, bare, foreign, nameless], axis=0)
    values = np.column_stack(numeric) if numeric else np.empty((n, 0))
    usual = np.array([_usual_decimals(column) for column in numeric])
    unusual = np.zeros(n, dtype=bool)
    for column, count in zip(numeric, usual, strict=True):
        finer = np.abs(np.round(column, int(count)) - column) > 1e-9
        unusual |= _far_out(column) | finer
    return RowFeatures(
        values,
        usual,
        np.array(id_columns, dtype=bool),
        labels,
        opens_with_number,
        oddness,
        identified & ~foreign,
        familiar,
        unusual,
        groupings,
    )


def _numbers_and_words(cells: Cells) -> tuple[Array, Cells]:
    """A rough reading, in the notation that fits best: NaN and "" where there is none."""
    stored, text = split_cells(cells)
    values = np.full(len(cells), np.nan) if stored is None else to_numpy(stored)
    words = pa.repeat("", len(cells))
    if text is not None:
        text = trimmed(text)
        text = pc.if_else(pc.is_in(pc.ascii_lower(text), pa.array(sorted(MISSING_WORDS))), "", text)
        words = text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text
        sample = [word for word in pc.unique(words[:200]).to_pylist() if word]
        if not sample or any(map(is_number, sample)):
            # Among plain numbers, "25%" is the label of a quartile.
            in_per_cent = 2 * sum(word.endswith("%") for word in sample) > len(sample)
            bare = pc.utf8_rtrim(words, "% ") if in_per_cent else words
            readings = [POINT.parse(bare)]
            if any("," in word for word in sample):
                readings.append(COMMA.parse(bare))
            parsed, unread = min(readings, key=lambda reading: reading[1].sum())
            values = np.where(np.isnan(values), parsed, values)
            words = pc.if_else(unread, words, "")
    # Squares of anything larger would overflow.
    return np.where(np.abs(values) < 1e100, values, np.nan), words


def _coded(cells: Cells) -> tuple[NDArray[Any], NDArray[Any]]:
    """A code for each cell, and how often it occurs."""
    codes = to_numpy(cells.dictionary_encode().indices)
    return codes, np.bincount(codes)[codes]


def _is_identifier(name: str, place: int, values: Array) -> bool:
    if np.mean(values == np.round(values)) < 0.7 or len(values) < 3:
        return False
    counts_up = np.mean(np.diff(values) > 0) > 0.75 and np.median(np.diff(values)) == 1
    return bool(ID_NAME.fullmatch(name.strip()) or (place == 0 and counts_up))


def _far_out(values: Array) -> Mask:
    known = values[~np.isnan(values)]
    low, high = np.quantile(known[:: max(len(known) // _SAMPLE, 1)], [0.2, 0.8])
    return np.asarray(np.maximum(low - values, values - high) > 3 * (high - low))


def _usual_decimals(values: Array) -> float:
    known = values[~np.isnan(values)]
    sample = known[:: max(len(known) // _SAMPLE, 1)]
    return float(np.quantile(decimals(sample), 0.6, method="lower"))
