"""Reading a large R table, most of whose cells are text."""

import gzip
import shutil
import struct
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import rdata

from benchmarks.measure import seconds, show
from procova_core.files import read_table

ROWS, TEXT_COLUMNS, NUMBER_COLUMNS = 65_000, 73, 32


def _integers(*values: int) -> bytes:
    return struct.pack(f">{len(values)}i", *values)


def _word(text: str) -> bytes:
    return _integers(0x40009, len(text)) + text.encode()


def _words(texts: list[str]) -> bytes:
    return _integers(16, len(texts)) + b"".join(map(_word, texts))


def _rds(n_rows: int) -> bytes:
    """Written by hand, since the library that could write it takes minutes."""
    rng = np.random.default_rng(1)
    columns = [_words([f"SUBJECT-{row}" for row in range(n_rows)])]
    for _ in range(TEXT_COLUMNS - 1):
        columns.append(_words(rng.choice(["Y", "N", "Placebo", "Week 24"], n_rows).tolist()))
    for _ in range(NUMBER_COLUMNS):
        values = rng.normal(20, 5, n_rows).round(2)
        columns.append(_integers(14, n_rows) + values.astype(">f8").tobytes())
    attributes = {
        "names": _words([f"c{at}" for at in range(len(columns))]),
        "class": _words(["data.frame"]),
        "row.names": _integers(13, 2, -(2**31), -n_rows),
    }
    pairs = (_integers(0x402, 1) + _word(name) + value for name, value in attributes.items())
    start = b"X\n" + _integers(2, 0x40202, 0x20300, 0x313, len(columns))
    return gzip.compress(b"".join([start, *columns, *pairs, _integers(254)]), 6)


def r_files() -> None:
    content = _rds(ROWS)
    table = read_table(content, "h.rds")
    assert (table.n_rows, len(table.columns)) == (ROWS, TEXT_COLUMNS + NUMBER_COLUMNS)
    ours = seconds(partial(read_table, content, "h.rds"), 3)
    tenth = seconds(partial(rdata.parser.parse_data, _rds(ROWS // 10), extension=".rds"))
    beside = f"the rdata library {tenth:.1f} s for a tenth of the rows"
    if shutil.which("Rscript"):
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "h.rds").write_bytes(content)
            words = ["Rscript", "-e", "x <- readRDS('h.rds')"]
            beside += f"; R {seconds(partial(subprocess.run, words, cwd=folder, check=True)):.1f} s"
    show(f"R table, {ROWS:,} × {len(table.columns)}", f"{ours:.1f} s", beside)
