"""Choosing rows: by value, by exclusion or by range."""

from collections import Counter
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import streamlit as st

from procova_core.history.prepare.conditions import SIGNS
from procova_core.history.prepare.table import PreparedTable
from procova_core.history.suggestions import value_counts
from procova_core.ui.preparing.worksheet import Worksheet
from procova_core.ui.widgets import widgets
from procova_core.ui.widgets.display import plain

_KINDS: dict[str, Any] = {"Keep": [], "Omit": {"not": []}, "Range": {"min": None}, "Remove": None}


def column_title(table: PreparedTable, column: str) -> str:
    """Typing finds a column by its name or by its label."""
    label = table[column].label if table.known(column) else ""
    return f"{column} · {label}" if label and label != column else column


def labelled_key(key: str, labels: Iterable[str]) -> str:
    """A browser reports a choice by its label, so new labels need a new widget."""
    return f"{key}.{hash(tuple(labels))}"


def columns_key(key: str, table: PreparedTable) -> str:
    return labelled_key(key, (column.label for column in table.by_name.values()))


def column_box(
    table: PreparedTable,
    label: str,
    key: str,
    value: str | None,
    store: Callable[[str | None], None],
    **options: Any,
) -> str | None:
    options.setdefault("placeholder", "Choose a column")
    return st.selectbox(
        label,
        table.columns,
        index=None,
        format_func=partial(column_title, table),
        **options,
        **widgets.mirror(columns_key(key, table), table.known(value), store),
    )


def _values_box(
    sheet: Worksheet, key: str, label: str, column: str, values: list, store: Callable
) -> None:
    counts: Counter[str] = Counter()
    for table in sheet.prepared.tables:
        counts.update(value_counts(table, column) if table.known(column) else {})
    shown = {value: f"{value or '(missing)'} ({count:,})" for value, count in counts.items()}
    values = list(map(str, values))
    st.multiselect(
        plain(f"{label} {column_title(sheet.table, column)}"),
        list(dict.fromkeys([*counts, *values])),
        format_func=lambda value: shown.get(value, value),
        placeholder="Choose values",
        accept_new_options=True,
        **widgets.mirror(labelled_key(key, shown.values()), values, store),
    )


def _rule_inputs(sheet: Worksheet, key: str, column: str, rule: Any) -> None:
    def change(part: str, value: Any) -> None:
        before = sheet.where[column]
        sheet.set_filter(column, before | {part: None if value == "" else value})
        try:
            sheet.steps()
        except ValueError:
            sheet.set_filter(column, before)
            raise

    if isinstance(rule, list):
        _values_box(sheet, key, "Keep", column, rule, partial(sheet.set_filter, column))
        return
    if rule.keys() - {"not"}:
        for part in ("above" if "above" in rule else "min", "below" if "below" in rule else "max"):
            typed = "" if rule.get(part) is None else str(rule[part])
            st.text_input(
                plain(f"{column} {SIGNS[part]}"),
                placeholder="no limit",
                **widgets.mirror(f"{key}.{part}", typed, partial(change, part)),
            )
    if "not" in rule:
        _values_box(sheet, f"{key}.not", "Omit", column, rule["not"], partial(change, "not"))


def _set_kind(sheet: Worksheet, column: str, kind: str) -> None:
    sheet.set_filter(column, _KINDS[kind])


def filter_inputs(sheet: Worksheet, key: str, help: str) -> None:
    table = sheet.table
    sheet.choose(
        where={table.known(column) or column: rule for column, rule in sheet.where.items()}
    )

    def add(column: str | None) -> None:
        if column and column not in sheet.where:
            sheet.set_filter(column, _first_rule(table, column))

    hint = "Add another filter" if sheet.where else "All rows are used"
    column_box(table, "Filter rows by", f"{key}.filters", None, add, placeholder=hint, help=help)
    for column, rule in sheet.where.items():
        kind = "Keep" if isinstance(rule, list) else "Range" if rule.keys() - {"not"} else "Omit"
        with st.container(horizontal=True, wrap=False, vertical_alignment="bottom", gap="xsmall"):
            _rule_inputs(sheet, f"{key}.filter.{column}", column, rule)
            st.selectbox(
                plain(f"Kind of filter on {column}"),
                list(_KINDS),
                list(_KINDS).index(kind),
                label_visibility="collapsed",
                width=100,
                **widgets.mirror(f"{key}.kind.{column}", kind, partial(_set_kind, sheet, column)),
            )


def _first_rule(table: PreparedTable, column: str) -> Any:
    """A measurement, such as an age, is usually cut to a range."""
    measured = table.is_numeric(column) and len(table.categories(column).categories) > 25
    return _KINDS["Range" if measured and not table[column].is_coded else "Keep"]
