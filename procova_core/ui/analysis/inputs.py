"""Choosing the trial to analyse, and its plan: the user's own, or the built-in example."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import streamlit as st

from procova_core.analysis.example import CLINICS, opt_analysis
from procova_core.analysis.trial_data import other_columns
from procova_core.analysis.trial_source import TrialSource, further_columns, planned_steps
from procova_core.core.base import Progress
from procova_core.core.errors import InputError
from procova_core.files import DataTable, ReadOptions, read_table
from procova_core.files.column_names import NoSuchColumn
from procova_core.history.prepare.conditions import as_tuple, filters_of
from procova_core.history.prepare.steps import Steps
from procova_core.history.suggestions import likely_arms, value_counts
from procova_core.plan.examples import credit
from procova_core.plan.fingerprint import fingerprint
from procova_core.plan.plan import Plan
from procova_core.reporting.content.steps import conditions
from procova_core.ui.preparing import file_inputs
from procova_core.ui.preparing.field_inputs import field_inputs
from procova_core.ui.preparing.filter_inputs import column_box, filter_inputs
from procova_core.ui.preparing.questions import filter_questions, other_name_question, refusal
from procova_core.ui.preparing.step_inputs import step_inputs
from procova_core.ui.preparing.worksheet import Worksheet
from procova_core.ui.session import expiry, opening, state
from procova_core.ui.widgets import display, widgets
from procova_core.ui.widgets.display import plain

_UNSAVED = (
    "The plan has changes that were never saved. Unless the planning report has its fingerprint, "
    "{}, this is a sensitivity analysis."
)


@dataclass
class _Trial(Worksheet):
    filled_from: object = None
    """The history, the files and the columns for which the plan's steps were filled in."""
    confirmed: object = None
    """The plan and the other columns that the user has accepted for it."""


def _trial() -> _Trial:
    return state.session().held["trial"]


def is_example() -> bool:
    return "trial" not in state.session().held


def _take(uploads: list[tuple[str, bytes]], *, progress: Progress) -> None:
    trial, options = _Trial(()), ReadOptions()
    trial.take(tuple(read_table(file, name, options, progress) for name, file in uploads), options)
    if trial.n_pooled > 1:
        raise InputError(
            "The trial's patients must be in one file.",
            "Upload that, and then add any table with "
            'one row a patient under "Join a table, or make a column".',
        )
    state.session().held["trial"] = trial


def _back_to_example() -> None:
    state.session().held.pop("trial", None)
    expiry.tidy_soon()


def _choose(key: str, value: Any) -> None:
    arms = {"treated": None, "control": None} if key == "arm" else {}
    _trial().choose(**arms | {key: value})


def _fill_in(plan: Plan) -> None:
    """What the user has set stays. What they have removed comes back only with a new reason."""
    trial, history = _trial(), plan.settings.history
    chosen = [trial.choices.get(key) for key in ("arm", "outcome", "score")]
    reasons = (
        plan.history.key,
        further_columns(plan),
        chosen,
        [(t.sha256, t.options) for t in trial.tables],
    )
    if trial.filled_from == reasons or trial.prepared.problem:
        return
    needed = [*filter(None, chosen), history.outcome, *history.predictors, *further_columns(plan)]
    needed += [name for name in history.from_rows if name in history.where]
    trial.filled_from = reasons
    trial.fill_from(Steps.from_dict(planned_steps(history, trial.tables, trial.steps(), needed)))
    if not chosen[0]:
        trial.choose(**likely_arms(trial.table, history.filters))


def _value_box(label: str, key: str, labels: list[str], **options: Any) -> str | None:
    value = _trial().choices.get(key)
    mirror = widgets.mirror(
        f"trial.{key}", value if value in labels else None, partial(_choose, key)
    )
    return st.selectbox(label, labels, None, **mirror, **options)


def _coding_inputs(plan: Plan) -> dict[str, Any]:
    trial = _trial()
    fields = plan.kind.trial_fields(plan.settings.history, trial.table, trial.choices)
    field_inputs(fields, "trial", trial, _choose)
    # A choice that was made for another column no longer holds.
    given = {each.key: each for each in fields if trial.choices.get(each.key)}
    return {
        key: trial.choices[key]
        for key, each in given.items()
        if each.widget == "column" or {*as_tuple(trial.choices[key])} & {*each.options}
    }


def _source(plan: Plan) -> TrialSource | None:
    with display.refusals():
        _fill_in(plan)
    trial, history = _trial(), plan.settings.history
    table = trial.table

    def column(label: str, key: str, **options: Any) -> str | None:
        value, store = trial.choices.get(key), partial(_choose, key)
        return column_box(table, label, f"trial.{key}", value, store, **options)

    arm = column("Arm column", "arm")
    labels = [label for label in value_counts(table, arm) if label] if arm else []
    treated = _value_box("Treated arm", "treated", labels)
    control = _value_box("Control arm", "control", labels) if len(labels) > 2 else None
    outcome = column("Outcome", "outcome", placeholder=history.outcome)
    coding = _coding_inputs(plan)
    score = column("Score", "score", placeholder=history.score) if history.score else None
    filter_inputs(trial, "trial", "Keep one visit and one parameter: one row for each patient.")
    own = {arm, *trial.where}
    if left := {
        c: rule
        for c, rule in filters_of(history.where).items()
        if table.known(c) not in {None, *own}
    }:
        st.caption(plain(f"Not applied to the trial: the history's {conditions(left)}."))
    step_inputs(trial, "trial")
    with st.expander("How the file is read"):
        file_inputs.reading_inputs(trial, "trial")
    if arm is None or treated is None:
        return None
    columns = {"arm": arm, "treated": treated, "control": control, "outcome": outcome}
    steps = {key: value for key, value in trial.settled.items() if key in Steps.model_fields}
    return TrialSource.from_dict(steps | columns | {"score": score, "coding": coding})


def is_ready() -> bool:
    """Asks, where a step or a filter of the user's own trial is not settled."""
    if is_example():
        return True
    trial = _trial()
    if trial.prepared.problem:
        refusal(trial, trial.prepared.problem)
    elif trial.unanswered:
        filter_questions(trial, "trial")
    return not (trial.prepared.problem or trial.unanswered)


def trial_refusal(plan: Plan, error: InputError) -> None:
    refusal(_trial(), error)
    # The outcome and a given score have boxes of their own.
    history = plan.settings.history
    if isinstance(error, NoSuchColumn) and error.column not in (history.outcome, history.score):
        other_name_question(_trial(), error)


def _open(name: str, content: bytes) -> None:
    if not opening.open_plan(name, content):
        raise InputError(
            f'"{name}" holds no summary of its history.',
            "Upload its historical data on the Data page, where the plan is waiting for them.",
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


def look_inputs(plan: Plan) -> tuple[int | None, list[int]]:
    """The look that the trial has reached, and the earlier looks' sizes."""
    if not plan.design.interims:
        return None, []
    schedule, sizes = plan.schedule, plan.schedule.planned
    names = {
        look: f"Look {look}: {schedule.amount(size)} planned" for look, size in enumerate(sizes, 1)
    }
    look = widgets.pick("Look", names, f"look-{len(sizes)}", len(sizes))
    earlier = [
        st.number_input(
            f"{schedule.earlier_label} at look {at}",
            min_value=1,
            value=size,
            key=f"look-size-{at}-{size}",
            persist_state="session",
            help="What was analysed then. The threshold depends on it.",
        )
        for at, size in enumerate(sizes[: look - 1], start=1)
    ]
    return look, earlier


def trial_panel() -> tuple[Plan, tuple[DataTable, ...], TrialSource | None]:
    help_text = "Both arms. ADSL may come with it, and is then joined."
    if uploads := file_inputs.upload("The trial's data", "trial", help=help_text, several=True):
        state.attempt(lambda: display.computed(_take, uploads))
        st.rerun()
    if is_example():
        clinic = widgets.pick(
            "Example: the clinic that plays the trial", {c: c for c in CLINICS}, "clinic", "NY"
        )
        example = opt_analysis(clinic)
        st.caption(
            "The other clinics are the history. Your plan is not used.",
            help=plain(credit(example[0].history.record)),
        )
        return example
    plan, tables, source = state.plan(), _trial().tables, None
    for table in tables:
        st.caption(plain(" ".join([f"{table.name}: {table.n_rows:,} rows.", *table.notes])))
    if not why_not_its_plan(plan):
        with display.refusals():
            source = _source(plan)
        with st.popover("Open another plan"):
            plan_uploader()
    st.button("Back to the example", on_click=_back_to_example)
    if state.session().unsaved:
        plan = replace(plan, flags=(*plan.flags, _UNSAVED.format(fingerprint(plan))))
    return plan, tables, source
