"""How do I explain this to clinicians?"""

import streamlit as st

from procova_core.descriptions.document import Headlines
from procova_core.design.characteristics import key_figures
from procova_core.design.verdict import judge
from procova_core.plan.alerts import alert_footer
from procova_core.reporting.content.story import steps, story_plan, story_step, what_if_shifts
from procova_core.ui.present import stage
from procova_core.ui.session import state
from procova_core.ui.widgets import display, widgets
from procova_core.ui.widgets.design_inputs import name_inputs
from procova_core.ui.widgets.headlines import show_headlines
from procova_core.ui.widgets.live_chart import chart_data, show_chart_data

plan = state.plan()
scale, shown_as = stage.set_stage(), ""
with st.container(horizontal=True, vertical_alignment="center", key="chooser"):
    chooser = st.container(width="content")
    scenarios = {scenario.name: scenario for scenario in plan.settings.scenarios}
    if scenarios:
        name = st.selectbox(
            "Scenario",
            list(scenarios),
            None,
            placeholder="This plan",
            label_visibility="collapsed",
            width=220,
        )
        if name is not None:
            plan, shown_as = plan.under(scenarios[name]), f"{name} · "
    names = steps(plan)
    step = chooser.segmented_control(
        "Step",
        names,
        default=names[0],
        required=True,
        format_func=lambda name: f"{names.index(name) + 1} · {name}",
        label_visibility="collapsed",
        key=f"step-{len(names)}",
        persist_state="session",
    )
    with st.popover(
        "Names and costs" if plan.scale.design_form.is_named else ":orange[Name the outcome]"
    ):
        name_inputs()
        widgets.number_input(
            "Patients recruited a month", "report.patients_per_month", None, empty="optional"
        )
        widgets.number_input("Cost of a patient", "report.cost_per_patient", None, empty="optional")
        widgets.text_input("Currency", "report.currency")
    notes = st.popover("Notes")
    st.button(
        "Full screen",
        key="full-screen",
        icon=":material/fullscreen:",
        help="The left and right arrows change the step, up and down ask what if, and Esc leaves.",
    )
    what_if = st.container()

area = display.Area()
if step in ("Patients saved", "Recommendation"):
    area.delegate(judge, plan)
else:
    area.delegate(key_figures, story_plan(plan))
with area.show(), st.container(key="slide"):
    message = st.container()
    if step in ("Earlier patients", "Patients saved", "Letting go"):
        picture, words = st.columns([5, 3], gap="large")
    else:
        picture, words = st.container(key="above-words"), st.container()
    shift = 0.0
    if step in ("Success", "Risk", "Letting go"):
        shifts = what_if_shifts(plan)
        labels = {s: plan.scale.shift_label(s, 3) for s in shifts}
        forecast = plan.targets.power_in == "new_study" and step != "Letting go"
        usual = "as in any new study" if forecast else "as earlier ones did"
        shift = what_if.select_slider(
            "What if today's patients do…",
            shifts,
            0.0,
            format_func=lambda s: display.plain(labels[s]) if s else usual,
            key=f"what-if-{hash(tuple(shifts))}",
            persist_state="session",
        )
    slide = story_step(plan, step, shift)
    notes.markdown("\n".join(f"- {display.plain(note)}" for note in slide.notes))
    with message:
        stage.message(slide)
    with words:
        stage.sentences(slide.details)
    with picture:
        if slide.chart:
            height, font = round(490 * scale), round(21 * scale)
            chart = chart_data(slide.chart, height=height, show_title=False, font_size=font)
            show_chart_data(chart, "fill-story")
        else:
            show_headlines(Headlines(slide.headlines))
    stage.footer(f"{shown_as}{names.index(step) + 1} of {len(names)}", alert_footer(plan))
