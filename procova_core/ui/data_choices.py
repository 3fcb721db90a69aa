"""Choosing the columns and the rows, and settling what is ambiguous."""

from functools import partial
from typing import Any

import streamlit as st

from procova_core.data.files import AmbiguousValues, ReadOptions, Table
from procova_core.data.patients import RepeatedPatients
from procova_core.data.suggestions import value_counts
from procova_core.errors import InputError
from procova_core.ui import data_draft, file_inputs, widgets
from procova_core.ui.data_draft import Draft, choose
from procova_core.ui.display import plain
from procova_core.ui.page_words import refusal_text


def _titled(table: Table, column: str) -> str:
    label = table.variable_labels.get(column)
    return f"{column} · {label}" if label and label != column else column


def _known(table: Table, names: Any) -> list[str]:
    """A plan may spell a column in another case."""
    found = []
    for name in filter(None, names):
        try:
            found.append(table.find(name))
        except InputError:
            continue
    return found


def _column(draft: Draft, key: str, label: str, help: str) -> None:
    table = draft.tables[0]
    value = next(iter(_known(table, [draft.choices.get(key)])), None)
    st.selectbox(
        label,
        table.columns,
        index=None,
        format_func=partial(_titled, table),
        placeholder="Choose a column",
        help=help,
        **widgets.mirror(f"column.{key}", value, lambda column: choose(**{key: column})),
    )


def _columns(draft: Draft, key: str, label: str, help: str, options: Any) -> None:
    table = draft.tables[0]
    value = [c for c in _known(table, draft.choices.get(key, ())) if c in options]
    st.multiselect(
        label,
        options,
        wrap=True,
        format_func=partial(_titled, table),
        help=help,
        **widgets.mirror(f"column.{key}", value, lambda columns: choose(**{key: columns})),
    )


def _set_filters(**filters: list[str]) -> None:
    choose(where=data_draft.draft().choices.get("where", {}) | filters)


def _suggestions(draft: Draft) -> None:
    found, chosen = draft.suggestions, draft.choices
    roles = {"outcome": found.outcome, "score": found.score, "study": found.study, "id": found.id}
    offers = {key: columns[0] for key, columns in roles.items() if columns}
    filters = {each.column: list(each.values) for each in found.filters}
    if chosen.get("outcome") or not (offers or filters):
        return
    words = [f"{column} as the {key}" for key, column in offers.items()]
    words += [f"{c} = {', '.join(v)}" if v else f"a filter on {c}" for c, v in filters.items()]
    st.info(plain(f"From the columns' names: {'; '.join(words)}."))
    st.button("Use these suggestions", on_click=choose, kwargs=offers | {"where": filters})


def _filters(draft: Draft) -> None:
    table, where = draft.tables[0], draft.choices.get("where", {})
    where = {found: values for c, values in where.items() for found in _known(table, [c])}
    draft.choices["where"] = where
    st.multiselect(
        "Filter rows by",
        table.columns,
        format_func=partial(_titled, table),
        placeholder="All rows are used",
        wrap=True,
        help="Keep the control arm, one visit and one parameter, so that each patient has one row.",
        **widgets.mirror(
            "filters", list(where), lambda cs: choose(where={c: where.get(c, []) for c in cs})
        ),
    )
    for column, values in where.items():
        counts: dict[str, int] = {}
        for each in draft.tables:
            for value, count in (
                value_counts(each, column) if _known(each, [column]) else {}
            ).items():
                counts[value] = counts.get(value, 0) + count
        labels = {value: f"{value or '(missing)'} ({count:,})" for value, count in counts.items()}
        st.multiselect(
            plain(f"Keep {column}"),
            list(dict.fromkeys([*counts, *values])),
            format_func=lambda value, labels=labels: labels.get(value, value),  # type: ignore[misc]
            placeholder="Choose values",
            accept_new_options=True,
            **widgets.mirror(f"filter.{column}", values, partial(_set_values, column)),
        )


def _set_values(column: str, values: list[str]) -> None:
    _set_filters(**{column: values})


def choices_panel(draft: Draft) -> None:
    table = draft.tables[0]
    _suggestions(draft)
    _column(draft, "outcome", "Outcome", "A continuous endpoint, measured once for each patient.")
    st.toggle(
        "Fit a score from baseline covariates",
        help="For data that hold no prognostic score.",
        **widgets.mirror("fits-score", draft.fits_score, partial(setattr, draft, "fits_score")),
    )
    if draft.fits_score:
        usual = ", ".join(draft.suggestions.covariates)
        hint = plain(f" By their names: {usual}.") if usual else ""
        _columns(
            draft, "covariates", "Covariates", f"Known before randomisation.{hint}", table.columns
        )
        numeric = [
            c for c in _known(table, draft.choices.get("covariates", ())) if table.is_numeric(c)
        ]
        if numeric:
            _columns(
                draft,
                "categorical",
                "Of those, codes for categories",
                "Such as a site number.",
                numeric,
            )
    else:
        _column(
            draft, "score", "Score", "A prediction of the outcome under control, from baseline."
        )
    _filters(draft)
    left, right = st.columns(2)
    with left:
        _column(
            draft,
            "study",
            "Study or site",
            "The prior learns how these differ, and is back-tested on them.",
        )
    with right:
        _column(draft, "id", "Patient ID", "Catches several rows for one patient.")
    for key, label, help_text in (
        ("recalibrate", "Recalibrate the score", "Replaces it by its fitted historical line."),
        ("allow_repeated_ids", "Allow repeated IDs", "Counts each row as another patient."),
    ):
        if key == "recalibrate" or draft.choices.get(key):
            store = partial(_set_flag, key)
            st.checkbox(
                label, help=help_text, **widgets.mirror(key, bool(draft.choices.get(key)), store)
            )


def _set_flag(key: str, on: bool) -> None:
    choose(**{key: on})


def reading_panel(draft: Draft) -> None:
    with st.expander("How the file is read", expanded=bool(draft.refused)):
        if draft.refused:
            file_inputs.read_options(
                "unread", draft.retry, ReadOptions(), (), data_draft.retry_with
            )
            if not draft.unread:
                st.caption("The file was too large to keep. Set these, and then upload it again.")
            return
        index = 0
        if len(draft.tables) > 1:
            index = st.selectbox(
                "File", range(len(draft.tables)), format_func=lambda i: draft.tables[i].name
            )
        table, store = draft.tables[index], partial(data_draft.set_read, index)
        file_inputs.read_options("history", draft.reads[index], table.options, table.sheets, store)


def refusal(error: InputError) -> None:
    """The reason, with a button for each way to settle it."""
    if isinstance(error, AmbiguousValues):
        file_inputs.settle(error, partial(data_draft.set_read, getattr(error, "file_index", 0)))
        return
    st.error(plain(refusal_text(error)))
    if isinstance(error, RepeatedPatients):
        with st.container(horizontal=True):
            for column in error.columns[:4]:
                st.button(plain(f"Filter by {column}"), on_click=_set_values, args=(column, []))
            st.button(
                "They are different patients", on_click=_set_flag, args=("allow_repeated_ids", True)
            )
