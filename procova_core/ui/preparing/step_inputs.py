"""Joining a table, taking a value from another row, and deriving a column."""

from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from procova_core.core.errors import InputError
from procova_core.files import read_table
from procova_core.history.prepare.conditions import as_tuple
from procova_core.history.prepare.table import PreparedTable
from procova_core.history.suggestions import rows_to_take_from, value_counts
from procova_core.reporting.content.steps import derive_sentence, from_rows_sentence
from procova_core.ui.preparing import file_inputs
from procova_core.ui.preparing.filter_inputs import column_title
from procova_core.ui.preparing.worksheet import Worksheet
from procova_core.ui.session import state
from procova_core.ui.widgets import display, widgets
from procova_core.ui.widgets.display import plain

_FORMULAS = {"change": "Change", "percent_change": "Per cent change", "log": "Logarithm"}
_CUT_OFFS = {"at_least": "Responder: at least a cut-off", "at_most": "Responder: at most a cut-off"}


def _step(text: str, key: str, remove: Callable[[], None]) -> None:
    with st.container(horizontal=True, wrap=False, vertical_alignment="center", gap="xsmall"):
        st.markdown(plain(text), width="stretch")
        st.button("Remove", key, type="tertiary", on_click=remove)


def _join_inputs(sheet: Worksheet, key: str, position: int) -> None:
    join, added = sheet.joins[position], sheet.tables[sheet.n_pooled + position]
    _step(f"{added.name} is joined.", key, partial(sheet.remove_join, position))
    on = list(as_tuple(join.get("on", ())))
    st.multiselect(
        plain(f"Join {added.name} on"),
        list(dict.fromkeys([*filter(sheet.table.known, added.columns), *on])),
        placeholder="The patient's identifier",
        **widgets.mirror(f"{key}.on", on, lambda columns: sheet.set_join(position, on=columns)),
    )
    if sheet.n_pooled > 1:
        st.selectbox(
            plain(f"Join {added.name} to"),
            range(1, sheet.n_pooled + 1),
            None,
            lambda number: sheet.tables[number - 1].name,
            placeholder="Every file that has its patients",
            **widgets.mirror(
                f"{key}.to", join.get("only_for"), lambda n: sheet.set_join(position, only_for=n)
            ),
        )


def _steps_so_far(sheet: Worksheet, key: str) -> None:
    steps = sheet.steps(("rename", "from_rows", "derive"))
    for at in range(sheet.n_pooled):
        for old, new in steps.renaming(at).items():
            if PreparedTable.of(sheet.tables[at]).known(old):
                text = f"In {sheet.tables[at].name}, {old} is read as {new}."
                _step(text, f"{key}.rename.{at}.{old}", partial(sheet.set_name, at, old, None))
    for position in range(len(sheet.joins)):
        _join_inputs(sheet, f"{key}.join.{position}", position)
    sentences: dict[str, Any] = {"from_rows": from_rows_sentence, "derive": derive_sentence}
    for kind, sentence in sentences.items():
        for name, how in getattr(steps, kind).items():
            remove = partial(sheet.set_step, kind, name, None)
            _step(sentence(name, how), f"{key}.{kind}.{name}", remove)


def _column(table: PreparedTable, label: str, key: str) -> Any:
    title = partial(column_title, table)
    return st.selectbox(label, table.columns, None, title, key, placeholder="Choose a column")


def _add_column(sheet: Worksheet, key: str, kind: str, usual_name: str, how: Any) -> None:
    """`how` is None until the form is complete."""
    typed = st.text_input("Name of the new column", key=f"{key}.name", placeholder=usual_name)

    def add() -> None:
        name = st.session_state[f"{key}.name"].strip() or usual_name
        if name in sheet.choices.get(kind, {}):
            raise InputError(f'There is already a new column "{name}".', "Type another name.")
        sheet.set_step(kind, name, how)
        st.session_state[key.partition(".new")[0] + ".adding"] = None

    if how and sheet.table.known(name := typed.strip() or usual_name):
        st.caption(plain(f"This will take the place of the column {name}."))
    st.button("Add the column", f"{key}.add", on_click=state.attempt, args=(add,), disabled=not how)


def _join_form(sheet: Worksheet, key: str) -> None:
    def add(name: str, content: bytes) -> None:
        sheet.add_join(display.computed(read_table, content, name))

    help_text = "Such as ADSL. Its columns are added to each of the patient's rows."
    for name, content in file_inputs.upload("A table with one row a patient", key, help=help_text):
        state.attempt(partial(add, name, content))
        st.rerun()


def _other_row_form(sheet: Worksheet, key: str) -> None:
    table = sheet.table
    column = _column(table, "Take the value of", f"{key}.column")
    chooser = _column(table, "From the row with a certain", f"{key}.by")
    value = None
    if chooser:
        values = list(value_counts(table, chooser))
        value = st.selectbox(plain(f"That row's {chooser}"), values, None, key=f"{key}.{chooser}")
    how = None
    if column and (value is not None or not chooser):
        own = {chooser: str(value)} if chooser else {}
        how = {"column": column, "where": rows_to_take_from(sheet.steps().where, own)}
    usual = f"{column} at {value}" if value and column and table.is_numeric(column) else column
    _add_column(sheet, key, "from_rows", usual or "", how)


def _derive_form(sheet: Worksheet, key: str) -> None:
    names = _FORMULAS | _CUT_OFFS
    formula = st.selectbox("Formula", list(names), 0, names.__getitem__, f"{key}.formula")
    inputs = [_column(sheet.table, "Value", f"{key}.value")]
    if formula in _CUT_OFFS:
        inputs.append(st.number_input("Cut-off", value=None, format="%g", key=f"{key}.cut"))
    elif formula != "log":
        inputs.append(_column(sheet.table, "Its baseline", f"{key}.base"))
    usual = (
        f"{inputs[0]} {'responder' if formula in _CUT_OFFS else formula.replace('_', ' ')}"
        if inputs[0]
        else ""
    )
    _add_column(sheet, key, "derive", usual, {formula: inputs} if None not in inputs else None)


def step_inputs(sheet: Worksheet, key: str) -> None:
    forms = {"Join": _join_form, "From another row": _other_row_form, "Derive": _derive_form}
    if sheet.prepared.problem:
        st.session_state[f"{key}.steps"] = True
    with st.expander("Join a table, or make a column", key=f"{key}.steps", on_change="rerun"):
        _steps_so_far(sheet, key)
        if adding := st.pills("Add a step", list(forms), key=f"{key}.adding"):
            forms[adding](sheet, f"{key}.new.{adding}")
