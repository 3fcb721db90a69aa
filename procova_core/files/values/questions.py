"""The questions that ambiguous values raise, and the refusals where no answer would help."""

import json
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from procova_core.core.base import Array, Mask
from procova_core.core.errors import InputError
from procova_core.core.text import listed, lower_first
from procova_core.files.options import PLAN_KEY, AmbiguousValues
from procova_core.files.parsed import Cells
from procova_core.files.values.column import StoredColumn
from procova_core.files.values.notation import COMMA, EITHER, POINT, REDCAP_CODES
from procova_core.files.values.quantities import SECONDS_IN, Quantities, without_unit
from procova_core.files.wording import SHOWN, listing, number_text, quoted, rows_phrase

_MAX_WORDS = 50


@dataclass(frozen=True)
class Found:
    """The cells of text that raise a question, and their rows."""

    text: Cells
    rows: NDArray[np.int64]

    def only(self, chosen: Mask) -> "Found":
        return Found(self.text.filter(chosen), self.rows[chosen])

    @property
    def words(self) -> list[str]:
        return list(pc.unique(self.text).to_pylist())

    def __str__(self) -> str:
        return f"{quoted(self.words)} in {rows_phrase(self.rows)}"


def about_labels(column: StoredColumn) -> AmbiguousValues:
    pairs = [f'"{label}" for {code}' for code, label in column.labelling.conflicts.items()]
    return _ask(
        column,
        f"has value labels that hold other numbers than their codes: {listing(pairs)}.",
        ("Use the numbers in the labels", "numbers_from", "labels"),
        ("Use the codes", "numbers_from", "codes"),
    )


def about_codes(
    column: StoredColumn, codes: list[float], rows: NDArray[np.int64]
) -> AmbiguousValues:
    shown = listed([number_text(code) for code in codes])
    plain = [int(code) if code.is_integer() else code for code in codes]
    return _ask(
        column,
        f"has {shown} in {rows_phrase(rows)}, which looks like a code for a missing value.",
        (f"Treat {shown} as missing", "missing", [*column.settled.missing, *plain]),
        (f"Keep {shown} as measured", "real", [*column.settled.real, *plain]),
    )


def about_limits(column: StoredColumn, found: Found, below: Mask) -> AmbiguousValues:
    half = "Use half the limit" + ("" if below.all() else " (upper limits stay whole)")
    return _ask(
        column,
        f"has {found}: a limit, not a measurement.",
        ("Treat them as missing", "censored", "missing"),
        ("Use the limit", "censored", "limit"),
        *([(half, "censored", "half_limit")] if below.any() else []),
    )


def about_times(column: StoredColumn, found: Found) -> AmbiguousValues:
    times = Quantities.of(found.text)
    at = int(times.two_parts.argmax())
    example = found.text[at].as_py()
    answers = (
        (f'Read "{example}" as {times.times_in(unit)[at]:g} {unit}', "times", unit)
        for unit in SECONDS_IN
    )
    return _ask(column, f"has times, whose unit is in doubt: {found}.", *answers)


def about_unit(
    column: StoredColumn, unit: str, found: Found, plain_rows: NDArray[np.int64]
) -> AmbiguousValues:
    problem = f'has "{unit}" with the number in {rows_phrase(found.rows)}'
    problem += f", but not in {rows_phrase(plain_rows)}." if len(plain_rows) else "."
    answers: list[tuple[str, str, Any]] = [(f'Read the numbers without "{unit}"', "unit", unit)]
    if unit == "%":
        example = found.text[0].as_py()
        answers = [
            (f'Read "{example}" as a fraction of 1', "percent_as_fraction", True),
            (f'Read "{example}" as {without_unit(example)}', "unit", unit),
        ]
    if len(plain_rows) and len(found.words) <= SHOWN:
        answers.append(_as_missing(column, found.words))
    return _ask(column, problem, *answers)


def mixed_units(column: StoredColumn, found: Found, quantities: Quantities) -> InputError:
    units = [
        f'"{unit}" ({rows_phrase(found.rows[quantities.units == key])})'
        for key, unit in sorted(quantities.spellings.items())[:SHOWN]
    ]
    return InputError(
        f'Column "{column.name}" has different units or words with its numbers: '
        f"{listing(units, len(quantities.spellings))}.",
        "Write them all in one unit, or choose another column.",
    )


def about_text(column: StoredColumn, found: Found, bare: Cells, numbers: Array) -> InputError:
    """`bare` is the text found without units and signs of limits; `numbers` stand beside it."""
    marked = ~np.isnan(POINT.parse(bare)[0]) | ~np.isnan(COMMA.parse(bare)[0])
    if marked.all():
        return _about_decimal(column, found, bare)
    found = found.only(~marked)
    words = found.words
    problem = f"has text where numbers are needed: {found}."
    among_numbers = column.is_numeric or len(np.unique(numbers)) > len(set(words) - REDCAP_CODES)
    # Many cells with digits are measurements in some other form, not ways to say "missing".
    if (
        not among_numbers
        or len(words) > _MAX_WORDS
        or sum(bool(re.search(r"\d", word)) for word in words) > SHOWN
    ):
        return InputError(
            f'Column "{column.name}" {problem} Correct those cells, or choose another column.'
        )
    if unseen := [f'"{word}"' for word in words[SHOWN:]]:
        problem += f" The rest: {listed(unseen)}."
    problem += " Correct the file, unless that means a missing value."
    return _ask(column, problem, _as_missing(column, words))


def _as_missing(column: StoredColumn, words: list[str]) -> tuple[str, str, Any]:
    return f"Treat {quoted(words)} as missing", "missing", [*column.settled.missing, *words]


def _about_decimal(column: StoredColumn, found: Found, bare: Cells) -> InputError:
    """Offer each notation that understands these cells, and the column's other numbers."""
    sample = map(without_unit, column.content.sample)
    others = [word for word in sample if re.match(column.notation.pattern, word)]
    cells = pa.array(bare[:10_000].to_pylist() + others)
    readings: dict[str, tuple[str, str, str]] = {}
    for decimal, notation in ((".", POINT), (",", COMMA), ("either", EITHER)):
        values, unread = notation.parse(cells)
        if not unread.any():
            reading = number_text(values[0])
            label = f'Read "{cells[0].as_py()}" as {reading}'
            readings.setdefault(reading, (label, "decimal", decimal))
    problem = f"has {found}, where the decimal mark is in doubt."
    if not readings:
        return InputError(f'Column "{column.name}" {problem} Write its numbers in one way.')
    return _ask(column, problem, *readings.values())


def empty_flag_question(column: StoredColumn, n_empty: int) -> AmbiguousValues:
    return _ask(
        column,
        f"holds only the event, and is empty in {n_empty:,} rows.",
        ("Empty means no event", "empty", "no_event"),
        ("Empty means missing", "empty", "missing"),
    )


def _ask(column: StoredColumn, problem: str, *answers: tuple[str, str, Any]) -> AmbiguousValues:
    """Make a question, whose answers are each a label and the key and value that it sets."""
    settings = (
        json.dumps({column.name: {key: value}}, ensure_ascii=False) for _, key, value in answers
    )
    ways = " or to ".join(
        f"{setting} ({lower_first(label)})"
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
