"""The history in force: its rows, its fit, its studies and its score."""

import json
from functools import partial
from types import SimpleNamespace

import pandas as pd
import streamlit as st

from procova_core.analysis.scoring import scored_patients
from procova_core.core.messages import finding_of
from procova_core.files import DataTable, read_table
from procova_core.history.prepare.steps import Steps
from procova_core.history.saved import DataWarning
from procova_core.plan.alerts import GRAVE_WARNINGS
from procova_core.plan.examples import credit
from procova_core.plan.plan import Plan
from procova_core.reporting.content import history as content
from procova_core.reporting.content.forecast import EXCHANGEABLE, learnt_blocks
from procova_core.reporting.content.labels import outcome_name
from procova_core.reporting.content.published import assumed_blocks
from procova_core.ui.data import draft as data_draft
from procova_core.ui.preparing import file_inputs
from procova_core.ui.session import state
from procova_core.ui.widgets import display, widgets
from procova_core.ui.widgets.design_inputs import name_inputs, new_trial_row
from procova_core.ui.widgets.headlines import show_headlines
from procova_core.ui.widgets.live_chart import show_chart
from procova_core.ui.widgets.prior_inputs import heterogeneity_input, set_basis

_OF_STUDIES = "small_studies"


def _resampling(plan: Plan, warning: DataWarning) -> None:
    """Offer the remedy as a button, in place of the way to its setting."""
    if plan.simulation.source == "resample":
        st.info(
            "The residuals are far from normal, so trials are now simulated from the real rows. "
            "Look for wrong values among them."
        )
        return
    display.warning(f"{finding_of(warning.message)} Look for wrong values.")
    resample = {"simulation": {"source": "resample"}}
    st.button("Resample the real rows", on_click=state.edit, kwargs=resample)


def warning_with_remedy(plan: Plan, warning: DataWarning) -> None:
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        has_rows, key = plan.history.rows is not None, f"cure-{warning.code}"
        if warning.code == "non_normal_residuals" and has_rows:
            _resampling(plan, warning)
            return
        display.warning(warning.message)
        can_refit = has_rows or plan.history.is_published
        if warning.code == "weak_score" and has_rows:
            st.button("Fit a score instead", key, on_click=data_draft.fit_a_score)
        elif warning.code in plan.kind.remedies and can_refit:
            label, keys = plan.kind.remedies[warning.code]
            refit = partial(data_draft.change_history, keys)
            st.button(label, key, on_click=state.attempt, args=(refit,))
        elif warning.code == "studies_differ":
            st.button("Use the learnt prior", on_click=set_basis, args=("studies",))


def _fit_view() -> None:
    plan = state.plan()
    view = plan.history_view
    for warning in plan.data_warnings:
        # The grave ones head every page.
        if warning.code not in (*GRAVE_WARNINGS, _OF_STUDIES):
            warning_with_remedy(plan, warning)
    if patients := view.patient_charts(plan.scale, content.outcome_axis(plan)):
        display.charts(patients, "patients", height=280)
    else:
        show_chart(content.binned_chart(plan), "binned", height=300)
    for at, table in enumerate(view.fit_tables()):
        display.table(table, caption=at > 0)
    display.blocks(assumed_blocks(plan), "assumed")


def _steps_view() -> None:
    plan = state.plan()
    record = plan.history.record
    steps, counts = st.columns(2, gap="medium")
    with steps:
        display.blocks([content.provenance(plan.history_view)], "steps")
    with counts:
        if record.flow:
            display.table(content.rows_table(plan.history_view))


def _studies_view() -> None:
    plan = state.plan()
    studies = plan.history.record.studies
    learnt, choice = st.columns([3, 1.2], gap="medium")
    with learnt:
        display.blocks(learnt_blocks(plan), "learnt")
    with choice:
        heterogeneity_input()
        st.caption(EXCHANGEABLE)
    if not studies or not studies.each:
        st.info("Choose a study or site column, or upload several files, to compare studies.")
        return
    for warning in plan.data_warnings:
        if warning.code == _OF_STUDIES:
            display.warning(warning.message)
    left, right = st.columns(2)
    with left:
        show_chart(
            content.forest_chart(plan, studies),
            "forest",
            height=200 + 16 * min(len(studies.each), 30),
        )
    with right:
        display.table(content.studies_table(plan.history_view, studies))


def _take_to_score(name: str, content: bytes) -> None:
    state.session().held["to_score"] = SimpleNamespace(tables=(read_table(content, name),))


def _score_view() -> None:
    plan = state.plan()
    record = plan.history.record
    st.markdown(display.plain(content.score_sentence(plan.settings.history, record)))
    display.blocks(content.ancova_blocks(plan.history), "ancova")
    if record.fitted_score is None or not plan.has_score:
        return
    frozen = json.dumps(record.model_dump(mode="json", include={"fitted_score", "recalibration"}))
    st.download_button("Download the frozen score", frozen, "score.json", on_click="ignore")
    help_text = "Any file with the same covariates. It stays on this machine."
    for name, file in file_inputs.upload("Score the trial's patients", "scored", help=help_text):
        state.attempt(partial(_take_to_score, name, file))
        st.rerun()
    if to_score := state.session().held.get("to_score"):
        scored = scored_patients(plan, to_score.tables, Steps())
        label = display.plain(f"Download the scores for {to_score.tables[0].name}")
        st.download_button(label, scored.to_csv(), "scores.csv", on_click="ignore")
        for note in scored.warnings:
            st.caption(display.plain(note))


def preview(tables: tuple[DataTable, ...]) -> None:
    for table in tables:
        shape = f"{table.name}: {table.n_rows:,} rows, {len(table.columns):,} columns."
        st.caption(display.plain(" ".join([shape, *table.notes])))
        st.dataframe(table.preview(8).iloc[:, :200])
        if table.variable_labels or table.value_labels:
            labels = [
                (
                    c,
                    table.variable_labels.get(c, ""),
                    "; ".join(map(" = ".join, table.value_labels.get(c, {}).items())),
                )
                for c in table.columns
            ]
            st.dataframe(
                pd.DataFrame(labels, columns=["Column", "Label", "Value labels"]),
                hide_index=True,
                height=210,
            )


def _new_trial_input(plan: Plan) -> None:
    studies = plan.history.record.studies
    if studies and studies.count > 1:
        widgets.choice(
            "The new trial will be like",
            "prior.new_trial",
            {"one_study": "One of these studies or sites", "all_studies": "All of them together"},
            "A trial across many sites is as varied as all of them together, and often needs more "
            "patients. The history then counts as one study.",
        )


def results_panel() -> None:
    plan = state.plan()
    record = plan.history.record
    in_use = f"In use: {outcome_name(plan)}, from {record.origin}."
    st.caption(
        display.plain(in_use),
        help=display.plain(credit(record)) or None,
        width="content",
    )
    counts, naming = st.columns([1, 1], gap="medium")
    with counts:
        show_headlines(content.row_counts(plan.history_view))
    with naming:
        name_inputs()
    new_trial_row()
    _new_trial_input(plan)
    views = {"Fit": _fit_view}
    details = plan.history_view.details(content.outcome_axis(plan))
    views |= {each.title: partial(display.detail, each) for each in details}
    views["Studies"] = _studies_view
    if not plan.history.is_published:
        views |= {"Score": _score_view, "Steps": _steps_view}
        views["File"] = lambda: preview(state.session().tables)
    display.tabs(views, key="data-tab")
