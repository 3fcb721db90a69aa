"""The trial is over: what is the result?"""

from functools import partial

import streamlit as st

from procova_core.analysis.findings import bayesian_sensitivity, decision, trial_warnings
from procova_core.analysis.inference import Inference
from procova_core.analysis.trial_data import read_trial
from procova_core.core.errors import InputError
from procova_core.core.messages import on_page
from procova_core.descriptions.document import Paragraph
from procova_core.plan.alerts import origin_notes
from procova_core.reporting.content import analysis as content
from procova_core.reporting.content import sensitivity
from procova_core.simulation.chains import draws_frame
from procova_core.ui.analysis.inputs import (
    columns_confirmed,
    is_example,
    is_ready,
    look_inputs,
    plan_uploader,
    trial_panel,
    trial_refusal,
    why_not_its_plan,
)
from procova_core.ui.session import state
from procova_core.ui.widgets import display, downloads
from procova_core.ui.widgets.headlines import show_headlines

controls, results = st.columns([1, 3], gap="medium")
with controls:
    top = st.container()
    plan, tables, source = trial_panel()
    with top:
        look, earlier_sizes = look_inputs(plan)


def effect_view() -> None:
    display.charts(
        [content.posterior_chart(found), content.forest_chart(found)], "effect", height=320
    )
    display.blocks(content.result_tables(found), "tables")


def sensitivity_view() -> None:
    display.blocks([sensitivity.sensitivity_sentence(found)], "tipping")
    display.charts(sensitivity.sensitivity_charts(found).values(), "sensitivity", height=320)


def missing_view() -> None:
    display.blocks(sensitivity.missing_blocks(found), "missing")


def gibbs_view() -> None:
    draws = found.fit.chains
    display.table(content.gibbs_table(found, draws))
    traces = [content.trace_chart(draws, name) for name in found.view.traces]
    display.charts(traces, "trace", height=260)
    csv = draws_frame(draws).to_csv(index=False)
    st.download_button("Download the draws", csv, "gibbs_draws.csv", on_click="ignore")


def report_view() -> None:
    made_from = (
        plan.cache_key,
        plan.settings,
        plan.flags,
        plan.name,
        tuple((table.sha256, table.options) for table in tables),
        source,
        found.look,
    )
    downloads.document_download(
        "analysis",
        made_from,
        lambda ending, progress: content.analysis_document(found),
    )


with results, display.refusals():
    if not is_example() and (reason := why_not_its_plan(plan)):
        st.warning(f"{reason} Open the plan that was saved for this trial.")
        plan_uploader()
        st.stop()
    if not is_ready():
        st.stop()
    if source is None:
        st.info("Choose the column that holds the arm, and the value that marks the treated.")
        st.dataframe(tables[0].preview(8).iloc[:, :200])
        st.stop()
    if not columns_confirmed(plan, source):
        st.stop()
    try:
        found = Inference(plan, read_trial(plan, tables, source), look, earlier_sizes)
    except InputError as error:
        trial_refusal(plan, error)
        st.stop()
    example = "An example, not your trial. " if is_example() else ""
    st.subheader(display.plain(example + decision(found)), anchor=False)
    show_headlines(content.headline_figures(found))
    if not plan.borrows:
        st.caption(display.plain(bayesian_sensitivity(found)))
    unsaved = [flag for flag in plan.flags if flag not in state.plan().flags]
    own = trial_warnings(found, names_example=not is_example())
    if warnings := [*unsaved, *origin_notes(plan), *own]:
        st.warning("\n".join(f"- {display.plain(on_page(warning))}" for warning in warnings))
    display.tabs(
        {
            "The effect": effect_view,
            **{each.title: partial(display.detail, each) for each in found.view.details},
            "Agreement with history": lambda: display.blocks(content.conflict_blocks(found), "fit"),
            "Sensitivity": sensitivity_view,
            **(
                {"Missing outcomes": missing_view}
                if any(arm.size for arm in found.data.unseen)
                else {}
            ),
            **({"Gibbs sampler": gibbs_view} if found.view.traces else {}),
            "What was analysed": lambda: display.blocks(
                [Paragraph(content.identity(found))], "identity"
            ),
            "Analysis report": report_view,
        },
        key="analysis-tab",
    )
