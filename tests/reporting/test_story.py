import re

import pytest

from procova_core import evaluate
from procova_core.core.text import in_1000
from procova_core.design.savings import savings
from procova_core.plan.examples import example
from procova_core.reporting.content.story import backup_slides, steps, story_step
from tests.samples import LEARNT, pooled_example, reference_plan

SOUND = {"prior": {"gamma": 40}, "targets": {"shift_range": 4, "power": 0.65}}
RECRUITMENT = {"patients_per_month": 4, "cost_per_patient": 1000}


def told(plan, step, shift=0.0):
    slide = story_step(plan, step, shift)
    return " ".join([slide.message, *slide.details])


def assert_brief(slide):
    text = " ".join(slide.details)
    assert len(text.split()) <= 40 and len(re.findall(r"\d[\d,.]*", text)) <= 5
    assert bool(slide.chart) != bool(slide.headlines)
    assert not re.search(r"in 100\b|skewed|Type I", f"{slide.message} {text}")


@pytest.mark.parametrize(
    "blocks, advice",
    [
        (LEARNT | {"design": {"effect": 4}}, "could not be tested"),
        (SOUND, "a new study is unlikely to deliver it"),
        ({"prior": {"gamma": 8}}, "over our limit"),
        (
            SOUND | {"targets": {"shift_range": 2, "max_type1_error_any_shift": 0.05}},
            "over our limit",
        ),
        (SOUND | {"targets": {"shift_range": 2}}, "falls short"),
        ({"prior": {"alpha1": 1e-12}}, "gains next to nothing"),
        (
            {"prior": {"k1": 0.01, "k": 0.01}, "targets": {"max_type1_error": 0.9}},
            "lowers the chance",
        ),
        (SOUND | {"design": {"effect": -3}}, "no benefit"),
    ],
)
def test_the_story_stays_true_and_free_of_greek(blocks, advice):
    plan = reference_plan(**blocks)
    assert advice in story_step(plan, "Recommendation").message
    assert not re.search("[Ͱ-Ͽ]", " ".join(told(plan, step, 1.0) for step in steps(plan)))
    for step in steps(plan):
        assert_brief(story_step(plan, step))
    assert ("borrowing costs" in told(plan, "Patients saved")) == ("lowers" in advice)


def test_a_sound_saving_turns_into_time_and_money():
    plan = example("simulated")[0].replace(report=RECRUITMENT)
    saved = savings(plan).borrowing
    assert story_step(plan, "Patients saved").message.endswith(f"borrowing saves {saved} patients")
    assert f"{saved / 4:g} months of recruitment and {saved},000" in told(plan, "Patients saved")
    assert "meets our targets" in told(plan, "Recommendation")


def test_a_saving_that_the_verdict_disowns_is_no_headline_and_buys_no_months():
    plan = pooled_example("opt", report=RECRUITMENT)
    slide, last = story_step(plan, "Patients saved"), story_step(plan, "Recommendation")
    assert savings(plan).borrowing > 0
    assert slide.message.endswith("as it stands, it can claim no saving from borrowing")
    assert slide.details[0] == f"{last.message}."
    assert "(not to be counted on)" in " ".join(slide.notes)
    assert not re.search("months|,000", told(plan, "Patients saved"))


def test_the_cap_is_told_with_the_lowest_power_and_with_what_breaks_it():
    text = " ".join(
        line for slide in backup_slides(pooled_example("opt")) for line in slide.details
    )
    assert "and no other change, Type I error reaches 9.6%" in text
    assert "power can fall to 53.1%, against 71.6% for PROCOVA" in text
    assert "breaks the cap with a residual SD 1.07 times history's" in text


def test_the_headlines_follow_the_what_if_and_start_from_the_forecast():
    plan = example("opt")[0]
    fine = evaluate(plan.replace(simulation={"precision": "fine", "shifts": [-0.4]}))
    assert in_1000(fine.new_study.power, "trial") in story_step(plan, "Success").message
    usual, worst = fine.new_study.type1_error, fine.worst_case_any_shift.type1_error
    assert story_step(plan, "Risk").message.endswith(
        f"{in_1000(usual, 'trial')} would wrongly succeed, and {in_1000(worst)} at worst"
    )
    moved = in_1000(fine.curve[0].type1_error, "trial")
    assert f"0.4 mm better than earlier ones, {moved}" in story_step(plan, "Risk", -0.4).message


def test_published_responders_are_told_by_the_events_name_and_borrowing_pays():
    plan = example("spondylitis")[0]
    assert (plan.history.summary.events, plan.history.summary.n) == (127, 513)
    slides = {step: story_step(plan, step) for step in steps(plan)}
    for slide in slides.values():
        assert_brief(slide)
    assert "Of them, 127 had a response." in slides["Earlier patients"].details
    assert "Baeten" in " ".join(slides["Earlier patients"].notes)
    assert "borrowing saves" in slides["Patients saved"].message
    assert slides["Recommendation"].title.startswith("✓ This design meets")


def test_better_follows_the_direction_and_the_null_follows_the_margin():
    plan = reference_plan(
        design={"direction": "lower", "effect": 0, "margin": 3}, report={"outcome_unit": "mm"}
    )
    assert "Unacceptable means 3 mm worse than control" in told(plan, "Risk")
    assert "do 2 mm better than earlier" in told(plan, "Risk", -2)
    assert "Here borrowing lowers" in told(plan, "Success", 3)
    assert [in_1000(r, "trial") for r in (0.0001, 0.0012, 0.025, 0.9999)] == [
        f"{count} in 1,000"
        for count in ("fewer than 1 trial", "1 trial", "25 trials", "over 999 trials")
    ]
