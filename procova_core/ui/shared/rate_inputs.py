"""A binary design's effect and margin, typed in whichever form the user has them."""

from functools import partial

import streamlit as st

from procova_core.errors import InputError
from procova_core.plan.rates import EffectInRates
from procova_core.ui.shared import state, widgets
from procova_core.ui.shared.page_words import Box

_FORMS = {
    "treated_rate": (Box("Treated rate (%)", 100), "Marginal, for patients like history's."),
    "risk_difference": (
        Box("Risk difference (points)", 100),
        "The treated rate less history's control rate, with its sign.",
    ),
    "odds_ratio": (Box("Odds ratio"), "Conditional: between patients with the same score."),
}
_MARGIN = Box("Non-inferiority margin (points)", 100)


def _store(key: str, form: str, box: Box, typed: float | None) -> None:
    if typed is None:
        raise InputError(f'"{box.label}" needs a number. Type one.')
    state.change(design={key: {form: typed / box.scale}})


def _box(key: str, form: str, box: Box, value: float | None, help: str, place: str) -> None:
    shown = None if value is None else float(f"{box.scale * value:.4g}")
    st.number_input(
        box.label,
        value=shown,
        step=0.05 if box.scale == 1 else 1.0,
        format="%g",
        help=help,
        placeholder="not yet given",
        **widgets.mirror(f"{place}.{key}.{form}", shown, partial(_store, key, form, box), box),
    )


def effect_input(form: str, place: str = "row") -> None:
    plan, (box, help_text) = state.plan(), _FORMS[form]
    assert plan.rates is not None
    value = getattr(EffectInRates.of(plan.rates, plan.design.effect), form)
    is_given = "effect" not in plan.settings.placeholders
    _box("effect", form, box, value if is_given else None, help_text, place)


def other_effect_inputs() -> None:
    for column, form in zip(st.columns(2), ("risk_difference", "odds_ratio"), strict=True):
        with column:
            effect_input(form, "more")


def margin_input() -> None:
    plan = state.plan()
    assert plan.rates is not None
    lost = abs(EffectInRates.of(plan.rates, plan.design.null_effect).risk_difference)
    help_text = (
        "How much worse than control still counts as success; 0 tests superiority. It is turned "
        "into an odds ratio at history's control rate."
    )
    _box("margin", "risk_difference", _MARGIN, lost, help_text, "more")
