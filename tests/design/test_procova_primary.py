import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

import procova_core as procova
from procova_core.design.verdict.targets import robust_error_reasons
from procova_core.plan.fingerprint import fingerprint
from procova_core.reporting.content.story import steps, story_step
from procova_core.reporting.planning_report import planning_document
from tests import oracle
from tests.endpoints.binary.oracle import binary_plan, counted_plan
from tests.reporting.exports import text_of
from tests.samples import FACTS, REFERENCE, patient_level, reference_plan, studies_plan

PRIMARY = {"analysis": "procova"}
ARMS = {"arm": "arm", "treated": "active"}
TRIAL = pd.read_csv(REFERENCE / "trial_between.csv")


def test_its_figures_are_those_of_patient_rows_at_any_shift():
    plan = reference_plan(design=PRIMARY, targets={"nominal_level": 0.025})
    found = procova.evaluate(plan.replace(design={"threshold": 0.9}))
    oracle.assert_agrees(found.no_shift.power, patient_level(plan, effect=3, shift=4)["procova"])
    assert {(round(p.type1_error, 12), p.power, p.variance_reduction) for p in found.curve} == {
        (0.025, found.no_shift.power, 0)
    }
    assert (found.no_shift.bias, found.no_shift.coverage) == pytest.approx((0, 0.95), abs=0.006)
    assert found.worst_case_any_shift.type1_error == pytest.approx(0.025)
    assert pickle.loads(pickle.dumps(plan)).endpoint.words == plan.endpoint.words


@pytest.mark.parametrize("arms, effect", [((15, 15), 7), ((40, 20), 5)])
def test_the_power_that_hc3_errors_cost_is_stated(arms, effect):
    design = {"n_treated": arms[0], "n_control": arms[1], "effect": effect}
    plan = reference_plan(design=design | PRIMARY)
    (note,) = robust_error_reasons(plan)
    real = patient_level(plan, effect=effect)["procova_hc3"].mean()
    assert float(note.message[-4:-2]) == pytest.approx(100 * real, abs=1.2)


def test_with_looks_it_is_the_group_sequential_comparator():
    design = {"interims": [{"fraction": 0.5, "futility": 0.4}]}
    plan = reference_plan(design=design | PRIMARY)
    found = procova.evaluate(plan)
    real = oracle.simulate_looks(FACTS, plan.design.to_dict(), {}, found.thresholds, effect=3)
    oracle.assert_agrees(found.no_shift.power, real["procova_success"], found.no_shift.power_se)
    assert found.looks.stopping == procova.evaluate(reference_plan(design=design)).looks.procova
    assert found.no_shift.expected_size == pytest.approx(found.looks.stopping.expected_size)
    assert stats.norm.ppf(found.thresholds) == pytest.approx([2.9626, 1.9686], abs=1e-4)


def test_a_binary_design_has_the_exact_power_of_the_likelihood_ratio_test():
    design = {"n_treated": 60, "n_control": 40, "effect": {"treated_rate": 0.55}} | PRIMARY
    plan = counted_plan([(200, 60)], design, simulation={"shifts": [0]})
    events = np.meshgrid(np.arange(61), np.arange(41), indexing="ij")
    pooled = sum(events) / 100
    ratio = sum(
        stats.binom.logpmf(e, n, e / n) - stats.binom.logpmf(e, n, pooled)
        for e, n in zip(events, (60, 40), strict=True)
    )
    succeeds = (2 * ratio > stats.norm.ppf(0.975) ** 2) & (events[0] / 60 > events[1] / 40)
    point = procova.evaluate(plan).no_shift
    for found, rate in ((point.type1_error, 0.3), (point.power, 0.55)):
        exact = np.sum(
            succeeds * stats.binom.pmf(events[0], 60, rate) * stats.binom.pmf(events[1], 40, 0.3)
        )
        assert found == pytest.approx(exact, abs=0.003)
    assert point.coverage == pytest.approx(0.95, abs=0.012)


def test_it_is_not_doubted_for_borrowing_nothing_or_for_one_study():
    found = procova.size(reference_plan(design=PRIMARY))
    assert found.verdict.level == "meets"
    assert found.size.total == procova.size(reference_plan()).comparator_sizes.procova.total
    assert [step.step for step in found.savings.steps] == ["adjustment"]
    assert "backtest_score_gain_held" in [
        r.code for r in procova.verdict(studies_plan(design=PRIMARY)).reasons
    ]
    with pytest.raises(procova.InputError, match="for a design that borrows"):
        procova.tune(found.plan)


def test_the_back_test_notices_a_score_that_only_tells_the_sites_apart():
    rng, site = np.random.default_rng(2), np.repeat(np.arange(4), 80)
    score = 3 * site + rng.normal(0, 0.3, 320)
    frame = pd.DataFrame({"outcome": score + rng.normal(0, 1, 320), "score": score, "site": site})
    plan = reference_plan(history={"file": frame, "study": "site"}, design=PRIMARY | {"effect": 1})
    reasons = {r.code: r for r in procova.verdict(procova.size(plan).plan).reasons}
    assert "adjusting for the score" in reasons["backtest_score_gain_lost"].message


def test_the_decision_is_the_tests_and_the_bayesian_result_is_a_sensitivity_analysis():
    fit = smf.ols("outcome ~ I(1 * (arm == 'active')) + score", TRIAL).fit(
        cov_type="HC3", use_t=True
    )
    p = stats.t.sf(fit.tvalues.iloc[1], fit.df_resid)
    bayesian = procova.analyze(reference_plan(), TRIAL, **ARMS)
    for level, success in ((p * 1.01, True), (p * 0.99, False)):
        plan = reference_plan(design=PRIMARY, targets={"nominal_level": level})
        found = procova.analyze(plan, TRIAL, **ARMS)
        assert (found.analysis, found.success, found.procova.success) == (
            "procova",
            success,
            success,
        )
        assert (found.effect_mean, found.bayesian_decision) == (
            bayesian.effect_mean,
            bayesian.decision,
        )
        assert "the one-sided p-value is" in str(found) and "Bayesian sensitivity" in str(found)
    assert fingerprint(reference_plan(design=PRIMARY)) != bayesian.fingerprint
    assert fingerprint(reference_plan(design={"analysis": "bayesian"})) == bayesian.fingerprint


def test_at_a_look_and_with_missing_outcomes_the_test_decides():
    design = {"n_treated": 100, "n_control": 100, "interims": [{"fraction": 0.5, "futility": 0.2}]}
    plan = binary_plan(design=design | PRIMARY, simulation={"shifts": [0]})
    trial = pd.read_csv(REFERENCE / "binary_agrees.csv").assign(outcome=lambda f: f.outcome[6:])
    found = procova.analyze(plan, trial, **ARMS, look=1)
    p, missing = found.procova.p_value, found.missing_outcomes
    assert found.decision == ("success" if 1 - p > found.look["threshold"] else "continue")
    assert missing.prob_benefit[10][10] == pytest.approx(1 - p)


@pytest.mark.parametrize("kind", ["continuous", "binary"])
def test_its_report_is_short_and_defends_no_prior(kind, tmp_path):
    plan = procova.example("simulated").replace(design=PRIMARY | {"n_treated": 87, "n_control": 87})
    if kind == "binary":
        plan = counted_plan(
            [(200, 60), (90, 25)], {"n_treated": 60, "n_control": 60, "effect": 1.1} | PRIMARY
        )
    procova.report(plan, tmp_path / "r.html")
    text = text_of((tmp_path / "r.html").read_bytes(), ".html")
    assert "the one-sided p-value for benefit is below 0.025" in text
    assert "does not replace the primary one" in text
    assert not {"Prior and decision rule", "Effective sample size"} & {
        s.title for s in planning_document(plan).sections
    }
    told = str([story_step(plan, step) for step in steps(plan)])
    assert "borrows from those controls" not in text and "borrowing" not in told
