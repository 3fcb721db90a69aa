import io
import json
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import plotly.graph_objects as go
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from procova_core.descriptions.chart import (
    Axis,
    Bars,
    Chart,
    Heatmap,
    Icons,
    Line,
    Points,
    Rule,
    Span,
)
from procova_core.descriptions.document import Document, Figure, Section, Slide
from procova_core.reporting.charts import fonts, geometry
from procova_core.reporting.charts.chart_table import chart_table
from procova_core.reporting.charts.interactive import to_plotly
from procova_core.reporting.charts.labels import place_labels
from procova_core.reporting.charts.static import PAGE, draw, to_png, to_svg
from procova_core.reporting.formats import FORMATS, render
from tests.reporting.exports import chart_specs, stored_text, text_of
from tests.reporting.render.samples import AWKWARD, charts

KINDS = list(charts())
LONG = "Profondeur moyenne des poches à la cinquième visite, βάθος θυλάκου (mm) " + AWKWARD


@pytest.mark.parametrize("kind", KINDS)
def test_plotly_accepts_the_unchecked_figure_and_gets_no_markup(kind):
    text = to_plotly(charts(AWKWARD + " %{x}")[kind]).to_json()
    checked = go.Figure(json.loads(text))
    assert checked.data
    plain = json.dumps(json.loads(text))
    assert "<b>#x" not in plain
    assert "$y$" not in plain


def test_plotly_gets_the_values_and_the_text_as_typed():
    line = Line("a<b & $c$", [1, 10, 100], [0.1, np.inf, 0.3])
    figure = to_plotly(Chart("", Axis(log=True), Axis(percent=True), [line]))
    assert list(figure.data[0].y) == [0.1, None, 0.3]
    assert figure.data[0].name == "a&#60;b &#38; &#36;c&#36;"
    assert list(figure.layout.xaxis.range) == pytest.approx([0, 2])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", ["Depth", LONG], ids=["short", "long"])
def test_every_name_is_drawn_and_no_text_is_clipped_or_overlaps_other_text(kind, name):
    chart = charts(name)[kind]
    figure, _ = draw(chart, True, PAGE)
    figure.set_dpi(200)
    renderer = FigureCanvasAgg(figure).get_renderer()
    in_plot = [text for axes in figure.axes for text in axes.texts]
    texts = [text for text in [*figure.texts, *in_plot] if text.get_text()]
    names = [chart.title, chart.x.label, chart.y.label, *chart.y.categories]
    names += [layer.name for layer in chart.layers]
    # Wrapping moves the spaces.
    drawn = {"".join(text.get_text().split()) for text in texts}
    assert {"".join(name.split()) for name in names if name} - drawn == set()
    assert [(text.get_text(), text.xy) for text in in_plot] == [
        (label, (value, at))
        for bars in chart.layers_of(Bars)
        for label, value, at in zip(bars.labels, bars.values, bars.at, strict=True)
    ]
    boxes = [text.get_window_extent(renderer) for text in texts]
    for i, (text, box) in enumerate(zip(texts, boxes, strict=True)):
        assert figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max), text
        assert not box.count_overlaps(boxes[:i]), text


def test_a_rule_is_labelled_in_a_clear_place_or_else_in_the_legend():
    rule = Rule("Cap", "y", 0.5)
    chart = Chart("", layers=[Line("", [0, 0.8, 1], [0, 0, 0.6]), rule])
    (label,) = place_labels(chart, *geometry.scales(chart), 40, 20)
    assert (label.side, label.level) == ("left", "bottom")
    covered = Chart("", layers=[Heatmap("", [0, 1], [0, 1], np.eye(2)), rule])
    assert place_labels(covered, *geometry.scales(covered), 40, 20) == []
    assert [t.name for t in to_plotly(covered).data if t.showlegend] == ["Cap"]


def test_the_contour_parts_the_cells_above_the_level_from_the_rest():
    heatmap = Heatmap("", [1, 100], [1, 2], [[0.1, 0.3], [np.nan, 0.3]], contour=0.2)
    x, y = geometry.contour_path(Chart("", Axis(log=True), layers=[heatmap]), heatmap)
    np.testing.assert_allclose([x, y], [[10, 10, np.nan], [0.5, 1.5, np.nan]])


@pytest.mark.parametrize("log", [False, True])
def test_axes_hold_all_data_and_ticks_read_true_at_any_size(log):
    rng = np.random.default_rng(0)
    for _ in range(200):
        spread = 10 ** rng.uniform(-3, 0.5)
        values = 10 ** rng.uniform(-7, 10) * np.exp(spread * rng.normal(size=5))
        values -= 0 if log else rng.choice([0, values.mean()])
        scale, _ = geometry.scales(Chart("", Axis(log=log), layers=[Line("", values, values)]))
        assert np.abs(scale.share(values) - 0.5).max() <= 0.5 + 1e-9
        ticks, texts = scale.ticks()
        assert 2 <= len(ticks) <= 8
        read = [float(text.replace("−", "-").replace(",", "")) for text in texts]
        assert read == pytest.approx(ticks, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("count", "shown"),
    [
        (86.4, (86, "86 in 1,000")),
        (2.5, (3, "3 in 1,000")),
        (0.3, (0, "fewer than 1 in 1,000")),
        (0, (0, "0 in 1,000")),
        (999.8, (1000, "over 999 in 1,000")),
    ],
)
def test_icons_never_round_a_risk_away(count, shown):
    assert geometry.icon_count(count) == shown


def test_a_chart_table_has_every_number():
    layers = [
        Line("Curve", [1, 2], [0.1, 0.25]),
        Bars("Bar", [3], labels=["3"]),
        Rule("Cap", "y", 0.3),
    ]
    table = chart_table(Chart("Title", Axis("Shift"), Axis("Rate", percent=True), layers))
    assert list(table.columns) == ["Series", "Shift", "Rate"]
    assert table.text_rows == [
        ["Curve", "1", "10.0%"],
        ["Curve", "2", "25.0%"],
        ["Bar", "3", "0.0%"],
        ["Cap", "", "30.0%"],
    ]
    heatmap = Heatmap("z", [1, 2], [7, 8], [[17, 27], [18, 28]], percent=False)
    rows = chart_table(Chart("", layers=[heatmap])).text_rows
    assert [(x + y, z) for _, x, y, z in rows] == [(z, z) for z in ("17", "27", "18", "28")]


@pytest.fixture
def no_system_fonts(monkeypatch):
    monkeypatch.setattr(fonts, "_fallback", lambda character: None)


@pytest.mark.filterwarnings("error")
@pytest.mark.usefixtures("no_system_fonts")
def test_our_symbols_need_no_system_font_and_others_get_a_warning():
    svg, warnings = to_svg(charts("Genève Αθήνα")["density"])
    assert warnings == ()
    assert ElementTree.fromstring(svg).tag.endswith("svg")
    for export in (to_svg, to_png):
        (warning,) = export(charts("深")["density"]).warnings
        assert "深 U+6DF1" in warning


@pytest.mark.filterwarnings("error")
def test_a_system_font_draws_japanese():
    if fonts._fallback("深") is None:
        pytest.skip("no Japanese font is installed")
    assert to_png(replace(charts("深さ")["forest"], title="深さ")).warnings == ()


def test_threads_draw_the_same_pictures_as_one_does():
    drawn = [charts()[kind] for kind in ("curve", "heatmap", "bars")]
    alone = [to_png(chart, dpi=60).content for chart in drawn]
    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(lambda c: to_png(c, dpi=60).content, drawn * 2)) == alone * 2
    assert Image.open(io.BytesIO(alone[0])).width == 390


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("ending", FORMATS)
def test_empty_flat_and_missing_values_render(ending):
    nan = [np.nan] * 2
    odd = [
        Chart("Nothing"),
        Chart("Empty", layers=[Line("a", [], []), Points("b", [], []), Bars("c", [], labels=[])]),
        Chart("Missing", layers=[Line("a", [1, 2], nan), Rule("b", "y", np.nan)]),
        Chart("One", Axis(log=True), layers=[Line("a", [5], [0]), Span("b", "x", -np.inf, 5)]),
        Chart("Gap", layers=[Line("a", [1, 2, 3], [1e9, np.inf, 1e9])]),
        Chart("Bars", y=Axis(categories=["a", "b"]), layers=[Bars("", [np.nan, 0], labels="ab")]),
        Chart("Cell", layers=[Heatmap("a", [1], [1], [[0.0]], contour=0.1)]),
        Chart("Icons", layers=[Icons("", np.nan)]),
    ]
    sections = [Section("Odd", [*map(Figure, odd)])]
    document = Document("", sections=sections, slides=[Slide("", chart=chart) for chart in odd])
    content, warnings = render(document, ending)
    assert content.startswith({".pdf": b"%PDF", ".html": b"<!doctype"}.get(ending, b"PK"))
    assert warnings == ()
    if ending == ".html":
        values = " ".join([text_of(content, ending), *chart_specs(content.decode())])
    else:
        values = stored_text(content)
    assert not re.findall(r"\b(?:nan|NaN|inf|Infinity)\b|#NUM!|#DIV/0!", values)
