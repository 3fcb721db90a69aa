"""A Plotly chart that is updated in place. `st.plotly_chart` builds it anew on every change,
which takes three times as long and blinks."""

import json

import streamlit as st

from procova_core.descriptions.chart import Chart
from procova_core.reporting.charts.interactive import Spec, plotly_spec
from procova_core.ui.plotly_script import SCRIPT_NAME
from procova_core.ui.widgets.components import component


def chart_data(
    description: Chart, *, height: int, show_title: bool = True, font_size: int = 13
) -> Spec:
    """Give what the browser needs to draw a chart."""
    spec = plotly_spec(description, height=height, show_title=show_title, font_size=font_size)
    # As text, the browser can tell cheaply that it has drawn this figure already.
    return {"figure": json.dumps(spec), "height": height, "alt": description.alt_text}


def show_chart(description: Chart, key: str, *, height: int = 360) -> None:
    show_chart_data(chart_data(description, height=height), key)


def show_chart_data(data: Spec, key: str) -> None:
    """Show a chart's data. If `key` starts with "fill", a style sheet sets the height."""
    height = "stretch" if key.startswith("fill") else data["height"]
    if st.context.url:  # else there is no browser, as in a test
        component(__file__)(key=key, data=data | {"key": key, "script": SCRIPT_NAME}, height=height)
