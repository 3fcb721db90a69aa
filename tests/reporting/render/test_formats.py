import io
import re
from functools import cache

import docx
import openpyxl
import pptx
import pytest

from procova_core.core.errors import InputError
from procova_core.descriptions.document import (
    Code,
    Document,
    Figure,
    Heading,
    Paragraph,
    Section,
    Slide,
    Table,
)
from procova_core.reporting.formats import FORMATS, render, write
from tests.reporting.exports import pdf_pages, text_of
from tests.reporting.render.samples import AWKWARD, SYMBOLS, charts, document


@cache
def sample(ending):
    content, warnings = render(document(AWKWARD), ending)
    assert warnings == ()
    return content


def tiny(text):
    blocks = [Paragraph(text), Table(text, [text], [[text]], text), Code(text)]
    return Document(text, text, text, sections=[Section(text, blocks)], slides=[Slide(text)])


@pytest.mark.parametrize("ending", FORMATS)
def test_names_appear_as_typed(ending):
    assert f"Planning a trial of {AWKWARD}" in text_of(sample(ending), ending)
    for text in ("<r>&</r>", "{=1+1}", "#panic() </script>", "a -- \"b\" 'c' ..."):
        assert text_of(render(tiny(text), ending).content, ending).count(text) >= 4


@pytest.mark.parametrize("ending", FORMATS)
def test_control_characters_are_replaced_with_a_warning(ending):
    content, (warning,) = render(tiny("a\x00b\ud800c"), ending)
    assert "U+0000, U+D800" in warning
    assert "a\ufffdb\ufffdc" in text_of(content, ending)


@pytest.mark.parametrize("ending", [".pdf", ".docx", ".pptx"])
def test_a_character_that_no_font_has_gets_one_warning(ending):
    chart = charts("\U0003fff0")["forest"]
    report = Document("", "", "", "", [Section("", [Figure(chart)] * 2)], [Slide("", (), chart)])
    (warning,) = render(report, ending).warnings
    assert "U+3FFF0" in warning


@pytest.mark.parametrize("ending", FORMATS)
def test_a_document_may_have_a_title_only(ending):
    assert "Alone" in text_of(render(Document("Alone"), ending).content, ending)


def test_pdf_has_a_one_page_summary_then_contents_and_repeated_headers():
    pages = pdf_pages(sample(".pdf"))
    assert "A second point" in pages[0]
    assert pages[1].startswith("Contents")
    assert all(f"Page {i} of {len(pages)}" in page for i, page in enumerate(pages, 1))
    assert sum("Coverage" in page for page in pages) >= 2
    assert all(symbol in pages[0] for symbol in SYMBOLS.split(", "))


def test_pdf_shrinks_a_summary_that_would_just_spill_over():
    summary = Section("Summary", [Paragraph(f"Line {i}") for i in range(42)])
    (page,) = pdf_pages(render(Document("Title", sections=[summary]), ".pdf").content)
    assert "Line 41" in page


def test_pdf_keeps_a_heading_with_its_table_and_the_table_whole():
    table = Table("Caption", ["Name"], [[f"Row {i}"] for i in range(8)])
    for filler in range(26, 42, 2):
        blocks = [*[Paragraph("Filler")] * filler, Heading("Results"), table]
        report = Document("Title", sections=[Section("One", []), Section("Two", blocks)])
        last = pdf_pages(render(report, ".pdf").content)[-1]
        assert all(part in last for part in ("Results", "Caption", "Row 0", "Row 7"))


def test_word_has_real_headings_captions_tables_and_alt_text():
    file = docx.Document(io.BytesIO(sample(".docx")))
    styled = [(p.style.name, p.text) for p in file.paragraphs]
    assert ("Heading 1", "Summary") in styled
    assert ("Heading 2", f"About {AWKWARD}") in styled
    assert ("Caption", "Table 8. Operating characteristics") in styled
    assert ("Caption", "Figure 4. Studies") in styled
    assert [cell.text for cell in file.tables[-1].rows[2].cells][:2] == ["−2.90", "1.3%"]
    assert len(file.element.xpath("//w:tblHeader")) == 8
    assert len(file.element.xpath("//wp:docPr[@descr != '']")) == 8
    used = set(file.element.xpath("//w:pStyle/@w:val | //w:tblStyle/@w:val"))
    assert used <= {style.style_id for style in file.styles}


def test_html_holds_its_charts_and_links_to_nothing_outside():
    page = sample(".html").decode().partition("</main>")[0]
    assert page.count('<script type="application/json">') == 8
    assert "default-src 'none'" in page
    assert all(link.startswith(("#", "data:")) for link in re.findall('(?:src|href)="(.*?)"', page))
    assert "<b>#x" not in page


def test_slides_are_wide_and_editable_with_true_values():
    deck = pptx.Presentation(io.BytesIO(sample(".pptx")))
    assert deck.slide_width * 9 == deck.slide_height * 16
    slides = list(deck.slides)[1:]
    assert [s.shapes.title.text for s in slides] == [s.message for s in document(AWKWARD).slides]
    native = {}
    for kind, slide in zip(charts(), slides, strict=False):
        ids = slide.element.xpath("//p:cNvPr/@id")
        assert len(ids) == len(set(ids))
        for shape in slide.shapes:
            assert 0 <= shape.left <= deck.slide_width - shape.width
            assert 0 <= shape.top <= deck.slide_height - shape.height
            if getattr(shape, "has_chart", False):
                native[kind] = shape.chart
    assert set(native) >= {"curve", "bars", "losses"}
    series = native["bars"].plots[0].series[1]
    assert (series.name, series.values) == (AWKWARD, (None, None, 0.84))
    sheet = openpyxl.load_workbook(io.BytesIO(native["bars"].part.chart_workbook.xlsx_part.blob))
    assert [cell.data_type for cell in (sheet.active["C1"], sheet.active["A2"])] == ["s", "s"]


def test_a_rule_on_a_slide_lies_at_its_value_on_the_native_axis():
    slide = Slide("Power", chart=charts()["bars"])
    deck = pptx.Presentation(io.BytesIO(render(Document("", slides=[slide]), ".pptx").content))
    shapes = list(deck.slides[1].shapes)
    frame = next(shape for shape in shapes if getattr(shape, "has_chart", False))
    rule = next(shape for shape in shapes if hasattr(shape, "begin_y"))
    left, width = map(float, frame.chart.element.xpath("//c:x/@val | //c:w/@val"))
    share = ((rule.begin_x - frame.left) / frame.width - left) / width
    assert frame.chart.value_axis.minimum_scale in (0, None)
    assert share * frame.chart.value_axis.maximum_scale == pytest.approx(0.8, abs=1e-4)


def test_excel_has_unrounded_numbers_an_index_and_no_formula():
    book = openpyxl.load_workbook(io.BytesIO(sample(".xlsx")))
    links = [row[0].hyperlink.location for row in book["Index"].rows if row[0].hyperlink]
    assert links == ["Text!A1", *(f"'{name}'!A1" for name in book.sheetnames[2:])]
    assert len(links) == 18
    assert ("Summary", "Warning") in [row[:2] for row in book["Text"].values]
    sheets = {sheet.title.partition(" ")[0]: sheet for sheet in book}
    cell = sheets["T8"]["B5"]
    assert (cell.value, cell.number_format) == (pytest.approx(1 / 77, rel=1e-14), "#,##0.0%")
    drawn = [row[2] for row in sheets["F1"].values if row[0] == "Bayesian PROCOVA"]
    assert drawn == pytest.approx(charts()["curve"].layers[1].y, rel=1e-14)
    assert not any(cell.data_type == "f" for sheet in book for row in sheet.rows for cell in row)


def test_write_goes_by_the_ending_and_leaves_no_other_file(tmp_path):
    assert write(tiny("Title"), tmp_path / "report.PDF", {}) == ()
    assert [path.read_bytes()[:4] for path in tmp_path.iterdir()] == [b"%PDF"]


@pytest.mark.parametrize(
    ("name", "message"),
    [("a.txt", r"\.pdf, \.docx"), ("a", "no ending"), ("absent/a.xlsx", "cannot be written")],
)
def test_write_explains_a_bad_path(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        write(tiny("Title"), tmp_path / name, {})


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "report.xlsx"
    path.write_text("old")

    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(InputError, match="No space left"):
        write(tiny("Title"), path, {})
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
