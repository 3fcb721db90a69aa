"""One column, read as numbers or as categories."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from procova_core.base import Array
from procova_core.data.files.missing_codes import suspect_codes
from procova_core.data.files.notation import (
    COMMA,
    LIMIT_SIGN,
    MISSING_WORDS,
    POINT,
    Evidence,
    Notation,
    looks_numeric,
)
from procova_core.data.files.options import (
    PLAN_KEY,
    AmbiguousValues,
    ColumnOptions,
    ReadOptions,
    fold,
)
from procova_core.data.files.parsed import PADDING, Cells, split_cells, to_numpy, trimmed
from procova_core.data.files.wording import SHOWN, listing, number_text, quoted, rows_phrase
from procova_core.errors import InputError

Mask = NDArray[np.bool_]

_SAMPLE = 100
# Leading zeros and digits beyond a float's reach mark an identifier, which must keep its spelling.
_IDENTIFIER = r"^(?:0[0-9]+|[0-9]{16,}|[0-9]+[eE][0-9]+)$"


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
            return _words(_spread(trimmed(pc.unique(self.text))))
        return few

    @cached_property
    def is_numeric(self) -> bool:
        if self.text is None:
            return True
        share = sum(map(looks_numeric, self.sample)) / max(len(self.sample), 1)
        if self.stored is None:
            return share > 0.5
        n_stored, n_text = pc.count(self.stored).as_py(), pc.count(self.text).as_py()
        return bool(not self.sample or n_stored + share * n_text > (n_stored + n_text) / 2)

    @cached_property
    def evidence(self) -> Evidence:
        return Evidence.of_column(self.sample) if self.is_numeric else Evidence()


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
    name: str
    content: Content
    labels: dict[str, str]
    row_numbers: NDArray[np.int64]
    options: ReadOptions

    @cached_property
    def _settled(self) -> ColumnOptions:
        return self.options.for_column(self.name)

    @cached_property
    def _notation(self) -> Notation:
        if self._settled.decimal:
            return {".": POINT, ",": COMMA, "either": Notation(".,")}[self._settled.decimal]
        decimal: str | None = self.options.decimal
        thousands: str | None = self.options.thousands
        if decimal is None and self.content.text is not None:
            # The file's columns disagree or say nothing, so this one speaks for itself.
            evidence = self.content.evidence
            if not evidence.decimals:
                marked = pc.match_substring_regex(self.content.text, "[.,]")
                texts = pc.unique(self.content.text.filter(marked))[:10_000]
                evidence = Evidence.of_column(_words(texts))
            decimal, thousands = evidence.settle(None, thousands)
            if decimal is None and (evidence.decimals or self.options.delimiter not in (";", "\t")):
                decimal = "."
        return Notation(decimal or "", thousands or "")

    @cached_property
    def _missing_numbers(self) -> list[float]:
        return [_as_number(code, self._notation) for code in self._settled.missing]

    def _declared_missing(self, text: Cells) -> Mask:
        words = [code.strip().lower() for code in self._settled.missing if isinstance(code, str)]
        if not words:
            return np.zeros(len(text), dtype=bool)
        return to_numpy(pc.is_in(pc.utf8_lower(text), pc.utf8_lower(pa.array(words))))

    def numbers(self, rows: Mask | None) -> Array:
        cells, where = self.content.cells, self.row_numbers
        if rows is not None:
            cells, where = cells.filter(rows), where[rows]
        stored, text = split_cells(cells)
        values = np.full(len(cells), np.nan) if stored is None else to_numpy(stored).copy()
        if text is not None:
            values = np.where(np.isnan(values), self._parse(trimmed(text), where), values)
        values[np.isin(values, self._missing_numbers)] = np.nan
        if (infinite := np.isinf(values)).any():
            raise InputError(
                f'Column "{self.name}" has an infinite value in {rows_phrase(where[infinite])} '
                f"({quoted(map(str, np.unique(values[infinite])))}). Correct it, or leave it empty."
            )
        if codes := suspect_codes(values, self._settled.real):
            shown = listing([number_text(code) for code in codes])
            plain = [int(code) if code.is_integer() else code for code in codes]
            raise self._ask(
                f"has {shown} in {rows_phrase(where[np.isin(values, codes)])}, which looks like "
                "a code for a missing value.",
                (f"Treat {shown} as missing", "missing", [*self._settled.missing, *plain]),
                (f"Keep {shown} as measured", "real", [*self._settled.real, *plain]),
            )
        return values

    def _parse(self, text: Cells, where: NDArray[np.int64]) -> Array:
        values, unread = self._notation.parse(text)
        unread &= ~self._declared_missing(text)
        if not unread.any():
            return values
        text, where = text.filter(unread), where[unread]
        bare = pc.replace_substring_regex(text, LIMIT_SIGN, "")
        limit, _ = self._notation.parse(bare)
        if (unknown := np.isnan(limit)).any():
            raise self._not_numbers(text.filter(unknown), bare.filter(unknown), where[unknown])
        below = to_numpy(pc.match_substring_regex(text, "^[<≤]"))
        match self._settled.censored:
            case "limit":
                values[unread] = limit
            case "half_limit":
                values[unread] = np.where(below & (limit > 0), limit / 2, limit)
            case None:
                half = "Use half the limit" + ("" if below.all() else " (upper limits stay whole)")
                raise self._ask(
                    f"has {_found(text, where)}: a limit, not a measurement.",
                    ("Treat them as missing", "censored", "missing"),
                    ("Use the limit", "censored", "limit"),
                    *[(half, "censored", "half_limit")] * bool(below.any()),
                )
        return values

    def _not_numbers(self, text: Cells, bare: Cells, where: NDArray[np.int64]) -> InputError:
        marked = ~np.isnan(POINT.parse(bare)[0]) | ~np.isnan(COMMA.parse(bare)[0])
        if marked.all():
            return self._ask_decimal(text, bare, where)
        text, where = text.filter(~marked), where[~marked]
        words = pc.unique(text)
        problem = f"has text where numbers are needed: {_found(text, where)}."
        if len(words) > SHOWN or not self.content.is_numeric:
            return InputError(
                f'Column "{self.name}" {problem} Correct those cells, or choose another column.'
            )
        missing = [*self._settled.missing, *words.to_pylist()]
        return self._ask(
            f"{problem} Correct the file, unless that means a missing value.",
            (f"Treat {quoted(words.to_pylist())} as missing", "missing", missing),
        )

    def _ask_decimal(self, text: Cells, bare: Cells, where: NDArray[np.int64]) -> InputError:
        """Offer each notation that understands these cells, and the column's other numbers."""
        others = [word for word in self.content.sample if re.match(self._notation.pattern, word)]
        cells = pa.array(bare[:10_000].to_pylist() + others)
        readings: dict[str, tuple[str, str, str]] = {}
        for decimal, notation in ((".", POINT), (",", COMMA), ("either", Notation(".,"))):
            values, unread = notation.parse(cells)
            if not unread.any():
                reading = number_text(values[0])
                label = f'Read "{cells[0].as_py()}" as {reading}'
                readings.setdefault(reading, (label, "decimal", decimal))
        problem = f"has {_found(text, where)}, where the decimal mark is in doubt."
        if not readings:
            return InputError(f'Column "{self.name}" {problem} Write its numbers in one way.')
        return self._ask(problem, *readings.values())

    def _ask(self, problem: str, *answers: tuple[str, str, Any]) -> AmbiguousValues:
        """Each answer is a label, and the key and value that it sets for this column."""
        settings = (
            json.dumps({self.name: {key: value}}, ensure_ascii=False) for _, key, value in answers
        )
        ways = " or to ".join(
            f"{setting} ({label[0].lower()}{label[1:]})"
            for setting, (label, _, _) in zip(settings, answers, strict=True)
        )
        return AmbiguousValues(
            f'Column "{self.name}" {problem}',
            self.name,
            tuple(
                (label, self.options.with_column(self.name, **{key: value}))
                for label, key, value in answers
            ),
            f"To settle it, set {PLAN_KEY}.columns to {ways}.",
        )

    @cached_property
    def _levels(self) -> "_Levels":
        """The distinct cells, so that a million rows of a few values cost little."""
        stored, text = self.content.stored, self.content.text
        codes = np.full(len(self.content.cells), -1)
        written: list[str] = []
        names: list[str] = []
        values = np.empty(0)
        if text is not None:
            encoded = pa.chunked_array(trimmed(text)).combine_chunks().dictionary_encode()
            codes, distinct = to_numpy(encoded.indices), encoded.dictionary
            written = distinct.to_pylist()
            names = list(written)
            values, unread = self._notation.parse(distinct)
            absent = self._declared_missing(distinct) | to_numpy(
                pc.is_in(distinct, pa.array(["", "."]))
            )
            if self.content.is_numeric:
                absent |= np.isnan(values) & ~unread
                respell = ~unread & ~to_numpy(pc.match_substring_regex(distinct, _IDENTIFIER))
                for at in np.flatnonzero(respell).tolist():
                    names[at] = number_text(values[at])
            for at in np.flatnonzero(absent).tolist():
                names[at] = ""
            values[to_numpy(pc.match_substring_regex(distinct, "^[0-9]{16,}$"))] = np.nan
        if stored is not None:
            positions, numbers = pd.factorize(to_numpy(stored))
            codes = np.where(positions < 0, codes, positions + len(names))
            spelt = [number_text(number) for number in numbers.tolist()]
            written, names, values = written + spelt, names + spelt, np.append(values, numbers)
        for at in np.flatnonzero(np.isin(values, self._missing_numbers)).tolist():
            names[at] = ""
        if self.labels:
            names = [name and self.labels.get(name, name) for name in names]
        # A last, empty level serves the code −1.
        return _Levels(codes, [*written, ""], [*names, ""], np.append(values, np.nan))

    def categories(self) -> pd.Categorical:
        levels = self._levels
        order = np.argsort(levels.values, kind="stable") if self.content.is_numeric else None
        names = sorted(levels.names) if order is None else [levels.names[at] for at in order]
        index = pd.Index([name for name in dict.fromkeys(names) if name], dtype="str")
        return pd.Categorical.from_codes(index.get_indexer(levels.names)[levels.codes], index)

    def matches(self, wanted: Sequence[str | float | int | bool]) -> Mask:
        levels = self._levels
        words = {fold(str(value)) for value in wanted}
        # A number as `categories` spells it is taken first, whatever the file's decimal mark.
        numbers = [_as_number(value, self._notation) for value in wanted]
        hit = np.isin(levels.values, numbers)
        for texts in (levels.written, levels.names):
            hit |= np.array([fold(text) in words for text in texts])
        return np.asarray(hit[levels.codes])

    def head(self, count: int) -> Any:
        """The first cells for display: numbers where all are plain numbers, else text."""
        content = Content(self.content.cells.slice(0, count))
        content.is_numeric = self.content.is_numeric
        first = replace(self, content=content, row_numbers=self.row_numbers[:count])
        first.__dict__["_notation"] = self._notation
        levels = first._levels
        names = np.array(levels.names, dtype=object)[levels.codes]
        values = np.where(names == "", np.nan, levels.values[levels.codes])
        if content.is_numeric and all(
            n in ("", number_text(v)) for n, v in zip(names, values, strict=True)
        ):
            return values
        return pd.array([name or None for name in names], dtype="str")


@dataclass(frozen=True)
class _Levels:
    codes: NDArray[Any]
    written: list[str]
    names: list[str]
    """As shown: one spelling for each number, labels applied, empty where missing."""
    values: Array


def _as_number(value: str | float, notation: Notation) -> float:
    if not isinstance(value, str):
        return float(value) if abs(value) < 1e300 else np.nan
    for way in (Notation("."), notation):
        if re.match(way.pattern, value.strip()):
            return float(way.parse(pa.array([value.strip()]))[0][0])
    return np.nan


def _found(text: Cells, where: NDArray[np.int64]) -> str:
    return f"{quoted(pc.unique(text).to_pylist())} in {rows_phrase(where)}"
