"""Telling a file's format from its content."""

import re
from dataclasses import dataclass
from pathlib import PurePath

from procova_core.core.errors import InputError
from procova_core.core.messages import Message
from procova_core.files import limits
from procova_core.files.readers.packing import table_in_zip, unpacked
from procova_core.files.readers.unsupported import UNPACK, check_may_be_text, check_supported


@dataclass(frozen=True)
class FileFormat:
    kind: str
    extensions: tuple[str, ...]
    signature: bytes
    reader: str
    """A function of this package, as "module.function", imported only when needed."""
    tells_progress: bool = False
    """Whether the reader takes a listener as its third argument."""


TEXT = FileFormat("a text table", ("csv", "tsv", "txt", "tab"), b"", "delimited.read_delimited")
FORMATS = (
    FileFormat(
        "a spreadsheet",
        ("xlsx", "xlsm", "xlsb", "xls", "ods"),
        rb"PK\x03\x04|\xd0\xcf\x11\xe0",
        "spreadsheets.read_spreadsheet",
    ),
    FileFormat(
        "a SAS transport file", ("xpt",), rb"HEADER RECORD\*{7}LIB", "transport.read_transport"
    ),
    FileFormat("a SAS data set", ("sas7bdat",), rb"\0{12}\xc2\xea\x81\x60", "labelled.read_sas"),
    FileFormat("an SPSS file", ("sav", "zsav"), rb"\$FL[23]", "labelled.read_spss"),
    FileFormat(
        "a Stata file", ("dta",), rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01", "labelled.read_stata"
    ),
    FileFormat(
        "an R data file",
        ("rds", "rda", "rdata"),
        rb"RD[XAB][23]\r?\n|X\n\0\0\0[\x02\x03]|B\n[\x02\x03]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n",
        "r_data.read_r",
        tells_progress=True,
    ),
    FileFormat("a Parquet file", ("parquet",), rb"PAR1[\0-\x08\x0e-\x1f]", "parquet.read_parquet"),
    FileFormat(
        "a Dataset-JSON file",
        ("json", "ndjson", "dsjc"),
        rb'(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[\s\0]*(\{[\s\0]*["}]|\[[\s\0]*[\[{\]])',
        "dataset_json.read_dataset_json",
    ),
    TEXT,
)


def identify(content: bytes, name: str) -> tuple[FileFormat, bytes]:
    """The format and the unpacked content. A name that promises another format is refused."""
    limits.check_file_size(len(content))
    content = unpacked(content, _extension(name))
    if member := table_in_zip(content, _extension(name)):
        content, name = member
        try:
            content = unpacked(content, _extension(name))
            if _extension(name) == "zip":
                raise InputError("It is an archive too.", UNPACK)
            return _format_of(content, _extension(name)), content
        except InputError as error:
            raise InputError(
                Message.joined(f'The archive holds "{name}".', error.message)
            ) from None
    return _format_of(content, _extension(name)), content


def _extension(name: str) -> str:
    return PurePath(name.lower().removesuffix(".gz")).suffix[1:]


def _format_of(content: bytes, extension: str) -> FileFormat:
    if not content or content.isspace():
        raise InputError("It is empty.", "Export the data again.")
    check_supported(content)
    head = content[:1024]
    found = next(known for known in FORMATS if re.match(known.signature, head))
    named = next((known for known in FORMATS if extension in known.extensions), None)
    if named is None and found is TEXT:
        check_may_be_text(head, extension)
    if named is None or named is found:
        return found
    if found is TEXT and (b"\0" in head or b"\n" not in content[: limits.MB]):
        raise limits.damaged(named.kind)
    raise InputError(
        f'Its name ends in ".{extension}", but it holds {found.kind}, not {named.kind}.',
        f'Rename it to end in ".{found.extensions[0]}", or export it again.',
    )
