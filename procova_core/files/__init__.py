"""Reading a data file, in any supported format, into a `DataTable`."""

from procova_core.files.limits import (
    MAX_COLUMNS,
    MAX_FILE_MB,
    MAX_ROWS,
    MAX_UNPACKED_MB,
    read_bytes,
)
from procova_core.files.options import AmbiguousValues, ReadOptions
from procova_core.files.table import DataTable, read_files, read_table
from procova_core.files.values.column_options import ColumnOptions

__all__ = [
    "MAX_COLUMNS",
    "MAX_FILE_MB",
    "MAX_ROWS",
    "MAX_UNPACKED_MB",
    "AmbiguousValues",
    "ColumnOptions",
    "DataTable",
    "ReadOptions",
    "read_bytes",
    "read_files",
    "read_table",
]
