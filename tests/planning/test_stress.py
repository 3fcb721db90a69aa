import numpy as np
import pandas as pd
import pytest

from procova_core import InputError
from procova_core.planning import stress
from procova_core.planning.backtest import backtest
from procova_core.planning.examples import example
from procova_core.reporting.content.backtest import backtest_blocks, backtest_sentence
from procova_core.reporting.content.stress import breaking_sentence, change_blocks
from tests import oracle
from tests.samples import FACTS, HISTORY, ROOT, patient_level, plan_on, reference_plan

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
    outcome = stress.changed_outcome(plan, changes)
    assert_matches_rows(outcome, plan, "procova", draw=draw, shift=changes.get("shift", 0))


def test_a_pair_is_laid_out_by_its_factors():
    plan = reference_plan()
    sweep = stress.sweep(plan, ("shift", "slope"))
    changes = {"shift": sweep.values[0][9], "slope": sweep.values[1][2]}
    assert sweep.outcomes[2][9] == stress.changed_outcome(plan, changes)
    with pytest.raises(InputError, match="another pair"):
        stress.sweep(plan, ("correlation", "slope"))


@pytest.mark.parametrize(
    "shape, errors",
    [
        ("Skewed high (exponential)", lambda rng, shape, w: rng.gamma(1, size=shape) - 1),
        ("Skewed low (exponential)", lambda rng, shape, w: 1 - rng.gamma(1, size=shape)),
        ("Heavy tails (t, 3 df)", lambda rng, shape, w: rng.standard_t(3, shape) / 3**0.5),
        ("Treated SD × 1.5", lambda rng, shape, w: rng.normal(size=shape) * 1.5**w),
        ("Treated SD ÷ 1.5", lambda rng, shape, w: rng.normal(size=shape) / 1.5**w),
    ],
)
def test_other_shapes_of_error_match_patient_rows(shape, errors):
    plan = reference_plan(design={"n_treated": 40, "n_control": 20})
    outcome = stress.error_shapes(plan)[shape]
    assert_matches_rows(outcome, plan, "procova_hc3", draw=oracle.normal_rows(FACTS, errors))


def test_the_safe_range_ends_where_patient_rows_meet_the_cap_and_procovas_power():
    plan = reference_plan(prior={"gamma": 4})
    safe = stress.safe_range(plan)
    assert (safe.low.cause, safe.high.cause) == ("power", "cap")
    oracle.assert_agrees(0.1, patient_level(plan, shift=safe.high.shift, trials=30_000)["success"])
    real = patient_level(plan, shift=safe.low.shift, effect=3, trials=30_000)
    oracle.assert_agrees(0, 1.0 * real["success"] - real["procova"])
    assert "above that, Type I error passes the 10% cap" in breaking_sentence(plan)


def test_a_design_that_breaks_with_no_shift_says_so():
    plan = reference_plan(targets={"max_type1_error": 0.01})
    assert "even with no shift: Type I error passes the 1% cap" in breaking_sentence(plan)


def test_the_verdict_names_a_breach_of_the_cap_anywhere_in_a_sweep():
    verdict, _ = change_blocks(example("opt")[0])
    assert "passes the 10% cap for: Residual SD (× history) at 1." in verdict.text


def test_on_the_opt_clinics_the_gain_vanishes_as_patient_rows_confirm():
    plan = example("opt")[0].replace(
        design={"n_treated": 50, "n_control": 50}, prior={"shift_sd": None}
    )
    tests = backtest(plan)
    assert "vanishes" in backtest_sentence(plan, tests)
    rows = pd.read_csv(ROOT / "assets" / "opt_controls.csv").dropna(subset="V5.PD.avg")
    outcome, baseline = rows["V5.PD.avg"].to_numpy(), rows["BL.PD.avg"].to_numpy()
    for test in tests:
        assert -0.175 < test.outcome.variance_reduction < 0.045
        own = (rows.Clinic == test.study).to_numpy()
        score = np.polyval(np.polyfit(baseline[~own], outcome[~own], 1), baseline)
        facts = oracle.history_facts(outcome[~own], score[~own])
        draw = oracle.resampled_rows(outcome[own], score[own])
        assert_matches_rows(test.outcome, plan, "procova_hc3", facts, draw=draw)


def test_small_studies_are_marked_and_like_studies_keep_the_gain(tmp_path):
    twins = pd.concat([HISTORY[:140], HISTORY[:160]])
    sites = np.repeat(["A", "B", "small", "tiny"], [140, 140, 17, 3])
    plan = plan_on(
        twins.assign(site=sites), tmp_path, history={"study": "site"}, prior={"gamma": 5}
    )
    tests = backtest(plan)
    assert [test.too_small for test in tests] == [False, False, True, True]
    assert tests[3].outcome is None
    assert "too few" in tests[3].note
    assert "holds in 2 of 2 studies" in backtest_sentence(plan, tests)


def test_the_back_test_says_what_it_needs():
    assert "study column" in backtest_blocks(reference_plan())[0].text
