"""What a reader can get out of an exported file."""

import base64
import html
import io
import json
import re
import zipfile
from contextlib import contextmanager
from functools import cache
from unittest import mock

import docx
import numpy as np
import openpyxl
import pptx
import pypdf
from matplotlib.figure import Figure
from plotly.offline import get_plotlyjs

PLOTLY_SCRIPT = get_plotlyjs()


@cache
def pdf_pages(content):
    return tuple(page.extract_text() for page in pypdf.PdfReader(io.BytesIO(content)).pages)


def text_of(content, ending):
    """The words that a reader sees, with single spaces between them."""
    file = io.BytesIO(content)
    if ending == ".pdf":
        parts = pdf_pages(content)
    elif ending == ".docx":
        parts = [paragraph.text for paragraph in docx.Document(file).element.xpath("//w:p")]
    elif ending == ".pptx":
        shapes = [shape for slide in pptx.Presentation(file).slides for shape in slide.shapes]
        parts = [shape.text_frame.text for shape in shapes if shape.has_text_frame]
    elif ending == ".xlsx":
        cells = [cell for sheet in openpyxl.load_workbook(file) for row in sheet for cell in row]
        parts = [
            f"{cell.value:.1%}" if "%" in cell.number_format else str(cell.value)
            for cell in cells
            if cell.value is not None
        ]
    else:
        body = content.decode().partition("<body>")[2].partition("</main>")[0]
        parts = map(html.unescape, re.split("<script.*?</script>|<[^>]*>", body))
    return " ".join(" ".join(parts).split())


def chart_specs(page):
    """The Plotly figures of an HTML page, as JSON text."""
    return re.findall('<script type="application/json">(.*?)</script>', page, re.DOTALL)


def stored_text(content):
    """All that the file holds, seen or not: every part, embedded file and array, as text."""
    if content.startswith(b"%PDF"):
        reader = pypdf.PdfReader(io.BytesIO(content))
        attached = [file for files in reader.attachments.values() for file in files]
        return "\n".join([*pdf_pages(content), str(reader.metadata), *map(stored_text, attached)])
    if content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return "\n".join(stored_text(archive.read(name)) for name in archive.namelist())
    if content.startswith((b"\x89PNG", b"\xff\xd8")):
        return ""  # Compressed pixels: `watching_pictures` sees what they show.
    # Plotly's own script is most of a page, and is the same in every report.
    text = content.decode(errors="ignore").replace(PLOTLY_SCRIPT, "")
    decoded = [str(json.loads(spec, object_hook=_typed_array)) for spec in chart_specs(text)]
    return "\n".join([text, *decoded])


def _typed_array(entry):
    if "bdata" not in entry:
        return entry
    return np.frombuffer(base64.b64decode(entry["bdata"]), entry["dtype"]).tolist()


@contextmanager
def watching_pictures():
    """Collect the values and words of each picture as it is drawn: a reader can measure them."""
    drawn, draw = [], Figure.draw

    def watched(figure, renderer):
        drawn.extend(text.get_text() for text in figure.texts)
        for axes in figure.axes:
            drawn.extend(text.get_text() for text in axes.texts)
            shapes = [line.get_xydata() for line in axes.lines]
            shapes += [patch.get_bbox().get_points() for patch in axes.patches]
            for marks in axes.collections:
                shapes += [marks.get_offsets(), *(path.vertices for path in marks.get_paths())]
            drawn.extend(str(shape.tolist()) for shape in shapes)
        return draw(figure, renderer)

    with mock.patch.object(Figure, "draw", watched):
        yield drawn
