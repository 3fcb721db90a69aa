"""The encoding of strings that a binary file stores one by one.

A field's width can cut a character in two, and one such string must not decide for the rest.
"""

import codecs
import re
from collections import Counter
from collections.abc import Collection, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from procova_core.core.errors import InputError
from procova_core.core.messages import Message
from procova_core.files.caution import Caution
from procova_core.files.options import PLAN_KEY, READING
from procova_core.files.parsed import Cells, to_numpy
from procova_core.files.readers.encoding import WESTERN, likely_encodings
from procova_core.files.wording import rows_phrase

# Windows-1252 leaves five bytes undefined. Each keeps its number, so that no two words merge.
_WESTERN_LETTERS = "".join(bytes([n]).decode(WESTERN, "ignore") or chr(n) for n in range(256))
# In Western words the letters beyond ASCII stand among plain ones, and seldom three together.
_NOT_WESTERN = re.compile(
    rb"[\x80-\xff]{3}|[\x81\x83\x8d\x8f\x90\x9d]|^[^A-Za-z]*[\x80-\xff]{2}[^A-Za-z]*$"
)
# Ends that are likelier half a UTF-8 character than Western letters. That of "Dosé" is not one.
_CUT_UTF8 = re.compile(rb"[a-z][\xc2-\xd6]$|[\xe0-\xf4][\x80-\xbf]{1,2}$")


def known_encoding(name: str | None) -> str | None:
    try:
        found = codecs.lookup(name or "").name.replace("cp125", "windows-125")
    except (LookupError, ValueError):
        return None
    return None if found == "ascii" else found


def choose_encoding(strings: Counter[bytes], given: str | None, declared: str | None) -> str:
    """The encoding that fits most of `strings`, which are those that go beyond ASCII."""
    if given:
        if given != WESTERN and not _mostly_fits(strings, given):
            raise InputError(
                f'Its text is not in "{given}".', f"Choose another ({PLAN_KEY}.encoding).", READING
            )
        return given
    for encoding in (declared, "utf-8"):
        if encoding and _mostly_fits(strings, encoding):
            return encoding
    undefined = sum(count for raw, count in strings.items() if _whole(raw, WESTERN) is None)
    if undefined > 1 and (advice := foreign_text_advice(strings)):
        raise InputError(advice)
    return WESTERN


def foreign_text_advice(strings: Counter[bytes]) -> str | None:
    """What to do, if text that is not UTF-8 does not look Western either."""
    if not _foreign(strings):
        return None
    return Message(
        "The file's text seems to be in an encoding other than UTF-8 and Windows-1252.",
        f"Name that encoding ({PLAN_KEY}.encoding), or save the file in UTF-8."
        + likely_encodings(b" ".join(strings)),
        READING,
    )


def mended(raw: bytes, encoding: str) -> str:
    """The text without a character that was cut at its end. Stray bytes are taken as Western."""
    text = _whole(raw, encoding)
    if text is not None and _shows(raw, text, encoding):
        return text
    return re.sub(
        "[\udc80-\udcff]",
        lambda stray: _WESTERN_LETTERS[ord(stray[0]) - 0xDC00],
        raw.decode(encoding, "surrogateescape"),
    )


def mending_caution(
    name: str, position: int, cells: Cells, texts: Collection[str]
) -> Iterator[Caution]:
    """`texts` are those that had to be mended."""
    if texts and pa.types.is_string(cells.type):
        rows = np.flatnonzero(to_numpy(pc.is_in(cells, pa.array(list(texts), pa.string()))))
        if len(rows):
            yield Caution(
                f'The text of "{name}" has a character that is cut off or in another encoding in '
                f"{rows_phrase(rows + 1)}, so it may not match the same word in other rows.",
                column=position,
            )


def _whole(raw: bytes, encoding: str) -> str | None:
    """The characters that are complete, or None if one is wrong."""
    try:
        return codecs.getincrementaldecoder(encoding)().decode(raw)
    except UnicodeError:
        return None


def _shows(raw: bytes, text: str, encoding: str) -> bool:
    """Whether `text`, decoded without a fault, is any sign of that encoding."""
    return encoding != "utf-8" or not text.isascii() or bool(_CUT_UTF8.search(raw))


def _mostly_fits(strings: Counter[bytes], encoding: str) -> bool:
    texts = {raw: _whole(raw, encoding) for raw in strings}
    wrong = [raw for raw, text in texts.items() if text is None]
    right = [raw for raw, text in texts.items() if text is not None and _shows(raw, text, encoding)]
    # Western words among UTF-8 are mended one by one, so any number of them may stand there.
    proven = any(text and not text.isascii() for text in texts.values())
    if encoding == "utf-8" and proven and not _foreign(wrong):
        return True
    n_right, n_wrong = (sum(strings[raw] for raw in kind) for kind in (right, wrong))
    return not strings or n_right >= max(n_wrong, 1)


def _foreign(strings: Collection[bytes]) -> bool:
    return 2 * sum(bool(_NOT_WESTERN.search(raw)) for raw in strings) > len(strings)
