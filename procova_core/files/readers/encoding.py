"""Turning text in any encoding into UTF-8."""

import codecs
import io
import re

from procova_core.core.errors import InputError
from procova_core.core.messages import Message
from procova_core.core.text import listed
from procova_core.files import limits
from procova_core.files.caution import Caution
from procova_core.files.options import PLAN_KEY, READING

WESTERN = "windows-1252"
_CURE = f"Name its encoding ({PLAN_KEY}.encoding), or save it as CSV in UTF-8."
_UTF8_LETTER = re.compile(rb"[\xc2\xc3][\x80-\xbf](?<![\x80-\xff]..)(?![\x80-\xc1])", re.DOTALL)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WESTERN_LETTERS = "À-ÖØ-öø-ÿŒœ"
_CYRILLIC = "[А-ЯЁІЇЄ]?[а-яёіїє]+|[А-ЯЁІЇЄ]+"
_LATIN = "[A-ZÀ-ÞĀ-ž]?[a-zß-ÿĀ-ž]+|[A-ZÀ-ÞĀ-ž]+"
_HAN = "\u3001\u3002\u4e00-\u9fff"
# For each encoding, who uses it and how their words are spelt. Supersets stand for their kin.
_WORDS_IN = {
    "windows-1251": ("Cyrillic", _CYRILLIC),
    "cp932": ("Japanese", f"[\u3040-\u30ff{_HAN}A-Za-z]+"),
    "euc_kr": ("Korean", "[가-힣A-Za-z]+"),
    "gb18030": ("Chinese", f"[{_HAN}A-Za-z]+"),
    "big5": ("Chinese", f"[{_HAN}A-Za-z]+"),
    "euc_jp": ("Japanese", f"[\u3040-\u30ff{_HAN}A-Za-z]+"),
    "windows-1253": ("Greek", "[Ά-Ω]?[ά-ώ]+|[Ά-Ω]+"),
    "koi8-r": ("Cyrillic", _CYRILLIC),
    "cp866": ("Cyrillic", _CYRILLIC),
    "windows-1255": ("Hebrew", "[א-ת]+"),
    "windows-1256": ("Arabic", "[ء-ي]+"),
    "cp874": ("Thai", "[ก-๎]+"),
}
_ACCENTED_IN = {
    "windows-1250": ("Central European", _LATIN),
    "mac_roman": ("older Macs", _LATIN),
    "cp850": ("DOS", _LATIN),
    "windows-1254": ("Turkish", _LATIN),
}
# Bytes beyond ASCII, with the letters around them and the second bytes of Asian characters.
_FOREIGN_WORD = re.compile(rb"(?<![A-Za-z])[A-Za-z]*+(?:[\x80-\xff][@-~]?[A-Za-z]*+)+")
_WESTERN_WORD = re.compile(
    rf"(?!.*[{_WESTERN_LETTERS}]{{3}})(?!.*[a-z][À-Þ])(?![À-ÿ]{{2}}$)"
    rf"[A-Za-z{_WESTERN_LETTERS}°µ±–—‘’“”«»€®™×¿¡·´•\xa0]+[²³ºª]?|."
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
    if b"\0" in content and not stated:
        raise limits.damaged("a text table")
    likely = likely_encodings(content)
    if given:
        raise InputError(
            f'It is not text in "{given}".',
            f"Choose another ({PLAN_KEY}.encoding).{likely}",
            READING,
        )
    if marked:
        raise InputError(
            f"It starts as text in the encoding {marked.upper()}, but does not go on so: it is cut "
            "off, or joins files in different encodings.",
            "Save it again as CSV in UTF-8.",
        )
    raise InputError(f"It is not text in UTF-8, UTF-16 or Windows-1252.{likely}", _CURE, READING)


def _encoding_notes(encoding: str | None) -> list[str]:
    if encoding not in (WESTERN, None):
        return []
    read_as = "Windows-1252" if encoding else "a mixture of UTF-8 and Windows-1252"
    return [
        Message(f"The text was read as {read_as}.", "If letters look wrong, set another encoding.")
    ]


def encoding_cautions(content: bytes, encoding: str | None) -> list[Caution]:
    """Windows-1252 reads nearly any bytes, so its words are checked for sense."""
    notes = _encoding_notes(encoding)
    if not notes or encoding is None or _share(_words(content), WESTERN, _WESTERN_WORD) > 0.7:
        return list(map(Caution, notes))
    text = (
        "The text was read as Windows-1252, but its letters look wrong, so names and categories "
        f"may be garbled.{likely_encodings(content)} {_CURE}"
    )
    return [Caution(text, grave=True)]


def _words(content: bytes) -> set[bytes]:
    first = re.search(rb"[\x80-\xff]", content)
    start = max(first.start() - 50, 0) if first else 0
    return set(_FOREIGN_WORD.findall(content[start : start + 100_000]))


def _share(words: set[bytes], encoding: str, word: re.Pattern[str] | str) -> float:
    """How many of the words, read in this encoding, are spelt as words are."""
    texts = [each.decode(encoding, "replace") for each in words]
    return sum(bool(re.fullmatch(word, text)) for text in texts) / len(texts) if texts else 1


def likely_encodings(content: bytes) -> str:
    """A sentence that names them, or nothing. Short texts fit several, so none is chosen."""
    words = _words(content)
    latin = 2 * sum(bool(re.search(rb"[A-Za-z]{2}", word)) for word in words) >= len(words)
    known = _ACCENTED_IN if latin else _WORDS_IN
    shares = {name: _share(words, name, word) for name, (_, word) in known.items()}
    fitting = [name for name in sorted(known, key=lambda n: -shares[n]) if shares[name] > 0.6]
    named = [f'"{name}" ({known[name][0]})' for name in fitting[:4]]
    return f" Its encoding may be {listed(named, 'or')}." if words and named else ""


def _mended_utf8(content: bytes) -> bytes | None:
    """Turn mixed encodings into UTF-8, as a filter must find a word in both of its spellings."""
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
    # Other scripts have fewer zeros, but every line still ends with one.
    for encoding in ("utf-16-le", "utf-16-be") if even + odd else ():
        text = head.decode(encoding, "replace")
        if text.count("\n") > 1 and "".join(text[:-1].split()).isprintable():
            return encoding
    return None


def _recode(content: bytes, encoding: str) -> bytes:
    if encoding == "utf-8" and content.isascii():
        return content
    # In pieces, since one emoji makes a Python string take four bytes for every character.
    pieces = (content[at : at + limits.MB] for at in range(0, len(content), limits.MB))
    return b"".join(text.encode() for text in codecs.iterdecode(pieces, encoding))
