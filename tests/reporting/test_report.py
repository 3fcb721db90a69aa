import html
import io
import re
import subprocess
import sys

import docx
import openpyxl
import pptx
import pypdf
import pytest

from procova_core import InputError, evaluate, report, verdict
from procova_core.plan.examples import example
from procova_core.reporting import render as renderers
from procova_core.reporting.chart import Chart, Line
from procova_core.reporting.planning_report import planning_document
from procova_core.reporting.render import FORMATS, render
from procova_core.reporting.render.static import to_png, to_svg
from procova_core.reporting.script import python_script
from tests.samples import reference_plan

AWKWARD = "=1+1 <b>#x*</b> & $y$"


def text_of(content, ending):
    file = io.BytesIO(content)
    if ending == ".pdf":
        return " ".join(page.extract_text() for page in pypdf.PdfReader(file).pages)
    if ending == ".docx":
        word = docx.Document(file)
        cells = [cell for table in word.tables for row in table.rows for cell in row.cells]
        return " ".join(part.text for part in [*word.paragraphs, *cells])
    if ending == ".pptx":
        shapes = [shape for slide in pptx.Presentation(file).slides for shape in slide.shapes]
        return " ".join(shape.text_frame.text for shape in shapes if shape.has_text_frame)
    if ending == ".xlsx":
        cells = [c for sheet in openpyxl.load_workbook(file) for row in sheet for c in row]
        assert not any(cell.data_type == "f" for cell in cells)
        return " ".join(
            f"{c.value:.1%}" if "%" in c.number_format else str(c.value) for c in cells if c.value
        )
    page = content.decode()
    assert "<b>#x" not in page
    assert not re.search(r"<(script|link|img)[^>]*(src|href)=.https?:", page)
    return html.unescape(page)


def test_every_format_keeps_names_as_typed_agrees_with_evaluate_and_holds_no_row():
    plan = example("opt")[0].replace(
        report={"title": AWKWARD, "outcome_name": AWKWARD, "notes": "Zoë, Ωμέγα"}
    )
    plan = plan.replace(scenarios=[plan.replace(prior={"gamma": 30}).as_scenario(AWKWARD)])
    fine = evaluate(plan.replace(simulation={"precision": "fine"}))
    rows, judged = plan.history.rows, verdict(plan)
    for ending in FORMATS:
        document = planning_document(plan, ending)
        content, warnings = render(document, ending)
        text = " ".join(text_of(content, ending).split())
        assert warnings == ()
        assert AWKWARD in text, ending
        for rate in (
            fine.new_study.power,
            fine.worst_power.power,
            fine.worst_case_any_shift.type1_error,
        ):
            assert f"{rate:.1%}" in text, ending
        assert judged.message in text, ending
        assert f"needs {judged.savings.procova.enrolled_total} patients" in text, ending
        assert "100034" not in text or ending == ".html"
        layers = [
            layer
            for s in document.sections
            for b in s.blocks
            if hasattr(b, "chart")
            for layer in b.chart.layers
        ]
        assert not {y for layer in layers for y in getattr(layer, "y", ())} >= set(rows.outcome[:3])


def test_the_analysis_plan_holds_the_prior_in_force():
    plan = reference_plan(prior={"gamma": 3, "nu0": 2}, report={"sections": ["analysis_plan"]})
    paragraph, table = planning_document(plan).sections[0].blocks
    values = {name: [float(cell) for cell in cells] for name, *cells in table.rows}
    assert values["Variance of β₀, over σ²"] == pytest.approx([3 / 300, 100])
    assert values["Degrees of freedom of σ²"] == [298, 2]
    assert values["Scale of σ²"] == pytest.approx([42.04486908869345] * 2, rel=1e-9)
    assert "above 0 exceeds 97.5%" in paragraph.text


def test_a_character_that_cannot_be_drawn_gets_a_warning(tmp_path):
    plan = reference_plan(report={"title": "x\U0010fffd", "sections": ["references"]})
    assert report(plan, tmp_path / "r.pdf").warnings
    chart = Chart("x\U0010fffd", layers=[Line("", [0, 1], [0, 1])])
    assert to_svg(chart).warnings
    assert to_png(chart).content.startswith(b"\x89PNG")


def test_a_failed_export_leaves_the_file_as_it_was(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left")

    plan, path = reference_plan(report={"sections": ["references"]}), tmp_path / "r.html"
    path.write_text("earlier")
    monkeypatch.setattr(renderers.os, "fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        report(plan, path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]
    with pytest.raises(InputError, match=r"\.pdf"):
        report(plan, tmp_path / "r.txt")


def test_the_exported_script_repeats_the_results(tmp_path):
    plan = example("opt")[0].replace(report={"title": '"""{x}'})
    (tmp_path / "repeat.py").write_text(python_script(plan), "utf-8")
    command = [sys.executable, "-X", "utf8", "repeat.py"]
    printed = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout.decode()
    assert str(evaluate(plan)) in printed.replace("\r", "")
