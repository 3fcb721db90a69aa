"""Choosing the trial to analyse, and its plan: the user's own, or the built-in example."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import streamlit as st

from procova_core.analysis.example import CLINICS, opt_analysis
from procova_core.analysis.trial_data import TrialSource, other_columns
from procova_core.data.files import ReadOptions, Table, read_table
from procova_core.data.suggestions import value_counts
from procova_core.errors import InputError
from procova_core.planning.examples import credit
from procova_core.planning.fingerprint import fingerprint
from procova_core.planning.plan import Plan
from procova_core.ui import custody, file_inputs, opening, state, widgets
from procova_core.ui.display import plain

_UNSAVED = (
    "The plan has changes that were never saved. Unless its fingerprint is the one in the planning "
    "report, this is a sensitivity analysis."
)


@dataclass
class _Trial:
    tables: tuple[Table]
    asked: ReadOptions = field(default_factory=ReadOptions)
    choices: dict[str, Any] = field(default_factory=dict)
    confirmed: object = None
    """The plan and the other columns that the user has accepted for it."""


def _trial() -> _Trial:
    return state.session().held["trial"]


def is_example() -> bool:
    return "trial" not in state.session().held


def _take(name: str, content: bytes) -> None:
    state.session().held["trial"] = _Trial((read_table(content, name),))


def _back_to_example() -> None:
    state.session().held.pop("trial", None)
    custody.tidy_soon()


def set_read(options: ReadOptions) -> None:
    trial = _trial()
    table = trial.tables[0].with_options(options)
    if table.columns != trial.tables[0].columns:
        trial.choices = {}
    trial.tables, trial.asked = (table,), options


def _choose(key: str, value: Any) -> None:
    _trial().choices = _trial().choices | {key: value}


def _pick(label: str, key: str, options: list[str], placeholder: str | None = None) -> Any:
    value = _trial().choices.get(key)
    mirror = widgets.mirror(
        f"trial.{key}", value if value in options else None, partial(_choose, key)
    )
    return st.selectbox(label, options, None, placeholder=placeholder, **mirror)


def _pick_several(label: str, key: str, options: list[str]) -> list[str]:
    values = [value for value in _trial().choices.get(key, ()) if value in options]
    mirror = widgets.mirror(f"trial.{key}", values, partial(_choose, key))
    return st.multiselect(plain(label), options, wrap=True, **mirror)


def _source(plan: Plan, table: Table) -> TrialSource | None:
    history, columns = plan.settings.history, list(table.columns)
    arm = _pick("Arm column", "arm", columns)
    labels = [label for label in value_counts(table, arm) if label] if arm else []
    treated = _pick("Treated arm", "treated", labels)
    outcome = _pick("Outcome", "outcome", columns, history.outcome)
    score = _pick("Score", "score", columns, history.score) if history.score else None
    where = {
        column: _pick_several(f"Keep {column}", f"keep.{column}", list(value_counts(table, column)))
        for column in _pick_several("Filter rows by", "filters", columns)
    }
    with st.expander("How the file is read"):
        file_inputs.read_options("trial", _trial().asked, table.options, table.sheets, set_read)
    if arm is None or treated is None:
        return None
    filters = {column: tuple(values) for column, values in where.items() if values}
    return TrialSource(arm=arm, treated=treated, outcome=outcome, score=score, where=dict(filters))


def _open(name: str, content: bytes) -> None:
    if not opening.open_plan(name, content):
        raise InputError(
            f'"{name}" holds no summary of its history. Upload its historical data on the Data '
            "page, where the plan is waiting for them."
        )


def plan_uploader() -> None:
    help_text = "The plan.json that was saved when the trial was planned."
    for name, content in file_inputs.upload("The trial's plan", "trial-plan", help=help_text):
        state.attempt(partial(_open, name, content))
        st.rerun()


def why_not_its_plan(plan: Plan) -> str | None:
    if plan.settings.placeholders:
        return "The open plan still has placeholders, so it cannot be this trial's plan."
    if credit(plan.history.record) and not plan.name:
        return "The open plan is a built-in example, whose prior says nothing of your trial."
    return None


def columns_confirmed(plan: Plan, source: TrialSource) -> bool:
    """Asks, where the trial's columns are not the plan's."""
    others = other_columns(plan, source)
    question = (fingerprint(plan), others)
    if not others or _trial().confirmed == question:
        return True
    pairs = [f'its {role} is "{planned}", and you chose "{own}"' for role, own, planned in others]
    st.warning(
        plain(
            f"These are not the plan's columns: {'; '.join(pairs)}. The prior holds only for the "
            "same measurement, at the same visit and in the same unit."
        )
    )
    st.button(
        "They measure the same thing", on_click=setattr, args=(_trial(), "confirmed", question)
    )
    return False


def trial_panel() -> tuple[Plan, Table, TrialSource | None]:
    help_text = "Both arms, with one row a patient."
    for name, content in file_inputs.upload("The trial's data", "trial", help=help_text):
        with st.spinner("Reading", show_time=True):
            state.attempt(partial(_take, name, content))
        st.rerun()
    if is_example():
        clinic = widgets.pick(
            "Example: the clinic that plays the trial", {c: c for c in CLINICS}, "clinic", "NY"
        )
        st.caption("The other three clinics' controls are the history. Your own plan is not used.")
        return opt_analysis(clinic)
    plan, (table,), source = state.plan(), _trial().tables, None
    st.caption(plain(" ".join([f"{table.name}: {table.n_rows:,} rows.", *table.notes])))
    if not why_not_its_plan(plan):
        source = _source(plan, table)
        with st.popover("Open another plan"):
            plan_uploader()
    st.button("Back to the example", on_click=_back_to_example)
    return (
        replace(plan, flags=(*plan.flags, _UNSAVED)) if state.session().unsaved else plan,
        table,
        source,
    )
