"""SAS transport files, versions 5 and 8.

They state no count of rows and may hold several data sets. The library checks neither, so the
headers are inspected here.
"""

import re
from typing import NamedTuple

import numpy as np

from procova_core.files import limits
from procova_core.files.caution import Caution
from procova_core.files.options import ReadOptions
from procova_core.files.parsed import Parsed, find_sheet
from procova_core.files.readers.labelled import SAS_TRANSPORT, read_labelled
from procova_core.files.readers.members import record_member
from procova_core.files.wording import rows_phrase

_RECORD = 80
_KIND = "a SAS transport file"


class _TransportVariable(NamedTuple):
    name: str
    is_text: bool
    width: int


def read_transport(content: bytes, options: ReadOptions) -> Parsed:
    starts = _headers(content, b"MEMB(ER|V8)")
    whole = len(content) - len(content) % _RECORD
    if not starts or content[whole:].strip(b"\0"):
        raise limits.damaged(_KIND)
    ends = [*starts[1:], whole]
    members = {_name(content, at): content[at:end] for at, end in zip(starts, ends, strict=True)}
    if len(members) < len(starts):
        raise limits.damaged(_KIND)
    if options.sheet is None or len(members) == 1:
        chosen = max(members, key=lambda name: len(members[name]))
    else:
        chosen = find_sheet(options.sheet, list(members))
    parsed = _read_member(content[: starts[0]], members[chosen], options)
    if len(members) == 1:
        return parsed
    columns = {name: [each.name for each in _variables(part)] for name, part in members.items()}
    return record_member(parsed, chosen, columns, options)


def _headers(content: bytes, name: bytes) -> list[int]:
    found = re.finditer(rb"HEADER RECORD\*{7}" + name + rb" *HEADER RECORD!{7}", content)
    return [header.start() for header in found if header.start() % _RECORD == 0]


def _header(member: bytes, name: bytes) -> int:
    if not (starts := _headers(member, name)):
        raise limits.damaged(_KIND)
    return starts[0]


def _whole_number(digits: bytes) -> int:
    if not digits.strip().isdigit():
        raise limits.damaged(_KIND)
    return int(digits)


def _name(content: bytes, start: int) -> str:
    width = 32 if b"MEMBV8" in content[start : start + _RECORD] else 8
    at = start + 2 * _RECORD + 8
    return content[at : at + width].decode("latin-1").strip()


def _variables(member: bytes) -> list[_TransportVariable]:
    start = _header(member, b"NAM(ESTR|STV8)")
    size, count = _whole_number(member[74:78]), _whole_number(member[start + 48 : start + 58])
    limits.check_shape(0, count)
    if size < 16 or start + _RECORD + size * count > len(member):
        raise limits.damaged(_KIND)
    entries = (member[at : at + 16] for at in start + _RECORD + size * np.arange(count))
    return [
        _TransportVariable(entry[8:].decode("latin-1"), entry[1] == 2, int.from_bytes(entry[4:6]))
        for entry in entries
    ]


def _read_member(library_header: bytes, member: bytes, options: ReadOptions) -> Parsed:
    variables = _variables(member)
    start = _header(member, b"OBS(V8)?") + _RECORD
    body, row_size = member[start:], sum(variable.width for variable in variables)
    if not row_size or not all(variable.width for variable in variables):
        raise limits.damaged(_KIND)
    n_rows, n_zero = _count_rows(body, variables)
    notes, cautions = [], []
    if n_zero and any(variable.is_text for variable in variables):  # real text is never zeros
        notes.append("The zero bytes that pad the end of the file were skipped.")
    elif n_zero:
        kept = _zeros_are_usual(body[: n_rows * row_size], variables)
        cautions.append(_zeros_caution(n_rows, n_zero, kept, len(body) - n_rows * row_size))
        n_rows += n_zero * kept
    limits.check_shape(n_rows, len(variables))
    rows = body[: n_rows * row_size]
    padded = library_header + member[:start] + rows + b" " * (-len(rows) % _RECORD)
    parsed = read_labelled(SAS_TRANSPORT, padded, options)
    parsed.notes += notes
    parsed.cautions += cautions
    return parsed


def _count_rows(body: bytes, variables: list[_TransportVariable]) -> tuple[int, int]:
    """How many rows are certain, and how many more the zero bytes at the very end would fill.

    The standard pads with blanks, but some programs pad with the bytes that also spell 0.
    """
    empty_row = b"".join((b" " if each.is_text else b"\0") * each.width for each in variables)
    size = len(empty_row)
    n_rows = -(-len(body.rstrip(b" \0")) // size)
    if n_rows * size > len(body):
        raise limits.damaged(_KIND)
    zeros_start = len(body.rstrip(b"\0"))
    empty = (empty_row, bytes(size)) if b"\0" in empty_row else ()
    while n_rows * size < zeros_start and body.startswith(empty, n_rows * size):
        n_rows += 1
    return n_rows, len(body) // size - n_rows if n_rows * size >= zeros_start else 0


def _zeros_are_usual(rows: bytes, variables: list[_TransportVariable]) -> bool:
    """Whether every column holds a 0 in some row, so that a patient could have nothing else."""
    edges = np.cumsum([variable.width for variable in variables])
    grid = np.frombuffer(rows, np.uint8).reshape(-1, edges[-1])
    return all(not column.any(axis=1).all() for column in np.hsplit(grid, edges[:-1]))


def _zeros_caution(n_rows: int, n_zero: int, kept: bool, n_bytes: int) -> Caution:
    fate = (
        "They were kept as patients, since every column has a 0 elsewhere too."
        if kept
        else "They were skipped as padding, since some column has no 0 elsewhere."
    )
    rows = rows_phrase(np.arange(n_rows + 1, n_rows + n_zero + 1))
    text = (
        f"The file ends in zero bytes, which are either padding or {rows} with 0 in every "
        f"column. {fate} Check that the table has {n_rows + n_zero * kept:,} rows, or else "
        "export it as CSV."
    )
    # Padding by the standard is shorter than a record, and a lone row of zeros is believable.
    return Caution(text, grave=kept or n_zero == 1 or n_bytes >= _RECORD)
