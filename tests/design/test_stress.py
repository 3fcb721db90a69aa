import numpy as np
import pytest

from procova_core import InputError
from procova_core.design import stress
from procova_core.design.performance import POWER_TOLERANCE
from procova_core.reporting.content.stress import breaking_sentence, change_blocks, shape_blocks
from tests import oracle
from tests.samples import FACTS, patient_level, pooled_example, reference_plan

OUTCOME_SD = np.sqrt(FACTS["variance"] + (FACTS["slope"] * FACTS["score_sd"]) ** 2)


def assert_matches_rows(outcome, plan, procova, facts=FACTS, **options):
    null = patient_level(plan, facts, **options)
    real = patient_level(plan, facts, effect=plan.design.effect, **options)
    oracle.assert_agrees(outcome.type1_error, null["success"], outcome.type1_error_se)
    oracle.assert_agrees(outcome.power, real["success"], outcome.power_se)
    oracle.assert_agrees(outcome.procova_power, real[procova], outcome.power_se)
    reduction = null["variance_reduction"]
    oracle.assert_agrees(outcome.variance_reduction, reduction, outcome.variance_reduction_se)
    weight = null["informative_weight"]
    oracle.assert_agrees(outcome.informative_weight, weight, weight.std() / 100)


@pytest.mark.parametrize(
    "changes, world",
    [
        ({"residual_sd": 1.3, "shift": 2}, {"variance": 1.69 * FACTS["variance"]}),
        (
            {"slope": 0.4, "score_mean": 0.5},
            {
                "slope": 0.4 * FACTS["slope"],
                "score_mean": FACTS["score_mean"] + FACTS["score_sd"] / 2,
            },
        ),
        (
            {"correlation": 0.3, "score_sd": 1.5},
            {
                "score_sd": 1.5 * FACTS["score_sd"],
                "slope": 0.2 * OUTCOME_SD / FACTS["score_sd"],
                "variance": 0.91 * OUTCOME_SD**2,
            },
        ),
    ],
)
def test_changed_populations_match_patient_rows(changes, world):
    plan, draw = reference_plan(), oracle.normal_rows(FACTS, **world)
    outcome = stress.changed_result(plan, changes)
    assert_matches_rows(outcome, plan, "procova", draw=draw, shift=changes.get("shift", 0))


def test_a_pair_is_laid_out_by_its_factors():
    plan = reference_plan()
    sweep = stress.sweep(plan, ("shift", "slope"))
    changes = {"shift": sweep.values[0][9], "slope": sweep.values[1][2]}
    assert sweep.results[2][9] == stress.changed_result(plan, changes)
    with pytest.raises(InputError, match="another pair"):
        stress.sweep(plan, ("correlation", "slope"))


@pytest.mark.parametrize(
    "shape, errors",
    [
        ("Skewed high (exponential)", lambda rng, shape, w: rng.gamma(1, size=shape) - 1),
        ("Skewed low (exponential)", lambda rng, shape, w: 1 - rng.gamma(1, size=shape)),
        ("Heavy tails (t, 3 df)", lambda rng, shape, w: rng.standard_t(3, shape) / 3**0.5),
        ("Treated SD × 1.5", lambda rng, shape, w: rng.normal(size=shape) * 1.5**w),
        ("Treated SD ÷ 2.5", lambda rng, shape, w: rng.normal(size=shape) / 2.5**w),
    ],
)
def test_other_shapes_of_error_match_patient_rows(shape, errors):
    plan = reference_plan(design={"n_treated": 40, "n_control": 20})
    outcome = stress.error_shapes(plan)[shape]
    assert_matches_rows(outcome, plan, "procova_hc3", draw=oracle.normal_rows(FACTS, errors))


def test_a_treated_arm_with_half_the_sd_raises_type1_error_at_two_to_one():
    plan = reference_plan(design={"n_treated": 80, "n_control": 40}, prior={"gamma": 30})
    outcomes = stress.error_shapes(plan)
    half = outcomes["Treated SD ÷ 2"]
    draw = oracle.normal_rows(FACTS, lambda rng, shape, w: rng.normal(size=shape) / 2**w)
    oracle.assert_agrees(
        half.type1_error, patient_level(plan, draw=draw)["success"], half.type1_error_se
    )
    assert half.type1_error > 0.025 + 4 * half.type1_error_se
    worst = outcomes["Treated SD ÷ 2.5"].type1_error
    assert f'highest, at {worst:.1%}, for "Treated SD ÷ 2.5"' in shape_blocks(plan)[0].text


def test_the_safe_range_ends_where_patient_rows_meet_the_cap_and_procovas_power():
    plan = reference_plan(prior={"gamma": 4})
    safe = stress.safe_range(plan)
    assert (safe.low.cause, safe.high.cause) == ("power", "cap")
    oracle.assert_agrees(0.1, patient_level(plan, shift=safe.high.shift, trials=30_000)["success"])
    real = patient_level(plan, shift=safe.low.shift, effect=3, trials=30_000)
    oracle.assert_agrees(-POWER_TOLERANCE, 1.0 * real["success"] - real["procova"])
    assert "above that, Type I error passes the 10% cap" in breaking_sentence(plan)


def test_a_design_that_breaks_with_no_shift_says_so():
    plan = reference_plan(targets={"max_type1_error": 0.01})
    assert "with no shift at all: Type I error passes the 1% cap" in breaking_sentence(plan)


def test_the_verdict_names_a_breach_of_the_cap_anywhere_in_a_sweep():
    verdict, _ = change_blocks(pooled_example("opt"))
    assert "passes the 10% cap for: Residual SD (× history) at 1." in verdict.text


@pytest.mark.parametrize("effect, falls", [(3, True), (30, False)])
def test_the_change_that_costs_the_most_power_is_named_with_no_borrowing_too(effect, falls):
    plan = reference_plan(design={"effect": effect, "analysis": "procova"})
    name, lowest = min(stress.example_changes(plan).items(), key=lambda each: each[1].power)
    text = change_blocks(plan)[0].text
    assert ("lowers power" in text) == falls
    assert not falls or text.endswith(f'"{name}" alone lowers power to {lowest.power:.1%}.')
