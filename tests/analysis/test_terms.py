import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from procova_core import InputError, analyze, evaluate, inspect, load_plan, stress
from procova_core.design.terms import much_explained, terms_check
from procova_core.design.verdict.extras import terms_reasons
from procova_core.endpoints.continuous.frequentist import ancova_power, procova_power
from procova_core.simulation.chains import convergence
from tests import oracle
from tests.samples import HISTORY, REFERENCE, reference_plan

STRATA = pd.read_csv(REFERENCE / "trial_strata.csv")
ARMS = {"arm": "arm", "treated": "active"}
TERMS = {"n_treated": 60, "n_control": 30, "adjust_for": ["region", "age"]}


def analysed(frame, **design):
    return analyze(reference_plan(design=TERMS | design), frame, **ARMS)


def history_with(region_effect):
    rng = np.random.default_rng(4)
    frame = HISTORY.assign(region=rng.choice(list("ABC"), 300), age=rng.normal(60, 9, 300))
    return frame.assign(outcome=frame.outcome + region_effect * (frame.region == "A"))


@pytest.mark.parametrize("case", json.loads((REFERENCE / "expected_terms.json").read_text()))
def test_the_posterior_and_the_sampler_match_the_reference_values(case, monkeypatch):
    monkeypatch.chdir(REFERENCE)
    result = analyze(load_plan(case["plan"]), case["trial"], **ARMS)
    for key, value in case["expected"].items():
        assert getattr(result, key) == pytest.approx(value, rel=1e-6), key
    draws = result.gibbs_draws()
    for values, exact in [
        (draws.beta1, result.effect_mean),
        ((draws.beta1 - result.effect_mean) ** 2, result.effect_sd**2),
        (draws.omega, result.omega_mean),
    ]:
        effective = convergence(values.to_numpy().reshape(4, -1)).effective_draws
        assert values.mean() == pytest.approx(exact, abs=4 * values.std() / effective**0.5)


@pytest.mark.parametrize("interaction", [False, True])
def test_the_comparators_match_statsmodels(interaction):
    history = {
        "file": history_with(0).assign(base=lambda f: f.score + f.age / 9),
        "baseline": "base",
    }
    plan = reference_plan(history=history, design=TERMS | {"interaction": interaction})
    frame = STRATA.assign(w=1 * (STRATA.arm == "active"), m=STRATA.score - STRATA.score.mean())
    frame["base"] = frame.score + np.random.default_rng(1).normal(size=90)
    result = analyze(plan, frame, **ARMS)
    for ours, terms in ((result.procova, "m" + " + w:m" * interaction), (result.ancova, "base")):
        fit = smf.ols(f"outcome ~ w + {terms} + C(region) + age", frame).fit(
            cov_type="HC3", use_t=True
        )
        expected = (fit.params.w, fit.bse.w, *fit.conf_int().loc["w"], fit.pvalues.w / 2)
        assert (ours.estimate, ours.sd, ours.lower, ours.upper, ours.p_value) == pytest.approx(
            expected
        )


def test_the_coding_and_the_order_of_the_columns_do_not_matter():
    recoded = STRATA.assign(age=1e6 - 12 * STRATA.age, region=pd.factorize(STRATA.region)[0] * -7)
    other = analysed(recoded[::-1], adjust_for=["AGE", "region"], as_categories=["region"])
    assert other.prob_benefit == pytest.approx(analysed(STRATA).prob_benefit, rel=1e-9)
    assert "list it in" in " ".join(analysed(recoded).warnings)


@pytest.mark.parametrize(
    "change, words",
    [
        ({"twin": 2 * STRATA.age + STRATA.score}, '"twin" is collinear'),
        ({"twin": 5}, "the same for every patient"),
    ],
)
def test_a_column_that_adds_nothing_is_named_and_changes_nothing(change, words):
    found = analysed(STRATA.assign(**change), adjust_for=["region", "age", "twin"])
    assert words in " ".join(found.warnings)
    assert found.prob_benefit == pytest.approx(analysed(STRATA).prob_benefit, rel=1e-9)


def test_a_stratum_of_one_is_named_and_its_patient_is_kept():
    found = analysed(STRATA.assign(region=["Mars", *STRATA.region[1:]]))
    assert "the stratum of row 1 has one patient" in " ".join(found.warnings)
    assert found.counts.treated.analysed + found.counts.control.analysed == 90
    without = analysed(STRATA[1:]).procova
    assert (found.procova.estimate, found.procova.sd) == pytest.approx(
        (without.estimate, without.sd)
    )


@pytest.mark.parametrize(
    "frame, columns, words",
    [
        (
            STRATA.assign(age=[None, *STRATA.age[1:]]),
            ["age"],
            "no value in row 1. No patient is dropped",
        ),
        (STRATA.assign(dose=STRATA.arm.str[0]), ["dose"], "tell the arms apart"),
        (STRATA, ["outcome"], "is the trial's outcome"),
        (STRATA, ["regin"], 'Did you mean "region"'),
        (STRATA.assign(who=[f"p{min(i, 86)}" for i in range(90)]), ["who"], "too many|arms apart"),
    ],
)
def test_columns_that_cannot_be_used_are_refused(frame, columns, words):
    with pytest.raises(InputError, match=words):
        analysed(frame, adjust_for=columns)


def test_the_full_model_on_resampled_rows_matches_a_fit_of_each_trial():
    frame = history_with(9)
    design = {
        "n_treated": 24,
        "n_control": 16,
        "effect": 6,
        "adjust_for": ["region", "age"],
        "interaction": True,
    }
    plan = reference_plan(history={"file": frame}, design=design)
    check, rng = terms_check(plan), np.random.default_rng(2)
    facts = oracle.history_facts(frame.outcome.to_numpy(), frame.score.to_numpy())
    rows, w = rng.integers(300, size=(8000, 40)), np.repeat([1.0, 0.0], [24, 16])
    score = frame.score.to_numpy()[rows]
    m = score - score.mean(axis=1, keepdims=True)
    columns = np.column_stack([frame.region == "A", frame.region == "B", frame.age])[rows]
    further = np.sqrt(40) * np.linalg.qr(np.dstack([m**0, m, columns]))[0][..., 2:]
    x = np.dstack([m**0, w + 0 * m, m, w * m, further])
    parts = [
        (log, [*centre, 0, 0, 0, 0], [*k, 100 / facts["variance"], 100, 100, 100], df, scale)
        for log, centre, k, df, scale in oracle.components(facts, plan.prior.to_dict(), 40)
    ]
    y = frame.outcome.to_numpy()[rows] - (score - m)
    null, real = (
        oracle.conjugate_update(x, y + d * w, 40, parts, plan.design.to_dict()) for d in (0, 6)
    )
    full = check.with_terms
    oracle.assert_agrees(full.power, real["success"], full.power_se)
    oracle.assert_agrees(full.type1_error, null["success"], full.type1_error_se)
    oracle.assert_agrees(
        full.informative_weight, null["informative_weight"], full.informative_weight_se
    )

    bare, with_terms = (
        smf.ols(f"outcome ~ score{x}", frame).fit().scale for x in ("", "+ region + age")
    )
    assert much_explained(plan) == pytest.approx(1 - with_terms / bare)
    said = " ".join(evaluate(plan).warnings)
    assert "These figures leave that out" in said and "Put them into the score" in said
    assert much_explained(reference_plan(history={"file": history_with(0)}, design=design)) is None


def test_terms_that_cost_power_count_against_the_design_and_absent_ones_are_said_to_be_unchecked():
    frame = HISTORY.assign(site=[f"s{i % 14}" for i in range(300)])
    small = {"n_treated": 14, "n_control": 14, "effect": 6, "adjust_for": ["site"]}
    plan = reference_plan(history={"file": frame}, design=small, targets={"power": 0.85})
    assert not next(
        terms_reasons(plan.replace(targets={"power": 0.5}), lambda *_: None)
    ).counts_against
    (reason,) = terms_reasons(plan, lambda *_: None)
    assert (
        reason.counts_against
        and f"{terms_check(plan).with_terms.power:.1%} at no shift" in reason.message
    )
    found = stress(reference_plan(design=small))
    assert found.extra_terms is None and 'The history has no column "site"' in found.findings[-1]


def test_ancovas_power_matches_least_squares_on_patient_rows():
    rng, w = np.random.default_rng(6), np.repeat([1.0, 0.0], [12, 8])
    x = np.dstack(
        [np.ones((20_000, 20)), np.tile(w, (20_000, 1)), rng.normal(size=(20_000, 20, 4))]
    )
    y, inverse = rng.normal(size=(20_000, 20, 1)) + 1.3 * w[:, None], np.linalg.inv(x.mT @ x)
    beta = inverse @ x.mT @ y
    t = beta[:, 1, 0] / np.sqrt(((y - x @ beta) ** 2).sum(axis=(1, 2)) / 14 * inverse[:, 1, 1])
    oracle.assert_agrees(float(ancova_power(12, 8, 4, 1.3, 0.025)), t > 2.144787)
    assert ancova_power(30, 20, 1, 0.7, 0.025) == pytest.approx(
        procova_power(30, 20, 0.7, 0.025), abs=1e-5
    )


def test_a_fitted_score_brings_ancova_on_its_covariates_and_a_saved_plan_keeps_it():
    frame = history_with(5)
    roles = {"outcome": "outcome", "covariates": ["score", "region"]}
    found = inspect(frame, **roles)
    expected = smf.ols("outcome ~ score + region", frame).fit().scale
    assert found.ancova["terms"] == 3
    assert found.ancova["sd_ratio"] ** 2 * found.residual_variance == pytest.approx(expected)
    plan = reference_plan(history={"file": frame, "score": None} | roles)
    power = evaluate(load_plan(plan.to_dict())).comparators.ancova.power
    assert power == pytest.approx(ancova_power(50, 50, 3, 3 / expected**0.5, 0.025))
    assert "ancova" not in evaluate(reference_plan()).comparators.to_dict()
