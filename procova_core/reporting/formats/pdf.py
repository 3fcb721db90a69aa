"""The report as PDF, set by Typst. Text reaches the template as JSON, never as markup."""

import json
from dataclasses import asdict
from functools import lru_cache
from importlib.resources import files
from typing import Any

import typst

from procova_core.descriptions import palette
from procova_core.descriptions.document import (
    Block,
    Callout,
    Document,
    Equation,
    Figure,
    Headlines,
    Table,
)
from procova_core.reporting.charts.fonts import drawable
from procova_core.reporting.charts.static import PAGE, to_svg
from procova_core.reporting.formats.columns import fit_columns
from procova_core.reporting.formats.formulas import to_plain, to_typst
from procova_core.reporting.formats.rendered import Rendered


def render(document: Document) -> Rendered:
    document, fonts, warnings = drawable(document)
    content = {
        "title": document.title,
        "subtitle": document.subtitle,
        "author": document.author,
        "byline": document.byline,
        "fonts": [font.family for font in fonts],
        "width": PAGE.width,
        "colours": {
            "ink": palette.INK,
            "muted": palette.MUTED,
            "hairline": palette.HAIRLINE,
            "accent": palette.ACCENT,
            "panel": palette.PANEL,
        },
        "sections": [
            {
                "title": section.title,
                "appendix": section.appendix,
                "blocks": [_block(block) for block in section.blocks],
            }
            for section in document.sections
        ],
    }
    pdf = typst.compile(
        files(__package__).joinpath("report.typ").read_bytes(),
        font_paths=_fonts(frozenset(str(font.path.parent) for font in fonts)),
        sys_inputs={"document": json.dumps(content)},
    )
    return Rendered(pdf, warnings)


@lru_cache(maxsize=4)
def _fonts(folders: frozenset[str]) -> typst.Fonts:
    return typst.Fonts(include_system_fonts=False, font_paths=sorted(folders))


def _block(block: Block) -> dict[str, Any]:
    kind = {"kind": type(block).__name__}
    match block:
        case Table():
            columns = fit_columns(block, PAGE.width, 9.5)
            return kind | {
                "caption": block.caption,
                "columns": block.columns,
                "rows": block.text_rows,
                "numeric": block.numeric,
                "note": block.note,
                **columns._asdict(),
            }
        case Figure():
            svg = to_svg(block.chart, show_title=False).content.decode()
            return kind | {"svg": svg, "alt": block.chart.alt_text, "caption": block.legend}
        case Headlines():
            items = [[item.label, item.text, item.remark] for item in block.items]
            return kind | {"items": items, "per_row": block.per_row}
        case Equation():
            return kind | {"source": to_typst(block), "alt": to_plain(block)}
        case Callout():
            return (
                kind | asdict(block) | {"label": block.label} | palette.TINTS[block.kind]._asdict()
            )
    return kind | asdict(block)
