"""Choosing the history's columns and rows."""

from functools import partial
from typing import Any

import streamlit as st

from procova_core.files import ReadOptions
from procova_core.ui.data import draft as data_draft
from procova_core.ui.data.draft import Draft
from procova_core.ui.preparing import file_inputs
from procova_core.ui.preparing.field_inputs import field_inputs
from procova_core.ui.preparing.filter_inputs import (
    column_box,
    column_title,
    columns_key,
    filter_inputs,
)
from procova_core.ui.preparing.step_inputs import step_inputs
from procova_core.ui.widgets import widgets
from procova_core.ui.widgets.display import plain


def _choose(draft: Draft, key: str, value: Any) -> None:
    draft.choose(**{key: value})


def _column(draft: Draft, key: str, label: str, help: str) -> None:
    store = partial(_choose, draft, key)
    column_box(draft.table, label, f"column.{key}", draft.choices.get(key), store, help=help)


def _switch(draft: Draft, key: str, label: str, help: str) -> None:
    store = partial(_choose, draft, key)
    st.checkbox(label, help=help, **widgets.mirror(key, bool(draft.choices.get(key)), store))


def _known(draft: Draft, key: str) -> list[str]:
    """A plan may spell a column in another case."""
    return list(filter(None, map(draft.table.known, draft.choices.get(key, ()))))


def _columns(draft: Draft, key: str, label: str, help: str, options: Any) -> None:
    value = [column for column in _known(draft, key) if column in options]
    st.multiselect(
        label,
        options,
        wrap=True,
        format_func=partial(column_title, draft.table),
        help=help,
        **widgets.mirror(
            columns_key(f"column.{key}", draft.table), value, partial(_choose, draft, key)
        ),
    )


def _suggestions(draft: Draft) -> None:
    if draft.choices.get("outcome"):
        return
    found = draft.suggestions
    outcome = found.outcome or draft.likely_outcome
    roles = {"outcome": outcome, "score": found.score, "study": found.study, "id": found.id}
    offers = {key: own[0] for key, own in roles.items() if own and not draft.choices.get(key)}
    filters = {f.column: list(f.values) for f in found.filters if f.column not in draft.where}
    if not (offers or filters):
        return
    words = [f"{column} as the {key}" for key, column in offers.items()]
    words += [f"{c} = {', '.join(v)}" if v else f"a choice of {c}" for c, v in filters.items()]
    st.info(plain(f"From the columns' names: {'; '.join(words)}."))
    chosen = offers | {"where": filters | draft.where}
    st.button("Use these suggestions", on_click=draft.choose, kwargs=chosen)


def offer_buttons(draft: Draft, place: str) -> None:
    for at, offer in enumerate(draft.kind_and_form[1].offers):
        if offer.question:
            st.warning(plain(offer.question))
        st.button(
            plain(offer.label),
            f"offer.{place}.{at}",
            plain(offer.help),
            on_click=draft.choose,
            kwargs=dict(offer.choices),
        )


def choices_panel(draft: Draft) -> None:
    table, (_, form) = draft.table, draft.kind_and_form
    own_inputs = partial(field_inputs, place="history", sheet=draft, store=partial(_choose, draft))
    _suggestions(draft)
    _column(
        draft, "outcome", "Outcome", "One value a patient: a measurement, yes or no, or a time."
    )
    own_inputs(form.after_outcome)
    offer_buttons(draft, "choices")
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
        if numeric := list(filter(table.is_numeric, _known(draft, "covariates"))):
            _columns(
                draft,
                "categorical",
                "Of those, codes for categories",
                "Such as a site number.",
                numeric,
            )
    else:
        optional = "" if form.expects_score else " This outcome can do without one."
        help_text = f"A prediction of the outcome under control, from baseline.{optional}"
        _column(draft, "score", "Score", help_text)
    own_inputs(form.after_score)
    filter_inputs(
        draft,
        "history",
        "Keep the control arm, one visit and one parameter, so that each patient has one row. "
        "Then cut the history to the new trial's eligibility.",
    )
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
    own_inputs(form.last)
    if draft.choices.get("allow_repeated_ids"):
        _switch(
            draft, "allow_repeated_ids", "Allow repeated IDs", "Counts each row as another patient."
        )
    step_inputs(draft, "history")


def reading_panel(draft: Draft) -> None:
    with st.expander("How the file is read", expanded=bool(draft.refused)):
        if draft.refused:
            file_inputs.read_options(
                "unread", draft.retry, ReadOptions(), (), data_draft.retry_with
            )
            if not draft.unread:
                st.caption("The file was too large to keep. Set these, and then upload it again.")
            return
        file_inputs.reading_inputs(draft, "history")
