"""What is computed, and why can I trust it?"""

import json
import re
from functools import partial

import streamlit as st

from procova_core.api.validation import validate
from procova_core.core.app_files import APP_FOLDER
from procova_core.endpoints.kinds import KINDS
from procova_core.reporting.content import paper
from procova_core.reporting.content.validation import validation_blocks
from procova_core.ui.widgets import display, widgets
from procova_core.validation import paper_study as study

# Wide enough for the longest formula, and narrow enough to read as prose.
_TEXT_WIDTH = 760
_LIKE_HISTORY, _CORRELATION, _BIAS = "Trial like history", "Correlation shift", "Bias shift"


def manual_view(file: str) -> None:
    """A whole page of the manual, so that the dashboard and the manual are one text."""
    text = (APP_FOLDER / "docs" / file).read_text("utf-8")
    # The dashboard does not serve the manual, so a link to another of its pages leads nowhere.
    text = re.sub(r"\[([^\[\]]+)\]\([\w-]+\.md(?:#[\w-]+)?\)", r"\1", text)
    # The dashboard's own title must stay the largest heading.
    text = re.sub(r"^(?=#+ )", "##", text, flags=re.MULTILINE)
    st.markdown(text, width=_TEXT_WIDTH)


def validation_view() -> None:
    st.markdown("These are the checks of `procova validate`, run on this installation.")
    if st.button("Run the checks", type="primary"):
        st.session_state.validation = display.Area().delegate(validate)
        st.rerun()
    if result := st.session_state.get("validation"):
        display.blocks(validation_blocks(result.checks, result.versions), "checks")
        record = json.dumps(result.to_dict(), indent=2)
        st.download_button("Download, with versions", record, "validation.json", on_click="ignore")


def study_view() -> None:
    filters = {
        "Figures": [_LIKE_HISTORY, _CORRELATION, _BIAS],
        "Historical patients, n": study.HISTORY_SIZES,
        "K₀,H": list(study.K0_POWERS),
        "Trial size (for a shift)": study.TRIAL_SIZES,
        "Flat component (for a bias shift)": list(study.FLATS),
    }
    chosen = []
    for column, (label, options) in zip(st.columns(5), filters.items(), strict=True):
        with column:
            chosen.append(widgets.pick(label, {o: str(o) for o in options}, label, options[0]))
    figure, n_history, k0, n, flat = chosen
    area = display.Area()
    cells = area.delegate(study.paper_study)
    cells = cells[(cells.n_history == n_history) & (cells.k0 == k0)]
    with area.show():
        if figure == _LIKE_HISTORY:
            charts = paper.agreement_charts(cells)
            display.charts(charts[:2], "agree", height=270)
            display.charts(charts[2:], "agree-more", height=270)
        elif figure == _CORRELATION:
            display.charts(paper.correlation_charts(cells, n), "correlation", height=420)
        else:
            display.charts(paper.bias_shift_charts(cells, n, flat), "bias", height=420)
        st.caption(
            "Each combination of settings has 1,000 simulated trials, each with a history of its "
            "own. A point is one correlation, and a bar spans the quartiles. The paper does not "
            "plot Type I error, and its shifts, in steps of one σ, can miss the worst case."
        )


display.tabs(
    {
        "The model": partial(manual_view, "method.md"),
        **{
            title: partial(manual_view, file)
            for k in KINDS.values()
            for title, file in k.manual.items()
        },
        "Glossary and assumptions": partial(manual_view, "glossary.md"),
        "Departures from the paper": partial(manual_view, "departures.md"),
        "Simulation": partial(manual_view, "simulation.md"),
        "Validation": validation_view,
        "The paper's study": study_view,
    },
    key="method-tab",
)
