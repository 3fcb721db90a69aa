"""Plain text: how wide it is, where it breaks, and what no file can hold."""

import dataclasses
import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

_T = TypeVar("_T")

REPLACEMENT = "\ufffd"
_CONTROLS = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def map_text(value: _T, change: Callable[[str], str]) -> _T:
    """A copy of a document, or of any part of one, with `change` applied to all its text."""

    def visit(part: Any) -> Any:
        if isinstance(part, str):
            return change(part)
        if dataclasses.is_dataclass(part) and not isinstance(part, type):
            return type(part)(**{name: visit(field) for name, field in vars(part).items()})
        is_objects = getattr(part, "ndim", 0) and part.dtype.kind in "OU"
        return tuple(map(visit, part)) if is_objects or isinstance(part, list | tuple) else part

    return visit(value)


def characters_in(value: object) -> set[str]:
    found: set[str] = set()

    def note(text: str) -> str:
        found.update(text)
        return text

    map_text(value, note)
    return found


def without_controls(value: _T) -> tuple[_T, tuple[str, ...]]:
    """Replace the characters that XML forbids, with a warning where one was not white space."""
    found = set()

    def stand_in(match: re.Match[str]) -> str:
        if match[0].isspace():
            return " "
        found.add(match[0])
        return REPLACEMENT

    cleaned = map_text(value, lambda text: _CONTROLS.sub(stand_in, text.replace("\r\n", "\n")))
    warning = (
        f"The text holds control characters ({name_characters(found)}), which are shown as "
        f"{REPLACEMENT}. Remove them from the names and notes."
    )
    return cleaned, (warning,) if found else ()


def name_characters(characters: Iterable[str]) -> str:
    names = [f"{c * c.isprintable()} U+{ord(c):04X}".strip() for c in sorted(characters)]
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")


def text_width(text: str) -> float:
    """The widest line, in average Latin letters."""
    return max(sum(map(_character_width, line)) for line in text.split("\n"))


def _character_width(character: str) -> float:
    if character.isascii():
        return 1
    if unicodedata.combining(character):
        return 0
    return 1.8 if unicodedata.east_asian_width(character) in "WF" else 1


def wrap(text: str, width: float) -> str:
    """Break into lines of at most `width` letters: at spaces, or within a word that is too long."""
    if text_width(text) <= width:
        return text
    lines = []
    for paragraph in text.split("\n"):
        line, used = "", 0.0
        for character in paragraph:
            step = _character_width(character)
            if line and step and used + step > width and character != " ":
                head, _, tail = line.rpartition(" ")
                lines.append(head or line)
                line = tail if head else ""
                used = text_width(line)
            line += character
            used += step
        lines.append(line)
    return "\n".join(lines)


def wrap_evenly(text: str, width: float, most_lines: int) -> str:
    """Wrap, and widen the lines where there would be too many."""
    while (wrapped := wrap(text, width)).count("\n") >= most_lines + text.count("\n"):
        width = width * 1.1 + 1
    return wrapped
