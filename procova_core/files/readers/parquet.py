"""Parquet files."""

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import parquet

from procova_core.files import limits
from procova_core.files.options import ReadOptions
from procova_core.files.parsed import Cells, Parsed, plain_cells
from procova_core.files.readers.declared import time_caution
from procova_core.files.wording import quoted

_UNITS = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}


def read_parquet(content: bytes, options: ReadOptions) -> Parsed:
    file = parquet.ParquetFile(pa.BufferReader(content), pre_buffer=False)
    limits.check_shape(file.metadata.num_rows, file.metadata.num_columns)
    # The sizes that a file states leave out what its dictionaries expand to, so count.
    batches, size = [], 0
    for batch in file.iter_batches(batch_size=8_192, use_threads=False):
        size += batch.nbytes
        limits.check_unpacked_size(size)
        batches.append(batch)
    return parsed_columns(pa.Table.from_batches(batches, file.schema_arrow))


def parsed_columns(table: pa.Table) -> Parsed:
    parsed, skipped = Parsed([], []), []
    for about, column in zip(table.schema, table.columns, strict=True):
        try:
            numbers, unit = _times_as_numbers(column)
            cells = plain_cells(numbers)
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            skipped.append(about.name)
            continue
        cells.validate(full=True)
        if unit:
            parsed.cautions.append(time_caution(about.name, len(parsed.names), unit))
        parsed.names.append(about.name)
        parsed.cells.append(cells)
        parsed.variable_labels.append((about.metadata or {}).get(b"label", b"").decode())
    if skipped:
        parsed.notes.append(
            f"Skipped columns that are neither numbers nor text: {quoted(skipped)}."
        )
    return parsed


def _times_as_numbers(column: Cells) -> tuple[Cells, str | None]:
    """The column, and its unit if it holds times."""
    if pa.types.is_duration(column.type):  # saved plans rest on the unit in which it is stored
        return column.cast(pa.int64()), _UNITS[column.type.unit]
    if pa.types.is_time(column.type):
        nanoseconds = column.cast(pa.time64("ns")).cast(pa.int64())
        return pc.divide(nanoseconds, 1e9), "seconds"
    return column, None
