"""Extreme settings give finite numbers that agree with patient rows."""

import json

import numpy as np
import pandas as pd
import pytest

from procova_core import evaluate
from procova_core.design.characteristics import at_shift, success_curve
from procova_core.endpoints.continuous.words import PRIOR_TERMS
from tests import oracle
from tests.samples import HISTORY, plan_on, reference_plan


def assert_matches_rows(plan, facts, trials):
    shift = success_curve(plan).worst_case_any_shift.shift
    point = at_shift(plan, shift)
    simulate = oracle.simulate if plan.design.size < 1000 else oracle.simulate_large
    settings = facts, plan.design.to_dict(), plan.prior.to_dict()
    null, real = (
        simulate(*settings, shift=shift, effect=effect, trials=trials)
        for effect in (plan.design.null_effect, plan.design.effect)
    )
    oracle.assert_agrees(point.type1_error, null["success"], point.type1_error_se)
    oracle.assert_agrees(point.power, real["success"], point.power_se)
    oracle.assert_agrees(point.bias, null["bias"], point.bias_se)


def facts_of(frame):
    return oracle.history_facts(frame.outcome.to_numpy(), frame.score.to_numpy())


@pytest.mark.parametrize(
    "prior",
    [{"k1": 1e-3}, {"k1": 0.1}, {"k1": 1}, {"k": 1e-3}, {"k": 0.1}, {"k": 0.05, "k1": 0.05}],
    ids=str,
)
@pytest.mark.parametrize("arms, margin", [((3, 3), 0), ((40, 8), 0), ((25, 25), 2)])
def test_tight_priors_on_the_effect_where_success_is_not_monotone(prior, arms, margin):
    design = {"n_treated": arms[0], "n_control": arms[1], "margin": margin, "effect": 6}
    assert_matches_rows(reference_plan(prior=prior, design=design), facts_of(HISTORY), 12_000)


@pytest.fixture(scope="module")
def histories(tmp_path_factory):
    """Ten and a million patients, with tiny and huge outcomes."""
    rng, folder, made = np.random.default_rng(5), tmp_path_factory.mktemp("corners"), []
    for n, unit in [(10, 1e-6), (10, 1e9), (1_000_000, 1e-6), (300, 1e9)]:
        score = rng.normal(3, 1, n)
        frame = pd.DataFrame({"outcome": 0.8 * score + rng.normal(size=n), "score": score}) * unit
        path = folder / f"{len(made)}.parquet"
        frame.to_parquet(path)
        made.append((reference_plan(history={"file": str(path)}), facts_of(frame)))
    return made


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.slow
def test_random_corners_of_every_slider_and_design_setting(seed, histories):
    rng, (plan, facts) = np.random.default_rng(seed), histories[seed % 4]
    arms = [(3, 3), (3, 60), (60, 3), (100_000, 100_000), (100_000, 3), (3, 100_000)][seed // 4]
    sd, sign = np.sqrt(facts["variance"]), rng.choice([-1, 1])
    spans = {key: plan.endpoint.prior.ranges[key] for key in PRIOR_TERMS if rng.random() < 0.6}
    plan = plan.replace(
        prior={key: float(rng.choice([span.low, span.high])) for key, span in spans.items()},
        design={
            "n_treated": arms[0],
            "n_control": arms[1],
            "effect": float(sign * 3 * sd / np.sqrt(min(arms))),
            "direction": "higher" if sign > 0 else "lower",
            "threshold": float(rng.choice([0.5, 0.975, 0.999999])),
            "margin": float(rng.choice([0, sd / np.sqrt(min(arms))])),
        },
    )
    result = evaluate(plan)
    assert "nan" not in str(result).split()
    json.dumps(result.to_dict(), allow_nan=False)
    assert_matches_rows(plan, facts, 8_000 if max(arms) < 100 else 2_000)


@pytest.mark.parametrize("prior", [{}, {"k1": 1e-4}, {"k": 1e-4}, {"k1": 1e-5, "k": 1e-5}], ids=str)
def test_tight_priors_in_the_largest_trials(prior, histories):
    plan, facts = histories[2]
    design = {"n_treated": 100_000, "n_control": 100_000, "effect": 1e-8}
    assert_matches_rows(plan.replace(prior=prior, design=design), facts, 2_000)


@pytest.mark.parametrize("key", PRIOR_TERMS)
def test_the_widest_values_that_a_plan_accepts_give_numbers(key):
    bounds = {"shift_sd": (0, 1e30), "nu0": (1e-3, 1e9), "variance_df": (1e-3, 1e9)}
    in_units = key in ("k2", "k_slope", "sigma0_sq")
    for value in bounds.get(key, (1e-60, 1e60) if in_units else (1e-12, 1e12)):
        result = evaluate(reference_plan(prior={key: value}, simulation={"shifts": [0, 1e30]}))
        assert 0 <= result.no_shift.power <= 1 + 1e-12


def test_resampling_ten_rows_into_tiny_trials_survives_repeated_rows(tmp_path):
    design = {"n_treated": 3, "n_control": 3}
    simulation = {"source": "resample", "shifts": [0]}
    result = evaluate(plan_on(HISTORY[:10], tmp_path, design=design, simulation=simulation))
    json.dumps(result.to_dict(), allow_nan=False)
    assert 0 < result.no_shift.type1_error < 0.2
