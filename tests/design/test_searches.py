import numpy as np
import pytest
from statsmodels.stats.power import TTestIndPower

from procova_core import InputError, evaluate, load_plan, size, tune
from procova_core.design import searches, sweeps
from procova_core.design.assurance import assurance
from procova_core.design.sizing import comparator_sizes
from tests import oracle
from tests.samples import FACTS, HISTORY, patient_level, plan_on, reference_plan

WITHIN_TWO = {"shift_range": 2}
WITHIN_ONE = {"shift_range": 1, "max_type1_error": 0.05}


def assert_holds_on_patient_rows(result, trials=20_000):
    plan = result.plan
    real = patient_level(plan, effect=plan.design.effect, trials=trials)
    oracle.assert_agrees(result.no_shift.power, real["success"], result.no_shift.power_se)
    for worst in (result.worst_case, result.worst_case_any_shift):
        null = patient_level(plan, shift=worst.shift, effect=plan.design.null_effect, trials=trials)
        oracle.assert_agrees(worst.type1_error, null["success"], worst.type1_error_se)


@pytest.mark.parametrize(
    "targets, gamma, power", [(WITHIN_TWO, 7.35, 0.764), (WITHIN_ONE, 5.5, 0.785)]
)
def test_tuning_gamma_gives_the_patient_level_answer(targets, gamma, power):
    result = tune(reference_plan(targets=targets))
    assert result.feasible
    assert result.plan.prior.gamma == pytest.approx(gamma, rel=0.04)
    assert result.no_shift.power == pytest.approx(power, abs=0.002)
    assert result.confirmation.seed != result.plan.simulation.seed
    cap = result.plan.targets.max_type1_error
    for worst in (result.worst_case, result.confirmation.worst_case):
        assert 0.98 * cap < worst.type1_error <= cap
    assert evaluate(load_plan(result.to_dict()["plan"])).worst_case == result.worst_case
    assert_holds_on_patient_rows(result)


def test_tuning_the_weight_tames_the_error_beyond_the_range_almost_for_nothing():
    result = tune(reference_plan(targets=WITHIN_ONE), vary=["gamma", "weight"])
    alone = result.gamma_only
    assert result.plan.design.threshold == 0.975
    assert result.no_shift.power > alone.no_shift.power - 0.002
    assert result.worst_case_any_shift.type1_error < alone.worst_case_any_shift.type1_error / 1.5


def test_no_prior_on_a_grid_beats_the_tuned_one():
    plan = reference_plan(targets=WITHIN_TWO)
    best = tune(plan, vary=["gamma", "weight"]).no_shift.power
    grid = [
        plan.replace(prior={"gamma": gamma, "alpha2": alpha2})
        for gamma in np.geomspace(1, 12, 12)
        for alpha2 in np.geomspace(1, 1e5, 16)
    ]
    powers = [sweeps.measure(p, "power") for p in grid if sweeps.measure(p, "worst_case") <= 0.1]
    assert best - 0.02 < max(powers) <= best + 0.002


def test_a_second_cap_holds_at_any_shift():
    plan = reference_plan(targets=WITHIN_ONE | {"max_type1_error_any_shift": 0.12})
    result = tune(plan, vary=["gamma", "weight"])
    assert result.worst_case_any_shift.type1_error <= 0.12
    assert result.worst_case.type1_error <= 0.05
    assert result.no_shift.power > result.gamma_only.no_shift.power + 0.05
    assert_holds_on_patient_rows(result)


def test_tuning_discards_a_hand_set_k0_and_keeps_gamma_at_one_or_more():
    result = tune(reference_plan(prior={"k0": 0.5, "gamma": 0.2}, targets={"shift_range": 0.1}))
    assert (result.plan.prior.k0, result.plan.prior.gamma) == (None, 1)
    assert "discards" in result.notes[0]


def test_an_unreachable_cap_gets_its_reason_and_the_nearest_that_can_be_met():
    plan = reference_plan(targets=WITHIN_TWO | {"max_type1_error": 0.015})
    for result in (tune(plan), size(plan)):
        assert not result.feasible
        assert "let the threshold vary" in result.reason
        assert 0.024 < result.plan.targets.max_type1_error < 0.03
        assert tune(result.plan).feasible
    freed = tune(plan, vary=["gamma", "threshold"])
    assert freed.feasible
    assert_holds_on_patient_rows(freed)


def test_tuning_on_resampled_rows_keeps_the_cap():
    plan = reference_plan(
        design={"n_treated": 20, "n_control": 20},
        targets=WITHIN_TWO,
        simulation={"source": "resample"},
    )
    result = tune(plan)
    rows = oracle.resampled_rows(HISTORY.outcome.to_numpy(), HISTORY.score.to_numpy())
    null = patient_level(result.plan, shift=2, draw=rows, trials=30_000)
    assert 0.09 < result.worst_case.type1_error <= 0.1
    oracle.assert_agrees(result.worst_case.type1_error, null["success"], 0.001)


@pytest.mark.parametrize(
    "design",
    [
        {},
        {"n_treated": 60, "n_control": 30, "dropout": 0.15},
        {"n_treated": 20, "n_control": 30, "direction": "lower", "effect": 0, "margin": 3.5},
    ],
    ids=str,
)
def test_the_size_is_the_smallest_that_meets_the_targets(design):
    plan = reference_plan(design=design, targets=WITHIN_TWO)
    result = size(plan)
    found, ratio = result.plan.design, plan.design.n_treated / plan.design.n_control
    assert result.feasible
    assert result.no_shift.power >= 0.8
    assert result.worst_case.type1_error <= 0.1
    assert found.n_treated == pytest.approx(ratio * found.n_control, abs=0.5)
    assert result.size.enrolled_control == np.ceil(found.n_control / (1 - found.dropout))
    fewer = min(found.n_treated, found.n_control) - 1
    arms = {
        "n_treated": round(fewer * max(ratio, 1)),
        "n_control": round(fewer / min(ratio, 1) + 0.01),
    }
    assert tune(plan.replace(design=arms)).no_shift.power < 0.8
    assert_holds_on_patient_rows(result)


def test_the_best_ratio_needs_no_more_patients_than_equal_arms():
    plan = reference_plan(targets=WITHIN_TWO)
    best = size(plan, best_ratio=True)
    assert best.size.total <= size(plan).size.total
    assert "the fewest" in str(best)
    assert len(searches.sized_by_allocation(plan, ("gamma",))) == len(searches.ALLOCATION_RATIOS)


@pytest.mark.parametrize("effect, cause", [(-1, "no benefit"), (1e-4, "too small")])
def test_an_effect_that_no_size_can_show_gets_its_reason(effect, cause):
    result = size(reference_plan(design={"effect": effect}))
    assert not result.feasible
    assert cause in result.reason
    assert cause in " ".join(str(result).split())


def test_an_unknown_setting_to_vary_is_refused():
    with pytest.raises(InputError, match='Did you mean "weight"'):
        tune(reference_plan(), vary=["wieght"])


def test_comparator_sizes_match_statsmodels_and_patient_rows():
    plan = reference_plan(targets={"correlation_factor": 0.5})
    sizes, explained = comparator_sizes(plan, 0.1), FACTS["slope"] * FACTS["score_sd"]
    distance = 3 / np.sqrt(FACTS["variance"] + explained**2)
    arm = TTestIndPower().solve_power(distance, alpha=0.025, power=0.8, alternative="larger")
    assert sizes.unadjusted.n_control == np.ceil(arm)
    weaker = oracle.normal_rows(
        FACTS, slope=FACTS["slope"] / 2, variance=FACTS["variance"] + 0.75 * explained**2
    )
    for found, draw in [
        (sizes.procova, None),
        (sizes.procova_deflated, weaker),
        (sizes.procova_at_worst_case, None),
    ]:
        design = {"n_treated": found.n_treated, "n_control": found.n_control}
        sized = plan.replace(design=design | {"threshold": 1 - found.level})
        oracle.assert_agrees(found.power, patient_level(sized, effect=3, draw=draw)["procova"])
        assert 0.8 <= found.power < 0.81


def test_the_unadjusted_size_is_near_postcards_published_one(tmp_path):
    variance = FACTS["variance"] + (FACTS["slope"] * FACTS["score_sd"]) ** 2
    design = {"n_treated": 20, "n_control": 30, "effect": 2, "margin": 1}
    plan = plan_on(
        HISTORY * np.sqrt(27.3 / variance), tmp_path, design=design, targets={"power": 0.9}
    )
    assert comparator_sizes(plan, 0.1).unadjusted.total == 135


@pytest.mark.parametrize("source", ["normal", "resample"])
def test_assurance_matches_patient_rows(source):
    belief = {"effect_mean": -2.5, "effect_sd": 2, "shift_mean": -0.5, "shift_sd": 1.5}
    design = {"direction": "lower", "effect": -3, "margin": 0.5, "n_control": 25}
    plan = reference_plan(belief=belief, design=design, simulation={"source": source})
    found, rng = assurance(plan), np.random.default_rng(8)
    options = {"shift": rng.normal(-0.5, 1.5, 20_000), "trials": 20_000}
    if source == "resample":
        options["draw"] = oracle.resampled_rows(
            HISTORY.outcome.to_numpy(), HISTORY.score.to_numpy()
        )
    real = patient_level(plan, effect=rng.normal(-2.5, 2, 20_000), **options)
    null = patient_level(plan, effect=0.5, **options)
    procova = real["procova_hc3" if source == "resample" else "procova"]
    oracle.assert_agrees(found.assurance, real["success"], found.assurance_se)
    oracle.assert_agrees(found.procova_assurance, procova, found.procova_assurance_se)
    oracle.assert_agrees(found.average_type1_error, null["success"], found.average_type1_error_se)


def test_points_of_the_map_the_frontier_and_the_size_curve_match_patient_rows():
    plan = reference_plan(targets=WITHIN_TWO)
    grid = sweeps.prior_map(plan, "gamma", "alpha2", "power")
    cell = plan.replace(prior={"gamma": grid.x[4], "alpha2": grid.y[17]})
    oracle.assert_agrees(grid.values[17, 4], patient_level(cell, effect=3)["success"])

    frontier = sweeps.frontier(plan)
    point = plan.replace(prior={"gamma": frontier.gamma[3]})
    real = patient_level(point, effect=3)
    oracle.assert_agrees(frontier.gain[3], 1.0 * real["success"] - real["procova"])
    oracle.assert_agrees(frontier.worst_type1_error[3], patient_level(point, shift=2)["success"])

    curves = sweeps.power_by_size(plan, ("gamma",))
    arm = int(curves.totals[5]) // 2
    real = patient_level(
        tune(plan.replace(design={"n_treated": arm, "n_control": arm})).plan, effect=3
    )
    oracle.assert_agrees(curves.bayesian[5], real["success"])
    oracle.assert_agrees(curves.procova[5], real["procova"])
    oracle.assert_agrees(curves.unadjusted[5], real["unadjusted"])
