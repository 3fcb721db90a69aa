"""The report as one HTML file with interactive charts, which requests nothing from outside."""

from importlib.resources import files

import jinja2
from markupsafe import Markup

from procova_core.descriptions import palette
from procova_core.descriptions.chart import Chart
from procova_core.descriptions.document import Document
from procova_core.reporting.charts.interactive import plotly_spec
from procova_core.reporting.formats.columns import fit_columns
from procova_core.reporting.formats.formulas import to_mathml
from procova_core.reporting.formats.rendered import Rendered


def render(document: Document) -> Rendered:
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    template = files(__package__).joinpath("report.html").read_text(encoding="utf-8")
    library = files("plotly").joinpath("package_data/plotly.min.js").read_text(encoding="utf-8")
    page = environment.from_string(template).render(
        document=document,
        sections=list(document.numbered()),
        kind=lambda block: type(block).__name__,
        figure=_figure,
        mathml=lambda formula: Markup(to_mathml(formula)),
        fit_columns=fit_columns,
        palette=palette,
        plotly=Markup(library),
    )
    return Rendered(page.encode())


def _figure(chart: Chart) -> dict[str, object]:
    height = max(360, 110 + 26 * len(chart.y.categories))
    spec = plotly_spec(chart, height=height, show_title=False, font_size=13)
    spec["layout"]["font"] = {"size": 13, "color": palette.INK, "family": "system-ui, sans-serif"}
    return spec
