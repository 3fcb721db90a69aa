"""`report`: the planning report, as a file."""

import os
from dataclasses import dataclass
from pathlib import Path

from procova_core.api.result import Result
from procova_core.base import Progress, no_progress
from procova_core.planning.plan import Plan
from procova_core.reporting.document import Block, Callout, Paragraph
from procova_core.reporting.planning_report import planning_document
from procova_core.reporting.render import format_ending, write


@dataclass(frozen=True)
class Report(Result):
    """A report that was written."""

    file: str
    warnings: tuple[str, ...]


def report(plan: Plan, path: str | os.PathLike[str], *, progress: Progress = no_progress) -> Report:
    """Write a .pdf, .docx, .html, .pptx or .xlsx, by the ending, at fine precision."""
    document = planning_document(plan, format_ending(Path(path).suffix), progress=progress)
    warnings = (*plan.flags, *write(document, path))
    blocks: list[Block] = [
        Paragraph(f"Wrote {path}."),
        *(Callout(text, warning=True) for text in warnings),
    ]
    return Report(os.fspath(path), warnings, _blocks=blocks)
