"""Unpacking compressed files and zip archives, within the limit on their size."""

import bz2
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import PurePosixPath
from typing import Any

from procova_core.core.errors import InputError
from procova_core.files import limits
from procova_core.files.readers.unsupported import ENCRYPTED, UNPACK, check_zip_supported
from procova_core.files.wording import quoted

_PACKINGS: dict[bytes, Any] = {
    rb"\x1f\x8b": lambda: zlib.decompressobj(wbits=31),
    rb"BZh\d1AY&SY": bz2.BZ2Decompressor,
    rb"\xfd7zXZ\0": lambda: lzma.LZMADecompressor(memlimit=limits.MAX_UNPACKED_MB * limits.MB),
}
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_MAX_ZIP_ENTRIES = 10_000
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml", "encrypted-package"}
_NOT_A_TABLE = re.compile(
    r"(^|/)(__macosx/|\.[^./]|~\$)|(^|/)(thumbs\.db|desktop\.ini)$|/$"
    r"|(^|/)(read_?me|licen[cs]e|copying|changelog|citation)(\.txt)?$"
    r"|\.(pdf|docx?|rtf|pptx?|md|html?|xml|xsl|css|png|jpe?g|gif|svg|log|md5|sha256"
    r"|r|rmd|py|sas|sas7bcat|sps|do)$"
)


def unpacked(content: bytes, extension: str) -> bytes:
    unpacker = next((new for mark, new in _PACKINGS.items() if re.match(mark, content)), None)
    if unpacker is None and _is_zlib(content, extension):
        unpacker = zlib.decompressobj
    if unpacker is None:
        return content
    try:
        # Counting first refuses a bomb without ever holding it.
        size = 0
        for piece in _pieces(content, unpacker):
            size += len(piece)
            limits.check_unpacked_size(size)
        return b"".join(_pieces(content, unpacker))
    except (zlib.error, lzma.LZMAError, OSError, EOFError):
        raise limits.damaged("a compressed file") from None


def _is_zlib(content: bytes, extension: str) -> bool:
    """Tell whether the content is a zlib stream. Text can begin with the same two bytes."""
    header = int.from_bytes(content[:2])
    if header & 0x8F20 != 0x0800 or header % 31:
        return False
    try:
        return extension == "dsjc" or zlib.decompressobj().decompress(content[:4096], 1) == b"{"
    except zlib.error:
        return False


def table_in_zip(content: bytes, extension: str) -> tuple[bytes, str] | None:
    """The content and name of an archive's one table. None for anything else, or a workbook."""
    if not content.startswith(_ZIP):
        return None
    if content.count(b"PK\x01\x02") > _MAX_ZIP_ENTRIES:  # merely listing them takes memory
        raise InputError(f"It is a zip archive of over {_MAX_ZIP_ENTRIES:,} files.", UNPACK)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            entries = {entry: entry.filename.replace("\\", "/") for entry in archive.infolist()}
            paths = {path.lower() for path in entries.values()}
            if paths & _WORKBOOK_PARTS:
                return None
            check_zip_supported(paths, extension)
            entry = _only_table(entries)
            with archive.open(entry) as member:
                # Asked for no more than it states, a member cannot unpack to more.
                return member.read(entry.file_size), PurePosixPath(entries[entry]).name
    except InputError:
        raise
    except Exception:  # the library raises many kinds on bad bytes
        if extension == "zip":
            raise limits.damaged("a zip archive") from None
        return None


def _only_table(entries: dict[zipfile.ZipInfo, str]) -> zipfile.ZipInfo:
    tables = [entry for entry, path in entries.items() if not _NOT_A_TABLE.search(path.lower())]
    if not tables:
        raise InputError("It is a zip archive that holds no table.", "Use the data file itself.")
    if len(tables) > 1:
        names = quoted(PurePosixPath(entries[entry]).name for entry in tables)
        raise InputError(
            f"It is a zip archive of {len(tables)} files that may be tables: {names}.",
            "Unpack it, and use the ones that you need.",
        )
    (entry,) = tables
    if entry.flag_bits & 1:
        raise InputError(ENCRYPTED)
    # The library cannot unpack the other methods in bounded steps.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError("It is a zip archive packed by an unusual method.", UNPACK)
    limits.check_unpacked_size(entry.file_size)
    return entry


def _pieces(content: bytes, new_unpacker: Any) -> Iterator[bytes]:
    """Unpack in bounded steps, through every stream: parallel packers write several."""
    step = 16_384
    unpacker = new_unpacker()
    for start in range(0, len(content), step):
        packed = content[start : start + step]
        while True:
            if unpacker.eof:
                packed = packed.lstrip(b"\0")
                if not packed:
                    break
                unpacker = new_unpacker()
            piece = unpacker.decompress(packed, limits.MB)
            yield piece
            packed = (
                unpacker.unused_data if unpacker.eof else getattr(unpacker, "unconsumed_tail", b"")
            )
            if not unpacker.eof and not packed and len(piece) < limits.MB:
                break
    if not unpacker.eof:
        raise EOFError
