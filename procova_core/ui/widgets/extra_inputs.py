"""Adding interim looks and extra terms to the design."""

from functools import partial
from typing import Any

import streamlit as st

from procova_core.core.errors import InputError
from procova_core.files.options import fold
from procova_core.reporting.content.labels import SPENDING
from procova_core.settings.trial import MAX_INTERIMS
from procova_core.ui.session import state
from procova_core.ui.widgets import widgets
from procova_core.ui.widgets.refusals import Box


def _set_count(count: int) -> None:
    """Set the number of looks. They start evenly spaced, and keep their futility bounds."""
    bounds = [interim.futility for interim in state.plan().design.interims] + [None] * count
    looks = [
        {"fraction": round((at + 1) / (count + 1), 4), "futility": bounds[at]}
        for at in range(count)
    ]
    state.change(design={"interims": looks})


def _set_look(at: int, key: str, typed: float | None) -> None:
    if typed is None and key == "fraction":
        raise InputError(
            f"Look {at + 1} needs a share of the {state.plan().schedule.unit}.",
            "Type one, or choose fewer looks.",
        )
    looks: list[Any] = [interim.to_dict() for interim in state.plan().design.interims]
    looks[at][key] = None if typed is None else float(f"{typed / 100:.12g}")
    state.change(design={"interims": looks})


def look_inputs() -> None:
    design, unit = state.plan().design, state.plan().schedule.unit
    st.segmented_control(
        "Looks before the last",
        range(MAX_INTERIMS + 1),
        required=True,
        help="At each, the trial may stop for success, or for futility.",
        **widgets.mirror("design.looks", len(design.interims), _set_count),
    )
    if not design.interims:
        return
    widgets.choice(
        "Spending, for early success",
        "design.spending",
        SPENDING,
        "O'Brien-Fleming asks for very strong evidence early on, and Pocock for about the same at "
        "each look. With none, a look can stop only for futility.",
    )
    for at, interim in enumerate(design.interims):
        labels = {
            "fraction": f"Look {at + 1}: {unit} (%)",
            "futility": f"Look {at + 1}: futility (%)",
        }
        helps = {
            "fraction": f"The share of the planned {unit} that the look has.",
            "futility": "The trial stops if the probability of benefit is below this.",
        }
        for column, (key, label) in zip(st.columns(2), labels.items(), strict=True):
            value = getattr(interim, key)
            shown = None if value is None else float(f"{100 * value:.12g}")
            column.number_input(
                label,
                value=None,
                step=5.0,
                format="%g",
                placeholder="none",
                help=helps[key],
                **widgets.mirror(
                    f"design.{key}.{at}", shown, partial(_set_look, at, key), Box(label, 100)
                ),
            )


def _set_columns(names: list[str]) -> None:
    coded = [n for n in state.plan().design.as_categories if fold(n) in map(fold, names)]
    state.change(design={"adjust_for": names, "as_categories": coded})


def term_inputs() -> None:
    plan = state.plan()
    design, source = plan.design, plan.settings.history
    taken = set(map(fold, (source.outcome, *source.outcome_columns, source.score or "")))
    known = [c for table in state.session().tables for c in table.columns if fold(c) not in taken]
    st.multiselect(
        "Also adjust for",
        list(dict.fromkeys([*design.adjust_for, *known])),
        accept_new_options=True,
        wrap=True,
        placeholder="Choose or type a column",
        help="Columns of the new trial, such as its strata. History need not have them.",
        **widgets.mirror("design.adjust_for", list(design.adjust_for), _set_columns),
    )
    if design.adjust_for:
        st.multiselect(
            "Of those, codes for categories",
            list(dict.fromkeys([*design.adjust_for, *design.as_categories])),
            wrap=True,
            help="Such as a site number. A column of text is taken as categories anyway.",
            **widgets.mirror(
                f"design.as_categories.{hash(design.adjust_for)}",
                list(design.as_categories),
                lambda names: state.change(design={"as_categories": names}),
            ),
        )
    st.checkbox(
        "Let the effect vary with the score",
        help="Adds the score's interaction with treatment. The estimate is then the mean effect.",
        **widgets.bound("design.interaction"),
    )
