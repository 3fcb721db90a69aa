"""One column's cells, and the notation in which they are read."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from procova_core.base import Mask
from procova_core.data.files.column_options import ColumnOptions
from procova_core.data.files.notation import (
    COMMA,
    EITHER,
    LIMIT_SIGN,
    MISSING_WORDS,
    POINT,
    Evidence,
    Notation,
    looks_numeric,
)
from procova_core.data.files.options import ReadOptions
from procova_core.data.files.parsed import (
    PADDING,
    Cells,
    cells_from,
    folded,
    split_cells,
    to_numpy,
)

_SAMPLE = 100


class Content:
    """A column's cells, and what is known of them whatever the options."""

    def __init__(self, cells: Cells) -> None:
        self.cells = cells
        self.stored, self.text = split_cells(cells)

    @cached_property
    def sample(self) -> list[str]:
        """Cells of text that are not missing, from all through the column."""
        if self.text is None:
            return []
        few = _words(_spread(self.text))
        if len(few) < _SAMPLE // 5 and len(self.text) > _SAMPLE:
            return _words(_spread(pc.unique(self.text)))
        return few

    @cached_property
    def is_numeric(self) -> bool:
        if self.text is None:
            return True
        # "<65" may be a measurement's limit or an age group, so it has no say.
        plain = [word for word in self.sample if not re.match(LIMIT_SIGN, word)]
        share = sum(map(looks_numeric, plain)) / max(len(plain), 1)
        if self.stored is None:
            return share > 0.5
        n_stored, n_text = pc.count(self.stored).as_py(), pc.count(self.text).as_py()
        return bool(not plain or n_stored + share * n_text > (n_stored + n_text) / 2)

    @cached_property
    def evidence(self) -> Evidence:
        return Evidence.of_column(self.sample) if self.is_numeric else Evidence()

    @cached_property
    def full_evidence(self) -> Evidence:
        """The sample's, and that of the rare marks which it may have passed over."""
        evidence = self.evidence
        for mark in {".", ","} - evidence.decimals if self.text is not None else ():
            marked = pc.filter(self.text, pc.match_substring(self.text, mark))
            evidence |= Evidence.of_column(_words(pc.unique(marked)[:10_000]))
        return evidence


def _spread(text: Cells) -> Cells:
    if len(text) <= _SAMPLE:
        return text
    # Golden-ratio steps never fall in with a repeating pattern of visits or parameters.
    return text.take((np.arange(_SAMPLE) * 0.6180339887498949 % 1 * len(text)).astype(np.int64))


def _words(text: Cells) -> list[str]:
    words = (word.strip(PADDING) for word in text.to_pylist() if word)
    return [word for word in words if word.lower() not in MISSING_WORDS]


@dataclass(frozen=True)
class Column:
    """A column's content under one set of options."""

    name: str
    content: Content
    labels: dict[str, str]
    row_numbers: NDArray[np.int64]
    options: ReadOptions

    @cached_property
    def settled(self) -> ColumnOptions:
        return self.options.for_column(self.name)

    @cached_property
    def notation(self) -> Notation:
        if self.settled.decimal:
            return {".": POINT, ",": COMMA, "either": EITHER}[self.settled.decimal]
        # Where the file's columns disagree or say nothing, this one speaks for itself.
        evidence = self.content.full_evidence
        decimal, thousands = evidence.settle(self.options.decimal, self.options.thousands)
        # Spreadsheets, semicolons and tabs are usual where 1.234 means a thousand and more.
        local = self.options.header_row is not None and self.options.delimiter not in (",", " ")
        if decimal is None and (evidence.decimals or not local):
            decimal = "."
        return Notation(decimal or "", thousands or "")

    @cached_property
    def missing_numbers(self) -> list[float]:
        return [self.as_number(code) for code in self.settled.missing]

    def declared_missing(self, text: Cells) -> Mask:
        words = [code for code in self.settled.missing if isinstance(code, str)]
        if not words:
            return np.zeros(len(text), dtype=bool)
        return to_numpy(pc.is_in(folded(text), folded(cells_from(words))))

    def as_number(self, value: str | float) -> float:
        """A value that a user gave: spelt as the table shows it, or else as the file does."""
        if not isinstance(value, str):
            return float(value) if abs(value) < 1e300 else np.nan
        for notation in (Notation("."), self.notation):
            if re.match(notation.pattern, value.strip()):
                return float(notation.parse(pa.array([value.strip()]))[0][0])
        return np.nan
