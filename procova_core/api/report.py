"""`report`: the planning report, as a file."""

import os
from dataclasses import dataclass
from pathlib import Path

from procova_core.api.result import Result
from procova_core.base import Progress, no_progress, part_of
from procova_core.plan.alerts import lasting_warnings
from procova_core.plan.plan import Plan
from procova_core.pulse import with_pulse
from procova_core.reporting.document import Block, Paragraph, warning_callouts
from procova_core.reporting.planning_report import planning_document
from procova_core.reporting.render import format_ending, write
from procova_core.saving import check_target


@dataclass(frozen=True)
class Report(Result):
    """A report that was written."""

    file: str
    warnings: tuple[str, ...]


@with_pulse
def report(plan: Plan, path: str | os.PathLike[str], *, progress: Progress = no_progress) -> Report:
    """Write a .pdf, .docx, .html, .pptx or .xlsx, by the ending, at fine precision."""
    check_target(path, plan.inputs)
    ending = format_ending(Path(path).suffix)
    document = planning_document(plan, ending, progress=part_of(progress, 0, 0.9))
    progress(0.9, "Laying out the pages")
    warnings = (*lasting_warnings(plan), *write(document, path, plan.inputs))
    blocks: list[Block] = [
        Paragraph(f"Wrote {path}."),
        *warning_callouts(warnings),
    ]
    return Report(os.fspath(path), warnings, _blocks=blocks)
