"""The ways in which a column's values are not simply taken as written."""

from collections.abc import Iterator

from procova_core.data.files.caution import Caution
from procova_core.data.files.column import Column
from procova_core.data.files.wording import number_text, quoted

_CENSORED = {"missing": "missing", "limit": "the limit", "half_limit": "half the limit"}


def value_cautions(column: Column) -> Iterator[Caution]:
    name, settled = column.name, column.settled
    if settled.missing:
        codes = (c if isinstance(c, str) else number_text(c) for c in settled.missing)
        yield Caution(f'Counted as missing in "{name}": {quoted(codes)}.')
    if settled.censored:
        yield Caution(
            f'In "{name}", a value given only as a limit counts as {_CENSORED[settled.censored]}.'
        )
