"""Simulated tables as lists of rows, and the files that hold them."""

import csv
import io

import numpy as np
import openpyxl

from procova_core.files import ReadOptions, read_table
from tests.files.writers import through_buffer

NAMES = ["id", "arm", "score", "y"]


def patients(n=24, seed=0, first=101):
    rng = np.random.default_rng(seed)
    score = rng.normal(18, 3, n)
    y = score + rng.normal(0, 2.5, n)
    pairs = zip(score.round(1).tolist(), y.round(1).tolist(), strict=True)
    return [[first + at, "Placebo", *pair] for at, pair in enumerate(pairs)]


def as_csv(rows, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    return text.getvalue()


def read(text, **options):
    return read_table(text.encode(), "a.csv", ReadOptions(**options))


def workbook(sheets, merged=(), edit=None):
    """`merged` and `edit` apply to the last sheet."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    for cells in merged:
        sheet.merge_cells(cells)
    if edit:
        edit(sheet)
    return through_buffer(book.save)


def told(table, *, grave):
    return " ".join(c.text for c in table.cautions(table.columns) if c.grave == grave)
