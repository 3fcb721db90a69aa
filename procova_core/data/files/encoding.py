"""Turning text in any encoding into UTF-8."""

import codecs
import io
import re

from procova_core.data.files import limits
from procova_core.data.files.options import PLAN_KEY
from procova_core.errors import InputError

WESTERN = "windows-1252"
_UTF8_LETTER = re.compile(rb"[\xc2\xc3][\x80-\xbf](?<![\x80-\xff]..)(?![\x80-\xc1])", re.DOTALL)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def to_utf8(content: bytes, given: str | None) -> tuple[bytes, str | None]:
    """The text as UTF-8 with no byte-order mark, and its encoding: None for a mixture."""
    marked = _marked_encoding(content)
    stated = given or marked
    for encoding in [stated] if stated else ["utf-8", WESTERN]:
        if encoding == WESTERN and not stated and (mended := _mended_utf8(content)):
            return mended, None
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


def encoding_notes(encoding: str | None) -> list[str]:
    if encoding not in (WESTERN, None):
        return []
    read_as = "Windows-1252" if encoding else "a mixture of UTF-8 and Windows-1252"
    return [f"The text was read as {read_as}. If letters look wrong, set another encoding."]


def _mended_utf8(content: bytes) -> bytes | None:
    """Joined files can spell one word in two encodings, and a filter must find both."""
    if b"\0" in content or not _UTF8_LETTER.search(content):
        return None

    def mend(run: re.Match[bytes]) -> bytes:
        try:
            return run[0].decode().encode()
        except UnicodeError:
            return run[0].decode(WESTERN, "replace").encode()

    return b"".join(re.sub(rb"[\x80-\xff]+", mend, line) for line in io.BytesIO(content))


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
