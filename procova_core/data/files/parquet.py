"""Parquet files."""

import pyarrow as pa
from pyarrow import parquet

from procova_core.data.files import limits
from procova_core.data.files.options import ReadOptions
from procova_core.data.files.parsed import Parsed, plain_cells
from procova_core.data.files.wording import quoted


def read_parquet(content: bytes, options: ReadOptions) -> Parsed:
    file = parquet.ParquetFile(pa.BufferReader(content), pre_buffer=False)
    limits.check_shape(file.metadata.num_rows, file.metadata.num_columns)
    # The sizes that a file states leave out what its dictionaries expand to, so count.
    batches, size = [], 0
    for batch in file.iter_batches(batch_size=8_192, use_threads=False):
        size += batch.nbytes
        limits.check_unpacked_size(size)
        batches.append(batch)
    table = pa.Table.from_batches(batches, file.schema_arrow)
    parsed, skipped = Parsed([], []), []
    for about, column in zip(table.schema, table.columns, strict=True):
        try:
            cells = plain_cells(column)
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            skipped.append(about.name)
            continue
        cells.validate(full=True)
        parsed.names.append(about.name)
        parsed.cells.append(cells)
        parsed.variable_labels.append((about.metadata or {}).get(b"label", b"").decode())
    if skipped:
        parsed.notes.append(
            f"Skipped columns that are neither numbers nor text: {quoted(skipped)}."
        )
    return parsed
