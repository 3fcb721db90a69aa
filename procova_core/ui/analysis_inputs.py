"""Choosing the trial to analyse: the user's own, or the built-in example."""

import streamlit as st

from procova_core.analysis.example import CLINICS, opt_analysis
from procova_core.analysis.trial_data import TrialSource
from procova_core.data.files import ReadOptions, Table, read_table
from procova_core.data.suggestions import value_counts
from procova_core.planning.examples import credit
from procova_core.planning.plan import Plan
from procova_core.ui import file_inputs, state, widgets
from procova_core.ui.display import plain


def _take(name: str, content: bytes) -> None:
    st.session_state.trial = read_table(content, name)
    st.session_state["trial-read"] = ReadOptions()


def is_example() -> bool:
    return "trial" not in st.session_state


def set_read(options: ReadOptions) -> None:
    st.session_state.trial = st.session_state.trial.with_options(options)
    st.session_state["trial-read"] = options


def _own_trial(plan: Plan, table: Table) -> TrialSource | None:
    def kept(name: str) -> dict:
        return {
            "key": f"trial-{name}-{table.sha256}-{hash(table.columns)}",
            "persist_state": "session",
        }

    history = plan.settings.history
    st.caption(plain(" ".join([f"{table.name}: {table.n_rows:,} rows.", *table.notes])))
    arm = st.selectbox("Arm column", table.columns, None, **kept("arm"))
    labels = [label for label in value_counts(table, arm) if label] if arm else []
    treated = st.selectbox("Treated arm", labels, None, **kept(f"treated-{arm}"))
    outcome = st.selectbox("Outcome", table.columns, None, placeholder=history.outcome, **kept("y"))
    score = None
    if history.score:
        score = st.selectbox("Score", table.columns, None, placeholder=history.score, **kept("m"))
    where = {
        column: st.multiselect(
            plain(f"Keep {column}"), list(value_counts(table, column)), **kept(f"keep-{column}")
        )
        for column in st.multiselect("Filter rows by", table.columns, wrap=True, **kept("filters"))
    }
    with st.expander("How the file is read"):
        file_inputs.read_options(
            "trial", st.session_state["trial-read"], table.options, table.sheets, set_read
        )
    if arm is None or treated is None:
        return None
    filters = {column: tuple(values) for column, values in where.items() if values}
    return TrialSource(arm=arm, treated=treated, outcome=outcome, score=score, where=dict(filters))


def trial_panel() -> tuple[Plan, Table, TrialSource | None]:
    help_text = "Both arms, with one row a patient. It is analysed under the plan that is open."
    for name, content in file_inputs.upload("The trial's data", "trial", help=help_text):
        state.attempt(lambda name=name, content=content: _take(name, content))  # type: ignore[misc]
        st.rerun()
    if is_example():
        clinic = widgets.pick(
            "Example: the clinic that plays the trial", {c: c for c in CLINICS}, "clinic", "NY"
        )
        found = opt_analysis(clinic)
        st.caption(
            plain(
                "The other three clinics' controls are the history, and your own plan is left "
                f"alone. {credit(found[0].history.record)}"
            )
        )
        return found
    plan, table = state.plan(), st.session_state.trial
    files = ", ".join(file.name for file in plan.history.record.files)
    st.caption(
        plain(f"The prior is that of the open plan, from {files}. Open another on the Data page.")
    )
    if state.session().unsaved:
        st.warning(
            "The open plan has unsaved changes. Unless it is the planned one, this is a "
            "sensitivity analysis."
        )
    source = _own_trial(plan, table)
    st.button("Back to the example", on_click=st.session_state.pop, args=("trial",))
    return plan, table, source
