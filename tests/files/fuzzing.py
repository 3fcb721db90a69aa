"""Damages files at random, to find any crash in the parsers that this package owns.

`python -m tests.files.fuzzing 20000` tries that many of each kind.
"""

import io
import re
import sys
import traceback
import warnings
import zipfile
from collections import Counter
from pathlib import Path
from unittest import mock

import numpy as np
import xlsxwriter

from procova_core.core.errors import InputError
from procova_core.files import ReadOptions
from procova_core.files.parsed import Parsed
from procova_core.files.readers import dataset_json, r_data, sheet_xml, transport
from procova_core.files.readers.packing import unpacked
from tests.files.writers import sample, zipped

PIECES = [b"\0", b"\xff", b"\xff\xff\xff\xff", b"\x7f\xff\xff\xff", b"-1", b"9" * 9, b"null", b"[]"]
PIECES += [b"{}", b'"', b"\n", b"x", b"0", b"true", b"1e999", b" "]


def damaged(content, rng):
    content = bytearray(content)
    for _ in range(rng.integers(1, 4)):
        at, piece, how = (
            rng.integers(len(content) + 1),
            PIECES[rng.integers(len(PIECES))],
            rng.integers(6),
        )
        tokens = list(re.finditer(rb'"[^"<>]*"|\d+', bytes(content)))
        if how == 0:
            content[at : at + len(piece)] = piece
        elif how == 1:
            del content[at : at + rng.choice([1, 4, 80, len(content)])]
        elif how == 2 and tokens:
            token = tokens[rng.integers(len(tokens))]
            start, end = token.span()
            content[start:end] = b'"%s"' % piece if b"<" in content[:1] else piece
        else:
            content[at : at + 1] = bytes([rng.integers(26 if how == 3 else 256)])
    return bytes(content)


def workbook():
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet = book.add_worksheet("Sheet1")
        sheet.write_row(0, 0, [1, "=A1", "=1/0"], book.add_format({"num_format": "0.0%"}))
        sheet.write(5000, 900, 2)
    return file.getvalue()


def read_sheet(content, rng):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    read = [name for name in parts if re.search("^content|workbook|sheet1|xl/styles", name)]
    name = read[rng.integers(len(read))]
    content = zipped(parts | {name: damaged(parts[name], rng)}, zipfile.ZIP_STORED)
    sheet_xml.cell_marks(sheet_xml.without_stray_cells(content)[0], "Sheet1")


def reading_with(reader, *rest):
    return lambda content, rng: reader(damaged(content, rng), ReadOptions(), *rest)


def r_files():
    saved = [
        path.read_bytes() for path in sorted((Path(__file__).parent / "r").glob("*.[rR][dD]*"))
    ]
    return [
        unpacked(content, "rds") for content in (sample("plain.rds"), sample("ascii.rds"), *saved)
    ]


PARSERS = {
    "r_stream": (reading_with(r_data.read_r, lambda *_: None), r_files),
    "sheet_xml": (read_sheet, lambda: [workbook(), sample("a.ods")]),
    "transport": (
        reading_with(transport.read_transport),
        lambda: [*map(sample, ["v5.xpt", "v8.xpt"])],
    ),
    "dataset_json": (
        reading_with(dataset_json.read_dataset_json),
        lambda: [*map(sample, ["a.json", "a.ndjson", "old.json"])],
    ),
}


def crashes(parser, count, seed=0):
    """Count each place at which the parser raised anything but a refusal."""
    read, originals = PARSERS[parser]
    files, rng, found = originals(), np.random.default_rng(seed), Counter()
    # The library that reads a transport file's rows can end the process, and is not under test.
    with mock.patch.object(transport, "read_labelled", lambda *_: Parsed([], [])):
        for at in range(count):
            try:
                read(files[at % len(files)], rng)
            except InputError:
                pass
            except Exception as error:
                frames = traceback.extract_tb(error.__traceback__)
                last = [frame for frame in frames if "procova_core" in frame.filename][-1]
                found[f"{Path(last.filename).name}:{last.lineno} {type(error).__name__}"] += 1
    return found


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for name in PARSERS:
        print(name, *crashes(name, int(sys.argv[1]), seed=1).most_common(), sep="\n  ")
