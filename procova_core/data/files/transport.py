"""SAS transport files, versions 5 and 8.

They state no count of rows and may hold several data sets. The library checks neither, so the
headers are inspected here.
"""

import re

import pyreadstat

from procova_core.data.files import limits
from procova_core.data.files.labelled import read_labelled
from procova_core.data.files.options import ReadOptions
from procova_core.data.files.parsed import Parsed, find_sheet, record_sheet

_RECORD = 80
_KIND = "a SAS transport file"


def read_transport(content: bytes, options: ReadOptions) -> Parsed:
    starts = _headers(content, b"MEMB(ER|V8)")
    if not starts or len(content) % _RECORD:
        raise limits.damaged(_KIND)
    ends = [*starts[1:], len(content)]
    members = {_name(content, start): (start, end) for start, end in zip(starts, ends, strict=True)}
    if len(members) < len(starts):
        raise limits.damaged(_KIND)
    if options.sheet is None or len(members) == 1:
        chosen = max(members, key=lambda name: members[name][1] - members[name][0])
    else:
        chosen = find_sheet(options.sheet, list(members))
    member = content[slice(*members[chosen])]
    _check_whole_rows(member)
    parsed = read_labelled(pyreadstat.read_xport, content[: starts[0]] + member, options)
    return record_sheet(parsed, chosen, list(members)) if len(members) > 1 else parsed


def _headers(content: bytes, name: bytes) -> list[int]:
    found = re.finditer(rb"HEADER RECORD\*{7}" + name + rb" *HEADER RECORD!{7}", content)
    return [header.start() for header in found if header.start() % _RECORD == 0]


def _name(content: bytes, start: int) -> str:
    width = 32 if b"MEMBV8" in content[start : start + _RECORD] else 8
    at = start + 2 * _RECORD + 8
    return content[at : at + width].decode("latin-1").strip()


def _check_whole_rows(member: bytes) -> None:
    """After the last whole row there may be only the blanks that fill the last record."""
    entry_size = int(member[74:78])
    variables = _headers(member, b"NAM(ESTR|STV8)")[0]
    count = int(member[variables + 48 : variables + 58])
    limits.check_shape(0, count)
    entries = (variables + _RECORD + position * entry_size for position in range(count))
    row_size = sum(int.from_bytes(member[at + 4 : at + 6], "big") for at in entries)
    data = _headers(member, b"OBS(V8)?")[0] + _RECORD
    n_rows, spare = divmod(len(member) - data, row_size)
    if member[len(member) - spare :].strip(b" \0"):
        raise limits.damaged(_KIND)
    limits.check_shape(n_rows - _RECORD // row_size, count)  # less what may be only blanks
