"""One small simulated table, written in every format."""

import gzip
import io
import json
import struct
import tempfile
import zipfile
import zlib
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import rdata
import xlwt

FRAME = pd.DataFrame(
    {
        "ID": ["001", "002", "003", "004", "005"],
        "ARM": ["None", "NA", "Dosé", "None", "NA"],
        "VISIT": [24.0, 24.0, 12.0, 24.0, 12.0],
        "CHG": [0.0, -1.25, np.nan, 1234.5, 0.1],
    }
)


def assert_is_frame(table):
    assert table.columns == tuple(FRAME)
    for name in ("ID", "ARM"):
        assert list(table.categories(name)) == list(FRAME[name])
    assert list(table.categories("VISIT")) == ["24", "24", "12", "24", "12"]
    np.testing.assert_array_equal(table.numbers("CHG"), FRAME["CHG"])


def through_file(write, frame=FRAME, **how):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data"
        write(frame, str(path), **how)
        return path.read_bytes()


def through_buffer(write, **how):
    buffer = io.BytesIO()
    write(buffer, **how)
    return buffer.getvalue()


def r_file(value, write=rdata.write_rds, **how):
    return through_file(lambda frame, path: write(path, frame, **how), value)


def zipped(parts, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def rows_of(frame):
    return json.loads(frame.to_json(orient="values"))


def xls():
    workbook = xlwt.Workbook()
    sheet = workbook.add_sheet("Data")
    for row, cells in enumerate([list(FRAME), *rows_of(FRAME)]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    return through_buffer(workbook.save)


def json_header():
    columns = [{"name": name, "label": f"About {name}"} for name in FRAME]
    return {"datasetJSONVersion": "1.1.0", "records": len(FRAME), "columns": columns}


def ndjson():
    return "".join(json.dumps(line) + "\n" for line in [json_header(), *rows_of(FRAME)]).encode()


def json_1_0():
    group = {"records": len(FRAME), "items": json_header()["columns"], "itemData": rows_of(FRAME)}
    return json.dumps({"clinicalData": {"itemGroupData": {"IG.X": group}}}).encode()


def sas7bdat(deleted=()):
    """No library writes these: a 32-bit file of one page of descriptions and one of rows."""
    size, count = 4096, len(FRAME.columns)
    header = bytearray(1024)
    header[12:32] = bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")
    header[32:40] = b"\x22\x22\x00\x22\x22\x01\x021"
    header[70] = 20  # UTF-8
    header[84:92] = b"SAS FILE"
    struct.pack_into("<III", header, 196, len(header), size, 2)
    header[216:224] = b"9.0401M0"

    row_size = bytearray(b"\xf7" * 4 + bytes(476))
    struct.pack_into("<III", row_size, 20, 8 * count, len(FRAME), len(deleted))
    text = bytes(28) + b"".join(name.encode().ljust(8) for name in FRAME)
    names = b"".join(struct.pack("<4H", 0, 36 + 8 * at, len(n), 0) for at, n in enumerate(FRAME))
    kinds = [1 if FRAME[name].dtype == float else 2 for name in FRAME]
    places = b"".join(struct.pack("<IIHBx", 8 * at, 8, 0, kind) for at, kind in enumerate(kinds))
    parts = [row_size, b"\xf6" * 4 + struct.pack("<II", count, 0)]
    for signature, body in ((-3, text), (-1, names), (-4, places)):
        parts.append(struct.pack("<iH6x", signature, len(body) + 8) + body + bytes(8))
    parts += [struct.pack("<i48x", -1026)] * count

    descriptions, end = bytearray(size), size
    struct.pack_into("<3H", descriptions, 16, 0, len(parts), len(parts))
    for at, part in enumerate(parts):
        end -= len(part)
        descriptions[end : end + len(part)] = part
        struct.pack_into("<II", descriptions, 24 + 12 * at, end, len(part))
    cells = (
        cell.encode().ljust(8) if isinstance(cell, str) else struct.pack("<d", cell)
        for row in FRAME.itertuples(index=False)
        for cell in row
    )
    rows = struct.pack("<16x3H2x", 384 if deleted else 256, len(FRAME), 0) + b"".join(cells)
    rows += bytes([sum(128 >> row for row in deleted)])
    return bytes(header + descriptions + rows.ljust(size, b"\0"))


R_FRAME = FRAME.astype({"ID": object, "ARM": "category"})
WRITERS = {
    "a.csv": lambda: FRAME.to_csv(index=False).encode(),
    "a.tsv": lambda: FRAME.to_csv(index=False, sep="\t").encode(),
    "a.csv.gz": lambda: gzip.compress(sample("a.csv")),
    "a.csv.zip": lambda: zipped({"a.csv": sample("a.csv")}),
    "a.xlsx": lambda: through_buffer(FRAME.to_excel, index=False, engine="xlsxwriter"),
    "a.ods": lambda: through_buffer(FRAME.to_excel, index=False, engine="odf"),
    "a.xls": xls,
    "v5.xpt": lambda: through_file(pyreadstat.write_xport, file_format_version=5),
    "v8.xpt": lambda: through_file(pyreadstat.write_xport, file_format_version=8),
    "a.sas7bdat": sas7bdat,
    "a.sav": lambda: through_file(pyreadstat.write_sav),
    "a.zsav": lambda: through_file(pyreadstat.write_sav, compress=True),
    "new.dta": lambda: through_buffer(FRAME.to_stata, write_index=False, version=118),
    "old.dta": lambda: through_buffer(FRAME.to_stata, write_index=False, version=114),
    "a.rds": lambda: r_file(R_FRAME),
    "plain.rds": lambda: r_file(R_FRAME, compression=None),
    "ascii.rds": lambda: r_file(R_FRAME, file_format="ascii", compression="bzip2"),
    "a.rda": lambda: r_file({"trial": R_FRAME}, rdata.write_rda, compression="xz"),
    "a.parquet": lambda: through_buffer(FRAME.to_parquet),
    "a.json": lambda: json.dumps(json_header() | {"rows": rows_of(FRAME)}, indent=1).encode(),
    "old.json": json_1_0,
    "a.ndjson": ndjson,
    "gzip.dsjc": lambda: gzip.compress(ndjson()),
    "zlib.dsjc": lambda: zlib.compress(ndjson()),
}


@cache
def sample(name):
    return WRITERS[name]()
