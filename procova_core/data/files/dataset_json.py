"""CDISC Dataset-JSON: version 1.1 as one document or as lines, and version 1.0."""

import json
import re
from collections.abc import Iterator
from typing import Any

from procova_core.data.files import limits
from procova_core.data.files.encoding import encoding_notes, to_utf8
from procova_core.data.files.options import ReadOptions
from procova_core.data.files.parsed import Parsed, cells_from
from procova_core.errors import InputError

_NOT_BLANK = re.compile(r"\S")


def read_dataset_json(content: bytes, options: ReadOptions) -> Parsed:
    data, encoding = to_utf8(content, options.encoding)
    document, *lines = _values(data.decode())
    columns, rows, promised = _parts(document)
    rows += lines
    limits.check_shape(len(rows), len(columns))
    if promised is not None and promised != len(rows):
        raise InputError(
            f"It states {promised:,} records but holds {len(rows):,}, so it is cut off or was "
            'edited. Export it again, or correct "records".'
        )
    for number, row in enumerate(rows, start=1):
        if not isinstance(row, list) or len(row) != len(columns):
            raise InputError(
                f"Row {number} is not a list of {len(columns)} values, one for each column. "
                "Export the file again."
            )
    return Parsed(
        names=[str(column["name"]) for column in columns],
        cells=[cells_from([row[at] for row in rows]) for at in range(len(columns))],
        variable_labels=[str(column.get("label") or "").strip() for column in columns],
        detected={"encoding": encoding},
        notes=encoding_notes(encoding),
    )


def _values(text: str) -> Iterator[Any]:
    """Each JSON value in turn, however the lines are broken."""
    decoder, position = json.JSONDecoder(), 0
    while start := _NOT_BLANK.search(text, position):
        try:
            value, position = decoder.raw_decode(text, start.start())
        except json.JSONDecodeError as error:
            raise InputError(
                f"It is cut off or damaged: the JSON breaks at line {error.lineno}, "
                f"character {error.colno}. Export it again."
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
            (group,) = groups.values()
            return group["items"], group["itemData"], _count(group)
    raise InputError(
        'It is JSON, but not one CDISC Dataset-JSON table, with "columns" and "rows". '
        "Export the data as Dataset-JSON or CSV."
    )


def _count(about: dict[str, Any]) -> int | None:
    return None if about.get("records") is None else int(about["records"])
