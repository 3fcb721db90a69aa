import bz2
import contextlib
import gzip
import lzma
import pickle
import sqlite3
import tarfile
import zipfile
import zlib

import numpy as np
import pyreadstat
import pytest
from scipy.io import savemat

from procova_core.core.errors import InputError
from procova_core.files import limits, read_bytes, read_table
from tests.files.writers import (
    FRAME,
    WRITERS,
    assert_is_frame,
    ndjson,
    sample,
    through_buffer,
    through_file,
    zipped,
)

pytestmark = pytest.mark.usefixtures("in_process")


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_table_and_options_that_repeat_it(name):
    table = read_table(sample(name), name)
    assert_is_frame(table)
    again = read_table(sample(name), name, table.options)
    assert_is_frame(again)
    assert (again.options, again.notes) == (table.options, table.notes)


@pytest.mark.parametrize("name", [name for name in WRITERS if not name.endswith("sv")])
def test_a_cut_off_file_is_refused_unless_no_cell_was_lost(name):
    content = sample(name)
    refused = 0
    for length in [*range(1, len(content), len(content) // 12), len(content) - 3]:
        try:
            assert_is_frame(read_table(content[:length], name))
        except InputError as error:
            assert name in str(error)
            refused += 1
    assert refused >= 7


@pytest.mark.parametrize("name", ["a.xlsx", "v5.xpt", "a.rds", "a.parquet", "a.json"])
def test_content_decides_where_the_name_says_nothing(name):
    assert_is_frame(read_table(sample(name), "download"))


@pytest.mark.parametrize(
    ("content", "name", "reason"),
    [
        (b"", "a.csv", "empty"),
        (b" \r\n", "a.xlsx", "empty"),
        (b"a,b\n", "a.csv", "no rows"),
        (b"\xef\xbb\xbf", "a.csv", "no data"),
        (b",,\n,,\n", "a.csv", "no data"),
        (b"a,b\n1,2\n", "a.xlsx", 'Rename it to end in ".csv"'),
        (b"PK\x03\x04", "a.csv", 'Rename it to end in ".xlsx"'),
        (b"%PDF-1.7", "a.csv", "PDF"),
        (b"<html><table>", "a.xls", "web page"),
        (b"**COMPRESSED** **COMPRESSED**", "a.xpt", "CPORT"),
        (bytes(range(256)), "a.csv", "damaged"),
        (bytes(range(256)), "a.sav", "damaged"),
        (b"PARE\x15\x00", "a.parquet", "encrypted"),
        (b"\x1c" + bytes(7) + b"ENCRYPTEDSAV\x15", "a.sav", "encrypted"),
        (b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "a.xlsx", "encrypted"),
        (
            zipped({"content.xml": "x", "META-INF/manifest.xml": "<manifest:encryption-data>"}),
            "a.ods",
            "encrypted",
        ),
        (zipped({"word/document.xml": "x"}), "a.xlsx", "Word document"),
        (b'{"format": 1}', "plan.json", "not one CDISC Dataset-JSON"),
        (b'{"columns": [{"name": "y"}], "records": NaN}', "a.json", "not a count"),
        (b"[" * 100_000, "a.json", "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_file_and_the_cause(content, name, reason):
    with pytest.raises(InputError, match=f'Cannot read "{name}".*{reason}'):
        read_table(content, name)


def test_an_old_workbook_with_a_password_is_called_encrypted():
    content = sample("a.xls")
    after_start = content.index(b"\x09\x08\x10\x00") + 20
    locked = content[:after_start] + b"\x2f\x00" + content[after_start + 2 :]
    with pytest.raises(InputError, match="encrypted"):
        read_table(locked, "a.xls")


@pytest.mark.parametrize(
    "header",
    ["PAR1,y", "PARENT,y", "x^2,y", "[id],y", "PK,y", "A,y", "ORC,y", "HK,y", "CDF,y", "FEA1,y"],
)
def test_a_header_that_resembles_a_signature_is_text(header):
    assert read_table(f"{header}\n1,2\n".encode(), "a.csv").columns == tuple(header.split(","))


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_every_stream_is_unpacked_and_a_bomb_is_not(pack, monkeypatch):
    content = sample("a.csv")
    assert_is_frame(read_table(pack(content[:30]) + pack(content[30:]), "a.csv.gz"))
    bomb = pack(bytes(limits.MB)) * 40
    monkeypatch.setattr(limits, "MAX_UNPACKED_MB", 30)
    with pytest.raises(InputError, match="unpacks to more than the limit of 30 MB"):
        read_table(bomb, "a.rds")


def test_a_zip_bomb_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_MB", 1)
    with pytest.raises(InputError, match="unpacks to more"):
        read_table(zipped({"xl/workbook.xml": bytes(2 * limits.MB)}), "a.xlsx")


@pytest.mark.parametrize(
    "name", ["a.csv", "a.xlsx", "v8.xpt", "a.sav", "a.rds", "a.parquet", "a.json"]
)
@pytest.mark.parametrize(("limit", "size"), [("ROWS", 5), ("COLUMNS", 4), ("CELLS", 20)])
def test_limits_hold_to_the_row(name, limit, size, monkeypatch):
    monkeypatch.setattr(limits, f"MAX_{limit}", size)
    assert_is_frame(read_table(sample(name), name))
    monkeypatch.setattr(limits, f"MAX_{limit}", size - 1)
    with pytest.raises(InputError, match=f"{size} {limit.lower()}, and the limit is {size - 1}"):
        read_table(sample(name), name)


def test_a_path_is_checked_before_it_is_read(tmp_path):
    path = tmp_path / "a.csv"
    with pytest.raises(InputError, match="does not exist"):
        read_bytes(path)
    with pytest.raises(InputError, match="folder"):
        read_bytes(tmp_path)
    path.write_bytes(b"a,b\n")
    assert read_bytes(path) == b"a,b\n"
    with path.open("wb") as file:
        file.truncate(limits.MAX_FILE_MB * limits.MB + 1)
    with pytest.raises(InputError, match="larger than the limit"):
        read_bytes(path)
    path.unlink()


def database():
    with contextlib.closing(sqlite3.connect(":memory:")) as connection:
        connection.execute("create table patients (y)")
        return connection.serialize()


UNSUPPORTED = {
    "SPSS portable": lambda: through_file(pyreadstat.write_por, FRAME[["CHG"]]),
    "Feather": lambda: through_buffer(FRAME.to_feather),
    "pickle": lambda: pickle.dumps([1.0]),
    "NumPy": lambda: through_buffer(np.save, arr=np.ones(2)),
    "MATLAB": lambda: through_buffer(savemat, mdict={"y": [1.0]}),
    "SQLite": database,
    "tar archive": lambda: gzip.compress(tarfile.TarInfo("a.csv").tobuf()),
    "SAS catalogue": lambda: sample("a.sas7bdat").replace(b"\x81\x60", b"\x81\x63", 1),
    "EBCDIC": lambda: sample("v5.xpt").decode("latin-1").encode("cp037"),
    "Numbers": lambda: zipped({"Index/Document.iwa": "x"}),
    "RTF": lambda: rb"{\rtf1 a}",
    "Word": lambda: b"\xd0\xcf\x11\xe0" + "WordDocument\0".encode("utf-16-le"),
    "nor in any format": lambda: b"\x07abc" + bytes(50),
}


@pytest.mark.parametrize("kind", UNSUPPORTED)
def test_an_unsupported_format_is_named_from_its_content(kind):
    with pytest.raises(InputError, match=kind) as refused:
        read_table(UNSUPPORTED[kind](), "download")
    assert "damaged" not in str(refused.value)


@pytest.mark.parametrize(("ending", "kind"), [("fst", "fst"), ("jmp", "JMP"), ("mtw", "Minitab")])
def test_an_ending_names_the_format_of_all_but_text(ending, kind):
    with pytest.raises(InputError, match=f"{kind} file"):
        read_table(bytes(range(256)), f"a.{ending}")
    assert_is_frame(read_table(sample("a.csv"), f"a.{ending}"))


@pytest.mark.parametrize("name", ["a.csv", "a.csv.gz", "a.xlsx", "v5.xpt", "a.rds", "zlib.dsjc"])
def test_a_zip_gives_its_one_table(name):
    beside = ["study/", f"__MACOSX/study/._{name}", ".DS_Store", "README.txt", "define.xml"]
    parts = dict.fromkeys(beside, "") | {f"study/{name}": sample(name)}
    assert_is_frame(read_table(zipped(parts), "study.zip"))


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (zipped({"drug.csv": "y", "placebo.dat": "y"}), '"drug.csv" and "placebo.dat". Unpack'),
        (zipped({"protocol.pdf": "x"}), "holds no table"),
        (zipped({}), "holds no table"),
        (zipped({"in.zip": zipped({"a.csv": "y"})}), "an archive too"),
        (zipped({"a.feather": b"ARROW1\0\0"}), '"a.feather". It is a Feather'),
        (zipped({"a.csv": "y"}, zipfile.ZIP_BZIP2), "unusual method"),
        (zipped({"a.csv": "y\n12"}, zipfile.ZIP_STORED).replace(b"\n12", b"\n13"), "damaged"),
        (zipped({"a.csv": bytes(2 * limits.MB)}), "unpacks to more"),
        (zipped({"a.csv.gz": gzip.compress(bytes(2 * limits.MB))}), "unpacks to more"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_zips_are_refused(content, reason, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_MB", 1)
    with pytest.raises(InputError, match=reason):
        read_table(content, "a.zip")


@pytest.mark.parametrize("window", range(9, 16))
@pytest.mark.parametrize("name", ["a.dsjc", "download"])
def test_any_zlib_window(window, name):
    assert_is_frame(read_table(zlib.compress(ndjson(), window - 7, window), name))
