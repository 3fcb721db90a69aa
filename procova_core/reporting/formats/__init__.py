"""One renderer for each format. Each is imported when first used, since some are slow to load."""

import importlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from procova_core.core.base import Progress, part_of
from procova_core.core.errors import InputError
from procova_core.core.saving import Inputs, write_whole
from procova_core.descriptions.document import Document
from procova_core.reporting.charts.text import without_controls
from procova_core.reporting.formats.rendered import Rendered

__all__ = ["FORMATS", "Rendered", "ReportFormat", "format_ending", "made", "render", "write"]


class ReportFormat(NamedTuple):
    name: str
    mime: str


_OFFICE = "application/vnd.openxmlformats-officedocument"
FORMATS = {
    ".pdf": ReportFormat("PDF", "application/pdf"),
    ".docx": ReportFormat("Word", f"{_OFFICE}.wordprocessingml.document"),
    ".html": ReportFormat("HTML", "text/html"),
    ".pptx": ReportFormat("PowerPoint", f"{_OFFICE}.presentationml.presentation"),
    ".xlsx": ReportFormat("Excel", f"{_OFFICE}.spreadsheetml.sheet"),
}
"""The formats by file ending. Each is made by `render` in the module that has its name."""


def format_ending(ending: str) -> str:
    """The key of `FORMATS` for an ending in any letter case, with or without its dot."""
    key = "." + ending.lower().removeprefix(".")
    if key not in FORMATS:
        cause = f'A report cannot be a "{ending}" file' if ending else "The file name has no ending"
        raise InputError(f"{cause}.", f"End the name with one of: {', '.join(FORMATS)}.")
    return key


def render(document: Document, ending: str) -> Rendered:
    """The document as the bytes of a file with this ending."""
    module = FORMATS[format_ending(ending)].name.lower()
    document, warnings = without_controls(document)
    result = importlib.import_module(f"{__name__}.{module}").render(document)
    return Rendered(result.content, tuple(dict.fromkeys(warnings + result.warnings)))


def made(build: Callable[..., Document], ending: str, *, progress: Progress) -> Rendered:
    """`build` gives the document for an ending."""
    document = build(ending, progress=part_of(progress, 0, 0.9))
    progress(0.9, "Laying out the pages")
    return render(document, ending)


def write(document: Document, path: str | os.PathLike[str], inputs: Inputs) -> tuple[str, ...]:
    """Save in the format of the path's ending, and return the warnings.

    A failure leaves an existing file as it was.
    """
    content, warnings = render(document, Path(path).suffix)
    write_whole(path, content, inputs)
    return warnings
