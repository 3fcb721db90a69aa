"""What is particular to each format."""

import datetime
import decimal
import io
import json
import re
import struct
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
import rdata
from pyarrow import parquet
from rdata.conversion.to_r import build_r_object
from rdata.parser import RObject, RObjectType

from procova_core.core.errors import InputError
from procova_core.files import AmbiguousValues, ReadOptions, read_table
from tests.files.writers import (
    FRAME,
    R_FRAME,
    assert_is_frame,
    json_header,
    r_file,
    sample,
    sas7bdat,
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
    assert "declares missing" in table.cautions(["y"])[0].text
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
    assert [caution.column for caution in table.cautions(table.columns)] == [0]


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


def dataset_json(values, **about):
    document = {"columns": [{"name": "y", **about}], "rows": [[value] for value in values]}
    return json.dumps(document).encode()


@pytest.mark.parametrize(
    ("kind", "values", "expected"),
    [
        ("decimal", ["1.234", "987", "", None], [1.234, 987, NAN, NAN]),
        ("decimal", ["1,234", "1,234.5", 2], [1234, 1234.5, 2]),
        ("decimal", ["1,234", "1,5"], [1.234, 1.5]),
        ("string", ["1.234", "987"], [1.234, 987]),
        ("string", ["1.234", "1,5", "987"], [1.234, 1.5, 987]),
    ],
)
def test_a_point_in_dataset_json_is_a_decimal_mark(kind, values, expected):
    table = read_table(dataset_json(values, dataType=kind), "a.json")
    np.testing.assert_array_equal(table.numbers("y"), expected)


def test_dataset_json_records_as_objects():
    records = [row.dropna()[::-1].to_dict() for _, row in FRAME.iterrows()]
    lines = "\n".join(map(json.dumps, [json_header(), *records])).encode()
    assert_is_frame(read_table(lines, "a.ndjson"))
    assert_is_frame(read_table(json.dumps(json_header() | {"rows": records}).encode(), "a.json"))
    with pytest.raises(InputError, match="Row 1 has a value under a name"):
        read_table(lines.replace(b'"CHG":', b'"chg":'), "a.ndjson")


def test_deleted_sas_rows_are_no_patients():
    table = read_table(sas7bdat(deleted=[1, 4]), "a.sas7bdat")
    assert list(table.categories("ID")) == ["001", "003", "004"]


def transport(frame, padding=b" ", extra=0):
    """A transport file whose last record, and `extra` bytes more, are filled with `padding`."""
    content = through_file(pyreadstat.write_xport, frame, file_format_version=5)
    widths = pyreadstat.read_xport(io.BytesIO(content))[1].variable_storage_width
    end = content.index(b"HEADER RECORD*******OBS") + 80 + len(frame) * sum(widths.values())
    return content[:end] + padding * (-end % 80 + extra)


@pytest.mark.parametrize("seed", range(40))
def test_padding_never_adds_a_patient(seed):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.integers(1, 9, rng.integers(1, 13, 2)), dtype=float).add_prefix("x")
    if seed % 2:
        frame.insert(rng.integers(2), "arm", "Placebo")
    extra = rng.choice([0, 80, 512])
    plain = read_table(transport(frame), "a.xpt")
    assert (plain.n_rows, plain.notes) == (len(frame), ())
    for content in (transport(frame, b"\0", extra), transport(frame) + bytes(int(extra))):
        assert read_table(content, "a.xpt").preview().equals(plain.preview())


@pytest.mark.parametrize("padding", [b" ", b"\0"])
@pytest.mark.parametrize("n", range(2, 8))
def test_a_last_patient_of_zeros_is_kept_or_named(n, padding):
    frame = pd.DataFrame({"x": np.arange(n)[::-1], "y": np.arange(n)[::-1]}, dtype=float)
    table = read_table(transport(frame, padding), "a.xpt")
    if padding == b" " and n != 5:  # five rows leave no room for padding
        assert (table.n_rows, table.notes) == (n, ())
    else:
        assert re.search(rf"rows? {n}\b", table.cautions([])[0].text)
    with_text = read_table(transport(frame.assign(note=["a"] * (n - 1) + [""]), padding), "a.xpt")
    assert (with_text.n_rows, with_text.cautions([])) == (n, [])


def test_zeros_at_the_end_are_kept_where_zeros_are_usual():
    frame = pd.DataFrame({"x": [0.0, 1, 2, 1, 0], "y": [1.0, 0, 2, 1, 0]})
    table = read_table(transport(frame), "a.xpt")
    (caution,) = table.cautions([])
    assert table.n_rows == 5 and caution.grave and "row 5" in caution.text


def stata_with_long_strings(frame, path, **how):
    frame.to_stata(path, write_index=False, version=118, convert_strl=["note"], **how)


TEXT_WRITERS = {
    "a.xpt": partial(through_file, pyreadstat.write_xport),
    "a.sav": partial(through_file, pyreadstat.write_sav),
    "a.dta": partial(through_file, pyreadstat.write_dta),
    "long.dta": partial(through_file, stata_with_long_strings, value_labels={"y": {1: "Légère"}}),
    "a.rds": lambda frame: r_file(frame.astype({"arm": object, "note": object}), compression=None),
}


@pytest.mark.parametrize("name", TEXT_WRITERS)
@pytest.mark.parametrize(
    ("stored", "shown"),
    [
        ("a安慰".encode()[:6], "a安"),
        (b"Plac\xc3\xa9", "Placé"),
        (b"Place\xc3", "Place"),
        (b"Dos\xe9es", "Dosées"),
        (b"ab\x81cde", "ab\x81cde"),
    ],
)
def test_one_bad_string_leaves_the_rest_alone(name, stored, shown):
    frame = pd.DataFrame({"arm": "Placébo", "note": ["Früh", "QQQQQQ"], "y": [1, 2]})
    content = TEXT_WRITERS[name](frame).replace(b"QQQQQQ", stored)
    table = read_table(content, name)
    assert list(table.categories("arm")) == ["Placébo"] * 2
    assert list(table.categories("note")) == ["Früh", shown]
    assert table.value_labels == ({"y": {"1": "Légère"}} if name == "long.dta" else {})
    assert not table.cautions(["arm", "y"])
    # In an SPSS file the library itself drops a cut character, and does not say so.
    unseen = shown == "Placé" or (name == "a.sav" and shown in ("a安", "Place"))
    assert ["row 2" in c.text for c in table.cautions(["note"])] == [True] * (not unseen)
    assert read_table(content, name, table.options).preview().equals(table.preview())


def test_a_cut_character_in_a_sas_data_set():
    table = read_table(sample("a.sas7bdat").replace(b"None ", b"None\xc3"), "a.sas7bdat")
    assert_is_frame(table)


@pytest.mark.parametrize(
    "write", [pyreadstat.write_xport, pyreadstat.write_sav, pyreadstat.write_dta]
)
def test_a_cut_label_leaves_the_cells_alone(write):
    content = through_file(write, column_labels={"CHG": "QQQQQ"})
    table = read_table(content.replace(b"QQQQQ", "变化".encode()[:5]), "download")
    assert_is_frame(table)
    assert (table.variable_labels, table.notes) == ({"CHG": "变"}, ())


@pytest.mark.parametrize(
    ("word", "encoding"),
    [
        ("プラセボ", "cp932"),
        ("初回、", "cp932"),
        ("安慰剂", "gb18030"),
        ("Плацебо", "windows-1251"),
    ],
)
def test_another_encoding_is_named_and_can_be_given(word, encoding):
    content = transport(pd.DataFrame({"arm": ["Q" * 8] * 3}))
    content = content.replace(b"Q" * 8, word.encode(encoding).ljust(8))
    try:
        (message,) = (caution.text for caution in read_table(content, "a.xpt").cautions([]))
    except InputError as refusal:
        message = refusal.message
    assert "history.read.encoding" in message and f'"{encoding}"' in message
    table = read_table(content, "a.xpt", ReadOptions(encoding=encoding))
    assert (list(table.categories("arm")), table.notes) == ([word] * 3, ())
    with pytest.raises(InputError, match='not in "utf-8"'):
        read_table(content, "a.xpt", ReadOptions(encoding="utf-8"))


@pytest.mark.parametrize(
    ("write", "time", "date", "unit"),
    [
        (pyreadstat.write_xport, "TIME8.", "DATE9.", "of seconds"),
        (pyreadstat.write_xport, "MMSS5.", "DATE9.", "of seconds"),
        (pyreadstat.write_sav, "TIME8", "DATE11", "of seconds"),
        (pyreadstat.write_sav, "DTIME11", "DATE11", "of seconds"),
        (pyreadstat.write_dta, "%tcHH:MM:SS", "%td", "of milliseconds"),
    ],
)
def test_times_are_numbers_even_beyond_a_day(write, time, date, unit):
    frame = pd.DataFrame({"day": 0.0, "y": [90.5, 100_000, -60, NAN]})
    table = read_table(through_file(write, frame, variable_format={"y": time, "day": date}), "x")
    np.testing.assert_array_equal(table.numbers("y"), frame["y"])
    (caution,) = table.cautions(["y"])
    assert unit in caution.text and not caution.grave
    assert not table.is_numeric("day") and not table.cautions(["day"])


def test_parquet_times():
    columns = {"at": [datetime.time(1, 0, 1, 500_000)], "for": pa.array([7], pa.duration("ms"))}
    content = through_buffer(partial(parquet.write_table, pa.table(columns)))
    table = read_table(content, "a.parquet")
    assert (table.numbers("at")[0], table.numbers("for")[0]) == (3601.5, 7)
    units = [caution.text.split()[-1] for caution in table.cautions(columns)]
    assert units == ["seconds.", "milliseconds."]


@pytest.mark.parametrize("name", ["workspace.RData", "workspace_ascii.RData", "workspace.rds"])
def test_a_data_frame_among_all_that_r_can_save(name):
    """The files are written by r/workspace.R."""
    shares = []
    content = (Path(__file__).parent / "r" / name).read_bytes()
    table = read_table(content, name, progress=lambda share, _: shares.append(share))
    assert table.sheets == ("trial",)
    assert table.preview().fillna("").to_dict("list") == {
        "id": [1, 2, 3],
        "arm": ["Placébo", "Drug", "Placébo"],
        "y": [0.5, 1.5, 4],
        "site": [11, 12, 13],
        "note": ["why?\\ so", "", "é"],
        "done": ["TRUE", "", "FALSE"],
        "wait": [1, 2, 90],
        "walk": [61, 122, 183],
    }
    units = [caution.text.split()[-1] for caution in table.cautions(table.columns)]
    assert units == ["minutes.", "seconds."]
    assert shares == sorted(shares) and 0.8 < shares[-1] <= 1


def test_like_tables_are_a_grave_caution_until_one_is_chosen():
    objects = {"drug": R_FRAME, "placebo": R_FRAME[:3], "sites": R_FRAME[["ID"]]}
    members = [
        through_file(pyreadstat.write_xport, frame, table_name=name)
        for name, frame in (("drug", FRAME), ("placebo", FRAME[:2]), ("sites", FRAME[["ID"]]))
    ]
    library = members[0] + members[1][240:] + members[2][240:]
    for content in (r_file(objects, rdata.write_rda), library):
        (caution,) = read_table(content, "download").cautions([])
        assert caution.grave and re.search('"drug".*holds "placebo", with', caution.text)
        assert not read_table(content, "download", ReadOptions(sheet="placebo")).cautions([])


@pytest.mark.usefixtures("in_process")
def test_an_r_time_is_read_in_its_own_zone():
    def words(*texts):
        return struct.pack(">2i", 16, len(texts)) + b"".join(
            struct.pack(">2i", 9, len(t)) + t for t in texts
        )

    def attributes(**given):
        pairs = (struct.pack(">4i", 0x402, 1, 9, len(k)) + k.encode() + v for k, v in given.items())
        return b"".join(pairs) + struct.pack(">i", 254)

    # Midnight in Sydney on 1 January and 1 July 2021, which is the day before in UTC.
    times = struct.pack(">2i2d", 0x30E, 2, 1609419600, 1625061600)
    times += attributes(**{"class": words(b"POSIXct"), "tzone": words(b"Australia/Sydney")})
    frame = struct.pack(">2i", 0x313, 1) + times
    frame += attributes(**{"class": words(b"data.frame"), "names": words(b"at")})
    table = read_table(b"X\n" + struct.pack(">3i", 2, 0, 0) + frame, "a.rds")
    assert [text[:10] for text in table.categories("at")] == ["2021-01-01", "2021-07-01"]
