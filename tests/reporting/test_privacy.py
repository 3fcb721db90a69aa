"""No export holds a patient's row, and the search for one finds it wherever it is put."""

import io
import json
import re

import numpy as np
import plotly.graph_objects as go
import pptx
import pytest

from procova_core.descriptions.chart import Chart, Line, Points
from procova_core.descriptions.document import Document, Figure, Section, Slide, Table
from procova_core.reporting.formats import FORMATS, render
from tests.reporting.exports import stored_text, watching_pictures

IDENTIFIER = re.compile(r"PATIENT\d{4}")
LONG_NUMBER = re.compile(r"\d{6,}(?:\.\d+)?|\d\.\d+[eE]\+?\d+|\d{1,3}(?:,\d{3}){2,}(?!\d)")


def rounded_matches(values, written):
    """Count the values that are written to 3 to 9 figures, if more are than of any look-alikes."""
    alike = values * np.random.default_rng(0).normal(1, 0.03, (200, len(values)))
    rows = np.vstack([values, alike])
    for digits in range(9, 2, -1):
        step = 10.0 ** (np.floor(np.log10(rows)) + 1 - digits)
        own, *expected = np.isin(np.round(rows / step) * step, list(written)).sum(axis=1)
        if own > max(expected) + 1:
            return int(own)
    return 0


@pytest.fixture(scope="module")
def leaks_in(history_rows, trial_rows):
    """Count the patients' identifiers and values in a file and its pictures, by kind."""
    line = np.polyfit(history_rows.score, history_rows.outcome, 1)
    ids, values = {}, {}
    for source, rows in (("history", history_rows), ("trial", trial_rows)):
        recalibrated = np.polyval(line, rows.score)
        ids[f"{source} id"] = rows.id
        values[f"{source} outcome"] = rows.outcome
        values[f"{source} score"] = rows.score
        values[f"{source} recalibrated score"] = recalibrated
        values[f"{source} residual"] = rows.outcome - recalibrated

    def search(content, drawn=()):
        text = "\n".join([stored_text(content), *drawn])
        numbers = set(np.round([float(n.replace(",", "")) for n in LONG_NUMBER.findall(text)]))
        named = set(IDENTIFIER.findall(text))
        counts = {kind: len(named & set(own)) for kind, own in ids.items()}
        for kind, own in values.items():
            # A typed array may hold single precision.
            counts[kind] = sum(
                bool(numbers & {round(value), round(float(np.float32(value)))})
                for value in np.abs(own)
            )
        written = {float(n.replace(",", "")) for n in LONG_NUMBER.findall(text)}
        for kind, own in values.items():
            counts[kind] = counts[kind] or rounded_matches(np.abs(np.asarray(own)), written)
        return {kind: count for kind, count in counts.items() if count}

    return search


@pytest.mark.parametrize("ending", FORMATS)
@pytest.mark.parametrize("reports", ["planning_reports", "analysis_reports"])
def test_no_report_holds_a_patients_row(reports, ending, leaks_in, request):
    export = request.getfixturevalue(reports)[ending]
    assert leaks_in(export.content, export.drawn) == {}


@pytest.mark.parametrize("ending", FORMATS)
def test_the_search_finds_rows_in_a_chart_or_a_table(ending, leaks_in, history_rows, trial_rows):
    earlier, enrolled = history_rows[:3], trial_rows[:2]
    layers = [Points("", earlier.score, earlier.outcome), Line("", [0], enrolled.outcome[:1])]
    chart = Chart("", layers=layers)
    table = Table("", ["Patient", "Score"], enrolled[["id", "score"]].to_numpy().tolist())
    # A slide has no table, so the same cells stand in its text.
    slide = Slide("", [" ".join(row) for row in table.text_rows], chart)
    document = Document("", sections=[Section("", [Figure(chart), table])], slides=[slide])
    with watching_pictures() as drawn:
        content = render(document, ending).content
    assert leaks_in(content, drawn) == {
        "history outcome": 3,
        "history score": 3,
        "trial outcome": 1,
        "trial id": 2,
        "trial score": 2,
    }


def test_the_search_finds_rows_in_speaker_notes_and_a_charts_workbook(leaks_in, history_rows):
    def deck_of(y):
        slide = Slide("", chart=Chart("", layers=[Points("", [0, 1], y)]))
        deck = pptx.Presentation(io.BytesIO(render(Document("", slides=[slide]), ".pptx").content))
        (frame,) = [shape for shape in deck.slides[1].shapes if shape.has_chart]
        return deck, frame.chart.part.chart_workbook

    (deck, workbook), (_, leaky) = deck_of([0, 1]), deck_of(history_rows.outcome[:2])
    workbook.update_from_xlsx_blob(leaky.xlsx_part.blob)
    deck.slides[0].notes_slide.notes_text_frame.text = history_rows.id[7]
    deck.save(file := io.BytesIO())
    assert leaks_in(file.getvalue()) == {"history id": 1, "history outcome": 2}


@pytest.mark.parametrize("precision", ["f4", "f8"])
def test_the_search_finds_rows_in_plotlys_typed_arrays(precision, leaks_in, trial_rows):
    spec = go.Figure(go.Scatter(y=trial_rows.outcome.to_numpy(precision))).to_json()
    assert json.loads(spec)["data"][0]["y"]["dtype"] == precision
    page = f'<script type="application/json">{spec}</script>'
    assert leaks_in(page.encode()) == {"trial outcome": 40}


@pytest.mark.parametrize("digits, count", [(3, 180), (5, 10), (7, 3)])
def test_the_search_finds_rounded_values(digits, count, leaks_in, history_rows, planning_reports):
    rounded = " ".join(f"{value:.{digits - 1}e}" for value in history_rows.outcome[:count])
    found = leaks_in(planning_reports[".html"].content, [rounded])
    assert found["history outcome"] >= count
