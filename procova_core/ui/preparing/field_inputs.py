"""The boxes that a kind of outcome asks for."""

from collections.abc import Callable, Iterable
from contextlib import nullcontext
from functools import partial
from itertools import groupby
from typing import Any

import streamlit as st

from procova_core.endpoints.interface.kind import InputField
from procova_core.history.prepare.conditions import as_tuple
from procova_core.ui.preparing.filter_inputs import column_box
from procova_core.ui.preparing.worksheet import Worksheet
from procova_core.ui.widgets import widgets


def field_inputs(
    fields: Iterable[InputField], place: str, sheet: Worksheet, store: Callable[[str, Any], None]
) -> None:
    """Draw each box with its value in `sheet`, and pass a new value to `store` with its key."""
    for section, group in groupby(fields, lambda each: each.section):
        boxes = [(f, sheet.choices.get(f.key) if f.value is None else f.value) for f in group]
        is_open = any(value for _, value in boxes)
        with st.expander(section, expanded=is_open) if section else nullcontext():
            for each, value in boxes:
                _box(each, f"{place}.{each.key}", value, sheet, partial(store, each.key))


def _box(
    field: InputField, key: str, value: Any, sheet: Worksheet, store: Callable[[Any], None]
) -> None:
    if field.widget == "switch":
        st.checkbox(field.label, help=field.help, **widgets.mirror(key, bool(value), store))
        return
    if field.widget == "column":
        planned = {"placeholder": field.placeholder} if field.placeholder else {}
        column_box(sheet.table, field.label, key, value, store, help=field.help, **planned)
        return
    if field.widget == "number":
        box = widgets.mirror(key, None if value is None else float(value), store)
        st.number_input(
            field.label,
            value=None,
            format="%g",
            help=field.help,
            placeholder=field.placeholder,
            **box,
        )
        return
    options, key = list(field.options), f"{key}.{hash(tuple(field.options))}"
    chosen = [each for each in as_tuple(value) if each in options]
    shared: dict[str, Any] = {
        "format_func": field.options.__getitem__,
        "help": field.help,
        "placeholder": field.placeholder,
    }
    if field.widget == "choices":
        st.multiselect(
            field.label, options, wrap=True, **shared, **widgets.mirror(key, chosen, store)
        )
    else:
        mirror = widgets.mirror(key, next(iter(chosen), None), store)
        st.selectbox(field.label, options, None, **shared, **mirror)
