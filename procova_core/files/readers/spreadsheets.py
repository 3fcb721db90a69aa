"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from procova_core.core.errors import InputError
from procova_core.core.messages import Message
from procova_core.files import limits
from procova_core.files.caution import Caution
from procova_core.files.layout.grid import tidy_grid
from procova_core.files.layout.header import TOP_ROWS, find_header
from procova_core.files.options import PLAN_KEY, READING, ReadOptions, fold
from procova_core.files.parsed import (
    Parsed,
    cell_text,
    cells_from,
    distinct_names,
    find_sheet,
    record_sheet,
    split_cells,
    to_numpy,
)
from procova_core.files.readers.sheet_xml import Marks, Strays, cell_marks, without_stray_cells
from procova_core.files.readers.unsupported import ENCRYPTED
from procova_core.files.wording import listing, quoted, rows_phrase

_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_ENCRYPTED_PART = "EncryptedPackage".encode("utf-16-le")
_RECALCULATE = "Open the workbook in Excel or LibreOffice, recalculate it, and save it again."
_ONLY_FORMULAS = Message("Its rows hold only formulas with no saved result.", _RECALCULATE)
_CELL_LIMIT = re.compile("cell limit", re.IGNORECASE)
_FILE_PASS = re.compile(rb"\x09\x08\x10\0\0\x06.{14}(\x86\0\0\0)?\x2f\0", re.DOTALL)


def read_spreadsheet(content: bytes, options: ReadOptions) -> Parsed:
    strays: dict[str, Strays] = {}
    if content.startswith(b"PK"):
        _check_archive(content)
        content, strays = without_stray_cells(content)
    workbook = _open(content)
    sheets = [about for about in workbook.sheets_metadata if about.typ == SheetTypeEnum.WorkSheet]
    names = [about.name for about in sheets]
    cautions: list[Caution] = []
    if options.sheet is None:
        shown = [about.name for about in sheets if about.visible == SheetVisibleEnum.Visible]
        sheet, cautions = _choose_sheet(workbook, shown or names)
    else:
        sheet = _load(workbook, find_sheet(options.sheet, names))
    if stray := strays.get(sheet.name):
        if not stray.are_few:
            raise _too_far(f'Its sheet "{sheet.name}"')
        cautions.append(
            Caution(f"Ignored what stands far outside the table, in {listing(stray.cells)}.")
        )
    marks = cell_marks(content, sheet.name)
    if sheet.end is None and marks.unsaved:
        raise InputError(_ONLY_FORMULAS)
    if sheet.end is None:
        raise InputError(
            f'Its sheet "{sheet.name}" is empty.', "Choose a sheet that holds the data."
        )
    limits.check_shape(sheet.end[0], sheet.end[1] + 1)

    rows = sheet.to_python(skip_empty_area=False)
    for row, column in marks.unsaved:
        if row < len(rows) and column < len(rows[row]):
            rows[row][column] = ""
    if marks.unsaved and sum(any(cell != "" for cell in row) for row in rows) < 2:
        raise InputError(_ONLY_FORMULAS)
    top = _as_text(rows[: TOP_ROWS + (options.header_row or 0)])
    header_row = find_header(top, options.header_row)
    cautions += _fill_merged_cells(sheet, rows, top, header_row)
    body = rows[header_row:]
    cells = [cells_from([row[at] for row in body]) for at in range(len(rows[0]))]
    parsed, places = tidy_grid(top, header_row, cells, options)
    cautions += _rows_of_formulas(marks, header_row, len(places), options)
    parsed.cautions = [*cautions, *parsed.cautions, *_cell_cautions(parsed, places, marks)]
    return record_sheet(parsed, sheet.name, names)


def _open(content: bytes) -> CalamineWorkbook:
    if not content.startswith(b"PK") and _ENCRYPTED_PART in content:
        raise InputError(ENCRYPTED)
    try:
        return CalamineWorkbook.from_filelike(io.BytesIO(content))
    except PasswordError:
        raise InputError(ENCRYPTED) from None
    except CalamineError as error:
        if _CELL_LIMIT.search(str(error)):
            raise _too_far("One of its sheets") from None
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
                "It is a zip archive or a document, not a workbook.", "Use the data file itself."
            )
        if "META-INF/manifest.xml" in archive.namelist():
            with archive.open("META-INF/manifest.xml") as manifest:
                if b"encryption-data" in manifest.read(limits.MB):
                    raise InputError(ENCRYPTED)


def _load(workbook: CalamineWorkbook, name: str) -> CalamineSheet:
    try:
        return workbook.get_sheet_by_name(name)
    except CalamineError as error:
        if _CELL_LIMIT.search(str(error)):
            raise _too_far(f'Its sheet "{name}"') from None
        raise


def _too_far(sheet: str) -> InputError:
    return InputError(
        f"{sheet} has stray cells so far out that its size passes the limit.",
        "Press Ctrl+End there "
        "to find the last, and delete their rows and columns, or copy the table to a new workbook.",
    )


def _as_text(rows: list[list[Any]]) -> list[list[str]]:
    return [list(map(cell_text, row)) for row in rows]


def _choose_sheet(
    workbook: CalamineWorkbook, names: list[str]
) -> tuple[CalamineSheet, list[Caution]]:
    """The sheet with the most data, and a caution if others seem to hold more of the same."""
    best, most, refusal = None, (-1.0, 0), None
    columns: dict[str, set[str]] = {}
    for name in names:
        try:
            sheet = _load(workbook, name)
        except InputError as error:
            refusal = error
            continue
        top = sheet.to_python(nrows=TOP_ROWS)
        columns[name] = _column_names(_as_text(top)) if len(names) > 1 else set()
        if (amount := _amount_of_data(sheet, top)) > most:
            best, most = sheet, amount
    if best is None or (refusal and not most[0]):
        raise refusal or InputError("It has no worksheet.", "Use the workbook that holds the data.")
    cautions = []
    if unread := [name for name in names if name not in columns]:
        text = f"Passed over {quoted(unread)}, which stray cells make too large to read."
        cautions.append(Caution(text))
    own = columns.pop(best.name)
    alike = [n for n, other in columns.items() if len(own & other) > max(len(own | other) / 2, 1)]
    if alike:
        text = Message(
            f'Only the sheet "{best.name}" was read, but much the same columns are on '
            f"{quoted(alike)}.",
            f"If the sheets are different arms or studies, choose the right one "
            f"({PLAN_KEY}.sheet), or put them on one sheet with a column that says which.",
            READING,
        )
        cautions.append(Caution(text, grave=True))
    return best, cautions


def _column_names(top: list[list[str]]) -> set[str]:
    try:
        header_row = find_header(top, None)
    except InputError:  # an empty sheet
        return set()
    names = top[header_row - 1] if header_row else map(str, range(len(top[0])))
    return set(map(fold, names)) - {""}


def _amount_of_data(sheet: CalamineSheet, top: list[list[Any]]) -> tuple[float, int]:
    """Estimate how many numbers a sheet holds, which tells data from a cover or a codebook."""
    numbers = sum(type(cell) in (int, float) for row in top for cell in row)
    goes_on = any(cell != "" for row in top[-20:] for cell in row)
    height = sheet.height if goes_on else len(top)
    return numbers * height / max(len(top), 1), height * sheet.width


def _rows_of_formulas(
    marks: Marks, header_row: int, width: int, options: ReadOptions
) -> Iterator[Caution]:
    """Warn of rows of formulas, which pass for empty rows, so that no column's caution
    names them.
    """
    counts = Counter(row + 1 for row, _ in marks.unsaved if row >= header_row)
    whole = {row for row, count in counts.items() if count >= width} - set(options.skip_rows)
    if whole:
        where = rows_phrase(sorted(whole))
        yield Caution(
            Message(f"Skipped {where}: only formulas with no saved result.", _RECALCULATE), True
        )


def _cell_cautions(parsed: Parsed, places: list[int], marks: Marks) -> Iterator[Caution]:
    text: str
    assert parsed.row_numbers is not None
    names, _ = distinct_names(parsed.names)
    unsaved, errors, percents = (np.array(cells, dtype=int).reshape(-1, 2) for cells in marks)
    for at, place in enumerate(places):
        numbers = parsed.row_numbers
        is_unsaved, is_error, is_percent = (
            np.isin(numbers, cells[cells[:, 1] == place, 0] + 1)
            for cells in (unsaved, errors, percents)
        )
        column = f'Column "{names[at]}"'
        if is_unsaved.any():
            text = Message(
                f"{column} has a formula with no saved result in {rows_phrase(numbers[is_unsaved])}"
                f", which counts as missing.",
                _RECALCULATE,
            )
            yield Caution(text, True, at)
        if is_error.any():
            where = rows_phrase(numbers[is_error])
            text = f"{column} has an error, such as #DIV/0!, in {where}, which counts as missing."
            yield Caution(text, False, at)
        stored = split_cells(parsed.cells[at])[0]
        if stored is None or not is_percent.any():
            continue
        plain = ~is_percent & (np.nan_to_num(to_numpy(stored)) != 0)
        if plain.any():
            text = Message(
                f"{column} is in per cent format (%) in {rows_phrase(numbers[is_percent])}, but "
                f"not in {rows_phrase(numbers[plain])}. A cell shown as 50% holds 0.5, so the two "
                "may differ a hundredfold.",
                "Give the whole column one format and one scale.",
            )
            yield Caution(text, True, at)
        else:
            text = f"{column} is in per cent format, and is read as stored: 50% is 0.5."
            yield Caution(text, False, at)


def _fill_merged_cells(
    sheet: CalamineSheet, rows: list[list[Any]], top: list[list[str]], header_row: int
) -> Iterator[Caution]:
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
        yield Caution(f"Cells merged downwards from {starts} count in every row that they cover.")
