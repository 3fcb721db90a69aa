import hashlib
import subprocess
import sys

import numpy as np
import pytest

from procova_core.core.errors import InputError
from procova_core.files import ReadOptions, read_table
from tests.files.writers import sample

CONTENT = """id,Arm,week,age,flag,y
007,  Placebo ,24.0,<65,TRUE,1.5
7,PLACEBO,24,65-80,FALSE,NA
12345678901234567890,None,4,>80,true,-99
12345678901234567891,,NA,<65,.,2
8,Élevé,100,<65,FALSE,3
""".encode()


@pytest.fixture(scope="module")
def table():
    return read_table(CONTENT, "a.csv")


def test_names_are_found_in_any_case(table):
    assert table.sha256 == hashlib.sha256(CONTENT).hexdigest()
    assert table.find(" ARM ") == "Arm"
    with pytest.raises(InputError, match='Did you mean "week"'):
        table.find("weak")
    twins = read_table(b"ab,AB\n1,2\n", "a.csv")
    assert twins.find("AB") == "AB"
    with pytest.raises(InputError, match="exact name"):
        twins.find("Ab")


def test_groups_written_as_limits_are_not_numbers(table):
    assert [name for name in table.columns if table.is_numeric(name)] == ["id", "week", "y"]


def test_a_column_with_one_value_among_many_rows_is_numeric():
    assert read_table(b"a,y\n" + b"x,\n" * 777 + b"x,1\n" + b"x,NA\n" * 999, "a.csv").is_numeric(
        "y"
    )


def test_categories(table):
    weeks = table.categories("week")
    assert list(weeks.categories) == ["4", "24", "100"]
    assert list(weeks.codes) == [1, 1, 0, -1, 2]
    assert list(table.categories("arm").categories) == ["None", "PLACEBO", "Placebo", "Élevé"]
    assert len(table.categories("id").categories) == 5


@pytest.mark.parametrize(
    ("column", "values", "rows"),
    [
        ("arm", ["placebo "], [0, 1]),
        ("arm", ["none", "éLEVÉ"], [2, 4]),
        ("arm", [""], [3]),
        ("arm", [], []),
        ("week", ["24"], [0, 1]),
        ("week", [24.0, 4], [0, 1, 2]),
        ("week", [""], [3]),
        ("flag", [True], [0, 2]),
        ("flag", [""], [3]),
        ("id", ["12345678901234567891"], [3]),
    ],
)
def test_matches(table, column, values, rows):
    assert list(np.flatnonzero(table.matches(column, values))) == rows


def test_the_preview_shows_numbers_as_numbers_and_rows_as_in_the_file(table):
    preview = table.preview(2)
    assert list(preview.index) == [2, 3]
    assert list(preview["id"]) == ["007", "7"]
    np.testing.assert_array_equal(preview["y"], [1.5, np.nan])


def test_new_options_leave_the_old_table_alone(table):
    assert not table.matches("y", [""])[2]
    settled = table.with_options(ReadOptions(columns={"Y": {"missing": [-99]}, "z": {}}))
    assert settled.row_numbers is table.row_numbers
    assert settled.options.delimiter == ","
    assert settled.matches("y", [""])[2]
    assert not table.matches("y", [""])[2]
    assert '"z" are unused' in settled.notes[-1]


def test_a_new_layout_is_read_afresh_and_can_be_undone(table):
    moved = table.with_options(table.options.replace(header_row=2))
    assert moved.n_rows == 4
    assert moved.with_options(ReadOptions()).options == table.options
    assert table.with_options(ReadOptions(header_row=1)).n_rows == 5


def test_rows_can_be_skipped_by_number(table):
    fewer = table.with_options(table.options.replace(skip_rows=[4, 3, 99]))
    assert list(fewer.row_numbers) == [2, 5, 6]
    assert all(phrase in " ".join(fewer.notes) for phrase in ("rows 3 and 4", "no row 99"))
    assert fewer.with_options(table.options).n_rows == 5
    assert not {"skip_rows", "keep_rows", "row_names"} & set(table.options.to_dict())
    with pytest.raises(InputError, match="only in text files and workbooks"):
        read_table(sample("a.parquet"), "a.parquet", fewer.options)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"encoding": "hex"}, "not a known text encoding"),
        ({"delimiter": ";;"}, "must be one mark"),
        ({"decimal": ",", "thousands": ","}, "both"),
        ({"header_row": -1}, "header_row"),
        ({"skip_rows": [0]}, "skip_rows"),
        ({"skip_rows": [3], "keep_rows": [3]}, "Row 3 is in both"),
        ({"shet": "a"}, 'Did you mean "sheet"'),
    ],
)
def test_bad_options(options, reason):
    with pytest.raises(InputError, match=reason):
        ReadOptions.from_dict(options)


def test_importing_loads_no_reader():
    code = "import sys, procova_core.files; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"pyreadstat", "rdata", "python_calamine", "pyarrow.parquet"} & set(loaded)
