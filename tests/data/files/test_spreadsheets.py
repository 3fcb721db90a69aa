import datetime

import numpy as np
import openpyxl
import pytest

from procova_core.data.files import AmbiguousValues, ReadOptions, read_table
from procova_core.errors import InputError
from tests.data.files.writers import (
    through_buffer,
)

pytestmark = pytest.mark.usefixtures("in_process")
NAN = np.nan


def workbook(sheets, merged=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    for cells in merged:
        sheet.merge_cells(cells)
    return through_buffer(book.save)


def test_the_sheet_with_the_numbers_is_read_unless_another_is_chosen():
    content = workbook(
        {
            "Codebook": [["name", "meaning", "unit"]] * 9,
            "Empty": [],
            "Data": [[], [None, "Title"], [], [None, "y", "m"], [None, 1, 2], [], [None, 3, 4]],
        }
    )
    table = read_table(content, "a.xlsx")
    assert table.sheets == ("Codebook", "Empty", "Data")
    assert table.options == ReadOptions(sheet="Data", header_row=4)
    assert (table.columns, list(table.row_numbers)) == (("y", "m"), [5, 7])
    assert table.with_options(ReadOptions(sheet="codebook")).columns == ("name", "meaning", "unit")
    with pytest.raises(InputError, match='"Empty" is empty'):
        table.with_options(ReadOptions(sheet="Empty"))
    with pytest.raises(InputError, match='Did you mean "Data"'):
        table.with_options(ReadOptions(sheet="Date"))


def test_stored_numbers_are_untouched_by_the_notation_of_text_beside_them():
    day = datetime.date(2024, 1, 31)
    rows = [["y", "day", "flag"], [1.234, day, True], ["2,5", day, False], ["NA", None, None]]
    table = read_table(workbook({"A": rows}), "a.xlsx")
    np.testing.assert_array_equal(table.numbers("y"), [1.234, 2.5, NAN])
    assert list(table.categories("y").categories) == ["1.234", "2.5"]
    assert table.categories("day")[0] == "2024-01-31"
    assert list(table.matches("flag", [True])) == [True, False, False]


def test_a_number_that_became_a_date_is_not_taken_for_one():
    rows = [["y"], [1.5], [2.5], [datetime.date(2024, 5, 3)]]
    with pytest.raises(InputError, match='"2024-05-03" in row 4'):
        read_table(workbook({"A": rows}), "a.xlsx").numbers("y")


def test_text_in_a_workbook_follows_the_workbooks_marks_or_is_asked_about():
    rows = [["y", "m"], ["24.009", "1,5"], ["987", "2"]]
    assert list(read_table(workbook({"A": rows}), "a.xlsx").numbers("y")) == [24009, 987]
    with pytest.raises(AmbiguousValues, match="decimal mark"):
        read_table(workbook({"A": [row[:1] for row in rows]}), "a.xlsx").numbers("y")


def test_error_cells_are_missing_with_a_note():
    table = read_table(workbook({"A": [["y", "m"], ["#DIV/0!", 1], [2, 3]]}), "a.xlsx")
    np.testing.assert_array_equal(table.numbers("y"), [NAN, 2])
    assert "#DIV/0!" in table.notes[0]


def test_merged_cells_cover_their_rows():
    rows = [["arm", "Week 24"], [None, "y", "m"], ["A", 1, 2], [None, 3, 4], ["B", 5, 6]]
    table = read_table(workbook({"A": rows}, ["A1:A2", "B1:C1", "A3:A4"]), "a.xlsx")
    assert table.columns == ("arm", "y", "m")
    assert list(table.categories("arm")) == ["A", "A", "B"]
    assert "merged" in table.notes[0]
