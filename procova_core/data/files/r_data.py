"""R's rds and rda files.

The parsed objects are walked here, and not converted whole, so that labels and dates survive and
a function or model saved beside the data does no harm.
"""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from rdata.parser import CharFlags, RObject, RObjectType, parse_data

from procova_core.data.files import limits
from procova_core.data.files.encoding import WESTERN
from procova_core.data.files.options import ReadOptions
from procova_core.data.files.parsed import (
    Cells,
    Parsed,
    cell_text,
    find_sheet,
    plain_cells,
    record_sheet,
    to_numpy,
)
from procova_core.data.files.wording import quoted
from procova_core.errors import InputError

_VECTORS = (RObjectType.LGL, RObjectType.INT, RObjectType.REAL, RObjectType.STR)


def read_r(content: bytes, options: ReadOptions) -> Parsed:
    workspace = content.startswith(b"RD")
    root = parse_data(content, extension=".rda" if workspace else ".rds").object
    reader = _Reader(options.encoding)
    objects = reader.pairs(root) if workspace else {"": root}
    frames = dict(frame for name, item in objects.items() for frame in reader.frames(name, item))
    if not frames:
        raise InputError(
            "It holds no data frame. In R, convert with as.data.frame() and save again."
        )
    if list(frames) == [""]:
        return reader.table(frames[""])
    if options.sheet is None:
        chosen = max(frames, key=lambda name: reader.n_rows(frames[name]) * len(frames[name].value))
    else:
        chosen = find_sheet(options.sheet, list(frames))
    return record_sheet(reader.table(frames[chosen]), chosen, list(frames))


def _resolved(item: RObject) -> RObject:
    return item.referenced_object or item


class _Reader:
    def __init__(self, encoding: str | None) -> None:
        self.encoding = encoding

    def text(self, item: RObject) -> str | None:
        item = _resolved(item)
        if item.info.type is RObjectType.SYM:
            return self.text(item.value)
        raw: bytes | None = item.value
        if raw is None:
            return None
        if item.info.gp & CharFlags.LATIN1:
            return raw.decode(WESTERN, "replace")
        try:
            return raw.decode(
                "utf-8" if item.info.gp & CharFlags.UTF8 else self.encoding or "utf-8"
            )
        except UnicodeError:
            return raw.decode(WESTERN, "replace")

    def pairs(self, node: RObject | None) -> dict[str, RObject]:
        found = {}
        while node is not None and node.info.type is RObjectType.LIST:
            item, rest = node.value
            if node.tag is not None:
                found[self.text(node.tag) or ""] = _resolved(item)
            node = rest
        return found

    def words(self, item: RObject, attribute: str) -> list[str]:
        found = self.pairs(item.attributes).get(attribute)
        if found is None or found.info.type is not RObjectType.STR:
            return []
        return [self.text(word) or "" for word in found.value]

    def frames(self, name: str, item: RObject) -> Iterator[tuple[str, RObject]]:
        """The object if it is a data frame, or those that it holds if it is a plain list."""
        if item.info.type is not RObjectType.VEC:
            return
        classes = self.words(item, "class")
        if "data.frame" in classes:
            yield name, item
        elif not classes:
            names = self.words(item, "names")
            for position, member in enumerate(item.value):
                label = (names and names[position]) or str(position + 1)
                yield from self.frames(f"{name}${label}" if name else label, member)

    def n_rows(self, frame: RObject) -> int:
        names = self.pairs(frame.attributes)["row.names"].value
        # R abbreviates the row names 1…n to (NA, −n).
        short = len(names) == 2 and np.ma.is_masked(names[0])
        return abs(int(names[1])) if short else len(names)

    def table(self, frame: RObject) -> Parsed:
        n_rows = self.n_rows(frame)
        limits.check_shape(n_rows, len(frame.value))
        parsed = Parsed([], [], detected={"encoding": self.encoding})
        nested = []
        for name, column in zip(self.words(frame, "names"), frame.value, strict=True):
            if column.info.type not in _VECTORS or len(column.value) != n_rows:
                nested.append(name)
                continue
            parsed.names.append(name)
            parsed.cells.append(self.cells(column))
            parsed.variable_labels.append(" ".join(self.words(column, "label")).strip())
            parsed.value_labels.append(self.value_labels(column))
        if nested:
            parsed.notes.append(f"Skipped columns that hold lists or matrices: {quoted(nested)}.")
        return parsed

    def vector(self, item: RObject) -> Cells:
        if item.info.type is RObjectType.STR:
            return pa.array([self.text(word) for word in item.value], pa.string())
        values = np.ma.getdata(item.value)
        values = values.astype(values.dtype.newbyteorder("="))
        return pa.array(values, mask=np.ma.getmaskarray(item.value) | np.isnan(values))

    def cells(self, column: RObject) -> Cells:
        classes = self.words(column, "class")
        if "integer64" in classes:  # whole numbers kept in the bits of doubles
            whole = np.ma.getdata(column.value).astype(np.float64).view(np.int64)
            return plain_cells(pa.array(whole, mask=whole == np.iinfo(np.int64).min))
        cells = self.vector(column)
        if "factor" in classes:
            return pa.array(["", *self.words(column, "levels")]).take(cells)
        if {"Date", "POSIXct"} & set(classes) and column.info.type is not RObjectType.STR:
            seconds = to_numpy(plain_cells(cells)) * (86_400 if "Date" in classes else 1)
            absent = ~(np.abs(seconds) < 1e11)
            moments = np.where(absent, 0, seconds).astype("datetime64[s]")
            return plain_cells(pa.array(moments, mask=absent))
        return self.without_declared_missing(plain_cells(cells), column)

    def without_declared_missing(self, cells: Cells, column: RObject) -> Cells:
        """The haven package carries SPSS's missing codes as attributes."""
        attributes = self.pairs(column.attributes)
        if "na_values" in attributes:
            codes = plain_cells(self.vector(attributes["na_values"]))
            cells = pc.if_else(pc.is_in(cells, codes), None, cells)
        if "na_range" in attributes:
            low, high = attributes["na_range"].value
            values = to_numpy(cells)
            cells = pc.if_else((values >= low) & (values <= high), None, cells)
        return cells

    def value_labels(self, column: RObject) -> dict[str, str]:
        labels = self.pairs(column.attributes).get("labels")
        if labels is None or labels.info.type not in _VECTORS:
            return {}
        named = zip(self.vector(labels).to_pylist(), self.words(labels, "names"), strict=False)
        return {cell_text(code): text.strip() for code, text in named if code is not None and text}
