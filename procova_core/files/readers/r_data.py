"""The data frames in R's rds and rda files, with their labels, dates and durations."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from procova_core.core.base import Progress, part_of
from procova_core.core.errors import InputError
from procova_core.files import limits
from procova_core.files.options import ReadOptions
from procova_core.files.parsed import Cells, Parsed, cell_text, find_sheet, plain_cells, to_numpy
from procova_core.files.readers.declared import missing_caution, time_caution
from procova_core.files.readers.members import record_member
from procova_core.files.readers.r_stream import (
    INTEGER,
    LIST,
    LOGICAL,
    NA_INTEGER,
    REAL,
    TEXT,
    RObject,
    Word,
    damaged,
    unserialize,
)
from procova_core.files.readers.stored_text import known_encoding, mended, mending_caution
from procova_core.files.wording import quoted

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_VECTORS = (LOGICAL, INTEGER, REAL, TEXT)
_UNITS = {"secs": "seconds", "mins": "minutes"}
_SECONDS_IN = {b"minute": 60, b"hour": 3600, b"day": 86_400, b"month": 2_629_800}
_SECONDS_IN[b"year"] = 12 * _SECONDS_IN[b"month"]


def read_r(content: bytes, options: ReadOptions, progress: Progress) -> Parsed:
    root, native = unserialize(content, part_of(progress, 0, 0.9))
    reader = _Reader(options.encoding or known_encoding(native) or "utf-8")
    objects = {"": root}
    if content.startswith(b"RD"):
        if root.value is not None and not root.tags:
            raise damaged()
        names = (reader.text(tag) or "" for tag in root.tags)
        objects = dict(zip(names, root.value or (), strict=True))
    frames = dict(frame for name, item in objects.items() for frame in reader.frames(name, item))
    if not frames:
        raise InputError(
            "It holds no data frame.", "In R, convert with as.data.frame() and save again."
        )
    if options.sheet is None or list(frames) == [""]:
        chosen = max(frames, key=lambda name: _n_rows(frames[name]) * len(frames[name].value))
    else:
        chosen = find_sheet(options.sheet, list(frames))
    parsed = reader.table(frames[chosen])
    parsed.detected["encoding"] = options.encoding
    columns = {name: reader.words(frame, b"names") for name, frame in frames.items()}
    return record_member(parsed, chosen, columns, options) if chosen else parsed


def _n_rows(frame: RObject) -> int:
    names = frame.attributes.get(b"row.names")
    if names is None:  # as when a class was simply put on a list
        return max((len(item.value) for item in frame.value if item.kind in _VECTORS), default=0)
    if names.kind not in _VECTORS:
        raise damaged()
    # R abbreviates the row names 1…n to (NA, −n).
    short = names.kind == INTEGER and len(names.value) == 2 and names.value[0] == NA_INTEGER
    return abs(int(names.value[1])) if short else len(names.value)


def _on_the_clock(instants: pa.Array, zone: str) -> pa.Array:
    """Give the times that R shows in the column's time zone, or UTC's if that zone is unknown."""
    try:
        local = ZoneInfo(zone)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return instants
    distinct = instants.cast(pa.int64()).dictionary_encode()
    seconds = distinct.dictionary.to_pylist()
    # Python's calendar starts in the year 1.
    moments = (_EPOCH + timedelta(seconds=max(each, -6e10)) for each in seconds)
    offsets = [
        int((at.astimezone(local).utcoffset() or timedelta()).total_seconds()) for at in moments
    ]
    shown = pa.array(np.add(seconds, offsets, dtype=np.int64, casting="unsafe"))
    return shown.take(distinct.indices).cast(instants.type)


class _Reader:
    def __init__(self, encoding: str) -> None:
        self.encoding = encoding
        self.mended: set[str] = set()

    def text(self, word: Word) -> str | None:
        raw, mark = word
        if raw is None:
            return None
        try:
            return raw.decode(mark or self.encoding)
        except UnicodeError:
            text = mended(raw, mark or self.encoding)
            self.mended.add(text)
            return text

    def words(self, item: RObject, attribute: bytes) -> list[str]:
        found = item.attributes.get(attribute)
        if found is None or found.kind != TEXT:
            return []
        return [word or "" for word in self.vector(found).to_pylist()]

    def frames(self, name: str, item: RObject) -> Iterator[tuple[str, RObject]]:
        """The object if it is a data frame, or those that it holds if it is a plain list."""
        if item.kind != LIST:
            return
        classes = self.words(item, b"class")
        if "data.frame" in classes + self.words(item, b".S3Class"):
            yield name, item
        elif not classes:
            names = self.words(item, b"names")
            for position, member in enumerate(item.value):
                label = "".join(names[position : position + 1]) or str(position + 1)
                yield from self.frames(f"{name}${label}" if name else label, member)

    def table(self, frame: RObject) -> Parsed:
        n_rows = _n_rows(frame)
        limits.check_shape(n_rows, len(frame.value))
        parsed, skipped = Parsed([], []), []
        if len(names := self.words(frame, b"names")) != len(frame.value):
            raise damaged()
        for name, column in zip(names, frame.value, strict=True):
            if column.kind not in _VECTORS or len(column.value) != n_rows:
                skipped.append(name)
                continue
            position, stored = len(parsed.names), self.cells(column)
            cells = self.without_declared_missing(stored, column)
            if cells.null_count > stored.null_count:
                parsed.cautions.append(missing_caution(name, position))
            if unit := self.time_unit(column):
                parsed.cautions.append(time_caution(name, position, unit))
            parsed.cautions += mending_caution(name, position, cells, self.mended)
            parsed.names.append(name)
            parsed.cells.append(cells)
            parsed.variable_labels.append(" ".join(self.words(column, b"label")).strip())
            parsed.value_labels.append(self.value_labels(column))
        if skipped:
            parsed.notes.append(
                f"Skipped columns that hold lists, matrices or other objects: {quoted(skipped)}."
            )
        return parsed

    def vector(self, item: RObject) -> Cells:
        if item.kind == TEXT:
            distinct = pa.array([self.text(word) for word in item.value.distinct], pa.string())
            return distinct.take(item.value.positions)
        values = np.asarray(item.value, np.float64 if item.kind == REAL else np.int32)
        absent = np.isnan(values) if item.kind == REAL else values == NA_INTEGER
        return pa.array(values != 0 if item.kind == LOGICAL else values, mask=absent)

    def cells(self, column: RObject) -> Cells:
        classes = self.words(column, b"class")
        if "integer64" in classes:  # whole numbers kept in the bits of doubles
            whole = column.value.astype(np.float64).view(np.int64)
            return plain_cells(pa.array(whole, mask=whole == np.iinfo(np.int64).min))
        cells = self.vector(column)
        if "factor" in classes:
            levels = ["", *self.words(column, b"levels")]
            if column.kind == TEXT or not np.isin(cells.drop_null(), range(len(levels))).all():
                raise damaged()
            return pa.array(levels).take(cells.cast(pa.int32()))
        if {"Date", "POSIXct"} & set(classes) and column.kind != TEXT:
            seconds = to_numpy(plain_cells(cells)) * (86_400 if "Date" in classes else 1)
            absent = ~(np.abs(seconds) < 1e11)
            moments = np.where(absent, 0, seconds).astype("datetime64[s]")
            instants = pa.array(moments, mask=absent)
            zone = next(iter(self.words(column, b"tzone")), "") if "POSIXct" in classes else ""
            return plain_cells(_on_the_clock(instants, zone) if zone else instants)
        if "Period" in classes:  # the vector itself holds only the odd seconds
            for part in _SECONDS_IN.keys() & column.attributes.keys():
                counts = plain_cells(self.vector(column.attributes[part]))
                cells = pc.add(cells, pc.multiply(counts, _SECONDS_IN[part]))
        return plain_cells(cells)

    def time_unit(self, column: RObject) -> str | None:
        classes = set(self.words(column, b"class"))
        if "difftime" in classes:
            unit = "".join(self.words(column, b"units")) or "secs"
            return _UNITS.get(unit, unit)
        if classes & {"hms", "ITime", "Duration", "Period"}:
            return "seconds"
        return "days" if "times" in classes else None

    def without_declared_missing(self, cells: Cells, column: RObject) -> Cells:
        """The haven package carries SPSS's missing codes as attributes."""
        if codes := column.attributes.get(b"na_values"):
            cells = pc.if_else(pc.is_in(cells, plain_cells(self.vector(codes))), None, cells)
        if bounds := column.attributes.get(b"na_range"):
            low, high = bounds.value
            values = to_numpy(cells)
            cells = pc.if_else((values >= low) & (values <= high), None, cells)
        return cells

    def value_labels(self, column: RObject) -> dict[str, str]:
        labels = column.attributes.get(b"labels")
        if labels is None or labels.kind not in _VECTORS:
            return {}
        named = zip(self.vector(labels).to_pylist(), self.words(labels, b"names"), strict=False)
        return {cell_text(code): text.strip() for code, text in named if code is not None and text}
