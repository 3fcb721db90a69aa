import datetime
import io

import numpy as np
import pytest
import xlsxwriter
from odf import opendocument
from odf import table as odf_table
from odf.text import P

from procova_core.core.errors import InputError
from procova_core.files import AmbiguousValues, ReadOptions, read_table
from tests.files.grids import NAMES, patients, told, workbook
from tests.files.writers import through_buffer

pytestmark = pytest.mark.usefixtures("in_process")
NAN = np.nan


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
    assert "merged" in told(table, grave=False)
    assert table.find("Week 24 m") == "m"


def sheet(content, **options):
    return read_table(content, "a.xlsx", ReadOptions(**options))


def test_a_sheet_for_each_arm_is_a_grave_caution_until_one_is_chosen():
    content = workbook(
        {
            "Placebo": [NAMES, *patients(11)],
            "Active": [["Arm B"], [*NAMES, "dose"], *patients(13)],
            "Labs": [["id", "arm", "day", "alt"], [101, "Placebo", 1, 20]],
        }
    )
    caution = told(sheet(content), grave=True)
    assert '"Active" was read' in caution and '"Placebo"' in caution and "Labs" not in caution
    assert sheet(content, sheet="Placebo").cautions(NAMES) == []


@pytest.mark.parametrize(("unsaved", "where"), [([5], "row 7"), (range(24), "and 19 more")])
def test_formulas_with_no_result_are_told_of_where_their_column_is_used(unsaved, where):
    rows = patients()
    for at in unsaved:
        rows[at][3] = "=1+1"
    table = sheet(workbook({"A": [[None, *row] for row in [NAMES, *rows]]}))
    (caution,) = table.cautions(["y"])
    assert caution.grave and all(word in caution.text for word in ("formula", where, "save it"))
    assert table.cautions(["score"]) == []


def test_whole_rows_of_formulas_with_no_result_are_not_taken_for_empty():
    linked = ["=B!A1"] * len(NAMES)
    table = sheet(workbook({"A": [NAMES, *patients(), linked]}))
    assert "row 26: only formulas" in told(table, grave=True)
    for rows in ([NAMES, linked], [linked, linked]):
        with pytest.raises(InputError, match="only formulas"):
            sheet(workbook({"A": rows}))


@pytest.mark.parametrize("saved", [True, False])
def test_a_zero_that_stands_in_for_every_result_is_no_result(saved):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:
        page = book.add_worksheet()
        page.write_row(0, 0, ["x", "y"])
        for at, x in enumerate([3, 1, 7], start=1):
            page.write(at, 0, x)
            page.write_formula(at, 1, f"=A{at + 1}-1", None, x - 1 if saved else 0)
    table = sheet(buffer.getvalue())
    np.testing.assert_array_equal(table.numbers("y"), [2, 0, 6] if saved else [NAN] * 3)
    assert ("formula" in told(table, grave=True)) != saved


@pytest.mark.parametrize(
    ("code", "cells", "graves"),
    [
        ("0%", "D3:D3", [True]),
        ("0.0 %;[Red]-0.0 %", "D2:D24", [True]),
        ("0.0%", "D2:D25", [False]),
        ('0.0"%"', "D3:D3", []),
    ],
)
def test_per_cent_format(code, cells, graves):
    def edit(page):
        for (cell,) in page[cells]:
            cell.number_format = code

    table = sheet(workbook({"A": [NAMES, *patients()]}, edit=edit))
    assert [caution.grave for caution in table.cautions(["y"]) if "%" in caution.text] == graves
    assert table.cautions(["score"]) == []


def test_open_document_cells_are_checked_too():
    page = odf_table.Table(name="A")
    header = odf_table.TableCell(valuetype="string")
    header.addElement(P(text="y"))
    kinds = (("float", 20), ("percentage", 0.2), ("float", 25))
    cells = [odf_table.TableCell(valuetype=kind, value=value) for kind, value in kinds]
    for cell in (header, *cells):
        row = odf_table.TableRow()
        row.addElement(cell)
        page.addElement(row)
    book = opendocument.OpenDocumentSpreadsheet()
    book.spreadsheet.addElement(page)
    table = read_table(through_buffer(book.write), "a.ods")
    assert "(%) in row 3" in told(table, grave=True)


def test_times_and_durations_are_spelt_alike():
    times = [datetime.time(0, 20, 30), datetime.timedelta(hours=30, seconds=5)]
    table = sheet(workbook({"A": [["id", "t"], *enumerate(times)]}))
    assert list(table.categories("t")) == ["00:20:30", "30:00:05"]


def test_summaries_and_units_are_no_patients_in_a_workbook_either():
    rows = patients()
    total = [None, None, *np.sum([row[2:] for row in rows], axis=0).tolist()]
    table = sheet(workbook({"A": [NAMES, [None, None, "points", "kg"], *rows, total]}))
    assert list(table.numbers("y")) == [row[3] for row in rows]
    assert table.variable_labels["y"] == "y (kg)"
