"""The numbers in a cell, as papers print them: 23/107, 23 (21.5), 24.1 ± 9.8 or 24·1."""

import re
from collections.abc import Iterable
from typing import Literal, NamedTuple

from procova_core.core.errors import InputError
from procova_core.core.messages import Message

Decimal = Literal[".", ","]

_NUMBER = r"[-+]?(?:\d{1,3}(?:[ ']\d{3})+(?!\d)|\d+|(?=[.,·]\d))(?:[.,·]\d+)*(?:[eE][-+]?\d+)?"
_CELL = re.compile(
    rf"(?P<first>{_NUMBER}) ?(?P<percent>%)?(?: ?(?:/|of) ?(?P<total>{_NUMBER}))?"
    rf"(?: ?(?:± ?(?P<spread>{_NUMBER})|[(\[] ?±? ?(?P<bracket>{_NUMBER}) ?%? ?[)\]]))?"
)
_FOOTNOTE_MARK = re.compile(r"(?: ?[*†‡§¶#ᵃᵇᶜᵈᵉ¹²³⁴⁵]+)+(?=$| ?[(\[±/])|(?<=[)\]])[a-e]$")
_PLAIN_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'", "∙": "·", "⋅": "·"})
_GROUPED = r"[-+]?[1-9]\d{0,2}(?:MARK\d{3})+"
_NOT_REPORTED = re.compile(r"|[-—.]|n\.?/?[ar]\.?|nan|not reported", re.IGNORECASE)


class AmbiguousDecimal(InputError):
    """A number such as 1,070, in a table that does not show its decimal mark."""


class CellFigures(NamedTuple):
    """The numbers of one cell, each still as it was written."""

    first: str
    is_percent: bool
    total: str | None
    """The 107 of 23/107."""
    second: str | None
    """The number in brackets, or after ±."""


def _plain(text: str) -> str:
    text = " ".join(text.translate(_PLAIN_SIGNS).replace("+/-", "±").split())
    return _FOOTNOTE_MARK.sub("", text)


def is_empty(text: str) -> bool:
    """Tell whether a cell is blank, or says that its figure was not reported."""
    return bool(_NOT_REPORTED.fullmatch(_plain(text)))


def cell_figures(text: str) -> CellFigures | None:
    """Split a cell into its numbers, or give None if it has another form."""
    if not (found := _CELL.fullmatch(_plain(text))):
        return None
    second = found["spread"] or found["bracket"]
    return CellFigures(found["first"], bool(found["percent"]), found["total"], second)


def _may_group(number: str, mark: str) -> bool:
    return bool(re.fullmatch(_GROUPED.replace("MARK", re.escape(mark)), number))


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """Find the marks that some number in these cells can only be using as its decimal mark."""
    found = filter(None, map(cell_figures, cells))
    numbers = [text for each in found for text in (each.first, each.second) if text]
    last = ((re.findall("[.,·]", number) or [""])[-1] for number in numbers)
    pairs = zip(numbers, last, strict=True)
    return {m.replace("·", ".") for number, m in pairs if m and not _may_group(number, m)}


def count(number: str) -> int | None:
    """Read a number of patients, in which a mark can only group thousands."""
    number = re.sub(r"[ ']|\.0{1,2}$", "", number)
    if _may_group(number, ",") or _may_group(number, "."):
        number = re.sub("[.,]", "", number)
    return int(number) if re.fullmatch(r"-?\d{1,15}", number) else None


def measurement(number: str, marks: set[str]) -> float | None:
    """Read a number that may have a fraction. `marks` are the table's decimal marks."""
    number = re.sub("[ ']", "", number)
    if not (used := re.findall("[.,·]", number)):
        return float(number)
    if _may_group(number, mark := used[-1]) and mark != "·":
        if len(used) == 1 and len(marks) != 1 and (mark == "," or marks):
            raise AmbiguousDecimal(
                Message(
                    f'"{number}" can be read with a decimal point or with a decimal comma.',
                    'Say which the table has ("decimal").',
                    {"decimal": ""},
                )
            )
        if len(used) > 1 or (marks and mark not in marks):
            return float(number.replace(mark, ""))
    whole, _, fraction = number.rpartition(mark)
    if len(used) > 1 and (used[0] == mark or not _may_group(whole, used[0])):
        return None
    return float(f"{re.sub('[.,]', '', whole)}.{fraction}")
