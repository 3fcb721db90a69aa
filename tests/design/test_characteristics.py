import numpy as np
import pandas as pd
import pytest

from procova_core import evaluate, load_plan
from procova_core.core.cache import clear_caches
from procova_core.design.characteristics import at_shift, key_figures, success_curve
from procova_core.endpoints.continuous.settings import ContinuousPriorSettings
from procova_core.simulation.batches import pooled
from tests import oracle
from tests.samples import (
    EXPECTED,
    FACTS,
    HISTORY,
    REFERENCE,
    patient_level,
    plan_on,
    reference_plan,
)

# Of the reference's million patient-level trials; its values are also rounded to 4 places.
REFERENCE_SE = {"bias": 0.002, "variance_reduction": 0.0007, "informative_weight": 0.0004}
PROBABILITIES = ["type1_error", "power", "variance_reduction", "coverage", "informative_weight"]


@pytest.mark.parametrize("precision", ["standard", "fine"])
@pytest.mark.parametrize("case", EXPECTED["evaluations"])
def test_matches_the_reference_within_simulation_error(case, precision, monkeypatch):
    monkeypatch.chdir(REFERENCE)
    found = evaluate(load_plan(case["plan"]).replace(simulation={"precision": precision})).to_dict()
    expected = case["expected"]
    for key, value in expected["history"].items():
        assert found["history"][key] == pytest.approx(value, rel=1e-9)
    for key in ("k0", "k2"):
        assert found["prior"][key] == pytest.approx(expected["prior"][key], rel=1e-9)
    for key, value in expected["prior"]["ess"].items():
        assert found["prior"]["ess"][key] == pytest.approx(value, abs=1e-4)
    for point, wanted in zip(found["curve"], expected["curve"], strict=True):
        assert point["shift"] == wanted["shift"]
        for key in wanted.keys() - {"shift"}:
            own = REFERENCE_SE.get(key) or np.sqrt(wanted[key] * (1 - wanted[key]) / 1e6)
            tolerance = 4 * np.hypot(point[f"{key}_se"], own) + 5e-5
            assert point[key] == pytest.approx(wanted[key], abs=tolerance), (point["shift"], key)


@pytest.mark.parametrize("source", ["normal", "resample"])
def test_a_lower_is_better_non_inferiority_trial_matches_patient_rows(source):
    design = {"n_treated": 30, "n_control": 14, "direction": "lower", "margin": 2, "effect": -1.5}
    plan = reference_plan(
        design=design | {"threshold": 0.95}, prior={"gamma": 3}, simulation={"source": source}
    )
    rows = oracle.resampled_rows(HISTORY.outcome.to_numpy(), HISTORY.score.to_numpy())
    options = {"shift": -3.0, "trials": 30_000, "draw": rows if source == "resample" else None}
    null, real = (patient_level(plan, effect=effect, **options) for effect in (2, -1.5))
    point, others = at_shift(plan, -3.0), key_figures(plan).comparators
    oracle.assert_agrees(point.type1_error, null["success"], point.type1_error_se)
    oracle.assert_agrees(point.power, real["success"], point.power_se)
    for name in ("bias", "coverage", "informative_weight", "variance_reduction", "trial_ess"):
        oracle.assert_agrees(getattr(point, name), null[name], getattr(point, f"{name}_se"))
    error = null["procova_error"] ** 2
    gap = (null["bias"] ** 2 - (1 - point.mse_reduction) * error) / error.mean()
    oracle.assert_agrees(0, gap, point.mse_reduction_se)
    procova = "procova_hc3" if source == "resample" else "procova"
    for test, name in ((others.procova, procova), (others.unadjusted, "unadjusted")):
        oracle.assert_agrees(test.power, real[name], test.power_se)
        oracle.assert_agrees(test.type1_error, null[name], test.type1_error_se)


def test_the_worst_case_is_found_between_the_shifts_asked_for():
    plan = reference_plan(simulation={"shifts": [0, 6.5, 13]}, targets={"shift_range": 5})
    curve = success_curve(plan)
    for worst in (curve.worst_case, curve.worst_case_any_shift):
        assert worst.shift / np.sqrt(FACTS["variance"]) == pytest.approx(0.46, abs=0.02)
        assert worst.type1_error == pytest.approx(0.563, abs=0.005)


@pytest.mark.parametrize(
    "prior", [{}, {"gamma": 300}, {"k": 0.05}, {"nu0": 30, "sigma0_sq": 1e4}, {"alpha2": 1e4}]
)
@pytest.mark.parametrize("arms", [(8, 5), (3000, 1000)])
def test_no_shift_on_a_dense_grid_beats_the_search(prior, arms):
    plan = reference_plan(prior=prior, design={"n_treated": arms[0], "n_control": arms[1]})
    side = np.geomspace(0.02, 3000, 130)
    dense = pooled(
        plan.endpoint.like_history().success_rates(np.append(-side[::6], side), ["type1_error"])[0]
    )
    worst = success_curve(plan).worst_case_any_shift
    assert dense.value.max() <= worst.type1_error + 2 * worst.type1_error_se + 1e-4


@pytest.mark.parametrize("arms", [(50, 50), (13, 12), (80, 40), (5000, 5000)])
@pytest.mark.parametrize("gamma", [1, 30, 3000])
def test_standard_errors_meet_their_bounds(arms, gamma):
    design = {"n_treated": arms[0], "n_control": arms[1], "effect": 20 / np.sqrt(arms[1])}
    curve = success_curve(reference_plan(design=design, prior={"gamma": gamma}))
    assert curve.shifts[20] == 0
    assert curve.type1_error.se[20] <= 0.0005
    assert max(curve.type1_error.se.max(), curve.power.se.max()) <= 0.003


def test_standard_errors_are_honest():
    shifts, plan = [-2, 0, 1.5, 3, 4.5, 9], reference_plan(prior={"gamma": 2})

    def rates(**settings):
        return pooled(
            plan.replace(simulation=settings)
            .endpoint.like_history()
            .success_rates(shifts, ["type1_error", "power"])
        )

    truth = np.mean([rates(seed=1000 + i, precision="fine").value for i in range(8)], axis=0)
    runs = [rates(seed=seed) for seed in range(100)]
    covered = np.mean([np.abs(run.value - truth) <= 2.13 * run.se for run in runs])
    assert 0.92 <= covered <= 0.98


def figures(plan):
    result = evaluate(plan)
    worst = [result.worst_case.type1_error, result.worst_case_any_shift.type1_error]
    extras = [result.prior["ess"]["elir"], result.comparators.procova.power]
    return np.concatenate([result.to_frame()[PROBABILITIES].to_numpy().ravel(), worst, extras])


@pytest.mark.parametrize("unit", [1e-6, 1e9, -1, -250])
def test_a_change_of_unit_or_a_mirrored_endpoint_changes_no_probability(unit, tmp_path):
    def scaled(by):
        design = {"effect": 3 * by, "margin": abs(by), "direction": "higher" if by > 0 else "lower"}
        shifts = {"shifts": [-2 * by, 0, 3 * by]}
        return plan_on(
            HISTORY * by, tmp_path, design=design, prior={"shift_sd": None}, simulation=shifts
        )

    assert figures(scaled(unit)) == pytest.approx(figures(scaled(1)), abs=2e-5)


def test_with_the_prior_weight_near_zero_no_moderate_shift_matters():
    plan = reference_plan(prior={"alpha1": 1e-12}, simulation={"shifts": [-4, 0, 2, 4]})
    curve = evaluate(plan).to_frame()[PROBABILITIES]
    assert (curve.max() - curve.min()).max() < 0.002


@pytest.mark.parametrize("source", ["normal", "resample"])
def test_the_same_plan_gives_the_same_digits(source):
    plan = {"simulation": {"source": source, "shifts": [0, 2]}}
    first = evaluate(reference_plan(**plan)).to_dict()
    clear_caches()
    assert evaluate(reference_plan(**plan)).to_dict() == first


SETTINGS = [
    *(
        {"prior": {key: 7}}
        for key in ContinuousPriorSettings.model_fields
        if key not in ("basis", "heterogeneity", "new_trial")
    ),
    {"prior": {"basis": "studies"}},
    {"prior": {"basis": "studies", "heterogeneity": 0.5}},
    *({"design": {key: 7}} for key in ("n_treated", "n_control", "effect", "margin")),
    {"design": {"direction": "lower"}},
    {"design": {"analysis": "procova"}},
    {"design": {"threshold": 0.9}},
    {"targets": {"shift_range": 1}},
    {"simulation": {"seed": 2}},
    {"simulation": {"precision": "fine"}},
    {"history": {"recalibrate": True}},
]


@pytest.mark.parametrize("change", SETTINGS, ids=str)
def test_every_setting_changes_some_result(change):
    before, after = (key_figures(reference_plan(**blocks)) for blocks in ({}, change))
    assert (before.no_shift, before.worst_case) != (after.no_shift, after.worst_case)


def test_scaling_both_beta_parameters_changes_nothing():
    halves = reference_plan(prior={"alpha1": 0.5, "alpha2": 0.5})
    assert key_figures(halves) == key_figures(reference_plan())


def test_recalibrating_a_weak_score_removes_the_inflation_at_no_shift(tmp_path):
    weak = pd.read_csv(REFERENCE / "history_weak_score.csv")
    plan = plan_on(weak, tmp_path, history={"recalibrate": True})
    fitted = np.polyval(np.polyfit(weak.score, weak.outcome, 1), weak.score)
    trials = patient_level(plan, oracle.history_facts(weak.outcome, fitted), trials=30_000)
    oracle.assert_agrees(at_shift(plan, 0).type1_error, trials["success"])
    assert at_shift(plan, 0).type1_error < 0.025 < at_shift(plan_on(weak, tmp_path), 0).type1_error


def test_resampled_trials_are_drawn_once_for_all_priors_and_show_progress():
    clear_caches()
    plan, shares = reference_plan(simulation={"source": "resample"}), []
    first = plan.endpoint.like_history(lambda share, step: shares.append(share))
    other = plan.replace(prior={"gamma": 9}, design={"effect": -1, "direction": "lower"})
    assert other.endpoint.like_history().draw() is first.draw()
    assert len(shares) > 10
    assert shares == sorted(shares)
