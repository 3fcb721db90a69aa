"""What must be answered before a table gives one row for each patient."""

from functools import partial

import streamlit as st

from procova_core.core.errors import InputError
from procova_core.files import AmbiguousValues
from procova_core.files.column_names import NoSuchColumn
from procova_core.history.checks.patients import RepeatedPatients
from procova_core.history.suggestions import filter_kind, value_choices
from procova_core.ui.preparing import file_inputs
from procova_core.ui.preparing.filter_inputs import column_title
from procova_core.ui.preparing.worksheet import Worksheet
from procova_core.ui.session import state
from procova_core.ui.widgets import widgets
from procova_core.ui.widgets.display import plain
from procova_core.ui.widgets.refusals import refusal_text

_QUESTIONS = {
    "parameter": "Which parameter is the outcome?",
    "visit": "At which visit is it measured?",
    "arm": "Which arm is the control?",
}


def filter_questions(sheet: Worksheet, key: str) -> None:
    """Ask about the filters. Questions that are answered stay in view until all are."""
    table, unanswered = sheet.table, sheet.unanswered
    kinds = {column: filter_kind(table, column) for column in sheet.where}
    asked = [c for kind in _QUESTIONS for c in kinds if kinds[c] == kind]
    asked += [column for column in unanswered if column not in asked]
    earlier: dict[str, tuple[str, ...]] = {}
    with st.container(border=True):
        for column in filter(table.known, asked):
            rule = sheet.where[column]
            if not isinstance(rule, list) or len(rule) > 1:
                continue
            shown = value_choices(table, column, earlier)
            value = next((each for each in rule if each in shown), None)
            earlier |= {} if value is None else {column: (value,)}
            question = _QUESTIONS.get(kinds[column] or "", "Which rows should be kept?")
            with st.container(horizontal=True, wrap=False, vertical_alignment="bottom"):
                st.selectbox(
                    f"**{question}** {plain(column_title(table, column))}",
                    list(shown),
                    None,
                    shown.__getitem__,
                    placeholder="Choose one",
                    **widgets.mirror(f"{key}.ask.{column}", value, partial(_keep, sheet, column)),
                )
                st.button(
                    "No filter",
                    f"{key}.all.{column}",
                    on_click=sheet.set_filter,
                    args=(column, None),
                    type="tertiary",
                )


def _keep(sheet: Worksheet, column: str, value: str | None) -> None:
    sheet.set_filter(column, [] if value is None else [value])


def other_name_question(sheet: Worksheet, error: NoSuchColumn) -> None:
    table = sheet.prepared.tables[error.file_index]
    key = f"other-name.{error.file_index}.{error.column}"
    st.selectbox(
        plain(f'Which column of {table.name} holds "{error.column}"?'),
        [column for column in table.columns if column in table.file.columns],
        None,
        partial(column_title, table),
        placeholder="Choose the column that means the same",
        **widgets.mirror(
            key, None, lambda old: sheet.set_name(error.file_index, old, error.column)
        ),
    )


def refusal(sheet: Worksheet, error: InputError) -> None:
    """The reason, with a button for each way to settle it."""
    if isinstance(error, AmbiguousValues):
        file_inputs.settle(error, partial(sheet.set_read, getattr(error, "file_index", 0)))
    elif isinstance(error, NoSuchColumn) and error.file_index:
        st.info("The pooled files name their columns differently.")
        other_name_question(sheet, error)
    else:
        st.error(plain(refusal_text(error)))
    if isinstance(error, RepeatedPatients):
        with st.container(horizontal=True):
            for column in error.columns[:4]:
                label = plain(f"Filter by {column}")
                st.button(label, on_click=sheet.set_filter, args=(column, []))
            allow = partial(sheet.choose, allow_repeated_ids=True)
            if error.id_column:
                st.button("They are different patients", on_click=state.attempt, args=(allow,))
