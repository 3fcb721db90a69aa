"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from procova_core.data.files import limits
from procova_core.data.files.formats import ENCRYPTED
from procova_core.data.files.layout import TOP_ROWS, find_header, tidy_grid
from procova_core.data.files.options import ReadOptions
from procova_core.data.files.parsed import Parsed, cell_text, cells_from, find_sheet, record_sheet
from procova_core.data.files.wording import rows_phrase
from procova_core.errors import InputError

_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_ENCRYPTED_PART = "EncryptedPackage".encode("utf-16-le")
_FILE_PASS = re.compile(rb"\x09\x08\x10\0\0\x06.{14}(\x86\0\0\0)?\x2f\0", re.DOTALL)


def read_spreadsheet(content: bytes, options: ReadOptions) -> Parsed:
    workbook = _open(content)
    sheets = [about for about in workbook.sheets_metadata if about.typ == SheetTypeEnum.WorkSheet]
    names = [about.name for about in sheets]
    if options.sheet is None:
        shown = [about.name for about in sheets if about.visible == SheetVisibleEnum.Visible]
        sheet = max(map(workbook.get_sheet_by_name, shown or names), key=_amount_of_data)
    else:
        sheet = workbook.get_sheet_by_name(find_sheet(options.sheet, names))
    if sheet.end is None:
        raise InputError(f'Its sheet "{sheet.name}" is empty. Choose a sheet that holds the data.')
    limits.check_shape(sheet.end[0], sheet.end[1] + 1)

    rows = sheet.to_python(skip_empty_area=False)
    top = [list(map(cell_text, row)) for row in rows[: TOP_ROWS + (options.header_row or 0)]]
    header_row = find_header(top, options.header_row)
    notes = list(_fill_merged_cells(sheet, rows, top, header_row))
    if _has_error_cells(content):
        notes.append("The workbook has cells with errors, such as #DIV/0!. They count as missing.")
    body = rows[header_row:]
    cells = [cells_from([row[at] for row in body]) for at in range(len(rows[0]))]
    return record_sheet(tidy_grid(top, header_row, cells, notes), sheet.name, names)


def _open(content: bytes) -> CalamineWorkbook:
    if content.startswith(b"PK"):
        _check_archive(content)
    elif _ENCRYPTED_PART in content:
        raise InputError(ENCRYPTED)
    try:
        return CalamineWorkbook.from_filelike(io.BytesIO(content))
    except PasswordError:
        raise InputError(ENCRYPTED) from None
    except CalamineError:
        # An old workbook with a password passes for one of unknown format.
        if _FILE_PASS.search(content):
            raise InputError(ENCRYPTED) from None
        raise


def _check_archive(content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = archive.infolist()
        limits.check_unpacked_size(sum(part.file_size for part in parts))
        names = {part.filename.replace("\\", "/").lower() for part in parts}
        if any(part.flag_bits & 1 for part in parts) or "encrypted-package" in names:
            raise InputError(ENCRYPTED)
        if not names & _WORKBOOK_PARTS:
            raise InputError(
                "It is a zip archive or a document, not a workbook. Use the data file itself."
            )
        if "META-INF/manifest.xml" in archive.namelist():
            with archive.open("META-INF/manifest.xml") as manifest:
                if b"encryption-data" in manifest.read(limits.MB):
                    raise InputError(ENCRYPTED)


def _has_error_cells(content: bytes) -> bool:
    """The library gives such cells as empty, and does not say that it met any."""
    if not content.startswith(b"PK"):
        return False
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = (name for name in archive.namelist() if name.startswith("xl/worksheets/sheet"))
        return any(b' t="e"' in archive.read(name) for name in parts)


def _amount_of_data(sheet: CalamineSheet) -> tuple[float, int]:
    """Roughly how many numbers a sheet holds, which tells data from a cover or a codebook."""
    top = sheet.to_python(nrows=TOP_ROWS)
    numbers = sum(type(cell) in (int, float) for row in top for cell in row)
    return numbers * sheet.height / max(len(top), 1), sheet.height * sheet.width


def _fill_merged_cells(
    sheet: CalamineSheet, rows: list[list[Any]], top: list[list[str]], header_row: int
) -> Iterator[str]:
    """A cell merged down several rows, such as an arm's name, belongs to each of them."""
    filled = []
    for (first, column), (last, last_column) in sheet.merged_cell_ranges or ():
        if first == last or first >= len(rows) or column >= len(rows[first]):
            continue
        if first < header_row <= last + 1:
            top[header_row - 1][column] = top[first][column]
        elif first >= header_row and column == last_column:
            filled.append(first + 1)
            for row in rows[first + 1 : last + 1]:
                row[column] = rows[first][column]
    if filled:
        starts = rows_phrase(sorted(set(filled)))
        yield f"Cells merged downwards from {starts} count in every row that they cover."
