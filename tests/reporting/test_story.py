import re

import pytest

from procova_core import evaluate
from procova_core.design.savings import savings
from procova_core.plan.examples import example
from procova_core.reporting.content.story import steps, story_step
from procova_core.reporting.content.story_words import in_100
from tests.samples import LEARNT, pooled_example, reference_plan

SOUND = {"prior": {"gamma": 40}, "targets": {"shift_range": 4, "power": 0.65}}
RECRUITMENT = {"patients_per_month": 4, "cost_per_patient": 1000}


def told(plan, step, shift=0.0):
    slide = story_step(plan, step, shift)
    return " ".join([slide.message, *slide.details])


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
    assert slide.message.endswith("as it stands, it can claim no saving")
    assert slide.details[0] == f"{last.message}."
    assert "(on paper only)" in " ".join(slide.details)
    assert not re.search("months|,000", told(plan, "Patients saved"))


def test_the_cap_is_told_with_the_lowest_power_and_with_what_breaks_it():
    text = told(pooled_example("opt"), "Recommendation")
    assert "and no other change, Type I error reaches 9.6%" in text
    assert "power can fall to 53.1%, against 71.6% for PROCOVA" in text
    assert "breaks the cap with a residual SD 1.07 times history's" in text


def test_the_headlines_follow_the_what_if_and_start_from_the_forecast():
    plan = example("opt")[0]
    fine = evaluate(plan.replace(simulation={"precision": "fine", "shifts": [-0.4]}))
    assert in_100(fine.new_study.power) in story_step(plan, "Success").message
    assert in_100(fine.new_study.type1_error) in story_step(plan, "Risk").message
    moved = story_step(plan, "Risk", -0.4).message
    assert f"0.4 mm better than earlier ones, {in_100(fine.curve[0].type1_error)}" in moved


def test_better_follows_the_direction_and_the_null_follows_the_margin():
    plan = reference_plan(
        design={"direction": "lower", "effect": 0, "margin": 3}, report={"outcome_unit": "mm"}
    )
    assert "worse than control by the margin of 3 mm" in told(plan, "Risk")
    assert "do 2 mm better than earlier" in told(plan, "Risk", -2)
    assert "Here borrowing lowers" in told(plan, "Success", 3)
    assert [in_100(r) for r in (0.001, 0.012)] == [
        "fewer than 1 trial in 100",
        "about 1 trial in 100",
    ]
