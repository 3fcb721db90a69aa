"""CDISC Dataset-JSON: version 1.1 as one document or as lines, and version 1.0."""

import json
import re
from collections.abc import Iterator
from typing import Any

from procova_core.core.errors import InputError
from procova_core.files import limits
from procova_core.files.options import ReadOptions
from procova_core.files.parsed import Cells, Parsed, cells_from
from procova_core.files.readers.encoding import encoding_cautions, to_utf8

_NOT_BLANK = re.compile(r"\S")
_NUMERIC_TYPES = ("decimal", "float", "double", "integer")
# Whole numbers with leading zeros, or too long for a float, may be identifiers.
_PLAIN = re.compile(r" *[-+]?(0|[1-9][0-9]{0,14}|[0-9]+\.[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)? *")
_GROUPED = re.compile(r" *[-+]?[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]*)? *")
_COMMA_NUMBER = re.compile(r" *[-+]?[0-9.]*,[0-9.,]+ *")


def read_dataset_json(content: bytes, options: ReadOptions) -> Parsed:
    data, encoding = to_utf8(content, options.encoding)
    document, *lines = list(_values(data.decode())) or [None]
    columns, rows, promised = _parts(document)
    if not isinstance(rows, list) or not all(isinstance(c, dict) and "name" in c for c in columns):
        raise limits.damaged("a Dataset-JSON file")
    rows += lines
    limits.check_shape(len(rows), len(columns))
    if promised is not None and promised != len(rows):
        raise InputError(
            f"It states {promised:,} records but holds {len(rows):,}, so it is cut off or was "
            "edited.",
            'Export it again, or correct "records".',
        )
    names = [str(column["name"]) for column in columns]
    rows = [_as_list(row, number, names) for number, row in enumerate(rows, start=1)]
    return Parsed(
        names=names,
        cells=[_cells([row[at] for row in rows], column) for at, column in enumerate(columns)],
        variable_labels=[str(column.get("label") or "").strip() for column in columns],
        detected={"encoding": encoding},
        cautions=encoding_cautions(content, encoding),
    )


def _as_list(row: Any, number: int, names: list[str]) -> list[Any]:
    if isinstance(row, list) and len(row) == len(names):
        return row
    if not isinstance(row, dict):
        raise InputError(
            f"Row {number} is not a list of {len(names)} values, one for each column.",
            "Export the file again.",
        )
    if row.keys() - names:
        raise InputError(
            f'Row {number} has a value under a name that is not among its "columns".',
            "Export the file again.",
        )
    return [row.get(name) for name in names]


def _cells(values: list[Any], column: dict[str, Any]) -> Cells:
    """The standard has a point start the fraction, and lets a comma group only thousands."""
    texts = {value for value in values if isinstance(value, str)}
    with_comma = [text for text in texts if _COMMA_NUMBER.fullmatch(text)]
    if column.get("dataType", column.get("type")) in _NUMERIC_TYPES:
        # A column that breaks the rule with "1,5" cannot be held to it in "1,234".
        grouped = all(map(_GROUPED.fullmatch, with_comma))
        settled = [t for t in texts if _PLAIN.fullmatch(t) or (grouped and _GROUPED.fullmatch(t))]
    else:  # text stays as written, unless a decimal comma beside it would make 1.234 a thousand
        settled = [text for text in texts if with_comma and "." in text and _PLAIN.fullmatch(text)]
    if numbers := {text: float(text.replace(",", "")) for text in settled}:
        values = [numbers.get(v, v) if isinstance(v, str) else v for v in values]
    return cells_from(values)


def _values(text: str) -> Iterator[Any]:
    """Yield each JSON value in turn, however the lines are broken."""
    decoder, position = json.JSONDecoder(), 0
    while start := _NOT_BLANK.search(text, position):
        try:
            value, position = decoder.raw_decode(text, start.start())
        except json.JSONDecodeError as error:
            raise InputError(
                f"It is cut off or damaged: the JSON breaks at line {error.lineno}, "
                f"character {error.colno}.",
                "Export it again.",
            ) from None
        yield value


def _parts(document: Any) -> tuple[list[dict[str, Any]], list[Any], int | None]:
    """The columns, the rows that the document itself holds, and the stated count of rows."""
    match document:
        case {"columns": [{"name": _}, *_] as columns}:
            return columns, document.get("rows") or [], _count(document)
        case {"clinicalData": {"itemGroupData": dict(groups)}} | {
            "referenceData": {"itemGroupData": dict(groups)}
        } if len(groups) == 1:
            match list(groups.values()):
                case [{"items": list(items), "itemData": rows} as group]:
                    return items, rows, _count(group)
    raise InputError(
        'It is JSON, but not one CDISC Dataset-JSON table, with "columns" and "rows".',
        "Export the data as Dataset-JSON or CSV.",
    )


def _count(about: dict[str, Any]) -> int | None:
    try:
        return None if about.get("records") is None else int(about["records"])
    except (ValueError, TypeError, OverflowError):
        raise InputError('Its "records" is not a count of rows.', "Correct or remove it.") from None
