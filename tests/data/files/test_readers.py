"""What is particular to each format."""

import datetime
import decimal
import io
import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
import rdata
from pyarrow import parquet
from rdata.conversion.to_r import build_r_object
from rdata.parser import RObject, RObjectType

from procova_core.data.files import AmbiguousValues, ReadOptions, read_table
from procova_core.errors import InputError
from tests.data.files.writers import (
    FRAME,
    R_FRAME,
    assert_is_frame,
    json_header,
    r_file,
    sample,
    through_buffer,
    through_file,
)

pytestmark = pytest.mark.usefixtures("in_process")
NAN = np.nan


@pytest.mark.parametrize(
    ("write", "name"), [(pyreadstat.write_sav, "a.sav"), (pyreadstat.write_dta, "a.dta")]
)
def test_labels(write, name):
    content = through_file(
        write,
        pd.DataFrame({"arm": [0, 1, 2, 0], "y": [1, 5, 8, 7]}),
        column_labels=["Treatment", None],
        variable_value_labels={"arm": {0: "Placebo", 1: "Drug"}, "y": {8: "Not done"}},
    )
    table = read_table(content, name)
    assert table.variable_labels == {"arm": "Treatment"}
    assert table.value_labels["arm"] == {"0": "Placebo", "1": "Drug"}
    assert list(table.categories("arm")) == ["Placebo", "Drug", "2", "Placebo"]
    assert list(table.numbers("arm")) == [0, 1, 2, 0]
    for value in (0, "0", "placebo"):
        assert list(table.matches("arm", [value])) == [True, False, False, True]
    with pytest.raises(AmbiguousValues, match="8 in row 3"):
        table.numbers("y")


def test_declared_and_special_missing_values():
    ranges = {"y": [{"lo": 90, "hi": 99}, -1]}
    spss = through_file(
        pyreadstat.write_sav, pd.DataFrame({"y": [1, -1, 95]}), missing_ranges=ranges
    )
    table = read_table(spss, "a.sav")
    np.testing.assert_array_equal(table.numbers("y"), [1, NAN, NAN])
    assert "declares missing" in table.notes[0]
    frame = pd.DataFrame({"y": [1.0, "a"]})
    stata = through_file(pyreadstat.write_dta, frame, missing_user_values={"y": ["a"]})
    np.testing.assert_array_equal(read_table(stata, "a.dta").numbers("y"), [1, NAN])
    special = sample("v5.xpt").replace(b"." + bytes(7), b"A" + bytes(7))
    assert special != sample("v5.xpt")
    assert_is_frame(read_table(special, "a.xpt"))


def test_single_precision_keeps_the_digits_that_were_typed():
    frame = pd.DataFrame({"y": np.float32([0.1, 2.7])})
    assert list(read_table(through_buffer(frame.to_stata), "a.dta").numbers("y")) == [0.1, 2.7]
    assert list(read_table(through_buffer(frame.to_parquet), "a.parquet").numbers("y")) == [
        0.1,
        2.7,
    ]


def test_a_transport_file_in_windows_1252():
    table = read_table(sample("v5.xpt").replace("é".encode(), b"\xe9 "), "a.xpt")
    assert_is_frame(table)
    assert table.options.encoding == "windows-1252"


@pytest.mark.parametrize("version", [5, 8])
def test_each_member_of_a_transport_file_is_a_sheet(version):
    how = {"table_name": "OTHER", "file_format_version": version}
    other = through_file(pyreadstat.write_xport, pd.DataFrame({"Z": [1.0, 2.0]}), **how)
    table = read_table(sample(f"v{version}.xpt") + other[240:], "a.xpt")
    assert_is_frame(table)
    assert table.sheets == ("DATASET", "OTHER")
    assert list(table.with_options(ReadOptions(sheet="other")).numbers("Z")) == [1, 2]


def test_a_transport_file_cut_between_records_is_refused():
    with pytest.raises(InputError, match="cut off"):
        read_table(sample("v5.xpt")[:-80], "a.xpt")


def test_r_objects_are_sheets():
    objects = {"seed": np.array([1]), "all": {"few": R_FRAME[["CHG"]]}, "trial": R_FRAME}
    table = read_table(r_file(objects, rdata.write_rda), "a.RData")
    assert_is_frame(table)
    assert table.sheets == ("all$few", "trial")
    assert table.with_options(ReadOptions(sheet="all$few")).columns == ("CHG",)
    with pytest.raises(InputError, match="no data frame"):
        read_table(r_file(np.array([1.0])), "a.rds")


def test_r_attributes():
    def vector(values, **attributes):
        item = rdata.conversion.convert_python_to_r_object(np.array(values))
        for name, value in attributes.items():
            value = value if isinstance(value, RObject) else vector([value])
            tag = build_r_object(RObjectType.SYM, value=vector([name]).value[0])
            rest = item.attributes or build_r_object(RObjectType.NILVALUE)
            item.attributes = build_r_object(RObjectType.LIST, value=(value, rest), tag=tag)
            item.info.attributes = True
        return item

    frame = pd.DataFrame({"arm": [0.0] * 3, "day": 0.0, "n": pd.array([1, None, 3], "Int32")})
    data = rdata.conversion.convert_python_to_r_data(frame)
    labels = vector([0.0, 1.0], names=vector(["Placebo", "Drug"]))
    data.object.value[0] = vector([0.0, 1.0, 9.0], label="Arm", labels=labels, na_values=9.0)
    data.object.value[1] = vector([0.0, 365.0, NAN], **{"class": "Date"})
    table = read_table(rdata.unparser.unparse_data(data), "a.rds")
    assert table.variable_labels == {"arm": "Arm"}
    assert list(table.categories("arm").dropna()) == ["Placebo", "Drug"]
    assert list(table.categories("day").dropna()) == ["1970-01-01", "1971-01-01"]
    np.testing.assert_array_equal(table.numbers("n"), [1, NAN, 3])


def test_parquet_types():
    columns = {
        "id": [2**60, 2**60 + 1],
        "y": [decimal.Decimal("1.10"), None],
        "arm": pa.array(["a", None]).dictionary_encode(),
        "at": [datetime.datetime(2024, 1, 31), None],
        "nothing": [None, None],
        "visits": [[1], [2]],
    }
    buffer = io.BytesIO()
    parquet.write_table(pa.table(columns), buffer)
    table = read_table(buffer.getvalue(), "a.parquet")
    assert list(table.categories("id")) == [str(2**60), str(2**60 + 1)]
    assert list(table.preview(1).iloc[0])[1:4] == [1.1, "a", "2024-01-31"]
    assert table.matches("nothing", [""]).all()
    assert '"visits"' in table.notes[0]


def test_dataset_json():
    def read(rows):
        return read_table(json.dumps(json_header() | {"rows": rows}).encode(), "a.json")

    row = ["1", "a", 24, "1.250"]
    table = read([row] * 5)
    assert table.variable_labels == {name: f"About {name}" for name in FRAME}
    assert table.numbers("CHG")[0] == 1.25
    with pytest.raises(InputError, match="states 5 records but holds 4"):
        read([row] * 4)
    with pytest.raises(InputError, match="Row 5 is not a list of 4"):
        read([row] * 4 + [row[:3]])
