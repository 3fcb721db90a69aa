from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from procova_core import InputError, backtest, load_plan
from procova_core.descriptions.document import Figure
from procova_core.design import tuning
from procova_core.design.backtest import backtest as run_backtest
from procova_core.design.verdict.left_out import backtest_reasons
from procova_core.reporting.content.backtest import backtest_blocks
from tests import oracle
from tests.endpoints.binary.oracle import counted_plan
from tests.samples import (
    HISTORY,
    LEARNT,
    ROOT,
    patient_level,
    plan_on,
    pooled_example,
    reference_plan,
)


def codes(result):
    return {reason.code: reason for reason in result.reasons}


@pytest.mark.parametrize("basis", ["pooled", "studies"])
def test_on_the_opt_clinics_the_gain_is_lost_as_patient_rows_confirm(basis):
    plan = pooled_example(
        "opt", design={"n_treated": 50, "n_control": 50}, prior={"shift_sd": None, "basis": basis}
    )
    result = backtest(plan)
    assert "backtest_gain_lost" in codes(result)
    rows = pd.read_csv(ROOT / "assets" / "opt_controls.csv").dropna(subset="V5.PD.avg")
    outcome, baseline = rows["V5.PD.avg"].to_numpy(), rows["BL.PD.avg"].to_numpy()
    for found in result.studies:
        own = (rows.Clinic == found["study"]).to_numpy()
        score = np.polyval(np.polyfit(baseline[~own], outcome[~own], 1), baseline)
        facts = oracle.study_facts(outcome[~own], score[~own], rows.Clinic[~own])
        seen = patient_level(plan, facts, draw=oracle.resampled_rows(outcome[own], score[own]))
        oracle.assert_agrees(
            found["observed_type1_error"], seen["success"], found["type1_error_se"]
        )
        chance = oracle.level_from_chance(facts, outcome[own], score[own])
        draw = oracle.resampled_rows(outcome[own] - chance, score[own])
        null, real = (patient_level(plan, facts, draw=draw, effect=e) for e in (0, -0.17))
        for name, values in {
            "type1_error": null["success"],
            "power": real["success"],
            "procova_power": real["procova_hc3"],
            "variance_reduction": null["variance_reduction"],
        }.items():
            oracle.assert_agrees(found[name], values, found[f"{name}_se"])
        squares = null["procova_error"] ** 2
        gap = ((1 - found["mse_reduction"]) * squares - null["bias"] ** 2) / squares.mean()
        oracle.assert_agrees(0, gap, found["mse_reduction_se"])
    assert result.mean.power == pytest.approx(np.mean([found["power"] for found in result.studies]))


def test_small_studies_are_marked_and_like_studies_keep_the_gain(tmp_path):
    twins = pd.concat([HISTORY[:140], HISTORY[:160]])
    sites = np.repeat(["A", "B", "small", "tiny"], [140, 140, 17, 3])
    plan = plan_on(twins.assign(site=sites), tmp_path, {"study": "site"}, prior={"gamma": 5})
    result = backtest(plan)
    assert [study["too_small"] for study in result.studies] == [False, False, True, True]
    assert result.studies[3]["power"] is None
    assert "too few" in result.studies[3]["note"]
    assert result.mean.power == pytest.approx(np.mean([s["power"] for s in result.studies[:2]]))
    assert [study["gain_held"] for study in result.studies[:2]] == [True, True]
    assert "borrowing raises power by" in codes(result)["backtest_gain_held"].message


def test_with_no_study_large_enough_there_is_no_mean(tmp_path):
    plan = plan_on(HISTORY[:60].assign(site=list("ABC") * 20), tmp_path, {"study": "site"})
    result = backtest(plan)
    assert result.mean is None
    assert "no_backtest" in codes(result)
    assert "Too small to tell" in str(result)


def test_75_studies_show_progress_fit_the_cache_and_give_one_point_each(tmp_path, monkeypatch):
    rng, site = np.random.default_rng(75), np.repeat(np.arange(75), 32)
    score = rng.normal(20, 5, len(site))
    outcome = score + rng.normal(0, 1.5, 75)[site] + rng.normal(0, 6, len(site))
    frame = pd.DataFrame({"outcome": outcome, "score": score, "site": site})
    design = {"n_treated": 12, "n_control": 8, "effect": 8}
    plan, told = plan_on(frame, tmp_path, {"study": "site"}, design=design, **LEARNT), []
    result = backtest(plan, progress=lambda *report: told.append(report))
    assert [share for share, _ in told] == sorted(share for share, _ in told)
    assert told[-1][1] == "Back-test: study 75 of 75"
    assert result.mean.type1_error == pytest.approx(result.new_study.type1_error, abs=0.01)

    monkeypatch.setattr("procova_core.endpoints.continuous.rows.leave_out", None)
    (chart,) = (block.chart for block in backtest_blocks(plan) if isinstance(block, Figure))
    named = [label for layer in chart.layers for label in getattr(layer, "labels", ()) if label]
    assert sorted(map(int, named)) == list(range(75))


def test_the_back_test_says_what_it_needs():
    assert "study column" in backtest_blocks(reference_plan())[0].text
    saved = pooled_example("opt").to_dict()
    saved["history"]["file"] = "absent.csv"
    with pytest.raises(InputError, match=r"Supply .opt_controls\.csv"):
        backtest(load_plan(saved))


def doubted(plan):
    return any(reason.counts_against for reason in backtest_reasons(plan, run_backtest(plan)))


def tuned_to_its_cap(events):
    plan = counted_plan(
        [(50, int(count)) for count in events],
        {"n_treated": 60, "n_control": 30, "effect": {"treated_rate": 0.5}},
        prior={"basis": "studies", "alpha2": 0.05},
    )
    return tuning.search(plan, ("gamma",)).plan


@pytest.mark.parametrize("studies, collections", [(8, 10), (20, 5)])
def test_studies_that_truly_agree_are_seldom_doubted(studies, collections):
    events = np.random.default_rng(studies).binomial(50, 0.25, (collections, studies))
    assert sum(map(doubted, map(tuned_to_its_cap, events))) <= collections // 10


def test_a_study_far_from_the_rest_counts_and_a_breach_by_chance_is_only_named():
    plan = tuned_to_its_cap([12, 13, 11, 14, 12, 13, 12, 29])
    (reason,) = (r for r in backtest_reasons(plan, run_backtest(plan)) if "cap" in r.code)
    assert (reason.code, reason.level) == ("backtest_over_cap", "doubtful")
    run = run_backtest(plan)
    mild = run.tests[-1].replace(study="4", z=2.0, found={"type1_error": 0.123})
    many = replace(run, tests=(mild, *[run.tests[0]] * 18))
    reason = next(backtest_reasons(plan, many))
    assert (reason.code, reason.level) == ("backtest_over_cap_by_chance", "note")
    assert 'in 1 of the 19: study "4" (12.3%). That is no more than chance' in reason.message
    assert next(
        backtest_reasons(plan, replace(many, tests=(mild,) * 3 + many.tests))
    ).counts_against


def test_a_study_with_few_events_is_too_small_to_tell_however_many_its_patients():
    counts = [(362, 3), (262, 1), (103, 12), (180, 11), (40, 2)]
    plan = counted_plan(
        counts, {"n_treated": 400, "n_control": 400, "effect": -1, "direction": "lower"}
    )
    assert [study["too_small"] for study in backtest(plan).studies] == [
        True,
        True,
        False,
        False,
        True,
    ]
