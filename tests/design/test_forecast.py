import json

import numpy as np
import pytest

from procova_core import evaluate, load_plan, size, tune
from procova_core.design import sweeps
from procova_core.design.assurance import assurance
from procova_core.design.forecast import forecast, new_study_shift, share_within_range
from procova_core.design.sizing import comparator_sizes
from tests import oracle
from tests.samples import (
    LEARNT,
    REFERENCE,
    STUDIES,
    patient_level,
    plan_on,
    pooled_example,
    studies_plan,
)

FACTS = oracle.study_facts(STUDIES.outcome, STUDIES.score, STUDIES.study)
POOLED = {"basis": "pooled"}


def in_new_studies(plan, effect, spread=1, trials=20_000):
    draw = oracle.new_study_rows(FACTS, spread)
    return patient_level(plan, FACTS, effect=effect, draw=draw, trials=trials)


@pytest.mark.parametrize("case", json.loads((REFERENCE / "expected_studies.json").read_text()))
def test_the_learnt_prior_and_the_forecast_match_the_reference(case, monkeypatch):
    monkeypatch.chdir(REFERENCE)
    found = evaluate(load_plan(case["plan"])).to_dict()
    for key, value in case["expected"]["prior"].items():
        assert found["prior"][key] == pytest.approx(value, rel=1e-4), key
    for key, value in case["expected"]["new_study"].items():
        # The reference has 400,000 trials, and three decimals.
        error = np.hypot(np.sqrt(value * (1 - value) / 400_000), found["new_study"][f"{key}_se"])
        assert found["new_study"][key] == pytest.approx(value, abs=4 * error + 5e-4), key
    assert found["shift_range"] == 2 * found["prior"]["shift_sd"]


@pytest.mark.parametrize(
    "blocks, spread",
    [
        ({}, 2),
        ({"prior": POOLED}, 1),
        ({"prior": {"shift_sd": 0.3, "variance_df": 200, "gamma": 4, "alpha2": 5}}, 1),
        ({"prior": {"k1": 0.05, "k0": 0.02, "nu0": 4, "sigma0_sq": 100}}, 1),
        ({"design": {"direction": "lower", "effect": -2, "margin": 1.5, "n_control": 8}}, 1),
    ],
    ids=str,
)
def test_the_forecast_matches_patient_rows(blocks, spread):
    plan = studies_plan(**blocks)
    found = forecast(plan, spread)
    null, real = (
        in_new_studies(plan, e, spread) for e in (plan.design.null_effect, plan.design.effect)
    )
    oracle.assert_agrees(found.type1_error, null["success"], found.type1_error_se)
    oracle.assert_agrees(found.power, real["success"], found.power_se)
    oracle.assert_agrees(found.procova_power, real["procova"])
    oracle.assert_agrees(
        found.variance_reduction, null["variance_reduction"], found.variance_reduction_se
    )
    squares = null["procova_error"] ** 2
    gap = ((1 - found.mse_reduction) * squares - null["bias"] ** 2) / squares.mean()
    oracle.assert_agrees(0, gap, found.mse_reduction_se)


@pytest.mark.parametrize("basis", ["pooled", "studies"])
@pytest.mark.parametrize(
    "change",
    [{"gamma": 30}, {"k0": 1}, {"shift_sd": 4}, {"nu0": 50}, {"sigma0_sq": 3e4}, {"alpha2": 1e4}],
    ids=str,
)
def test_each_slider_moves_the_risk_under_both_bases(basis, change):
    plan = studies_plan(prior={"basis": basis})
    moved = plan.replace(prior=change)
    assert moved.prior_values.items() >= change.items()
    before, after = (sweeps.measure(p, "worst_case_any_shift") for p in (plan, moved))
    assert abs(after - before) > 0.002


def test_the_unit_and_the_direction_change_no_probability(tmp_path):
    flipped = STUDIES.assign(outcome=-1e6 * STUDIES.outcome, score=-1e6 * STUDIES.score)
    design = {"direction": "lower", "effect": -3e6}
    plan = plan_on(flipped, tmp_path, {"study": "study"}, design=design, **LEARNT)
    assert dict(forecast(plan)) == pytest.approx(dict(forecast(studies_plan())), abs=1e-5)


def test_the_prior_ess_counts_in_the_pooled_historys_patients():
    plan = studies_plan(prior={"alpha1": 1e12})
    values = plan.prior_values
    df, scale = values["variance_df"], values["k0"] * values["variance"]
    information = (df + 1) / (df + 3) / scale
    assert evaluate(plan).prior["ess"]["elir"] == pytest.approx(FACTS["variance"] * information)


def test_the_likely_shifts_and_the_belief_follow_the_learnt_level():
    plan, (mean, variance) = studies_plan(), FACTS["learnt"]["level"]
    centre, sd = mean - FACTS["beta0"], variance**0.5
    assert new_study_shift(plan).likely == pytest.approx(
        (centre - 1.96 * sd, centre + 1.96 * sd), rel=1e-4
    )
    shifts = np.random.default_rng(0).normal(centre, sd, 20_000)
    oracle.assert_agrees(share_within_range(plan), np.abs(shifts) < plan.shift_range)
    for each in (plan, load_plan(plan.to_dict())):
        assert (assurance(each).shift_mean, assurance(each).shift_sd) == pytest.approx((centre, sd))
    assert assurance(plan.replace(belief={"shift_mean": 0})).shift_mean == 0


def test_a_belief_that_is_narrower_than_the_prior_gets_a_warning():
    def warned(plan):
        return "".join(text for text in evaluate(plan).warnings if text.startswith("Assurance"))

    pooled = pooled_example("opt")
    assert "0.0475 mm, which is narrower than the prior's 0.094 mm" in warned(pooled)
    assert not warned(pooled.replace(belief={"shift_sd": 0.094}))
    assert not warned(pooled.replace(targets={"shift_range": None}))
    assert not warned(studies_plan())


@pytest.mark.parametrize("reach, inside", [(1.5, False), (12, True)])
def test_the_lowest_power_is_the_lowest_and_matches_patient_rows(reach, inside):
    shifts = np.linspace(-reach, reach, 97).tolist()
    plan = studies_plan(prior=POOLED, targets={"shift_range": reach})
    lowest = evaluate(plan).worst_power
    dense = evaluate(plan.replace(simulation={"shifts": shifts})).curve
    assert lowest.power == pytest.approx(min(point.power for point in dense), abs=0.002)
    assert (abs(lowest.shift) < reach) == inside
    real = patient_level(plan, FACTS, shift=lowest.shift, effect=3)
    oracle.assert_agrees(lowest.power, real["success"], lowest.power_se)


def test_tuning_keeps_a_cap_on_the_forecast():
    plan = studies_plan(prior=POOLED, targets={"max_type1_error": 0.9})
    assert tune(plan).new_study.type1_error > 0.05
    result = tune(plan.replace(targets={"max_mean_type1_error": 0.035}))
    assert result.feasible
    assert 0.034 < result.new_study.type1_error <= 0.035
    null = in_new_studies(result.plan, 0, trials=40_000)
    oracle.assert_agrees(result.new_study.type1_error, null["success"])
    refused = tune(plan.replace(targets={"max_mean_type1_error": 0.01}))
    assert not refused.feasible
    assert "on average in a new study" in refused.reason
    assert tune(refused.plan).feasible


def test_the_size_is_the_smallest_with_the_power_in_a_new_study():
    result = size(studies_plan(design={"effect": 4.5}))
    found = result.plan
    assert result.size.power == result.new_study.power >= 0.8
    oracle.assert_agrees(result.size.power, in_new_studies(found, 4.5)["success"])
    fewer = dict.fromkeys(("n_treated", "n_control"), found.design.n_control - 1)
    assert tune(found.replace(design=fewer)).new_study.power < 0.8


def test_the_comparators_are_sized_in_new_studies_too():
    plan = studies_plan(design={"effect": 4.5})
    sizes = comparator_sizes(plan, 0.1)
    for name in ("procova", "unadjusted"):
        found = getattr(sizes, name)
        sized = plan.replace(design={"n_treated": found.n_treated, "n_control": found.n_control})
        assert 0.8 <= found.power < 0.815
        oracle.assert_agrees(found.power, in_new_studies(sized, 4.5, trials=40_000)[name])
