"""Naming the kinds of file that are not read, so that a sound one is never called damaged."""

import re
from collections.abc import Collection
from typing import NamedTuple

from procova_core.core.errors import InputError

ENCRYPTED = "It is encrypted. Save a copy without the password, and use that."
UNPACK = "Unpack it, and use the data file."
_EXPORT = "Export the data as CSV or in another supported format."
_TO_PARQUET = "Save the table as Parquet or CSV."
_FROM_R = "Load it in R, and save the table with saveRDS()."
_FROM_DOCUMENT = "Copy the table into a spreadsheet, and use that."


class _Kind(NamedTuple):
    name: str
    cure: str
    signature: bytes = b""
    endings: str = ""
    """The file endings, which count only if the content is not text."""
    zip_part: str = ""


_KINDS = (
    _Kind("a PDF document", _EXPORT, rb"%PDF-"),
    _Kind("a picture", _EXPORT, rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*", "bmp heic webp"),
    _Kind("a GraphPad Prism file", _EXPORT, rb"PCFFGRA|.{,200}<GraphPadPrism", "pzf pzfx prism"),
    _Kind("a web page or XML", _EXPORT, rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|table|\?xml)"),
    _Kind(
        "a file from PROC CPORT, which only SAS can read",
        "Write it with the XPORT engine, or use the sas7bdat file.",
        rb"\*\*COMPRESSED\*\*|LIB CONTROL ",
    ),
    _Kind(
        "a SAS transport file in the EBCDIC encoding",
        "Copy it from the mainframe again as a binary file, or export it as CSV.",
        re.escape("HEADER RECORD*".encode("cp037")),
    ),
    _Kind(
        "a SAS catalogue (sas7bcat), which holds formats and no patients",
        "Use the sas7bdat file.",
        rb"\0{12}\xc2\xea\x81\x63",
        "sas7bcat",
    ),
    _Kind("a SAS index, view or old data set", _EXPORT, endings="sas7bndx sas7bvew sd2 ssd01"),
    _Kind(
        "an SPSS portable file",
        'Open it in SPSS or PSPP, and save it as ".sav".',
        rb".{40}ASCII SPSS PORT FILE|.{440,500}SPSSPORT",
        "por",
    ),
    _Kind("SPSS output", 'Use the ".sav" file.', endings="spv spo"),
    _Kind("a Feather (Arrow) file", _TO_PARQUET, rb"ARROW1\0\0|FEA1\0", "arrow feather ipc"),
    _Kind("a Feather (Arrow) stream", _TO_PARQUET, rb"\xff{4}..\0\0\x10\0{3}", "arrows"),
    _Kind("an ORC file", _TO_PARQUET, rb"ORC([\0-\x08\x0e-\x1f]|\n[\0-\x08]|.{1,2}\0\0)", "orc"),
    _Kind("an Avro file", _TO_PARQUET, rb"Obj\x01", "avro"),
    _Kind("a Python pickle", _TO_PARQUET, rb"\x80[\x02-\x05]", "pkl pickle joblib"),
    _Kind("a NumPy file", _TO_PARQUET, rb"\x93NUMPY", "npy npz"),
    _Kind("a MATLAB file", "Save the table with writetable().", rb"MATLAB \d\.\d MAT-file", "mat"),
    _Kind("an HDF5 file", _EXPORT, rb"\x89HDF", "h5 hdf hdf5"),
    _Kind("a NetCDF file", _EXPORT, rb"CDF[\x01\x02\x05]", "nc"),
    _Kind("an SQLite database", _EXPORT, rb"SQLite format 3\0", "sqlite sqlite3"),
    _Kind("a DuckDB database", _EXPORT, rb".{8}DUCK.\0\0\0", "duckdb"),
    _Kind("an Access database", _EXPORT, rb"\0\x01\0\0Standard (Jet|ACE)", "mdb accdb"),
    _Kind("a dBase file", _EXPORT, rb"[\x03\x83\x8b\xf5].[\x01-\x0c][\x01-\x1f].{8}\0\0", "dbf"),
    _Kind("an fst file", _FROM_R, endings="fst"),
    _Kind("a qs file", _FROM_R, rb"\x0b\x0e\x0a[\x0c\xc1\xcd]", "qs qs2 qdata"),
    _Kind("a JMP file", _EXPORT, endings="jmp"),
    _Kind("a Minitab file", _EXPORT, endings="mtw mpj mwx mpx"),
    _Kind("a Statistica file", _EXPORT, endings="sta"),
    _Kind("a jamovi or JASP file", _EXPORT, endings="omv jasp"),
    _Kind("an Apple Numbers file", _EXPORT, endings="numbers", zip_part="index/document.iwa"),
    _Kind("a Word document", _FROM_DOCUMENT, endings="doc docx", zip_part="word/document.xml"),
    _Kind("a PowerPoint file", _FROM_DOCUMENT, endings="pptx", zip_part="ppt/presentation.xml"),
    _Kind("an RTF document", _FROM_DOCUMENT, rb"\{\\rtf"),
    _Kind(
        "an OpenDocument text or presentation",
        _FROM_DOCUMENT,
        rb"PK.{28}mimetypeapplication/vnd\.oasis\.opendocument\.(text|presentation)",
    ),
    _Kind("a tar archive", UNPACK, rb".{257}ustar(\0|  \0)", "tar tgz"),
    _Kind("a 7-Zip archive", UNPACK, rb"7z\xbc\xaf"),
    _Kind("a RAR archive", UNPACK, rb"Rar!\x1a"),
    _Kind("a Zstandard (zstd) archive", UNPACK, rb"\x28\xb5\x2f\xfd", "zst"),
    _Kind("an LZ4 archive", UNPACK, rb"\x04\x22\x4d\x18"),
    _Kind("a Unix compress archive", UNPACK, rb"\x1f\x9d"),
    _Kind("a Git LFS pointer", 'Fetch the data with "git lfs pull".', rb"version https://git-lfs"),
)
_ENCRYPTED_START = rb"PARE[^ -~]|.{8}ENCRYPTEDSAV|Salted__|-----BEGIN PGP|age-encryption"
_OLD_OFFICE_START = b"\xd0\xcf\x11\xe0"
_OLD_OFFICE_PARTS = {"WordDocument": "docx", "PowerPoint Document": "pptx"}


def check_supported(content: bytes) -> None:
    head = content[:1024]
    if re.match(_ENCRYPTED_START, head, re.DOTALL):
        raise InputError(ENCRYPTED)
    for kind in _KINDS:
        if kind.signature and re.match(kind.signature, head, re.DOTALL):
            raise _refusal(kind)
    # A workbook may have a document embedded in it.
    if head.startswith(_OLD_OFFICE_START) and "Workbook\0".encode("utf-16-le") not in content:
        for part, ending in _OLD_OFFICE_PARTS.items():
            if f"{part}\0".encode("utf-16-le") in content:
                _check_ending(ending)


def check_zip_supported(paths: Collection[str], extension: str) -> None:
    for kind in _KINDS:
        if kind.zip_part and kind.zip_part in paths:
            raise _refusal(kind)
    _check_ending(extension)


def check_may_be_text(head: bytes, extension: str) -> None:
    """Refuse a file that fits no supported format by its start or its ending, unless it may
    be text.
    """
    if re.search(rb"[\0-\x08]", head):
        _check_ending(extension)
    if bytes(8) in head:  # more than any encoding of text has together
        raise InputError("It is not text, nor in any format that can be read.", _EXPORT)


def _check_ending(extension: str) -> None:
    for kind in _KINDS:
        if extension in kind.endings.split():
            raise _refusal(kind)


def _refusal(kind: _Kind) -> InputError:
    return InputError(f"It is {kind.name}.", kind.cure)
