"""Turning text in any encoding into UTF-8."""

import codecs

from procova_core.data.files import limits
from procova_core.data.files.options import PLAN_KEY
from procova_core.errors import InputError

WESTERN = "windows-1252"
WESTERN_NOTE = "The text was read as Windows-1252. If letters look wrong, set another encoding."
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def to_utf8(content: bytes, given: str | None) -> tuple[bytes, str]:
    """The text as UTF-8 with no byte-order mark, and the encoding that it was in."""
    marked = _marked_encoding(content)
    stated = given or marked
    for encoding in [stated] if stated else ["utf-8", WESTERN]:
        try:
            text = _recode(content, encoding)
        except UnicodeError:
            continue
        if b"\0" not in text:
            return text.removeprefix(codecs.BOM_UTF8), encoding
    if given:
        raise InputError(f'It is not text in "{given}" ({PLAN_KEY}.encoding). Choose another.')
    if marked or b"\0" in content:
        raise limits.damaged("a text table")
    raise InputError(
        "It is not text in UTF-8, UTF-16 or Windows-1252. Save it as CSV in UTF-8, "
        f"or name its encoding ({PLAN_KEY}.encoding)."
    )


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows itself by the zero half of each digit and delimiter.
    head = content[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _recode(content: bytes, encoding: str) -> bytes:
    if encoding == "utf-8" and content.isascii():
        return content
    # In pieces, since one emoji makes a Python string take four bytes for every character.
    pieces = (content[at : at + limits.MB] for at in range(0, len(content), limits.MB))
    return b"".join(text.encode() for text in codecs.iterdecode(pieces, encoding))
