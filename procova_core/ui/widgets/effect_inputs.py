"""A design's effect and margin, typed in whichever form the user has them."""

from functools import partial
from typing import Literal

import streamlit as st

from procova_core.core.errors import InputError
from procova_core.endpoints.interface.scale import EffectField
from procova_core.ui.session import state
from procova_core.ui.widgets import widgets
from procova_core.ui.widgets.refusals import Box


def _store(key: str, form: str, box: Box, typed: float | None) -> None:
    if typed is None:
        raise InputError(f'"{box.label}" needs a number.', "Type one.")
    state.change(design={key: {form: typed / box.scale}})


def stated_input(key: Literal["effect", "margin"], field: EffectField, place: str = "row") -> None:
    if field.form is None:
        widgets.number_input(field.label, f"design.{key}", field.help)
        return
    box, is_given = Box(field.label, field.factor), key not in state.plan().settings.placeholders
    shown = float(f"{field.factor * field.value:.4g}") if is_given else None
    store = partial(_store, key, field.form, box)
    st.number_input(
        field.label,
        value=shown,
        step=0.05 if field.factor == 1 else 1.0,
        format="%g",
        help=field.help,
        placeholder="not yet given",
        **widgets.mirror(f"{place}.{key}.{field.form}", shown, store, box),
    )
