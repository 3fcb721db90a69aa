"""A column as numbers, and the questions that ambiguous values raise."""

import json
import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from procova_core.base import Array, Mask
from procova_core.data.files.column import Column
from procova_core.data.files.missing_codes import suspect_codes
from procova_core.data.files.notation import COMMA, EITHER, LIMIT_SIGN, POINT
from procova_core.data.files.options import PLAN_KEY, AmbiguousValues
from procova_core.data.files.parsed import Cells, split_cells, to_numpy, trimmed
from procova_core.data.files.wording import SHOWN, listing, number_text, quoted, rows_phrase
from procova_core.errors import InputError


def read_numbers(column: Column, rows: Mask | None) -> Array:
    cells, where = column.content.cells, column.row_numbers
    if rows is not None:
        cells, where = cells.filter(rows), where[rows]
    stored, text = split_cells(cells)
    values = np.full(len(cells), np.nan) if stored is None else to_numpy(stored).copy()
    if text is not None:
        values = np.where(np.isnan(values), _parse(column, trimmed(text), where), values)
    values[np.isin(values, column.missing_numbers)] = np.nan
    if (infinite := np.isinf(values)).any():
        raise InputError(
            f'Column "{column.name}" has an infinite value in {rows_phrase(where[infinite])} '
            f"({quoted(map(str, np.unique(values[infinite])))}). Correct it, or leave it empty."
        )
    if codes := suspect_codes(values, column.settled.real, column.labels):
        shown = listing([number_text(code) for code in codes])
        plain = [int(code) if code.is_integer() else code for code in codes]
        raise _ask(
            column,
            f"has {shown} in {rows_phrase(where[np.isin(values, codes)])}, which looks like "
            "a code for a missing value.",
            (f"Treat {shown} as missing", "missing", [*column.settled.missing, *plain]),
            (f"Keep {shown} as measured", "real", [*column.settled.real, *plain]),
        )
    return values


def _parse(column: Column, text: Cells, where: NDArray[np.int64]) -> Array:
    values, unread = column.notation.parse(text)
    unread &= ~column.declared_missing(text)
    if not unread.any():
        return values
    text, where = text.filter(unread), where[unread]
    bare = pc.replace_substring_regex(text, LIMIT_SIGN, "")
    limit, _ = column.notation.parse(bare)
    if (unknown := np.isnan(limit)).any():
        raise _not_numbers(column, text.filter(unknown), bare.filter(unknown), where[unknown])
    below = to_numpy(pc.match_substring_regex(text, "^[<≤]"))
    match column.settled.censored:
        case "limit":
            values[unread] = limit
        case "half_limit":
            values[unread] = np.where(below & (limit > 0), limit / 2, limit)
        case None:
            half = "Use half the limit" + ("" if below.all() else " (upper limits stay whole)")
            raise _ask(
                column,
                f"has {_found(text, where)}: a limit, not a measurement.",
                ("Treat them as missing", "censored", "missing"),
                ("Use the limit", "censored", "limit"),
                *[(half, "censored", "half_limit")] * bool(below.any()),
            )
    return values


def _not_numbers(column: Column, text: Cells, bare: Cells, where: NDArray[np.int64]) -> InputError:
    marked = ~np.isnan(POINT.parse(bare)[0]) | ~np.isnan(COMMA.parse(bare)[0])
    if marked.all():
        return _ask_decimal(column, text, bare, where)
    text, where = text.filter(~marked), where[~marked]
    words = pc.unique(text)
    problem = f"has text where numbers are needed: {_found(text, where)}."
    if len(words) > SHOWN or not column.content.is_numeric:
        return InputError(
            f'Column "{column.name}" {problem} Correct those cells, or choose another column.'
        )
    missing = [*column.settled.missing, *words.to_pylist()]
    return _ask(
        column,
        f"{problem} Correct the file, unless that means a missing value.",
        (f"Treat {quoted(words.to_pylist())} as missing", "missing", missing),
    )


def _ask_decimal(column: Column, text: Cells, bare: Cells, where: NDArray[np.int64]) -> InputError:
    """Offer each notation that understands these cells, and the column's other numbers."""
    others = [word for word in column.content.sample if re.match(column.notation.pattern, word)]
    cells = pa.array(bare[:10_000].to_pylist() + others)
    readings: dict[str, tuple[str, str, str]] = {}
    for decimal, notation in ((".", POINT), (",", COMMA), ("either", EITHER)):
        values, unread = notation.parse(cells)
        if not unread.any():
            reading = number_text(values[0])
            label = f'Read "{cells[0].as_py()}" as {reading}'
            readings.setdefault(reading, (label, "decimal", decimal))
    problem = f"has {_found(text, where)}, where the decimal mark is in doubt."
    if not readings:
        return InputError(f'Column "{column.name}" {problem} Write its numbers in one way.')
    return _ask(column, problem, *readings.values())


def _ask(column: Column, problem: str, *answers: tuple[str, str, Any]) -> AmbiguousValues:
    """Each answer is a label, and the key and value that it sets for this column."""
    settings = (
        json.dumps({column.name: {key: value}}, ensure_ascii=False) for _, key, value in answers
    )
    ways = " or to ".join(
        f"{setting} ({label[0].lower()}{label[1:]})"
        for setting, (label, _, _) in zip(settings, answers, strict=True)
    )
    return AmbiguousValues(
        f'Column "{column.name}" {problem}',
        column.name,
        tuple(
            (label, column.options.with_column(column.name, **{key: value}))
            for label, key, value in answers
        ),
        f"To settle it, set {PLAN_KEY}.columns to {ways}.",
    )


def _found(text: Cells, where: NDArray[np.int64]) -> str:
    return f"{quoted(pc.unique(text).to_pylist())} in {rows_phrase(where)}"
