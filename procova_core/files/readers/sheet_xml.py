"""What a workbook's XML says of its cells, and the library that reads their values does not."""

import contextlib
import io
import re
import zipfile
from collections.abc import Iterator
from typing import Literal, NamedTuple
from xml.etree.ElementTree import Element, ParseError, iterparse

import numpy as np
from xlsxwriter.utility import xl_cell_to_rowcol

from procova_core.files import limits

_WORKBOOK = "xl/workbook.xml"
_RELATIONS = "xl/_rels/workbook.xml.rels"
_BUILT_IN_PERCENTS = {"9", "10"}
_FORMULA = re.compile(rb"[<:]f[ >/]")
_FILLED_CELL = re.compile(
    rb'<((?:\w+:)?c) (?:[^>]*? )?r="([A-Z]+\d+)"[^>]*(?<!/)>.*?</\1>', re.DOTALL
)
_ROW_NUMBER = re.compile(rb'row (?:[^>]*? )?r="(\d+)"')
_FAR_COLUMN = re.compile(rb' r="[A-Z]{3}')
_FAR_ROWS, _FAR_COLUMNS = 1_000, 200
_MOST_STRAYS = 100


class _Unparsed(Exception):
    """XML that Python cannot parse. The library that reads the cells forgives more."""


class Marks(NamedTuple):
    """Cells by row and column, counted from 0."""

    unsaved: list[tuple[int, int]]
    """Formulas whose result was never computed."""
    errors: list[tuple[int, int]]
    percents: list[tuple[int, int]]


class Strays(NamedTuple):
    cells: list[str]
    are_few: bool
    """Whether they are so few beside the sheet's other cells as to be no part of its table."""


def cell_marks(content: bytes, sheet: str) -> Marks:
    """Read the marks of an Excel or OpenDocument workbook's cells. The binary formats give none."""
    marks = Marks([], [], [])
    if content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive, contextlib.suppress(_Unparsed):
            if part := _sheet_parts(archive).get(sheet):
                _mark_excel(archive, part, marks)
            elif "content.xml" in archive.namelist():
                _mark_open_document(archive.read("content.xml"), sheet, marks)
    return marks


def without_stray_cells(content: bytes) -> tuple[bytes, dict[str, Strays]]:
    """The library claims memory for the whole rectangle up to a sheet's farthest cell."""
    strays, mended = {}, {}
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        try:
            parts = _sheet_parts(archive)
        except _Unparsed:
            raise limits.damaged("a spreadsheet") from None
        for sheet, part in parts.items():
            if found := _cut_strays(archive.read(part)):
                mended[part], strays[sheet] = found
        if not mended:
            return content, {}
        copy = io.BytesIO()
        with zipfile.ZipFile(copy, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as written:
            for part in dict.fromkeys(archive.namelist()):
                written.writestr(part, mended.get(part) or archive.read(part))
    return copy.getvalue(), strays


def _cut_strays(xml: bytes) -> tuple[bytes, Strays] | None:
    rows = np.array(_ROW_NUMBER.findall(xml), dtype=float)
    if np.diff(rows).max(initial=0) <= _FAR_ROWS and not _FAR_COLUMN.search(xml):
        return None
    cells = [(found[2].decode(), found.span()) for found in _FILLED_CELL.finditer(xml)]
    places = np.array([_place(name) for name, _ in cells]).reshape(-1, 2)
    height, width = places.max(axis=0, initial=0) + 1
    if height * width < 1_000_000 and width <= limits.MAX_COLUMNS:
        return None
    far = np.zeros(len(cells), dtype=bool)
    for positions, gap in zip(places.T, (_FAR_ROWS, _FAR_COLUMNS), strict=True):
        used = np.unique(positions)
        beyond = used[np.diff(used, prepend=0) > gap]
        few = (start for start in beyond if np.sum(positions >= start) <= _MOST_STRAYS)
        far |= positions >= next(few, np.inf)
    strays = [cells[at] for at in np.flatnonzero(far)]
    for _, (start, end) in reversed(strays):
        xml = xml[:start] + xml[end:]
    return (xml, Strays([name for name, _ in strays], far.mean() < 0.2)) if strays else None


def _events(xml: bytes, *kinds: Literal["start", "end"]) -> Iterator[tuple[str, Element]]:
    try:
        yield from iterparse(io.BytesIO(xml), kinds)
    except (ParseError, LookupError, ValueError):  # the last two are for unknown encodings
        raise _Unparsed from None


def _parsed(xml: bytes) -> Element:
    return list(_events(xml, "end"))[-1][1]


def _count(text: str | int) -> int:
    if not re.fullmatch(r" *\d{1,7} *", str(text), re.ASCII):
        raise limits.damaged("a spreadsheet")
    return int(text)


def _place(name: str) -> tuple[int, int]:
    if not re.fullmatch(r"[A-Z]{1,3}[1-9]\d{0,6}", name, re.ASCII):
        raise limits.damaged("a spreadsheet")
    return xl_cell_to_rowcol(name)


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    names = set(archive.namelist())
    if not {_WORKBOOK, _RELATIONS} <= names:
        return {}
    targets = {link.get("Id"): link.get("Target", "") for link in _parsed(archive.read(_RELATIONS))}
    parts = {}
    for sheet in _parsed(archive.read(_WORKBOOK)).iterfind(".//{*}sheet"):
        target = targets.get(_attributes(sheet).get("id"), "")
        part = target[1:] if target.startswith("/") else f"xl/{target}"
        if part in names:
            parts[sheet.get("name", "")] = part
    return parts


def _attributes(element: Element) -> dict[str, str]:
    return {key.rpartition("}")[2]: value for key, value in element.items()}


def _percent_styles(archive: zipfile.ZipFile) -> set[str]:
    if "xl/styles.xml" not in archive.namelist():
        return set()
    styles = _parsed(archive.read("xl/styles.xml"))
    # A sign that is quoted or escaped is only shown, and does not scale the number.
    formats = _BUILT_IN_PERCENTS | {
        each.get("numFmtId")
        for each in styles.iterfind("{*}numFmts/{*}numFmt")
        if "%" in re.sub(r'"[^"]*"|[\\_*].', "", each.get("formatCode", ""))
    }
    listed = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(at) for at, style in listed if style.get("numFmtId") in formats}


def _mark_excel(archive: zipfile.ZipFile, part: str, marks: Marks) -> None:
    xml, percent_styles = archive.read(part), _percent_styles(archive)
    if not (percent_styles or b' t="e"' in xml or _FORMULA.search(xml)):
        return
    results: dict[int, list[tuple[int, str]]] = {}
    for (row, column), cell in _excel_cells(xml):
        value, kind = cell.findtext("{*}v"), cell.get("t", "n")
        if cell.find("{*}f") is not None:
            if value:
                results.setdefault(column, []).append((row, value))
            elif kind != "inlineStr" and (kind != "str" or value is None):
                marks.unsaved.append((row, column))
        if kind == "e":
            marks.errors.append((row, column))
        elif value and kind == "n" and cell.get("s", "0") in percent_styles:
            marks.percents.append((row, column))
    # Some programs store 0 for every result, and ask for all to be computed on opening.
    if re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(_WORKBOOK)):
        for column, stored in results.items():
            if all(value == "0" for _, value in stored):
                marks.unsaved.extend((row, column) for row, _ in stored)


def _excel_cells(xml: bytes) -> Iterator[tuple[tuple[int, int], Element]]:
    row = -1
    for _, element in _events(xml, "end"):
        if element.tag.endswith("}row"):
            row, column = _count(element.get("r", row + 2)) - 1, -1
            for cell in element:
                name = cell.get("r")
                column = _place(name)[1] if name else column + 1
                yield (row, column), cell
            element.clear()


def _mark_open_document(xml: bytes, sheet: str, marks: Marks) -> None:
    if b'"percentage"' not in xml and b":formula=" not in xml:
        return
    row, current = 0, None
    for event, element in _events(xml, "start", "end"):
        if event == "start" and element.tag.endswith("}table"):
            row, current = 0, _attributes(element).get("name")
        elif event == "end" and element.tag.endswith("}table-row"):
            rows = range(row, row + _count(_attributes(element).get("number-rows-repeated", 1)))
            row, column = rows.stop, 0
            for cell in element if current == sheet else ():
                about = _attributes(cell)
                columns = range(column, column + _count(about.get("number-columns-repeated", 1)))
                column = columns.stop
                places = ((down, across) for down in rows for across in columns)
                if "formula" in about and "value-type" not in about and not len(cell):
                    marks.unsaved.extend(places)
                elif about.get("value-type") == "percentage":
                    marks.percents.extend(places)
            element.clear()
