"""Value labels that hold numbers, as Stata's `encode` makes of a column of text."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import pyarrow as pa
import pyarrow.compute as pc

from procova_core.files.parsed import Cells, cell_text, split_cells, trimmed
from procova_core.files.values.notation import (
    COMMA,
    LIMIT_SIGN,
    MISSING_WORDS,
    POINT,
    REDCAP_CODES,
    resembles_number,
)
from procova_core.files.values.quantities import is_time, without_unit


@dataclass(frozen=True)
class Labelling:
    """How a column's labels bear on the values that it holds."""

    cells: Cells
    labels: Mapping[str, str]

    @cached_property
    def present(self) -> dict[str, str | None]:
        """The label, if any, of each code that occurs."""
        return {code: self.labels.get(code) for code in self._codes if code not in ("", ".")}

    @cached_property
    def conflicts(self) -> dict[str, str]:
        """The labels in use that give another number than their code, with or without a unit."""
        numbered = {code: label for code, label in self.labels.items() if _holds_number(label)}
        if not numbered:  # the usual case needs no look at the cells
            return {}
        codes = [code for code in self.present if code in numbered]
        own = POINT.parse(pa.array(codes, pa.string()))[0]
        said = pa.array([without_unit(numbered[code]) for code in codes], pa.string())
        same = (POINT.parse(said)[0] == own) | (COMMA.parse(said)[0] == own)
        return {code: numbered[code] for code, equal in zip(codes, same, strict=True) if not equal}

    @cached_property
    def all_numbers(self) -> bool:
        """Whether each code in use has a label that is a plain number, or says "missing"."""
        return all(
            label
            and (resembles_number(label) or label.lower() in MISSING_WORDS or label in REDCAP_CODES)
            for label in self.present.values()
        )

    def as_text(self) -> Cells:
        """The column with each label in the place of its code."""
        texts = [self.labels.get(code, code) if code else "" for code in self._codes]
        return pa.array(texts, pa.string()).take(pc.index_in(self._tidy, self._distinct))

    @cached_property
    def _tidy(self) -> Cells:
        stored, text = split_cells(self.cells)
        if text is None:
            return stored
        return trimmed(text if stored is None else pc.coalesce(stored.cast(pa.string()), text))

    @cached_property
    def _distinct(self) -> Cells:
        return pc.unique(self._tidy)

    @cached_property
    def _codes(self) -> list[str]:
        return [cell_text(code) if code == code else "" for code in self._distinct.to_pylist()]


def _holds_number(label: str) -> bool:
    return not re.search(LIMIT_SIGN, label) and (
        resembles_number(without_unit(label)) or is_time(label)
    )
