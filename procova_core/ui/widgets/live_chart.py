"""A Plotly chart that is updated in place. `st.plotly_chart` builds it anew on every change,
which takes three times as long and blinks."""

from typing import Any

import streamlit as st

from procova_core.descriptions.chart import Chart
from procova_core.reporting.charts.interactive import plotly_spec
from procova_core.ui.plotly_script import SCRIPT_NAME
from procova_core.ui.widgets.components import component


def show_chart(
    description: Chart, key: str, *, height: int = 360, show_title: bool = True, font_size: int = 13
) -> None:
    """Show a chart. If `key` starts with "fill", a style sheet overrides the usual `height`."""
    spec = plotly_spec(description, height=height, show_title=show_title, font_size=font_size)
    data = {"figure": spec, "alt": description.alt_text, "script": SCRIPT_NAME}
    size: Any = "stretch" if key.startswith("fill") else height
    if st.context.url:  # else there is no browser, as in a test
        component(__file__)(key=key, data=data, height=size)
