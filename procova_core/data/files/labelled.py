"""SAS, SPSS and Stata files, with their labels and declared missing values."""

import io
from collections.abc import Callable
from typing import Any

import pyarrow as pa
import pyreadstat

from procova_core.data.files import limits
from procova_core.data.files.encoding import WESTERN, encoding_notes
from procova_core.data.files.options import PLAN_KEY, ReadOptions
from procova_core.data.files.parsed import Parsed, cell_text, cells_from, plain_cells
from procova_core.data.files.wording import quoted
from procova_core.errors import InputError

Reader = Callable[..., tuple[dict[str, list[Any]], Any]]


def read_sas(content: bytes, options: ReadOptions) -> Parsed:
    return read_labelled(pyreadstat.read_sas7bdat, content, options)


def read_stata(content: bytes, options: ReadOptions) -> Parsed:
    # The labels come last, and their loss would otherwise go unnoticed.
    if content.startswith(b"<stata_dta>") and b"</stata_dta>" not in content[-4096:]:
        raise limits.damaged("a Stata file")
    return read_labelled(pyreadstat.read_dta, content, options)


def read_spss(content: bytes, options: ReadOptions) -> Parsed:
    parsed = read_labelled(pyreadstat.read_sav, content, options)
    _, about = pyreadstat.read_sav(
        io.BytesIO(content),
        metadataonly=True,
        user_missing=True,
        output_format="dict",
        encoding=parsed.detected["encoding"],
    )
    if about.missing_ranges:
        columns = quoted(about.missing_ranges)
        parsed.notes.append(f"Values that the file declares missing count as missing in {columns}.")
    return parsed


def read_labelled(reader: Reader, content: bytes, options: ReadOptions) -> Parsed:
    try:
        return _read(reader, content, options.encoding)
    except (UnicodeError, pyreadstat.ReadstatError) as error:
        about_text = any(word in str(error) for word in ("encoding", "character set"))
        if not (about_text or isinstance(error, UnicodeError)):
            raise
        if options.encoding:
            raise InputError(
                f'Its text is not in "{options.encoding}" ({PLAN_KEY}.encoding). Choose another.'
            ) from None
    return _read(reader, content, WESTERN)


def _read(reader: Reader, content: bytes, encoding: str | None) -> Parsed:
    def load(**how: Any) -> tuple[dict[str, list[Any]], Any]:
        return reader(io.BytesIO(content), output_format="dict", encoding=encoding, **how)

    _, about = load(metadataonly=True)
    promised = max(about.number_rows or 0, 0)
    limits.check_shape(promised, about.number_columns)
    try:
        values, about = load()
    except (OverflowError, ValueError):  # a number beyond the calendar in a column of dates
        values, about = load(disable_datetime_conversion=True)
    cells = []
    for name in about.column_names:
        column = values.pop(name)
        if len(column) < promised:
            raise EOFError
        converted = cells_from(column)
        if about.readstat_variable_types[name] == "float" and pa.types.is_floating(converted.type):
            converted = plain_cells(converted.cast(pa.float32()))
        cells.append(converted)
    value_labels = [about.variable_value_labels.get(name, {}) for name in about.column_names]
    return Parsed(
        names=[name or "" for name in about.column_names],
        cells=cells,
        variable_labels=[(label or "").strip() for label in about.column_labels],
        value_labels=[
            {cell_text(code).strip(): text.strip() for code, text in labels.items() if text.strip()}
            for labels in value_labels
        ],
        detected={"encoding": encoding},
        notes=encoding_notes(encoding) if encoding else [],
    )
