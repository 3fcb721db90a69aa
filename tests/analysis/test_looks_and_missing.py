import json

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from procova_core import InputError, analyze
from procova_core.cli.main import main
from tests import oracle
from tests.samples import FACTS, REFERENCE, reference_plan

TRIAL = pd.read_csv(REFERENCE / "trial_agrees.csv")
STRATA = pd.read_csv(REFERENCE / "trial_strata.csv")
ARMS = {"arm": "arm", "treated": "active"}
HALF = {"n_treated": 120, "n_control": 60, "interims": [{"fraction": 0.5, "futility": 0.5}]}


def moved(frame, by):
    return frame.assign(outcome=frame.outcome + by * (frame.arm == "active"))


def told(result):
    return " ".join(str(result).split())


@pytest.mark.parametrize(
    "by, decision, words",
    [
        (3, "success", "stops for success"),
        (-2, "continue", "continues"),
        (-9, "futility", "may stop for futility"),
    ],
)
def test_an_interim_look_gives_its_decision(by, decision, words, tmp_path, capsys):
    reference_plan(design=HALF).save(plan := tmp_path / "plan.json")
    moved(TRIAL, by).to_csv(trial := tmp_path / "trial.csv", index=False)
    command = [
        "analyze",
        str(plan),
        str(trial),
        "--arm",
        "arm",
        "--treated",
        "active",
        "--look",
        "1",
    ]
    assert main([*command, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["decision"], found["success"]) == (decision, decision == "success")
    assert special.ndtri(found["look"]["threshold"]) == pytest.approx(2.9626, abs=1e-4)
    assert (found["predictive_probability"] > 0.9) == (decision == "success")
    assert ("overstate" in " ".join(found["warnings"])) == (decision == "success")
    assert main(command) == 0 and f"At look 1, the trial {words}" in capsys.readouterr().out


def test_the_last_look_has_its_own_threshold_and_can_fail():
    plan = reference_plan(design=HALF | {"n_treated": 60, "n_control": 30, "spending": "pocock"})
    found = analyze(plan, moved(TRIAL, -9), **ARMS)
    assert (found.decision, found.predictive_probability) == ("failure", None)
    assert special.ndtri(found.look["threshold"]) == pytest.approx(2.2010, abs=1e-4)
    assert "analysed as the last" in told(found)
    assert "so it is the last" in told(analyze(plan, TRIAL, look=1, **ARMS))


def test_a_look_at_another_fraction_spends_by_the_fraction_reached():
    thirds = [{"fraction": 1 / 3}, {"fraction": 2 / 3}]
    plan = reference_plan(design={"n_treated": 100, "n_control": 50, "interims": thirds})
    found = analyze(plan, TRIAL, look=2, earlier_sizes=[45], **ARMS)
    assert special.ndtri(found.look["threshold"]) == pytest.approx(2.6700, abs=1e-4)
    assert "That is 60.0% of the planned patients" in told(found)
    assert "taken to have fallen as planned" in told(analyze(plan, TRIAL, look=2, **ARMS))

    overrun = analyze(
        reference_plan(design=HALF | {"n_treated": 40, "n_control": 20}), TRIAL, look=2, **ARMS
    )
    law = stats.multivariate_normal(cov=[[1, 3**-0.5], [3**-0.5, 1]], seed=1, abseps=1e-7)
    assert law.cdf([2.96259, special.ndtri(overrun.look["threshold"])]) == pytest.approx(
        0.975, abs=2e-6
    )


@pytest.mark.parametrize(
    "design, options, words",
    [
        ({}, {"look": 2}, "no interim look"),
        (HALF, {"look": 3}, "Choose from 1 to 2"),
        (HALF, {"look": 2}, "Each look needs more"),
        (HALF, {"look": 2, "earlier_sizes": [20, 40]}, "has 1 before it"),
        (HALF, {"look": "first"}, "valid integer"),
    ],
)
def test_a_look_that_cannot_be_is_refused(design, options, words):
    with pytest.raises(InputError, match=words):
        analyze(reference_plan(design=design), TRIAL, **ARMS, **options)


@pytest.mark.parametrize(
    "design",
    [{}, {"direction": "lower", "margin": 7, "adjust_for": ["region", "age"], "interaction": True}],
)
def test_with_no_penalty_the_tipping_analysis_is_the_primary_result(design):
    frame = STRATA.assign(outcome=STRATA.outcome.mask(np.arange(90) % 7 == 0))
    frame.loc[0, ["score", "region"]] = None
    found = analyze(reference_plan(design=design), frame, **ARMS)
    missing = found.missing_outcomes
    middle, grid = missing.penalties.index(0), np.array(missing.prob_benefit)
    assert missing.n_treated + missing.n_control == 13
    assert grid[middle, middle] == pytest.approx(found.prob_benefit, abs=1e-12)
    assert grid[middle, middle + 1] < found.prob_benefit < grid[middle + 1, middle]
    assert analyze(reference_plan(), STRATA, **ARMS).missing_outcomes is None


def test_at_the_tipping_point_completed_trials_reach_the_threshold():
    gone, w = np.arange(90) % 5 == 0, 1.0 * (TRIAL.arm == "active").to_numpy()
    score = TRIAL.score.to_numpy().copy()
    score[gone] += score[~gone].mean() - score[gone].mean()
    plan = reference_plan()
    found = analyze(plan, TRIAL.assign(score=score, outcome=TRIAL.outcome.mask(gone)), **ARMS)
    point, draws = found.missing_outcomes.treated_tipping_point, found.gibbs_draws()
    x = np.array([w**0, w, score - score.mean()])
    drawn = np.random.default_rng(1).normal(
        draws[["beta0", "beta1", "beta2"]].to_numpy() @ x, draws[["sigma_sq"]] ** 0.5
    )
    outcomes = np.where(gone, drawn + score.mean() - point * w, TRIAL.outcome)
    parts = oracle.components(FACTS, plan.prior.to_dict(), 100)
    rows = oracle.fit(outcomes, np.tile(score, (len(draws), 1)), w, parts, plan.design.to_dict())[
        "prob_benefit"
    ]
    oracle.assert_agrees(0.975, rows, rows.std() / 4000**0.5)
    side = "worse" if found.success else "better"
    assert f"missing treated outcomes were {abs(point):.3g} {side} than predicted" in told(found)
