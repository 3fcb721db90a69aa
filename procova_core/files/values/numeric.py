"""A column as numbers."""

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from procova_core.core.base import Array, Mask
from procova_core.core.errors import InputError
from procova_core.files.parsed import Cells, split_cells, to_numpy, trimmed
from procova_core.files.values import questions
from procova_core.files.values.column import StoredColumn
from procova_core.files.values.missing_codes import suspect_codes
from procova_core.files.values.notation import LIMIT_SIGN
from procova_core.files.values.quantities import Quantities, unit_key
from procova_core.files.values.questions import Found
from procova_core.files.wording import quoted, rows_phrase


def read_numbers(column: StoredColumn, rows: Mask | None) -> Array:
    if column.numbers_from is None:
        raise questions.about_labels(column)
    column = column.as_read
    cells, where = column.content.cells, column.row_numbers
    if rows is not None:
        cells, where = cells.filter(rows), where[rows]
    stored, text = split_cells(cells)
    values = np.full(len(cells), np.nan) if stored is None else to_numpy(stored).copy()
    if text is not None:
        values = _with_text(column, values, trimmed(text), where)
    values[np.isin(values, column.missing_numbers)] = np.nan
    if (infinite := np.isinf(values)).any():
        raise InputError(
            f'Column "{column.name}" has an infinite value in {rows_phrase(where[infinite])} '
            f"({quoted(map(str, np.unique(values[infinite])))}).",
            "Correct it, or leave it empty.",
        )
    if codes := suspect_codes(values, column.settled.real, column.labels):
        raise questions.about_codes(column, codes, where[np.isin(values, codes)])
    return values


def _with_text(column: StoredColumn, stored: Array, text: Cells, where: NDArray[np.int64]) -> Array:
    values, unread = column.notation.parse(text)
    values = np.where(np.isnan(stored), values, stored)
    unread &= ~column.declared_missing(text)
    if unread.any():
        unread &= ~column.is_redcap_code(text)
    if unread.any():
        plain = ~np.isnan(values) & ~np.isin(values, column.missing_numbers)
        found = Found(text.filter(unread), where[unread])
        values[unread] = _more_than_numbers(column, found, values[plain], where[plain])
    return values


def _more_than_numbers(
    column: StoredColumn, found: Found, plain: Array, plain_rows: NDArray[np.int64]
) -> Array:
    """Cells with units, times and limits, beside the `plain` numbers of the same column."""
    quantities = Quantities.of(found.text)
    values = column.values_of(quantities)
    bare = pc.replace_substring_regex(quantities.bare, LIMIT_SIGN, "")
    limits = column.notation.parse(bare)[0] / column.divisors(quantities)
    unknown = np.isnan(values) & np.isnan(limits)
    is_time = ~np.isnan(quantities.seconds)
    if quantities.spellings or (plain.any() and not column.settled.times):
        unknown |= is_time
    if unknown.any():
        raise questions.about_text(column, found.only(unknown), bare.filter(unknown), plain)
    is_ambiguous = quantities.two_parts.any() or not column.content.is_numeric
    if is_time.any() and is_ambiguous and not column.settled.times:
        raise questions.about_times(column, found.only(is_time))
    # Zero is the same in any unit.
    _check_units(column, found, quantities, plain_rows[plain != 0])
    if (censored := np.isnan(values)).any():
        below = to_numpy(pc.match_substring_regex(quantities.bare, "^[<≤]"))
        match column.settled.censored:
            case "limit":
                return np.where(censored, limits, values)
            case "half_limit":
                return np.where(censored, limits / np.where(below & (limits > 0), 2, 1), values)
            case None:
                raise questions.about_limits(column, found.only(censored), below[censored])
    return values


def _check_units(
    column: StoredColumn, found: Found, quantities: Quantities, plain_rows: NDArray[np.int64]
) -> None:
    if len(quantities.spellings) > 1:
        raise questions.mixed_units(column, found, quantities)
    settled = column.settled
    for key, unit in quantities.spellings.items():
        answered = key == unit_key(settled.unit or "") or (
            key == "%" and settled.percent_as_fraction
        )
        if not answered and (len(plain_rows) or key not in column.accepted_units):
            raise questions.about_unit(
                column, unit, found.only(quantities.units == key), plain_rows
            )
