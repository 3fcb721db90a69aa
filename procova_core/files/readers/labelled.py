"""SAS, SPSS and Stata files, with their labels, times and declared missing values."""

import contextlib
import io
import re
import struct
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import pyreadstat

from procova_core.core.errors import InputError
from procova_core.core.messages import Message
from procova_core.files import limits
from procova_core.files.caution import Caution
from procova_core.files.options import ReadOptions
from procova_core.files.parsed import Parsed, cell_text, cells_from, plain_cells
from procova_core.files.readers.declared import missing_caution, time_caution
from procova_core.files.readers.encoding import WESTERN
from procova_core.files.readers.stored_text import (
    choose_encoding,
    foreign_text_advice,
    known_encoding,
    mended,
    mending_caution,
)

_AS_BYTES = "ISO-8859-1"
"""The encoding in which the library hands over any bytes, one to a character."""


@dataclass(frozen=True)
class Dialect:
    read: Callable[..., tuple[dict[str, list[Any]], Any]]
    time_formats: str
    time_unit: str = "seconds"


_SAS_TIMES = r"(N?L?TIME|TIMEAMPM|NLTIMAP|TOD|HHMM|HOUR|MMSS|(IS|[BE])8601(TM|TZ|LZ))[\d.]*"
SAS_TRANSPORT = Dialect(pyreadstat.read_xport, _SAS_TIMES)
_SAS = Dialect(pyreadstat.read_sas7bdat, _SAS_TIMES)
_SPSS = Dialect(pyreadstat.read_sav, r"[DM]?TIME[\d.]*")
_STATA = Dialect(pyreadstat.read_dta, r"%-?t[cC][HhMmSs:._!aApP]+", "milliseconds")


def read_sas(content: bytes, options: ReadOptions) -> Parsed:
    return read_labelled(_SAS, content, options)


def read_stata(content: bytes, options: ReadOptions) -> Parsed:
    # The labels come last, and their loss would otherwise go unnoticed.
    if content.startswith(b"<stata_dta>") and b"</stata_dta>" not in content[-4096:]:
        raise limits.damaged("a Stata file")
    return read_labelled(_STATA, content, options)


def read_spss(content: bytes, options: ReadOptions) -> Parsed:
    return read_labelled(_SPSS, content, options)


def read_labelled(dialect: Dialect, content: bytes, options: ReadOptions) -> Parsed:
    if options.encoding is None:
        with contextlib.suppress(UnicodeError, pyreadstat.ReadstatError):
            return _parsed(_load(dialect, content, None), dialect)
    try:
        return _read_string_by_string(dialect, content, options.encoding)
    except pyreadstat.ReadstatError:
        raise InputError(
            "It is damaged or cut off, or in a version of its format that cannot be read.",
            'Copy it again, or save it in another version (in Stata, with "saveold") or as CSV.',
        ) from None


@dataclass
class _Variable:
    name: str
    label: str
    values: list[Any]
    value_labels: dict[Any, str]
    storage: str
    is_time: bool
    declares_missing: bool

    def strings(self) -> list[str]:
        values = self.values if self.storage == "string" else []
        found = [self.name, self.label, *self.value_labels, *self.value_labels.values(), *values]
        return [text for text in found if isinstance(text, str) and not text.isascii()]

    def respell(self, spellings: dict[str, str]) -> None:
        def new(text: Any) -> Any:
            return spellings.get(text, text)

        self.name, self.label = new(self.name), new(self.label)
        self.value_labels = {new(code): new(text) for code, text in self.value_labels.items()}
        if self.storage == "string":
            self.values = list(map(new, self.values))


def _load(dialect: Dialect, content: bytes, encoding: str | None) -> list[_Variable]:
    def load(**how: Any) -> tuple[dict[str, list[Any]], Any]:
        return dialect.read(io.BytesIO(content), output_format="dict", encoding=encoding, **how)

    as_stored = {"disable_datetime_conversion": True}
    declared = {"user_missing": True} if dialect is _SPSS else {}
    _, header = load(metadataonly=True, **as_stored, **declared)
    promised = max(header.number_rows or 0, 0)
    limits.check_shape(promised, header.number_columns)
    try:
        values, about = load()
    except (OverflowError, ValueError):  # a number beyond the calendar in a column of dates
        values, about = load(**as_stored)
    times = [
        name
        for name, shown_as in about.original_variable_types.items()
        if re.fullmatch(dialect.time_formats, shown_as or "")
        and about.readstat_variable_types[name] != "string"
    ]
    if times:  # the library makes clock times of them, in which 25 hours become 1
        values |= load(usecols=times, **as_stored)[0]
    if any(len(column) < promised for column in values.values()):
        raise EOFError
    return [
        _Variable(
            name=name or "",
            label=label or "",
            values=values[name],
            value_labels=about.variable_value_labels.get(name, {}),
            storage=about.readstat_variable_types[name],
            is_time=name in times,
            declares_missing=name in header.missing_ranges,
        )
        for name, label in zip(about.column_names, about.column_labels, strict=True)
    ]


def _parsed(variables: list[_Variable], dialect: Dialect) -> Parsed:
    parsed = Parsed([], [])
    for position, variable in enumerate(variables):
        cells = cells_from(variable.values)
        if variable.storage == "float" and pa.types.is_floating(cells.type):
            cells = plain_cells(cells.cast(pa.float32()))
        if variable.is_time:
            parsed.cautions.append(time_caution(variable.name, position, dialect.time_unit))
        if variable.declares_missing and cells.null_count:
            parsed.cautions.append(missing_caution(variable.name, position))
        labels = variable.value_labels.items()
        parsed.names.append(variable.name)
        parsed.cells.append(cells)
        parsed.variable_labels.append(variable.label.strip())
        parsed.value_labels.append(
            {cell_text(code).strip(): text.strip() for code, text in labels if text.strip()}
        )
    return parsed


def _read_string_by_string(dialect: Dialect, content: bytes, given: str | None) -> Parsed:
    """The library gives up at the first bad byte, so it is asked for the bytes alone."""
    declared = None
    with contextlib.suppress(UnicodeError, pyreadstat.ReadstatError):
        _, header = dialect.read(io.BytesIO(content), output_format="dict", metadataonly=True)
        declared = known_encoding(header.file_encoding)
    if dialect is _STATA:
        content = _with_long_strings_as_bytes(content)
    variables = _load(dialect, content, _AS_BYTES)
    strings = Counter(text.encode(_AS_BYTES) for each in variables for text in each.strings())
    encoding = choose_encoding(strings, given, declared)
    texts = {raw: mended(raw, encoding) for raw in strings}
    spellings = {raw.decode(_AS_BYTES): text for raw, text in texts.items()}
    for variable in variables:
        variable.respell(spellings)

    parsed = _parsed(variables, dialect)
    parsed.detected["encoding"] = encoding if given or encoding == WESTERN else None
    changed = {text for raw, text in texts.items() if text.encode(encoding, "replace") != raw}
    for position, (name, cells) in enumerate(zip(parsed.names, parsed.cells, strict=True)):
        parsed.cautions += mending_caution(name, position, cells, changed)
    if encoding == WESTERN:
        if advice := foreign_text_advice(strings):
            parsed.cautions.append(Caution(advice))
        else:
            parsed.notes.append(
                Message(
                    "The text was read as Windows-1252.",
                    "If letters look wrong, name another encoding.",
                )
            )
    return parsed


def _with_long_strings_as_bytes(content: bytes) -> bytes:
    """The library takes Stata's long strings for UTF-8 whatever it is told, so recode them."""
    if not content.startswith(b"<stata_dta>"):
        return content
    order = ">" if b"<byteorder>MSF" in content[:100] else "<"
    entry = struct.Struct(order + ("12sI" if b"<release>117" in content[:100] else "16sI"))
    section_map, map_at = struct.Struct(f"{order}14Q"), content.index(b"<map>") + len(b"<map>")
    places = section_map.unpack_from(content, map_at)
    at = places[10] + len(b"<strls>")
    recoded = bytearray(content[:at])
    while content.startswith(b"GSO", at):
        key, size = entry.unpack_from(content, at)
        at += entry.size + size
        text = content[at - size : at].decode(_AS_BYTES).encode()
        recoded += entry.pack(key, len(text)) + text
    moved = (place + len(recoded) - at for place in places[11:])
    section_map.pack_into(recoded, map_at, *places[:11], *moved)
    return bytes(recoded) + content[at:]
