"""One column's cells, and the notation in which they are read."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from procova_core.core.base import Array, Mask
from procova_core.files.options import ReadOptions
from procova_core.files.parsed import (
    PADDING,
    Cells,
    cells_from,
    folded,
    split_cells,
    to_numpy,
    trimmed,
)
from procova_core.files.values.column_kind import SEVERAL, is_grouping, is_measurement
from procova_core.files.values.column_options import ColumnOptions
from procova_core.files.values.notation import (
    COMMA,
    EITHER,
    LIMIT_SIGN,
    MISSING_WORDS,
    POINT,
    REDCAP_CODES,
    ZERO_PADDED,
    Evidence,
    Notation,
    resembles_number,
)
from procova_core.files.values.numeric_labels import Labelling
from procova_core.files.values.quantities import Quantities, unit_key, without_unit
from procova_core.files.wording import number_text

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
        few = _words(_spread(self.text).to_pylist())
        if len(few) < _SAMPLE // 5 and len(self.text) > _SAMPLE:
            return _words(_spread(pc.unique(self.text)).to_pylist())
        return few

    @cached_property
    def is_numeric(self) -> bool:
        if self.text is None:
            return True
        if self._mostly_numbers:
            return not is_grouping(self._tally)
        return self.is_measurement

    @cached_property
    def is_measurement(self) -> bool:
        """Whether it has many distinct numbers, however often a few words stand among them."""
        return is_measurement(self._tally)

    @cached_property
    def worded(self) -> Cells:
        """The distinct cells of text that hold more than digits, signs and marks."""
        if self.text is None:
            return pa.array([], pa.string())
        more = pc.not_equal(pc.ascii_trim(self.text, "0123456789.,+-eE "), "")
        return pc.unique(trimmed(pc.unique(self.text.filter(more))))

    @cached_property
    def _tally(self) -> Counter[str]:
        """Distinct cells from all through the column, with their counts."""
        tally = Counter(self.sample)
        if self.text is not None and len(tally) < _SAMPLE // 2:  # repeats may hide the rest
            tally = Counter()
            for text, count in _some_counts(self.text):
                tally.update(dict.fromkeys(_words([text]), count))
        if self.stored is not None:
            tally.update({number_text(value): count for value, count in _some_counts(self.stored)})
        return tally

    @cached_property
    def _mostly_numbers(self) -> bool:
        # "<65" may be a measurement's limit or an age group, so it has no say.
        plain = [word for word in self.sample if not re.match(LIMIT_SIGN, word)]
        share = sum(resembles_number(word.rstrip("% ")) for word in plain) / max(len(plain), 1)
        if self.stored is None:
            return share > 0.5
        n_stored, n_text = pc.count(self.stored).as_py(), pc.count(self.text).as_py()
        return bool(not plain or n_stored + share * n_text > (n_stored + n_text) / 2)

    @cached_property
    def evidence(self) -> Evidence:
        if self.text is None or not self._mostly_numbers:
            return Evidence()
        return Evidence.of_column(self.sample)

    @cached_property
    def full_evidence(self) -> Evidence:
        """The sample's, and that of the rare marks which it may have passed over."""
        evidence = self.evidence
        for mark in {".", ","} - evidence.decimals if self.text is not None else ():
            marked = pc.filter(self.text, pc.match_substring(self.text, mark))
            words = _words(pc.unique(marked)[:10_000].to_pylist())
            evidence |= Evidence.of_column(map(without_unit, words))
        return evidence


def _spread(text: Cells) -> Cells:
    if len(text) <= _SAMPLE:
        return text
    # Golden-ratio steps never fall in with a repeating pattern of visits or parameters.
    return text.take((np.arange(_SAMPLE) * 0.6180339887498949 % 1 * len(text)).astype(np.int64))


def _some_counts(cells: Cells) -> list[tuple[Any, int]]:
    counts = _spread(pc.value_counts(cells.drop_null())).to_pylist()
    return [(each["values"], each["counts"]) for each in counts]


def _words(cells: Iterable[str | None]) -> list[str]:
    words = (word.strip(PADDING) for word in cells if word)
    return [word for word in words if word.lower() not in MISSING_WORDS]


@dataclass(frozen=True)
class StoredColumn:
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
    def labelling(self) -> Labelling:
        return Labelling(self.content.cells, self.labels)

    @cached_property
    def numbers_from(self) -> str | None:
        """Either "labels" or "codes", or None where the user has to say."""
        if self.labels and self.settled.numbers_from:
            return self.settled.numbers_from
        if not self.labelling.conflicts:
            return "codes"
        return "labels" if self.labelling.all_numbers else None

    @cached_property
    def as_read(self) -> "StoredColumn":
        """The column with one number for each cell: its label's, or its code's."""
        if self.numbers_from == "labels":
            return replace(self, content=Content(self.labelling.as_text()), labels={})
        if self.numbers_from == "codes" and (conflicts := self.labelling.conflicts):
            unused = {code for code, label in conflicts.items() if resembles_number(label)}
            return replace(self, labels={c: x for c, x in self.labels.items() if c not in unused})
        return self

    @cached_property
    def is_numeric(self) -> bool:
        """Whether its values are numbers, by their looks or by the user's answers."""
        said = self.settled.unit or self.settled.times or self.settled.percent_as_fraction
        return bool(said) or self.as_read.content.is_numeric

    @cached_property
    def is_coded(self) -> bool:
        """Whether each value has a label, and the labels name categories rather than numbers."""
        if not self.labels:
            return False
        missing = {number_text(code) for code in self.missing_numbers}.union(self.settled.missing)
        labels = [label for code, label in self.labelling.present.items() if code not in missing]
        named = list(filter(None, labels))
        if len(named) < len(labels):
            return False
        if self.settled.numbers_from == "labels":
            return not self.is_numeric
        if any(re.match(ZERO_PADDED, label) for label in named):
            return True
        text = Content(self.labelling.as_text())
        return not (text.is_numeric if any(map(resembles_number, named)) else text.is_measurement)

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

    def is_redcap_code(self, text: Cells) -> Mask:
        codes = sorted(REDCAP_CODES) if self.is_numeric else []
        return to_numpy(pc.is_in(text, pa.array(codes, pa.string())))

    @cached_property
    def quantities(self) -> Quantities:
        """The quantities in the distinct cells that are neither plain numbers nor
        declared missing.
        """
        worded = self.content.worded
        return Quantities.of(worded.filter(~self.declared_missing(worded)))

    @cached_property
    def accepted_units(self) -> set[str]:
        """The keys of the units that the user has named, or that are plainly units."""
        named = {unit_key(self.settled.unit or ""), "%" if self.settled.percent_as_fraction else ""}
        counts = Counter(self.quantities.units if self.content.is_numeric else ())
        return (named | {unit for unit, n in counts.items() if unit == "%" or n >= SEVERAL}) - {""}

    def values_of(self, quantities: Quantities) -> Array:
        """Times, and numbers without their units. NaN for other cells."""
        values = self.notation.parse(quantities.bare)[0] / self.divisors(quantities)
        times = quantities.times_in(self.settled.times or "seconds")
        return np.where(np.isnan(times), values, times)

    def divisors(self, quantities: Quantities) -> Array:
        return np.where((quantities.units == "%") & self.settled.percent_as_fraction, 100.0, 1.0)

    def as_number(self, value: str | float) -> float:
        """A value that a user gave: spelt as the table shows it, or else as the file does."""
        if not isinstance(value, str):
            return float(value) if abs(value) < 1e300 else np.nan
        for notation in (Notation("."), self.notation):
            if re.match(notation.pattern, value.strip()):
                return float(notation.parse(pa.array([value.strip()]))[0][0])
        time = Quantities.of(pa.array([value.strip()]))
        return np.nan if time.two_parts[0] else float(time.seconds[0])
