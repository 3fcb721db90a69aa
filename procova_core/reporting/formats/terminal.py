"""Blocks as plain text, for a terminal."""

import textwrap
from collections.abc import Iterable

from procova_core.core.code_pages import readable
from procova_core.descriptions.document import (
    Block,
    Bullets,
    Callout,
    Code,
    Figure,
    Headlines,
    Table,
)

_WIDTH = 100


def to_text(blocks: Iterable[Block]) -> str:
    """Figures are left out. What standard output cannot encode is spelt out."""
    text = "\n\n".join(_block(block) for block in blocks if not isinstance(block, Figure))
    # A user's text must not steer the terminal.
    return readable("".join(c if c.isprintable() or c == "\n" else " " for c in text))


def _block(block: Block) -> str:
    match block:
        case Table():
            return _table(block)
        case Headlines():
            rows = [map(readable, (item.label, item.text, item.remark)) for item in block.items]
            return "\n".join(_aligned(rows, [False, True, False]))
        case Bullets():
            return "\n".join(_wrapped(f"- {item}", indent="  ") for item in block.items)
        case Callout():
            return _wrapped(f"{block.label}: {block.text}", indent="  ")
        case Code():
            return block.text
    return _wrapped(getattr(block, "text", ""))


def _wrapped(text: str, indent: str = "") -> str:
    return textwrap.fill(readable(text), _WIDTH, subsequent_indent=indent, break_long_words=False)


def _table(table: Table) -> str:
    rows = [list(map(readable, row)) for row in table.text_rows]
    widths = [max([8, *(len(row[i]) for row in rows)]) for i in range(len(table.columns))]
    titles = [
        textwrap.wrap(readable(title), width, break_long_words=False)
        for title, width in zip(table.columns, widths, strict=True)
    ]
    depth = max(map(len, titles))
    header = list(zip(*([""] * (depth - len(lines)) + lines for lines in titles), strict=True))
    lines = _aligned([*header, *rows], table.numeric)
    lines.insert(depth, "-" * max(map(len, lines)))
    return "\n".join(filter(None, [table.caption, *lines, _wrapped(table.note)]))


def _aligned(rows: Iterable[Iterable[str]], flush_right: list[bool]) -> list[str]:
    columns = []
    for cells, right in zip(zip(*rows, strict=True), flush_right, strict=True):
        width = max(map(len, cells))
        columns.append([cell.rjust(width) if right else cell.ljust(width) for cell in cells])
    return ["  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]
