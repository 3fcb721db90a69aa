import pytest

from procova_core.core.errors import InputError
from procova_core.files import read_table
from tests.files.grids import NAMES, patients, told, workbook

pytestmark = pytest.mark.usefixtures("in_process")
TABLE = [NAMES, *patients()]


def stray(cell):
    return lambda sheet: sheet.__setitem__(cell, 1)


def test_a_tiny_workbook_that_claims_all_memory_is_refused():
    with pytest.raises(InputError, match=r"stray cells.*limit.*delete"):
        read_table(workbook({"A": [[1]]}, edit=stray("XFD1048576")), "a.xlsx")


@pytest.mark.parametrize("cell", ["XFD1048576", "B1048576", "XFD2", "B9000"])
def test_a_stray_cell_on_another_sheet_changes_nothing(cell):
    content = workbook({"Data": TABLE, "Notes": [[1, 2, 3]] * 5}, edit=stray(cell))
    table = read_table(content, "a.xlsx")
    assert (table.options.sheet, table.n_rows, table.cautions(NAMES)) == ("Data", 24, [])


@pytest.mark.parametrize("cell", ["XFD1048576", "B1048576", "XFD2"])
def test_a_stray_cell_on_the_data_sheet_is_named_and_ignored(cell):
    table = read_table(workbook({"Data": TABLE}, edit=stray(cell)), "a.xlsx")
    assert (list(table.columns), table.n_rows) == (NAMES, 24)
    assert cell in told(table, grave=False)
