"""Text that can be printed, and read, whatever the encoding of the output."""

import sys
import unicodedata
from typing import TextIO

_SPELT = {
    "−": "-",
    "–": "-",
    "—": "-",
    "×": "x",
    "÷": "/",
    "±": "+/-",
    "²": "^2",
    "·": "-",
    "≤": "<=",
    "≥": ">=",
    "√": "sqrt ",
    "∞": "inf",
    "✓": "+",
    "▲": "!",
    "✕": "x",
    "‘": "'",
    "’": "'",
    "“": '"',
    "”": '"',
}
_GREEK = "GREEK SMALL LETTER "


def readable(text: str, stream: TextIO | None = None) -> str:
    """Spell out whatever `stream`, or standard output, cannot encode: γ becomes "gamma"."""
    encoding = getattr(stream or sys.stdout, "encoding", None) or "utf-8"
    if _fits(text, encoding):
        return text
    return "".join(c if _fits(c, encoding) else spelt(c) for c in text)


def _fits(text: str, encoding: str) -> bool:
    try:
        text.encode(encoding)
    except UnicodeEncodeError:
        return False
    return True


def spelt(character: str) -> str:
    name = unicodedata.name(character, "")
    if character in _SPELT:
        return _SPELT[character]
    if name.startswith(_GREEK):
        return name.removeprefix(_GREEK).split()[0].lower()
    base = unicodedata.normalize("NFKD", character).encode("ascii", "ignore")
    # An escape keeps apart names in another script, which question marks would not.
    return (base or character.encode("ascii", "backslashreplace")).decode()
