"""A data file as a table, whatever its format."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from procova_core.core.base import Array, Progress, no_progress
from procova_core.core.errors import InputError
from procova_core.files import limits
from procova_core.files.caution import Caution
from procova_core.files.column_names import find_column
from procova_core.files.options import PLAN_KEY, READING, ReadOptions, fold
from procova_core.files.readers.formats import TEXT, identify

if TYPE_CHECKING:
    import pandas as pd

    from procova_core.files.parsed import Cells, Parsed
    from procova_core.files.values.column import Content, StoredColumn
    from procova_core.files.values.levels import Levels

Frames = Mapping[str, "pd.DataFrame"]
"""DataFrames that were given in place of files, by the names that stand for them."""

_DETECT_ALL = ReadOptions()
_LAYOUT_KEYS = ("sheet", "header_row", "encoding", "delimiter")
_ROW_KEYS = ("skip_rows", "keep_rows", "row_names")


@dataclass(frozen=True, eq=False)
class DataTable:
    """The rows of one file. Methods take a column's name in any case and padding."""

    name: str
    sha256: str
    variable_labels: dict[str, str] = field(repr=False)
    value_labels: dict[str, dict[str, str]] = field(repr=False)
    """The label of each code, for each labelled column."""
    sheets: tuple[str, ...]
    options: ReadOptions
    """The options in force, with what was detected. Passed back, they give the same table."""
    row_numbers: NDArray[np.int64] = field(repr=False)
    """Each row's number as a spreadsheet or the file's own program shows it."""
    _file: bytes = field(repr=False)
    _contents: dict[str, Content] = field(repr=False)
    _file_notes: tuple[str, ...] = field(repr=False)
    _cautions: tuple[Caution, ...] = field(repr=False)
    _detected: frozenset[str] = field(repr=False)
    """The layout keys that were not given."""
    _known_levels: dict[str, Levels] = field(default_factory=dict, init=False, repr=False)

    @property
    def n_rows(self) -> int:
        return len(self.row_numbers)

    @cached_property
    def nbytes(self) -> int:
        """The size of the file and its cells."""
        cells = sum(content.cells.nbytes for content in self._contents.values())
        return len(self._file) + cells + self.row_numbers.nbytes

    @cached_property
    def columns(self) -> tuple[str, ...]:
        return tuple(self._contents)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What was skipped, renamed or reinterpreted, in words."""
        known = {fold(column) for column in self.columns}
        settled = [column for column in self.options.columns if fold(column) in known]
        cautions = dict.fromkeys((*self._cautions, *self.cautions(settled)))
        return (*self._file_notes, *(caution.text for caution in cautions), *self._unused_options)

    @property
    def plain_notes(self) -> tuple[str, ...]:
        """The `notes` that are no cautions, and so can change no number."""
        return (*self._file_notes, *self._unused_options)

    @property
    def _unused_options(self) -> list[str]:
        known = {fold(column) for column in self.columns}
        unused = (column for column in self.options.columns if fold(column) not in known)
        return [f'The read options for "{c}" are unused: no column has that name.' for c in unused]

    def cautions(self, columns: Iterable[str]) -> list[Caution]:
        """The notes that could change a number which is computed from these columns."""
        from procova_core.files.values.cautions import value_cautions

        used = list(dict.fromkeys(map(self.find, columns)))
        positions = {None, *map(self.columns.index, used)}
        of_file = [caution for caution in self._cautions if caution.column in positions]
        return of_file + [each for name in used for each in value_cautions(self._column(name))]

    def find(self, name: str) -> str:
        """The column that `name` means: itself, the one that differs in case, or its label."""
        return find_column(name, self._labels, self.name)

    @cached_property
    def _labels(self) -> dict[str, str]:
        return {column: self.variable_labels.get(column, "") for column in self.columns}

    def is_numeric(self, column: str) -> bool:
        """Whether most of the values that are not missing are numbers, judged on a sample."""
        return self._column(column).is_numeric

    def is_coded(self, column: str) -> bool:
        """Whether its numbers are codes, each with a label that names a category."""
        return self._column(column).is_coded

    def plain_text(self, column: str) -> Cells | None:
        """Give each row's category, if that needs no more than trimming."""
        from procova_core.files.values.levels import text_as_it_stands

        return text_as_it_stands(self._column(column))

    def numbers(self, column: str, rows: NDArray[np.bool_] | None = None) -> Array:
        """One float for each row chosen by the mask `rows`, NaN where missing.

        Only those rows are judged. Raises `InputError` for text or infinite values, and its
        subclass `AmbiguousValues` where a choice would settle the matter.
        """
        from procova_core.files.values.numeric import read_numbers

        return read_numbers(self._column(column), rows)

    def categories(self, column: str) -> pd.Categorical:
        """Give trimmed text, with value labels applied and 24.0 spelt "24".

        Numbers sort by value.
        """
        return self._levels(column).categories()

    def check_empty_cells(self, column: str, n_empty: int) -> None:
        """Ask what the empty cells of a flag mean, unless that is settled."""
        from procova_core.files.values.questions import empty_flag_question

        if (stored := self._column(column)).settled.empty is None:
            raise empty_flag_question(stored, n_empty)

    def written(self, column: str) -> list[str]:
        """Give each row's cell as it was written, or its label. It is empty where there is none."""
        levels = self._levels(column)
        labelled = self.find(column) in self.value_labels
        texts = (levels.names if labelled else levels.written).to_pylist()
        return [texts[code] for code in levels.codes]

    def matches(self, column: str, values: Sequence[str | float | int | bool]) -> NDArray[np.bool_]:
        """The rows that hold any of `values`, as a code or a label. "" matches a missing value."""
        return self._levels(column).matches(values)

    def preview(self, n: int = 20, columns: Sequence[str] = ()) -> pd.DataFrame:
        """The first rows as they were understood, indexed by their numbers in the file."""
        import pandas as pd

        from procova_core.files.values.levels import Levels

        shown = columns or self.columns
        heads = {name: Levels.of(self._column(name), n).for_display() for name in shown}
        return pd.DataFrame(heads, index=pd.Index(self.row_numbers[:n], name="Row"))

    def with_options(self, options: ReadOptions) -> DataTable:
        """The table that `read_table` gives with `options`, parsed again only if need be."""
        if any(getattr(options, key) != getattr(self.options, key) for key in _ROW_KEYS):
            return read_table(self._file, self.name, options)
        layout = {key: getattr(self.options, key) for key in _LAYOUT_KEYS}
        for key, current in layout.items():
            wanted = getattr(options, key)
            if wanted != current and not (wanted is None and key in self._detected):
                return read_table(self._file, self.name, options)
        return replace(self, options=_with_marks(options.replace(**layout), self._contents))

    def _column(self, column: str) -> StoredColumn:
        from procova_core.files.values.column import StoredColumn

        name = self.find(column)
        labels = self.value_labels.get(name, {})
        return StoredColumn(name, self._contents[name], labels, self.row_numbers, self.options)

    def _levels(self, column: str) -> Levels:
        from procova_core.files.values.levels import Levels

        name = self.find(column)
        if name not in self._known_levels:
            self._known_levels[name] = Levels.of(self._column(name))
        return self._known_levels[name]


def read_table(
    content: bytes, name: str, options: ReadOptions = _DETECT_ALL, progress: Progress = no_progress
) -> DataTable:
    """Parse a file from memory. Whatever cannot be read raises `InputError`."""
    from procova_core.files.readers import isolation

    with limits.about_file(name):
        found, unpacked = identify(content, name)
        read = isolation.read_here if found is TEXT else isolation.read_apart
        parsed = read(found, unpacked, options, lambda done, _: progress(done, f"Reading {name}"))
    return _table(parsed, name, hashlib.sha256(content).hexdigest(), content, options)


def frame_table(frame: pd.DataFrame, name: str, options: ReadOptions = _DETECT_ALL) -> DataTable:
    from procova_core.files.readers.frames import digest, read_frame

    with limits.about_file(name):
        parsed = read_frame(frame, options)
    return _table(parsed, name, digest(parsed), b"", options)


def _table(
    parsed: Parsed, name: str, sha256: str, content: bytes, options: ReadOptions
) -> DataTable:
    from procova_core.files.parsed import distinct_names
    from procova_core.files.values.column import Content

    with limits.about_file(name):
        if (options.skip_rows or options.keep_rows) and "header_row" not in parsed.detected:
            raise InputError(
                "Rows can be skipped or kept by number only in text files and workbooks.",
                f"Remove {PLAN_KEY}.skip_rows and {PLAN_KEY}.keep_rows, and use a filter.",
                READING,
            )
        n_rows = len(parsed.cells[0]) if parsed.cells else 0
        limits.check_shape(n_rows, len(parsed.cells))
        if not n_rows:
            raise InputError("It has no rows of data.", "Export it again, with its rows.")
    names, renamings = distinct_names(parsed.names)
    contents = dict(zip(names, map(Content, parsed.cells), strict=True))
    row_numbers = np.arange(1, n_rows + 1) if parsed.row_numbers is None else parsed.row_numbers
    row_numbers.flags.writeable = False
    layout = {key: parsed.detected.get(key) for key in _LAYOUT_KEYS}
    return DataTable(
        name=name,
        sha256=sha256,
        variable_labels={n: x for n, x in zip(names, parsed.variable_labels, strict=False) if x},
        value_labels={n: x for n, x in zip(names, parsed.value_labels, strict=False) if x},
        sheets=tuple(parsed.sheets),
        options=_with_marks(options.replace(**layout), contents),
        row_numbers=row_numbers,
        _file=content,
        _contents=contents,
        _file_notes=(*parsed.notes, *renamings),
        _cautions=tuple(Caution(*caution) for caution in parsed.cautions),
        _detected=frozenset(key for key in _LAYOUT_KEYS if getattr(options, key) is None),
    )


def read_files(
    paths: Sequence[Path],
    options: Sequence[ReadOptions],
    progress: Progress = no_progress,
    frames: Frames | None = None,
) -> list[DataTable]:
    """Read the files, two at a time. `progress` is called from this thread alone.

    A path whose name is among the `frames` stands for that frame.
    """

    def read(at: int, listener: Progress = no_progress) -> DataTable:
        if frames and (name := paths[at].name) in frames:
            return frame_table(frames[name], name, options[at])
        return read_table(limits.read_bytes(paths[at]), paths[at].name, options[at], listener)

    tables = []
    with ThreadPoolExecutor(1) as pool:
        for at in range(0, len(paths), 2):
            following = [pool.submit(read, at + 1)] if at + 1 < len(paths) else []
            tables.append(read(at, progress))
            for future in following:
                while not wait([future], 0.25).done:
                    progress(0, f"Reading {paths[at + 1].name}")
                tables.append(future.result())
    return tables


def _with_marks(options: ReadOptions, contents: dict[str, Content]) -> ReadOptions:
    """Fill in the decimal and thousands marks, where the whole file agrees on them."""
    from procova_core.files.values.notation import Evidence

    evidence = Evidence()
    # Only text files and spreadsheets are written in one locale throughout.
    if options.header_row is not None:
        for content in contents.values():
            evidence |= content.evidence
    decimal, thousands = evidence.settle(options.decimal, options.thousands)
    return options.replace(decimal=decimal, thousands=thousands)
