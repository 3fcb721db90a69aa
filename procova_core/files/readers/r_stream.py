"""R's serialisation format: vectors, lists and attributes are kept, and all else is stepped over.

The format gives no sizes, so the way to an object leads through every function, environment and
piece of byte code that was saved before it.
"""

import re
import struct
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from procova_core.core.base import Progress
from procova_core.core.errors import InputError
from procova_core.files import limits

SYMBOL, PAIRS, CALL, WORD, LOGICAL, INTEGER, REAL, TEXT, LIST = 1, 2, 6, 9, 10, 13, 14, 16, 19
_ENVIRONMENT, _COMPLEX, _EXPRESSIONS, _BYTE_CODE, _POINTER, _WEAK, _RAW = 4, 15, 20, 21, 22, 23, 24
_S4, _COMPACT, _SHARED_AGAIN, _SHARED, _NULL, _REFERENCE = 25, 238, 243, 244, 254, 255
_CHAINS = {PAIRS, 3, 5, CALL, 17}  # with functions, promises and "..."
_PRIMITIVES = {7, 8}
_CODE_WITH_ATTRIBUTES = {239, 240}
_NAMED_ENVIRONMENTS = {247, 248, 249}
_CONSTANTS = {241, 242, 250, 251, 252, 253, _NULL}
_HAS_ATTRIBUTES, _HAS_TAG = 1 << 9, 1 << 10
_MARKS = {1 << 14: "windows-1252", 1 << 15: "utf-8"}
NA_INTEGER = -(2**31)

_Value = TypeVar("_Value")

Word = tuple[bytes | None, str | None]
"""A string's bytes, None for NA, and the encoding with which it is marked."""


@dataclass
class Words:
    """A character vector, with each different string held once."""

    distinct: list[Word]
    positions: NDArray[np.integer]

    def __len__(self) -> int:
        return len(self.positions)


@dataclass
class RObject:
    kind: int
    value: Any = None
    """An array or range of numbers, `Words`, a list of objects, or a symbol's `Word`."""
    attributes: dict[bytes, "RObject"] = field(default_factory=dict)
    tags: list[Word] = field(default_factory=list)
    """The names in a list of pairs, such as a workspace."""


def damaged() -> InputError:
    return limits.damaged("an R data file")


def unserialize(content: bytes, progress: Progress) -> tuple[RObject, str | None]:
    """The saved object, and the encoding of unmarked strings if the file states it."""
    start = re.match(rb"(?:RD[XAB][23]\r?\n)?([XAB])\r?\n", content)
    if start is None:
        raise damaged()
    source = _Ascii if start[1] == b"A" else _Binary
    stream = source(content, start.end(), "<" if start[1] == b"B" else ">")
    version, _, _ = stream.integer(), stream.integer(), stream.integer()
    native = stream.string(stream.integer()).decode("latin-1") if version == 3 else None
    return _Parser(stream, progress).item(), native


def _word(flags: int, raw: bytes | None) -> Word:
    return raw, next((name for bit, name in _MARKS.items() if flags & bit), None)


class _Binary:
    def __init__(self, content: bytes, at: int, byte_order: str) -> None:
        self.content, self.at, self.byte_order = content, at, byte_order
        self.unpack = struct.Struct(f"{byte_order}i").unpack_from

    def integer(self) -> int:
        self.at += 4
        if self.at > len(self.content):
            raise damaged()
        return int(self.unpack(self.content, self.at - 4)[0])

    def numbers(self, count: int, kind: str) -> NDArray[Any]:
        if count * int(kind[1]) > len(self.content) - self.at:
            raise damaged()
        values = np.frombuffer(self.content, self.byte_order + kind, count, self.at)
        self.at += values.nbytes
        return values

    def string(self, size: int) -> bytes:
        if size < 0:
            raise damaged()
        return self.numbers(size, "u1").tobytes()

    def words(self, count: int) -> Words:
        # Nearly all the time goes here, so the loop only cuts, and each string is decoded once.
        content, at, unpack = self.content, self.at, self.unpack
        pieces = []
        try:
            for _ in range(count):
                (size,) = unpack(content, at + 4)
                end = at + 8 + size if size > 0 else at + 8
                pieces.append(content[at:end])
                at = end
        except struct.error:
            raise damaged() from None
        if at > len(content):
            raise damaged()
        self.at = at
        coded = pa.array(pieces, pa.binary()).dictionary_encode()
        distinct = []
        for piece in coded.dictionary.to_pylist():
            (flags,), (size,) = unpack(piece), unpack(piece, 4)
            if flags & 255 != WORD:
                raise damaged()
            distinct.append(_word(flags, None if size < 0 else piece[8:]))
        return Words(distinct, coded.indices.to_numpy())


def _real(line: bytes) -> float:
    return (
        np.nan if line == b"NA" else float.fromhex(line.decode()) if b"x" in line else float(line)
    )


def _unescaped(line: bytes) -> bytes:
    # The escapes are C's, of which Python knows all but one.
    return re.sub(rb"(\\\\)|\\(\?)", rb"\1\2", line).decode("unicode_escape").encode("latin-1")


class _Ascii(_Binary):
    """What `ascii = TRUE` writes: one value on each line."""

    def line(self, parse: Callable[[bytes], _Value]) -> _Value:
        start, self.at = self.at, self.content.find(b"\n", self.at) + 1
        if not self.at:
            raise damaged()
        try:
            return parse(self.content[start : self.at].rstrip(b"\r\n"))
        except (ValueError, OverflowError):
            raise damaged() from None

    def integer(self) -> int:
        return self.line(lambda line: NA_INTEGER if line == b"NA" else int(np.int32(int(line))))

    def numbers(self, count: int, kind: str) -> NDArray[Any]:
        parse = {"f8": _real, "u1": lambda line: np.uint8(int(line, 16))}.get(kind)
        return np.array([self.line(parse) if parse else self.integer() for _ in range(count)], kind)

    def string(self, size: int) -> bytes:
        return self.line(_unescaped)

    def words(self, count: int) -> Words:
        seen: dict[Word, int] = {}
        positions = []
        for _ in range(count):
            flags, size = self.integer(), self.integer()
            word = _word(flags, None if size < 0 else self.string(size))
            positions.append(seen.setdefault(word, len(seen)))
        return Words(list(seen), np.array(positions, np.int64))


class _Parser:
    def __init__(self, stream: _Binary, progress: Progress) -> None:
        self.stream, self.progress = stream, progress
        self.references: list[RObject] = []
        self.reported = 0.0

    def item(self, flags: int | None = None) -> RObject:
        stream = self.stream
        flags = stream.integer() if flags is None else flags
        found = RObject(kind := flags & 255)
        if kind == _REFERENCE:
            if not 0 < (number := flags >> 8 or stream.integer()) <= len(self.references):
                raise damaged()
            return self.references[number - 1]
        if kind in _CHAINS:
            return self.chain(flags)
        if kind == _COMPACT:
            about, state = self.item(), self.item()
            if (form := _first(about)).kind != SYMBOL or not form.value:
                raise damaged()
            found = _expanded(form.value[0] or b"", state)
            return RObject(found.kind, found.value, self.attributes())
        if kind in {SYMBOL, _ENVIRONMENT, _POINTER, _WEAK} | _NAMED_ENVIRONMENTS:
            self.references.append(found)
        found.value = self.value(flags)
        if flags & _HAS_ATTRIBUTES or kind == _ENVIRONMENT:
            found.attributes = self.attributes()
        if (share := stream.at / len(stream.content)) > self.reported + 0.01:
            self.reported = share
            self.progress(share, "")
        return found

    def value(self, flags: int) -> Any:
        stream, kind = self.stream, flags & 255
        if kind in (LOGICAL, INTEGER, REAL):
            return stream.numbers(self.length(), "f8" if kind == REAL else "i4")
        if kind == TEXT:
            return stream.words(self.length())
        if kind in (LIST, _EXPRESSIONS):
            return self.items(self.length())
        if kind == SYMBOL:
            if (name := self.item()).kind != WORD:
                raise damaged()
            return name.value
        if kind == WORD or kind in _PRIMITIVES:
            size = stream.integer()
            return _word(flags, None if size < 0 else stream.string(size))
        if kind == _COMPLEX:
            stream.numbers(2 * self.length(), "f8")
        elif kind == _RAW:
            stream.numbers(self.length(), "u1")
        elif kind == _ENVIRONMENT:
            stream.integer()  # whether it is locked
            self.items(3)
        elif kind in _NAMED_ENVIRONMENTS:
            stream.integer()
            self.items(self.length())
        elif kind == _POINTER:
            self.items(2)
        elif kind == _BYTE_CODE:
            stream.integer()  # how many calls are shared
            self.skip_byte_code()
        elif kind not in _CONSTANTS | {_WEAK, _S4}:
            raise damaged()
        return None

    def length(self) -> int:
        # A negative length announces over 2³¹ elements, which no file within the limits holds.
        if (length := self.stream.integer()) < 0:
            raise damaged()
        return length

    def items(self, count: int) -> list[RObject]:
        return [self.item() for _ in range(count)]

    def attributes(self) -> dict[bytes, RObject]:
        if (pairs := self.item()).kind not in _CHAINS | {_NULL}:
            raise damaged()
        named = zip(pairs.tags, pairs.value or (), strict=False)
        return {name: value for (name, _), value in named if name}

    def chain(self, flags: int) -> RObject:
        found = RObject(flags & 255, [])
        while flags & 255 in _CHAINS:
            if flags & _HAS_ATTRIBUTES:
                self.item()
            tag = self.item() if flags & _HAS_TAG else None
            found.tags.append(
                tag.value if tag and tag.kind == SYMBOL and tag.value else (None, None)
            )
            found.value.append(self.item())
            flags = self.stream.integer()
        self.item(flags)
        return found

    def skip_byte_code(self) -> None:
        self.item()
        for _ in range(self.length()):
            if (kind := self.stream.integer()) == _BYTE_CODE:
                self.skip_byte_code()
            else:
                self.skip_constant(kind)

    def skip_constant(self, kind: int) -> None:
        """Calls within byte code are written in a way of their own."""
        stream = self.stream
        while kind in {PAIRS, CALL, _SHARED} | _CODE_WITH_ATTRIBUTES:
            if kind == _SHARED:
                _, kind = stream.integer(), stream.integer()
            self.items(2 if kind in _CODE_WITH_ATTRIBUTES else 1)
            self.skip_constant(stream.integer())
            kind = stream.integer()
        if kind == _SHARED_AGAIN:
            stream.integer()
        else:
            self.item()


def _first(container: RObject) -> RObject:
    if container.kind not in _CHAINS | {LIST} or not container.value:
        raise damaged()
    return container.value[0]


def _expanded(form: bytes, state: RObject) -> RObject:
    """A vector that R keeps in a compact form (ALTREP). Those of packages cannot be known."""
    if form in (b"compact_intseq", b"compact_realseq"):
        if state.kind != REAL or len(state.value) != 3 or not np.all(np.abs(state.value) < 2**31):
            raise damaged()
        count, first, step = map(int, state.value)
        if abs(step) != 1 or abs(first + count * step) > 2**31:
            raise damaged()
        kind = INTEGER if form == b"compact_intseq" else REAL
        return RObject(kind, range(first, first + count * step, step))
    if form.startswith(b"wrap_"):
        return _first(state)
    if form == b"deferred_string":
        if (source := _first(state)).kind not in (INTEGER, REAL):
            raise damaged()
        numbers, positions = np.unique(source.value, return_inverse=True)
        words = [(_as_character(number, source.kind), None) for number in numbers.tolist()]
        return RObject(TEXT, Words(list(words), positions))
    return RObject(_NULL)


def _as_character(number: float, kind: int) -> bytes | None:
    if kind == INTEGER:
        return None if number == NA_INTEGER else b"%d" % number
    return None if np.isnan(number) else b"%.15g" % number
