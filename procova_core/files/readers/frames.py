"""A pandas DataFrame, read as a file with typed columns is."""

import hashlib

import numpy as np
import pandas as pd
import pyarrow as pa

from procova_core.core.errors import InputError
from procova_core.files.options import PLAN_KEY, READING, ReadOptions
from procova_core.files.parsed import Parsed, cell_text
from procova_core.files.readers.parquet import parsed_columns

_OF_FILES = ("sheet", "header_row", "encoding", "delimiter", "row_names")


def read_frame(frame: pd.DataFrame, options: ReadOptions) -> Parsed:
    """A named index becomes columns. Rows are numbered from 1, in the frame's order."""
    for key in _OF_FILES:
        if getattr(options, key) is not None:
            raise InputError(
                "A DataFrame has its columns already.", f"Remove {PLAN_KEY}.{key}.", READING
            )
    index = [
        (name, frame.index.get_level_values(at).to_series())
        for at, name in enumerate(frame.index.names)
        if name is not None and name not in frame.columns
    ]
    named = [*index, *frame.items()]
    names = [" ".join(map(str, n)).strip() if isinstance(n, tuple) else str(n) for n, _ in named]
    return parsed_columns(pa.table([_cells(column) for _, column in named], names))


def _cells(column: pd.Series) -> pa.Array:
    try:
        return pa.array(column, from_pandas=True)
    except (pa.ArrowException, TypeError, ValueError, OverflowError):  # numbers among text
        missing = column.isna().to_numpy()
        return pa.array([cell_text(value) for value in column], pa.string(), mask=missing)


def digest(parsed: Parsed) -> str:
    """Digest a frame's names and values, in place of a file's checksum."""
    whole = hashlib.sha256(repr(parsed.names).encode())
    for cells in parsed.cells:
        if pa.types.is_floating(cells.type):
            whole.update(np.where(np.isnan(x := np.asarray(cells)), np.nan, x).tobytes())
        else:
            whole.update("\0".join(cells.fill_null("").to_pylist()).encode())
    return whole.hexdigest()
