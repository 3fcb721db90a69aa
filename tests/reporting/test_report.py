import io
import re
import subprocess
import sys

import docx
import openpyxl
import pytest

from procova_core import InputError, evaluate, report, verdict
from procova_core.descriptions.chart import Chart, Line
from procova_core.descriptions.document import Figure
from procova_core.plan.examples import example
from procova_core.reporting.charts.static import to_png, to_svg
from procova_core.reporting.formats import FORMATS
from procova_core.reporting.planning_report import planning_document
from procova_core.reporting.script import python_script
from tests.reporting.exports import pdf_pages, text_of
from tests.reporting.render.samples import AWKWARD
from tests.samples import ROOT, reference_plan


@pytest.fixture(scope="module")
def promised(full_plan):
    fine, judged = evaluate(full_plan.replace(simulation={"precision": "fine"})), verdict(full_plan)
    rates = [fine.new_study.power, fine.worst_power.power, fine.worst_case_any_shift.type1_error]
    needed = f"needs {judged.savings.baseline} patients"
    return [*(f" {rate:.1%}" for rate in rates), judged.message, needed]


@pytest.mark.parametrize("ending", FORMATS)
def test_every_format_keeps_names_as_typed_and_agrees_with_evaluate(
    ending, planning_reports, promised
):
    export = planning_reports[ending]
    text = text_of(export.content, ending)
    assert export.warnings == ()
    assert [words for words in [AWKWARD, *promised] if words not in text] == []


@pytest.mark.parametrize("reports", ["planning_reports", "analysis_reports"])
def test_no_name_becomes_markup_or_a_formula_and_nothing_is_fetched(reports, request):
    exports = request.getfixturevalue(reports)
    page = exports[".html"].content.decode()
    assert "<b>#x" not in page
    assert not re.search(r"<(script|link|img)[^>]*(src|href)=.https?:", page)
    book = openpyxl.load_workbook(io.BytesIO(exports[".xlsx"].content))
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)


def test_no_chart_stands_twice_and_the_appendices_come_last(full_plan):
    document = planning_document(full_plan)
    blocks = [block for section in document.sections for block in section.blocks]
    axes = [(b.chart.x.label, b.chart.y.label) for b in blocks if isinstance(b, Figure)]
    # Each scenario's curve is on the axes of the plan's own.
    assert len(axes) - len(set(axes)) == 1
    appendices = [section.appendix for section in document.sections]
    assert appendices == sorted(appendices)
    assert document.sections[appendices.index(True)].title == "Analysis plan"


@pytest.mark.parametrize("name", ["full", "over its cap", "PROCOVA"])
def test_the_first_page_is_short_and_the_body_has_at_most_eight(name, planning_reports, tmp_path):
    content = planning_reports[".pdf"].content
    if name != "full":
        blocks = {"design": {"analysis": "procova"}} if name == "PROCOVA" else {}
        plan = reference_plan(
            targets={"shift_range": 4}, report={"sections": ["summary"]}, **blocks
        )
        report(plan, tmp_path / "r.pdf")
        content = (tmp_path / "r.pdf").read_bytes()
    first, *rest = pdf_pages(content)
    assert len(re.findall(r"\S*[^\W_]\S*", first)) <= 200
    assert "A false success has a chance of" in first and "Approved by" in first
    assert name != "over its cap" or "✕" in first
    assert name != "full" or any("Estimand" in page for page in rest[1:8])


def test_the_protocols_text_stands_alone_with_every_finding_against_the_design(tmp_path):
    plan = reference_plan(targets={"shift_range": 4})
    report(plan, tmp_path / "p.docx", protocol=True)
    text = text_of((tmp_path / "p.docx").read_bytes(), ".docx")
    against = [r.message for r in verdict(plan).reasons if r.level in ("doubtful", "fails")]
    assert len(against) > 1 and [message for message in against if message not in text] == []
    assert "will randomise 100" in text and "Estimand" in text and "Stress tests" not in text
    with pytest.raises(InputError, match="no slides"):
        report(plan, tmp_path / "p.pptx", protocol=True)


def test_each_sheet_is_named_and_indexed(planning_reports):
    book = openpyxl.load_workbook(io.BytesIO(planning_reports[".xlsx"].content))
    links = [row[0] for row in book["Index"].iter_rows() if row[0].hyperlink]
    assert [cell.value for cell in links] == book.sheetnames[1:]
    assert all(cell.value.replace("'", "''") in cell.hyperlink.location for cell in links)
    assert {"Design priors", "Each study's own fit"} <= {
        n.partition(" ")[2] for n in book.sheetnames
    }


def test_words_contents_have_page_numbers_and_its_formulas_can_be_edited(planning_reports):
    file = docx.Document(io.BytesIO(planning_reports[".docx"].content))
    entries = [p.text.split("\t") for p in file.paragraphs if p.style.name == "toc 1"]
    titles = [p.text for p in file.paragraphs if p.style.name == "Heading 1"]
    assert [entry.partition("\u2002")[2] for entry, _ in entries] == titles
    pages = [int(page) for _, page in entries]
    assert pages == sorted(pages) and pages[0] == 1 and pages[-1] > 12
    assert file.element.xml.count("PAGEREF") == len(titles)
    assert file.settings.element.xpath("w:updateFields") and "<m:f>" in file.element.xml


def test_a_character_that_cannot_be_drawn_gets_a_warning(tmp_path):
    plan = reference_plan(report={"title": "x\U0010fffd", "sections": ["references"]})
    assert "U+10FFFD" in report(plan, tmp_path / "r.pdf").warnings[-1]
    chart = Chart("x\U0010fffd", layers=[Line("", [0, 1], [0, 1])])
    assert "U+10FFFD" in to_svg(chart).warnings[0]
    assert to_png(chart).content.startswith(b"\x89PNG")


def test_a_failed_export_leaves_the_file_as_it_was(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left")

    plan, path = reference_plan(report={"sections": ["references"]}), tmp_path / "r.html"
    path.write_text("earlier")
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        report(plan, path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]
    with pytest.raises(InputError, match=r"\.pdf"):
        report(plan, tmp_path / "r.txt")


def test_the_exported_script_repeats_the_results(tmp_path, monkeypatch):
    # Otherwise the script imports whichever copy of the package is installed.
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    plan = example("opt")[0].replace(report={"title": '"""{x}'})
    (tmp_path / "repeat.py").write_text(python_script(plan), "utf-8")
    command = [sys.executable, "-X", "utf8", "repeat.py"]
    printed = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout.decode()
    assert str(evaluate(plan)) in printed.replace("\r", "")
