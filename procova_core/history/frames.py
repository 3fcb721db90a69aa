"""DataFrames, wherever a plan's keys take a data file."""

import os
import re
from collections.abc import Mapping
from typing import Any, TypeAlias

import pandas as pd

from procova_core.files.table import Frames, frame_table
from procova_core.history.published.grid import table_cells

Data: TypeAlias = str | os.PathLike[str] | pd.DataFrame
"""A data file, or a DataFrame in its place."""

_NAME = re.compile(r"DataFrame \d+")


def stands_for_frame(name: str) -> bool:
    return bool(_NAME.fullmatch(name))


def name_frames(keys: Mapping[str, Any]) -> tuple[dict[str, Any], Frames]:
    """`keys` with a name in place of each frame under `file` and `join`, and those frames."""
    frames: dict[str, pd.DataFrame] = {}

    def named(value: Any) -> Any:
        if isinstance(value, pd.DataFrame):
            frames[name := f"DataFrame {len(frames) + 1}"] = value
            return name
        if isinstance(value, Mapping) and "file" in value:
            return {**value, "file": named(value["file"])}
        return list(map(named, value)) if isinstance(value, list | tuple) else value

    plain = {**keys, **{key: named(keys[key]) for key in ("file", "join") if key in keys}}
    given = keys.get("summaries")
    given = {"table": given} if isinstance(given, pd.DataFrame) else given
    if isinstance(given, Mapping) and isinstance(table := given.get("table"), pd.DataFrame):
        plain["summaries"] = {**given, "table": table_cells(frame_table(table, "the summaries"))}
    return plain, frames
