"""How do I explain this to clinicians?"""

import streamlit as st

from procova_core.design.characteristics import key_figures
from procova_core.design.verdict import judge
from procova_core.reporting.content.story import steps, story_plan, story_step, what_if_shifts
from procova_core.reporting.content.story_words import shift_label
from procova_core.reporting.document import Headlines
from procova_core.ui.shared import display, state, widgets

plan = state.plan()
with st.container(horizontal=True, vertical_alignment="center"):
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
        plan = plan.under(scenarios[name]) if name is not None else plan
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
    with st.popover("Time and money"):
        widgets.number_input(
            "Patients recruited a month", "report.patients_per_month", None, empty="optional"
        )
        widgets.number_input("Cost of a patient", "report.cost_per_patient", None, empty="optional")
        widgets.text_input("Currency", "report.currency")

area = display.Area()
if step in ("Patients saved", "Recommendation"):
    area.compute(judge, plan)
else:
    area.compute(key_figures, story_plan(plan))
with area.show():
    message = st.container()
    if step == "Recommendation":
        picture, words = st.container(), st.container(key="reasons", gap="xsmall")
    else:
        picture, words = st.columns([5, 3], gap="large")
    shift = 0.0
    if step in ("Success", "Risk", "Letting go"):
        shifts = what_if_shifts(plan)
        labels = {s: shift_label(plan, s, 3) for s in shifts}
        forecast = plan.targets.power_in == "new_study" and step != "Letting go"
        usual = "as in any new study" if forecast else "as earlier ones did"
        shift = words.select_slider(
            "What if today's patients do…",
            shifts,
            0.0,
            format_func=lambda s: display.plain(labels[s]) if s else usual,
            key=f"what-if-{hash(tuple(shifts))}",
            persist_state="session",
        )
    slide = story_step(plan, step, shift)
    message.header(display.plain(slide.message), anchor=False)
    for sentence in slide.details:
        words.markdown(f"##### {display.plain(sentence)}", anchors=False)
    with picture:
        if slide.chart:
            display.chart(slide.chart, "fill-story", height=490, show_title=False, font_size=19)
        else:
            with st.container(border=True):
                display.headlines(Headlines(slide.headlines))
