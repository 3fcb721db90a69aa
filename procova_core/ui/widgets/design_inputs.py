"""The trial's settings, at hand on each page that depends on them."""

from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from procova_core.core.text import listed, number, upper_first
from procova_core.endpoints.interface.schedule import DesignField
from procova_core.plan.plan import Plan
from procova_core.reporting.content.labels import bayesian_label, procova_label
from procova_core.settings.blocks import POWER_IN
from procova_core.ui.session import state
from procova_core.ui.widgets import widgets
from procova_core.ui.widgets.display import plain
from procova_core.ui.widgets.effect_inputs import stated_input
from procova_core.ui.widgets.extra_inputs import look_inputs, term_inputs


def _in_unit(label: str) -> str:
    return state.plan().scale.with_unit(label)


def _set_direction(direction: str) -> None:
    design, stand_ins = state.plan().design, set(state.plan().settings.placeholders)
    # A benefit stays a benefit; an effect that was already on the new good side is left alone.
    flipped = direction != design.direction and design.sign * design.effect > 0
    if stand_ins == {"direction"}:
        flipped = False  # the user gave this effect before any direction, with the sign they meant
    state.change(
        design={"direction": direction, "effect": -design.effect if flipped else design.effect},
        placeholders=sorted(stand_ins - {"direction"}),
    )
    if flipped and not stand_ins:
        now = state.plan().scale.effect_phrase(-design.effect)
        st.toast(plain(f"The plan is now for {now}, so that it stays a benefit."))


def _direction_input() -> None:
    plan, form = state.plan(), state.plan().scale.design_form
    direction = None if "direction" in plan.settings.placeholders else plan.design.direction
    st.segmented_control(
        form.direction,
        list(form.directions),
        format_func=form.directions.__getitem__,
        required=True,
        help="The direction in which the treatment should move the outcome.",
        **widgets.mirror("design.direction", direction, _set_direction),
    )


def _arm_inputs() -> None:
    counted = f"{upper_first(state.plan().schedule.counted)}."
    widgets.whole_input("Treated", "design.n_treated", counted)
    widgets.whole_input("Control", "design.n_control", counted)


def _marginal_effects(plan: Plan) -> dict[str, Any]:
    """Give the effect and the margin as they were typed, where the calendar would move them."""
    if not plan.schedule.duration(plan.design):
        return {}
    form = plan.scale.design_form
    return {
        key: {own.form: round(own.value, 8)}
        for key, own in (("effect", form.effects[0]), ("margin", form.margin))
        if own.form and key not in plan.settings.placeholders
    }


def _schedule_input(field: DesignField, kept: dict[str, Any]) -> None:
    path, percent = f"design.{field.key}", field.unit.startswith("%")
    if field.is_list:
        widgets.list_input(field.label, path, field.help, empty=field.empty, percent=percent)
    else:
        widgets.number_input(
            field.label, path, field.help, empty=field.empty, percent=percent, **kept
        )


def placeholder_words(plan: Plan) -> str:
    """What the user has still to give."""
    words = {"direction": "the better direction", "effect": "the effect to plan for"}
    return listed([text for key, text in words.items() if key in plan.settings.placeholders])


def name_inputs() -> None:
    """The names that sentences use."""
    name, other = st.columns([3, 2], gap="xsmall")
    with name:
        widgets.text_input("Outcome's name", "report.outcome_name", "as a sentence should say it")
    if beside := state.plan().scale.design_form.name:
        with other:
            widgets.text_input(beside[0], f"report.{beside[1]}", beside[2])


def new_trial_row() -> None:
    """What the data cannot tell us about the new trial."""
    plan = state.plan()
    with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall"):
        _direction_input()
        for field in plan.scale.design_form.effects:
            stated_input("effect", field)
        _arm_inputs()
    if main := [field for field in plan.schedule.fields if field.is_main]:
        kept = _marginal_effects(plan)
        with st.container(horizontal=True, gap="xsmall"):
            for each in main:
                _schedule_input(each, kept)
    if plan.settings.placeholders:
        st.markdown(
            f":orange[Give {placeholder_words(plan)} above, and **Design** recommends a trial.]"
        )
    if plan.design.distance <= 0 and not plan.settings.placeholders:
        st.warning(f"That effect is no benefit when {plan.phrases.direction}. Check both.")


def _level_input() -> None:
    widgets.number_input(
        "One-sided level (%)",
        "targets.nominal_level",
        "The one-sided level of the frequentist tests. Left empty, it is 100% less the threshold.",
        empty=number(100 * state.plan().design.level),
        percent=True,
    )


def trial_row(*, bayesian: bool = False) -> None:
    """Show the trial's settings, and last the threshold if `bayesian`, or else the targets."""
    with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall", key="trial"):
        _arm_inputs()
        stated_input("effect", state.plan().scale.design_form.effects[0])
        _direction_input()
        if bayesian:
            _threshold_input()
        else:
            _power_input()
            _cap_input()
        more = st.popover("More", key="more-settings", on_change="rerun")
    if more.open:
        with more:
            names = ["Settings", "Interim looks", "Extra terms"]
            usual, looks, terms, *targets = st.tabs(
                names if bayesian else [*names, "Targets"], width=440
            )
            with usual:
                _more()
            for tab in targets:
                with tab:
                    if state.plan().borrows:
                        _threshold_input()
                    further_targets()
            with looks:
                look_inputs()
            with terms:
                term_inputs()


def _threshold_input() -> None:
    widgets.number_input(
        "Threshold (%)",
        "design.threshold",
        "The trial succeeds if the posterior probability of benefit exceeds this.",
        percent=True,
    )


def _power_input() -> None:
    widgets.number_input("Target power (%)", "targets.power", None, percent=True)


def _cap_input() -> None:
    widgets.number_input(
        "Type I error cap (%)",
        "targets.max_type1_error",
        "The most that Type I error may reach within the shift range.",
        percent=True,
    )


def target_inputs() -> None:
    """The power to reach, and the caps on Type I error."""
    # In two rows, which fit below the button on a small screen.
    with st.container(width=640):
        power, where, reach = st.columns([1, 1.35, 1], vertical_alignment="bottom", gap="xsmall")
        cap, any_cap, mean_cap = st.columns([1, 1.35, 1], gap="xsmall")
    with power:
        _power_input()
    with cap:
        _cap_input()
    _further_inputs(where, reach, any_cap, mean_cap)


def further_targets() -> None:
    where, reach = st.columns([1.35, 1], vertical_alignment="bottom", gap="xsmall")
    any_cap, mean_cap = st.columns(2, gap="xsmall")
    _further_inputs(where, reach, any_cap, mean_cap)


def _further_inputs(
    where: DeltaGenerator, reach: DeltaGenerator, any_cap: DeltaGenerator, mean_cap: DeltaGenerator
) -> None:
    with where:
        widgets.choice(
            "It must hold",
            "targets.power_in",
            {key: words.capitalize() for key, words in POWER_IN.items()},
            "A new study differs from history as the studies differ from each other. At no "
            "shift, it is the pooled history over again.",
        )
    with reach:
        widgets.number_input(
            _in_unit("Shift range ±"),
            "targets.shift_range",
            "The cap holds for shifts up to this size. Left empty, it is "
            f"{'two' if state.plan().learnt else 'four'} shift SDs. It is now "
            f"{state.plan().phrases.range}.",
            empty=number(state.plan().shift_range),
        )
    with any_cap:
        widgets.number_input(
            "Cap at any shift (%)",
            "targets.max_type1_error_any_shift",
            "A second cap, however far the new trial lies from history.",
            empty="none",
            percent=True,
        )
    with mean_cap:
        widgets.number_input(
            "Cap in a new study (%)",
            "targets.max_mean_type1_error",
            "A cap on the forecast's Type I error, which is an average over new studies.",
            empty="none",
            percent=True,
        )


def _more() -> None:
    plan = state.plan()
    widgets.choice(
        "Primary analysis",
        "design.analysis",
        {"bayesian": bayesian_label(plan), "procova": procova_label(plan)},
        "The other one is then a sensitivity analysis.",
    )
    form, kept = plan.scale.design_form, _marginal_effects(plan)
    if others := form.effects[1:]:
        for column, field in zip(st.columns(len(others)), others, strict=True):
            with column:
                stated_input("effect", field, "more")
    left, right = st.columns(2)
    with left:
        stated_input("margin", form.margin, "more")
        for each in plan.schedule.fields[::2]:
            _schedule_input(each, kept)
        widgets.whole_input("Seed", "simulation.seed", "The same seed gives the same digits.")
    with right:
        for each in plan.schedule.fields[1::2]:
            _schedule_input(each, kept)
        if "resample" in plan.kind.sources:
            widgets.choice(
                "Simulated patients",
                "simulation.source",
                {"normal": "Normal", "resample": "Resampled"},
                "Normal errors about the historical line, or the historical rows themselves "
                "(slower).",
            )
        widgets.choice(
            "Precision",
            "simulation.precision",
            {"standard": "Standard", "fine": "Fine"},
            "Fine takes several times as many draws.",
        )
        _level_input()
