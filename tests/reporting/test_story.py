import re

import pytest

from procova_core.planning.savings import savings
from procova_core.reporting.content.story import STEPS, story_step
from procova_core.reporting.content.story_words import in_100
from tests import oracle
from tests.samples import patient_level, reference_plan

SOUND = {"prior": {"gamma": 8}, "targets": {"shift_range": 2, "power": 0.7}}


def told(plan, step, shift=0.0):
    slide = story_step(plan, step, shift)
    return " ".join([slide.message, *slide.details])


@pytest.mark.parametrize(
    "blocks, advice",
    [
        (SOUND, "meets our targets"),
        ({"prior": {"gamma": 8}}, "over our limit"),
        (
            SOUND | {"targets": {"shift_range": 2, "max_type1_error_any_shift": 0.2}},
            "over our limit",
        ),
        (SOUND | {"targets": {"shift_range": 2}}, "Add patients"),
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
    assert not re.search("[Ͱ-Ͽ]", " ".join(told(plan, step, 1.0) for step in STEPS))
    assert ("borrowing costs" in told(plan, "Patients saved")) == ("lowers" in advice)


def test_a_saving_is_at_equal_power_and_turns_into_time_and_money():
    plan = reference_plan(**SOUND, report={"patients_per_month": 4, "cost_per_patient": 1000})
    saved = savings(plan)
    larger = plan.replace(
        design={"n_treated": saved.procova.n_treated, "n_control": saved.procova.n_control}
    )
    oracle.assert_agrees(saved.own.power, patient_level(larger, effect=3)["procova"])
    assert f"{saved.by_borrowing / 4:g} months of recruitment and {saved.by_borrowing},000" in told(
        plan, "Patients saved"
    )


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
