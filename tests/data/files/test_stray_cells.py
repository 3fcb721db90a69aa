import sys

import openpyxl
import pytest

from procova_core.data.files import read_table
from procova_core.errors import InputError
from tests.data.files.writers import through_buffer


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap on memory")
def test_a_tiny_workbook_that_claims_all_memory_is_refused():
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    with pytest.raises(InputError, match=r"memory|limit"):
        read_table(through_buffer(book.save), "a.xlsx")
