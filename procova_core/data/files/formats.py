"""Telling a file's format from its content."""

import bz2
import lzma
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from procova_core.data.files import limits
from procova_core.errors import InputError


@dataclass(frozen=True)
class Format:
    kind: str
    extensions: tuple[str, ...]
    signature: bytes
    reader: str
    """A function of this package, as "module.function", imported only when needed."""


TEXT = Format("a text table", ("csv", "tsv", "txt", "tab"), b"", "delimited.read_delimited")
FORMATS = (
    Format(
        "a spreadsheet",
        ("xlsx", "xlsm", "xlsb", "xls", "ods"),
        rb"PK\x03\x04|\xd0\xcf\x11\xe0",
        "spreadsheets.read_spreadsheet",
    ),
    Format("a SAS transport file", ("xpt",), rb"HEADER RECORD\*{7}LIB", "transport.read_transport"),
    Format("a SAS data set", ("sas7bdat",), rb"\0{12}\xc2\xea\x81\x60", "labelled.read_sas"),
    Format("an SPSS file", ("sav", "zsav"), rb"\$FL[23]", "labelled.read_spss"),
    Format(
        "a Stata file", ("dta",), rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01", "labelled.read_stata"
    ),
    Format(
        "an R data file",
        ("rds", "rda", "rdata"),
        rb"RD[XAB][23]\r?\n|[XB]\n\0\0\0[\x02\x03]|A\r?\n[23]\r?\n\d{6}\r?\n",
        "r_data.read_r",
    ),
    Format("a Parquet file", ("parquet",), rb"PAR1[\0-\x08\x0e-\x1f]", "parquet.read_parquet"),
    Format(
        "a Dataset-JSON file",
        ("json", "ndjson", "dsjc"),
        rb'(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[\s\0]*(\{[\s\0]*["}]|\[[\s\0]*[\[{\]])',
        "dataset_json.read_dataset_json",
    ),
    TEXT,
)

ENCRYPTED = "It is encrypted. Save a copy without the password, and use that."
_EXPORT = "Export the data as CSV or in another supported format."
_REFUSED = {
    rb"PARE[^ -~]|.{8}ENCRYPTEDSAV|Salted__|-----BEGIN PGP|age-encryption": ENCRYPTED,
    rb"%PDF-": f"It is a PDF document. {_EXPORT}",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": f"It is a picture. {_EXPORT}",
    rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|table|\?xml)": f"It is a web page or XML. {_EXPORT}",
    rb"\*\*COMPRESSED\*\*": "It was written by PROC CPORT, which only SAS can read. "
    "Write it with the XPORT engine, or use the sas7bdat file.",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": "It is an archive. Unpack it, and use the data file.",
    rb"version https://git-lfs": 'It is a Git LFS pointer. Fetch the data with "git lfs pull".',
}
_PACKINGS: dict[bytes, Any] = {
    rb"\x1f\x8b|\x78[\x01\x5e\x9c\xda]": lambda: zlib.decompressobj(wbits=47),
    rb"BZh\d1AY&SY": bz2.BZ2Decompressor,
    rb"\xfd7zXZ\0": lambda: lzma.LZMADecompressor(memlimit=limits.MAX_UNPACKED_MB * limits.MB),
}


def identify(content: bytes, name: str) -> tuple[Format, bytes]:
    """The format and the unpacked content. A name that promises another format is refused."""
    limits.check_file_size(len(content))
    extension = PurePath(name.lower().removesuffix(".gz")).suffix[1:]
    content = _unpacked(content, extension)
    if not content or content.isspace():
        raise InputError("It is empty. Export the data again.")
    head = content[:1024]
    for signature, reason in _REFUSED.items():
        if re.match(signature, head, re.DOTALL):
            raise InputError(reason)
    found = next(known for known in FORMATS if re.match(known.signature, head))
    named = next((known for known in FORMATS if extension in known.extensions), found)
    if named is found:
        return found, content
    if found is TEXT and (b"\0" in head or b"\n" not in content[: limits.MB]):
        raise limits.damaged(named.kind)
    raise InputError(
        f'Its name ends in ".{extension}", but it holds {found.kind}, not {named.kind}. '
        f'Rename it to end in ".{found.extensions[0]}", or export it again.'
    )


def _unpacked(content: bytes, extension: str) -> bytes:
    for signature, unpacker in _PACKINGS.items():
        # Bare zlib has so short a signature that text can begin with it.
        if re.match(signature, content) and (content[0] != 0x78 or extension == "dsjc"):
            try:
                # Counting first refuses a bomb without ever holding it.
                size = 0
                for piece in _pieces(content, unpacker):
                    size += len(piece)
                    limits.check_unpacked_size(size)
                return b"".join(_pieces(content, unpacker))
            except (zlib.error, lzma.LZMAError, OSError, EOFError):
                raise limits.damaged("a compressed file") from None
    return content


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
