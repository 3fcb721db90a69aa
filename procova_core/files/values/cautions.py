"""The ways in which a column's values are not simply taken as written."""

from collections.abc import Iterator

import numpy as np
import pyarrow.compute as pc

from procova_core.core.text import listed
from procova_core.files.caution import Caution
from procova_core.files.parsed import to_numpy, trimmed
from procova_core.files.values.column import StoredColumn
from procova_core.files.values.notation import resembles_number
from procova_core.files.wording import number_text, quoted, rows_phrase

_CENSORED = {"missing": "missing", "limit": "the limit", "half_limit": "half the limit"}
_EXTREME_CODES = {"NINF", "PINF", "TRC"}


def value_cautions(column: StoredColumn) -> Iterator[Caution]:
    name, settled = column.name, column.settled
    yield from map(Caution, _about_labels(column))
    if settled.missing:
        codes = (c if isinstance(c, str) else number_text(c) for c in settled.missing)
        yield Caution(f'Counted as missing in "{name}": {quoted(codes)}.')
    if settled.empty == "no_event":
        yield Caution(f'An empty cell of "{name}" counts as no event.')
    if settled.censored:
        yield Caution(
            f'In "{name}", a value given only as a limit counts as {_CENSORED[settled.censored]}.'
        )
    column = column.as_read
    if column.is_numeric:
        yield from map(Caution, (*_about_redcap_codes(column), *_about_units(column)))


def _about_labels(column: StoredColumn) -> Iterator[str]:
    conflicts = column.labelling.conflicts
    if column.numbers_from == "labels":
        yield f'The values of "{column.name}" are read from its value labels, not from its codes.'
    elif column.numbers_from == "codes" and conflicts:
        yield f'The values of "{column.name}" are its codes, not the numbers in its value labels.'
    elif any(map(resembles_number, conflicts.values())):
        yield (
            f'Some value labels of "{column.name}" are numbers. In a filter, such a number means '
            "the label, not the code."
        )


def _about_redcap_codes(column: StoredColumn) -> Iterator[str]:
    worded = column.content.worded
    codes = worded.filter(column.is_redcap_code(worded) & ~column.declared_missing(worded))
    if not len(codes):
        return
    names = sorted(codes.to_pylist())
    rows = column.row_numbers[to_numpy(pc.is_in(trimmed(column.content.text), codes))]
    text = (
        f'Among the numbers of "{column.name}", the missing-data codes of REDCap count as missing: '
        f"{listed(names)}, in {rows_phrase(rows)}."
    )
    if extreme := sorted(_EXTREME_CODES.intersection(names)):
        text += (
            f" Values too low or too high to measure ({listed(extreme)}) are among them, so the "
            "spread may be understated."
        )
    yield text


def _about_units(column: StoredColumn) -> Iterator[str]:
    name, settled, quantities = column.name, column.settled, column.quantities
    units = {
        key: unit for key, unit in quantities.spellings.items() if key in column.accepted_units
    }
    if units.pop("%", None):
        reading = "a fraction: 50% is 0.5" if settled.percent_as_fraction else "written: 50% is 50"
        yield f'In "{name}", a number with a per cent sign is read as {reading}.'
    if units:
        yield f'In "{name}", numbers are read without their unit, {quoted(sorted(units.values()))}.'
    times = ~np.isnan(quantities.seconds)
    if (times if settled.times else times & ~quantities.two_parts).any():
        unit = settled.times or "seconds"
        form = "hours:minutes:seconds"
        if settled.times and quantities.two_parts.any():
            form = "hours:minutes" if unit == "hours" else "minutes:seconds"
        yield f'In "{name}", times written as {form} are read as numbers of {unit}.'
