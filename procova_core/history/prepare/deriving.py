"""A change, a per cent change, a logarithm or a responder, as a new column."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from procova_core.core.base import Array, Mask
from procova_core.core.messages import Message
from procova_core.core.text import exact
from procova_core.files.caution import Caution
from procova_core.files.values.notation import without_noise
from procova_core.files.wording import number_text, rows_phrase
from procova_core.history.prepare.conditions import FilterValue
from procova_core.history.prepare.steps import Derivation, Formula
from procova_core.history.prepare.table import PreparedTable

_FORMULAS: dict[Formula, str] = {
    "change": "change in",
    "percent_change": "per cent change in",
    "log": "natural logarithm of",
    "at_least": "of at least",
    "at_most": "of at most",
}
# 5.1 − 3.1 is 1.9999999999999996, which a filter at 2 would otherwise miss.
_DIGITS = 13


def formula_words(how: Derivation, subject: str) -> str:
    if how.cut_off is None:
        return f"{_FORMULAS[how.formula]} {subject}"
    return f"{subject} {_FORMULAS[how.formula]} {exact(how.cut_off)}"


@dataclass(frozen=True, eq=False)
class DerivedColumn:
    table: PreparedTable
    name: str
    how: Derivation

    is_numeric = True
    is_coded = False

    @property
    def label(self) -> str:
        return formula_words(self.how, self.table.title(self.how.inputs[0]))

    def _inputs(self, rows: Mask | None) -> list[Array]:
        return [self.table.numbers(column, rows) for column in self.how.inputs]

    def numbers(self, rows: Mask | None) -> Array:
        value, *rest = self._inputs(rows)
        if (cut := self.how.cut_off) is not None:
            # A stored −90% may be −89.99999999999999.
            value = np.where(
                np.isclose(value, cut, rtol=1e-12, atol=1e-14), cut, without_noise(value)
            )
            return np.where(
                np.isnan(value), np.nan, value >= cut if self.how.at_least else value <= cut
            )
        if self.how.formula == "log":
            return np.log(np.where(value > 0, value, np.nan))
        (base,) = rest
        with np.errstate(over="ignore", invalid="ignore"):
            change = _rounded(value - base, np.maximum(np.abs(value), np.abs(base)))
            if self.how.formula == "change":
                return change
            percent = 100 * change / np.where(base == 0, np.nan, base)
            return _rounded(percent, np.abs(percent))

    def categories(self) -> pd.Categorical:
        codes, values = pd.factorize(self.numbers(None), sort=True)
        return pd.Categorical.from_codes(codes, pd.Index(map(number_text, values), dtype="str"))

    def matches(self, values: Sequence[FilterValue]) -> Mask:
        wanted = pd.to_numeric(pd.Series([str(value) for value in values]), errors="coerce")
        own = self.numbers(None)
        return np.isin(own, wanted) | (np.isnan(own) & ("" in values))

    def cautions(self, rows: Mask) -> list[Caution]:
        found = self.table.cautions(self.how.inputs, rows)
        if self.how.formula not in ("percent_change", "log"):
            return found
        inputs, column = self._inputs(rows), self.how.inputs[-1]
        last, numbers = np.where(np.isnan(inputs[0]), np.nan, inputs[-1]), self.table.row_numbers
        lost = f'so "{self.name}" does not exist there, and counts as missing'
        remedy = "Use the change, or a column that is always positive."
        cautions = {f"is 0 or less in {{}}, {lost}": last <= 0}
        if self.how.formula == "percent_change":
            reversed_sign = f'is negative in {{}}, which reverses the sign of "{self.name}"'
            cautions = {f"is 0 in {{}}, {lost}": last == 0, reversed_sign: last < 0}
        for problem, where in cautions.items():
            if where.any():
                problem = problem.replace("{}", rows_phrase(numbers[rows][where]), 1)
                finding = f'In "{self.table.name}", "{column}" {problem}. That can bias the result.'
                found.append(Caution(Message(finding, remedy), True))
        return found


def _rounded(values: Array, size: Array) -> Array:
    """Round to the digits that numbers of this size can hold."""
    places = _DIGITS - np.ceil(np.log10(np.clip(size, 1e-100, 1e100)))
    scale = 10.0 ** np.clip(places, 0, None)
    return np.round(values * scale) / scale
