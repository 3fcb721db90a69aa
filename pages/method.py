"""What is computed, and why can I trust it?"""

import json
from functools import partial

import streamlit as st

from procova_core.api.validation import validate
from procova_core.app_files import APP_FOLDER
from procova_core.reporting.content import paper
from procova_core.reporting.content.validation import validation_blocks
from procova_core.ui.shared import display, widgets
from procova_core.validation import paper_study as study

# The page and the manual are one text.
CHAPTERS = dict(
    chapter.split("\n", 1)
    for chapter in (APP_FOLDER / "docs" / "method.md").read_text("utf-8").split("\n## ")[1:]
)


def read(*titles: str) -> None:
    for column, title in zip(st.columns(len(titles), gap="large"), titles, strict=True):
        column.subheader(title, anchor=False)
        column.markdown(CHAPTERS[title])


def validation_view() -> None:
    st.markdown("These are the checks of `procova validate`, run on this installation.")
    if st.button("Run the checks", type="primary"):
        st.session_state.validation = display.Area().compute(validate)
        st.rerun()
    if result := st.session_state.get("validation"):
        display.blocks(validation_blocks(result.checks, result.versions), "checks")
        record = json.dumps(result.to_dict(), indent=2)
        st.download_button("Download, with versions", record, "validation.json", on_click="ignore")


def study_view() -> None:
    figures = ["Trial like history", "Correlation shift", "Bias shift"]
    filters = {
        "Figures": figures,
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
    cells = area.compute(study.paper_study)
    cells = cells[(cells.n_history == n_history) & (cells.k0 == k0)]
    with area.show():
        if figure == figures[0]:
            charts = paper.agreement_charts(cells)
            display.charts(charts[:2], "agree", height=270)
            display.charts(charts[2:], "agree-more", height=270)
        elif figure == figures[1]:
            display.charts(paper.correlation_charts(cells, n), "correlation", height=420)
        else:
            display.charts(paper.bias_shift_charts(cells, n, flat), "bias", height=420)
        st.caption(
            "Each cell is 1,000 simulated data sets, with the history drawn afresh. A point is one "
            "correlation, and a bar spans the quartiles. The paper does not plot Type I error, and "
            "its whole-σ shifts can step over the peak."
        )


display.tabs(
    {
        "The model": partial(read, "The model", "What a design is judged by"),
        "Glossary and assumptions": partial(read, "Glossary", "Assumptions"),
        "Departures from the paper": partial(read, "Departures from the paper"),
        "Validation": validation_view,
        "The paper's study": study_view,
    },
    key="method-tab",
)
