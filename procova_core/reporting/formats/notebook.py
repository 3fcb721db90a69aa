"""Blocks as a piece of HTML, which takes its style from the notebook that shows it."""

from collections.abc import Iterable

from markupsafe import Markup

from procova_core.descriptions.document import (
    Block,
    Bullets,
    Callout,
    Code,
    Figure,
    Heading,
    Headlines,
    Table,
)

# Without these classes, a notebook would typeset whatever stands between two dollar signs.
_FRAME = Markup('<div class="tex2jax_ignore mathjax_ignore">{}</div>')


def to_html(blocks: Iterable[Block]) -> str:
    """Figures are left out."""
    return str(_FRAME.format(_joined(_block(b) for b in blocks if not isinstance(b, Figure))))


def _joined(parts: Iterable[Markup]) -> Markup:
    return Markup("").join(parts)


def _tag(name: str, content: str, style: str = "") -> Markup:
    opening = Markup(f'<{name} style="{style}">' if style else f"<{name}>")
    return opening + content + Markup(f"</{name}>")


def _block(block: Block) -> Markup:
    match block:
        case Table():
            return _table(block)
        case Headlines():
            rows = [
                _row("td", (i.label, i.text, i.remark), (False, True, False)) for i in block.items
            ]
            return _tag("table", _joined(rows), "margin: 1em 0")
        case Bullets():
            return _tag("ul", _joined(_tag("li", item) for item in block.items))
        case Callout():
            return _tag("blockquote", _tag("b", f"{block.label}. ") + block.text)
        case Heading():
            return _tag("h4", block.text)
        case Code():
            return _tag("pre", block.text)
    return _tag("p", getattr(block, "text", ""))


def _row(tag: str, cells: Iterable[str], flush_right: Iterable[bool]) -> Markup:
    sides = ("text-align: right" if right else "text-align: left" for right in flush_right)
    return _tag(
        "tr", _joined(_tag(tag, cell, side) for cell, side in zip(cells, sides, strict=True))
    )


def _table(table: Table) -> Markup:
    caption = _tag("caption", _tag("b", table.caption), "caption-side: top; text-align: left")
    head = _tag("thead", _row("th", table.columns, table.numeric))
    body = _tag("tbody", _joined(_row("td", row, table.numeric) for row in table.text_rows))
    note = _tag("p", _tag("small", table.note)) if table.note else ""
    return _tag("table", caption + head + body, "margin: 1em 0 0") + note
