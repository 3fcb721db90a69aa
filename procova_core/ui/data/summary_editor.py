"""A published table, with a role above each column and a tick beside each row."""

from functools import partial

import pandas as pd
import streamlit as st

from procova_core.core.errors import InputError
from procova_core.history.published.cells import AmbiguousDecimal
from procova_core.history.published.form import PublishedForm
from procova_core.history.published.roles import ROLES, Assignment, suits
from procova_core.history.published.table import PublishedTable, TableReading, table_of
from procova_core.ui.data import draft as data_draft
from procova_core.ui.data.draft import Draft
from procova_core.ui.session import state
from procova_core.ui.widgets import display

_TICK = " Use"
_TICK_WIDTH, _COLUMN_WIDTH = 50, 60
_ROLES_A_LINE = 5


def _role_boxes(reading: TableReading, form: PublishedForm, key: str) -> dict[str, str]:
    offered = [role for role in ROLES if suits(role, form) or role in reading.roles.values()]
    headings, chosen = reading.grid.headings, {}
    # Above its column where all fit on one line, and otherwise under its heading alone.
    fits = len(headings) <= _ROLES_A_LINE
    count = len(headings) if fits else 4
    for start in range(0, len(headings), count):
        line, widths = headings[start : start + count], [1.2] if fits else []
        places = st.columns([*widths, *[1] * count], gap="xxsmall", vertical_alignment="bottom")[
            -count:
        ]
        for place, heading in zip(places, line, strict=False):
            chosen[heading] = place.selectbox(
                display.plain(heading),
                offered,
                offered.index(reading.roles[heading]),
                format_func=lambda role: ROLES[role].title,
                key=f"{key}.role.{headings.index(heading)}",
            )
    return chosen


def _edited_cells(reading: TableReading, key: str) -> pd.DataFrame:
    headings = reading.grid.headings
    # As text, since a grid of numbers drops the mark from a pasted 24,1 or a typed .85.
    frame = pd.DataFrame(list(reading.grid.rows), columns=list(headings), dtype="str")
    frame.insert(0, _TICK, [at + 1 in reading.rows for at in range(len(frame))])
    return st.data_editor(
        frame,
        num_rows="dynamic",
        hide_index=True,
        placeholder="",
        key=f"{key}.cells",
        column_config={
            _TICK: st.column_config.CheckboxColumn(width=_TICK_WIDTH, default=True),
            **{h: st.column_config.TextColumn(width=_COLUMN_WIDTH) for h in headings},
        },
    )


def _use(draft: Draft, table: PublishedTable, reading: TableReading) -> None:
    notes = (
        reading.notes
        if draft.published
        else [*draft.choices.get("table_notes", ()), *reading.notes]
    )
    unit = reading.unit_keys(draft.choices)
    draft.choose(summaries=reading.studies, table_notes=list(dict.fromkeys(notes)), **unit)
    data_draft.use_summaries()
    draft.show_table(table)


def summary_editor(draft: Draft) -> None:
    form = draft.published_form
    given = draft.published or table_of(draft.choices["summaries"], form)
    first, key = given.read([form]), f"summaries.{draft.edition}.{hash(given)}"
    st.markdown("**Check each column's role, and tick each study's control arm.**")
    roles = _role_boxes(first, form, key)
    edited = _edited_cells(first, key)
    cells = edited.drop(columns=_TICK).fillna("").to_numpy().tolist()
    ticked = [at for at, tick in enumerate(edited[_TICK].fillna(False), start=1) if tick]
    decimal = st.session_state.get(f"{key}.decimal", given.decimal)
    grid = first.grid._replace(rows=tuple(tuple(map(str.strip, row)) for row in cells))
    rows = [at for at in ticked if any(grid.rows[at - 1])]
    chosen = partial(TableReading, grid, Assignment(roles, []), [form], rows, decimal)
    reading = chosen()
    if reading.lacks_correlation:
        reading = chosen(
            st.number_input(
                "Assumed correlation",
                -0.99,
                0.99,
                given.assumed_correlation,
                help="Between the outcome and the score, for each study that reports none.",
                key=f"{key}.correlation",
                width=200,
            )
        )
    for question in first.row_questions if rows == first.rows else ():
        st.warning(display.plain(f"{question} Check the ticks."))
    problem = None
    try:
        summary = reading.sentence
    except InputError as error:
        problem = error
    if decimal or isinstance(problem, AmbiguousDecimal):
        marks = {".": "Point", ",": "Comma"}
        st.segmented_control(
            "Decimal mark",
            list(marks),
            default=given.decimal,
            format_func=marks.__getitem__,
            key=f"{key}.decimal",
        )
    if problem and any(map(any, grid.rows)):
        unanswered = first.role_questions if reading.lacks_roles else []
        st.warning(display.plain(" ".join([*unanswered, problem.message.on_page])))
    with st.container(horizontal=True, vertical_alignment="center"):
        in_use = not problem and reading.studies == list(state.plan().settings.history.summaries)
        if st.button("Use these studies", type="primary", disabled=bool(problem) or in_use):
            state.attempt(lambda: _use(draft, reading.as_table(), reading))
            st.rerun()
        if not problem:
            st.markdown(f"{'In use' if in_use else 'Not yet in use'}: {summary}")

    if not problem and not in_use and reading.notes:
        st.caption(display.plain(" ".join(reading.notes)))
