"""`report`: the planning report, as a file."""

import os
from dataclasses import dataclass
from pathlib import Path

from procova_core.api.result import Result
from procova_core.core.base import Progress, no_progress, part_of
from procova_core.core.progress import with_repeated_progress
from procova_core.core.saving import check_target
from procova_core.descriptions.document import Block, Paragraph, warning_callouts
from procova_core.plan.alerts import lasting_warnings
from procova_core.plan.plan import Plan
from procova_core.reporting.formats import format_ending, write
from procova_core.reporting.planning_report import planning_document, protocol_document


@dataclass(frozen=True, repr=False)
class Report(Result):
    """A report that was written.

    Attributes:
        file: Its path, as it was given.
        warnings: What needs attention in the plan, the data and the report's characters.

    Examples:
        >>> plan = procova.example("simulated")
        >>> short = plan.replace(report={"sections": ["history", "model"]})
        >>> procova.report(short, "plan.html").file
        'plan.html'
    """

    file: str
    warnings: tuple[str, ...]


@with_repeated_progress
def report(
    plan: Plan,
    path: str | os.PathLike[str],
    *,
    protocol: bool = False,
    progress: Progress = no_progress,
) -> Report:
    """Write the planning report, at fine precision.

    Args:
        plan: From `load_plan` or `example`.
        path: Its ending chooses the format: .pdf, .docx, .html, .xlsx, or .pptx for the Present
            story.
        protocol: Whether to write the protocol's text alone: the sample-size paragraph and the
            analysis plan.
        progress: Told the share of the work that is done, and the step under way.

    Returns:
        Where it was written, and its warnings.

    Raises:
        InputError: If the ending is another, or the file cannot be written or would replace the
            plan or its data.

    Examples:
        >>> plan = procova.example("simulated")
        >>> short = plan.replace(report={"sections": ["history", "model"]})
        >>> print(procova.report(short, "plan.html"))
        Wrote plan.html.
    """
    check_target(path, plan.inputs)
    ending = format_ending(Path(path).suffix)
    document = (protocol_document if protocol else planning_document)(
        plan, ending, progress=part_of(progress, 0, 0.9)
    )
    progress(0.9, "Laying out the pages")
    warnings = (*lasting_warnings(plan), *write(document, path, plan.inputs))
    blocks: list[Block] = [
        Paragraph(f"Wrote {path}."),
        *warning_callouts(warnings),
    ]
    return Report(os.fspath(path), warnings, _blocks=blocks)
