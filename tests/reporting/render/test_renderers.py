import pytest
from plotly.graph_objects import Figure

from procova_core.reporting import chart as marks
from procova_core.reporting.render.interactive import plotly_spec
from procova_core.reporting.render.static import to_svg

NAME = "<b>$x$</b>"


@pytest.mark.parametrize(
    "layer",
    [
        marks.Line(NAME, [1, 2], [1, float("nan")], band=[0.1, 0.1], fill=True),
        marks.Points(NAME, [1, 2], [1, 2], sizes=[1, 4], x_interval=([0, 1], [2, 3])),
        marks.Bars(NAME, [1, -2], horizontal=True, labels=["a", "b"]),
        marks.Rule(NAME, "y", 1),
        marks.Heatmap(NAME, [1, 2], [1, 2], [[0, 1], [1, 1]], contour=0.5),
        marks.Icons(NAME, 12.4),
    ],
    ids=lambda layer: type(layer).__name__,
)
def test_each_layer_is_valid_plotly_with_inert_text_and_can_be_drawn(layer):
    chart = marks.Chart(NAME, layers=[layer])
    spec = plotly_spec(chart, height=300, show_title=True, font_size=13)
    assert Figure(spec).layout.height == 300
    assert NAME not in str(spec)
    assert to_svg(chart).warnings == ()
