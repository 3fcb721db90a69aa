import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import special, stats

from procova_core import InputError, analyze
from procova_core.endpoints.binary import checks as binary_checks
from procova_core.endpoints.binary.risks import risks_of
from procova_core.endpoints.interface.fit import Arm
from procova_core.settings.trial import ArmSizes
from tests.endpoints.binary import oracle
from tests.endpoints.binary.oracle import binary_plan, patients
from tests.samples import REFERENCE

EXPECTED = json.loads((REFERENCE / "expected_binary.json").read_text("utf-8"))
AGREES = pd.read_csv(REFERENCE / "binary_agrees.csv")
QUICK = {"simulation": {"shifts": [0]}}


def fitted(plan, trial, columns=None):
    def arm(rows):
        terms = None if columns is None else columns[rows]
        return Arm(trial.outcome.to_numpy(float)[rows], trial.score.to_numpy()[rows], terms)

    treated = (trial.arm == "active").to_numpy()
    return plan.endpoint.fit(arm(treated), arm(~treated))


def two_arms(n, treated, control, slope=0.6):
    arms = {"active": patients(n, treated, slope, 1), "control": patients(n, control, slope, 2)}
    return pd.concat(frame.assign(arm=name) for name, frame in arms.items()).reset_index(drop=True)


@pytest.mark.parametrize("case", EXPECTED["analyses"], ids=lambda case: case["trial"])
def test_the_analyses_match_the_reference(case):
    found = analyze(binary_plan(**QUICK), REFERENCE / case["trial"], arm="arm", treated="active")
    expected = case["expected"]
    assert {key: getattr(found, key) for key in expected} == pytest.approx(expected, abs=2e-4)


SEPARATED = two_arms(15, 0, 0).assign(outcome=lambda frame: (frame.score > 0.2) * 1)
HARD = {
    "no treated event": (oracle.HISTORY, two_arms(30, -40, -1)),
    "no event at all": (oracle.HISTORY, two_arms(10, -40, -40)),
    "every treated patient": (oracle.HISTORY, two_arms(10, 40, -1)),
    "separation": (oracle.HISTORY, SEPARATED),
    "2%": (patients(2000, -4.1, 0.6), two_arms(100, -3, -4)),
    "98%": (patients(2000, 4.1, 0.6), two_arms(100, 3, 4)),
}


@pytest.mark.parametrize("history, trial", HARD.values(), ids=HARD)
def test_hard_trials_match_importance_sampling(history, trial):
    fit, (centre, mean, variances) = (
        fitted(binary_plan({"file": history}), trial),
        oracle.prior(history),
    )
    x = oracle.rows((trial.arm == "active").to_numpy(), trial.score.to_numpy() - centre)
    (beta,), (weights,) = oracle.sampled(
        x[None], trial.outcome.to_numpy()[None], mean, variances, 2**16
    )
    effect = weights @ beta[:, 1]
    sd = np.sqrt(weights @ (beta[:, 1] - effect) ** 2)
    assert fit.informative_weight == pytest.approx(weights[: 2**16].sum(), abs=2e-3)
    assert fit.prob_below(0) == pytest.approx(weights @ (beta[:, 1] < 0), abs=2e-3)
    assert (fit.effect.estimate, fit.effect.sd) == pytest.approx((effect, sd), abs=0.01 * sd)
    treated, control = (
        special.expit(beta @ oracle.rows(w, x[:, 2]).T).mean(axis=1) for w in (1, 0)
    )
    risks = risks_of(fit)
    for found, values in ((risks.control, control), (risks.difference, treated - control)):
        ends = np.quantile(values, [0.025, 0.975], weights=weights, method="inverted_cdf")
        wanted = (weights @ values, *ends)
        assert (found.estimate, found.lower, found.upper) == pytest.approx(
            wanted, abs=0.02 * np.ptp(ends)
        )
    log_ratio = weights @ (np.log(treated) - np.log(control))
    assert np.log(risks.ratio.estimate) == pytest.approx(log_ratio, abs=0.02 * sd)


def test_binning_5000_an_arm_changes_nothing():
    trial, (centre, mean, variances) = two_arms(5000, -0.7, -0.8), oracle.prior()
    x = oracle.rows((trial.arm == "active").to_numpy(), trial.score.to_numpy() - centre)
    (beta,), (weights,) = oracle.sampled(
        x[None], trial.outcome.to_numpy()[None], mean, variances, 1024, 30
    )
    fit = fitted(binary_plan(), trial)
    assert fit.effect.estimate == pytest.approx(weights @ beta[:, 1], abs=2e-4)
    assert fit.informative_weight == pytest.approx(weights[:1024].sum(), abs=2e-3)
    assert fit.comparator("procova", 0.025).sd == pytest.approx(
        sm.Logit(trial.outcome, x).fit(disp=0).bse.iloc[1], rel=1e-4
    )


def test_extra_terms_match_importance_sampling_and_statsmodels():
    rng, (centre, mean, variances) = np.random.default_rng(3), oracle.prior()
    columns, n = np.column_stack([rng.integers(2, size=150), rng.normal(size=150)]), len(AGREES)
    w, m = (AGREES.arm == "active").to_numpy(), AGREES.score.to_numpy()
    basis = np.sqrt(n) * np.linalg.qr(np.column_stack([m**0, m, columns]))[0][:, 2:]
    x = np.column_stack([oracle.rows(w, m - centre), w * (m - m.mean()), basis])
    wider = np.hstack([variances, np.tile(variances[1, [2, 0, 0]], (2, 1))])
    (beta,), (weights,) = oracle.sampled(
        x[None], AGREES.outcome.to_numpy()[None], np.r_[mean, 0, 0, 0], wider, 2**15, 8
    )
    fit = fitted(
        binary_plan(design={"adjust_for": ["a", "b"], "interaction": True}), AGREES, columns
    )
    assert fit.informative_weight == pytest.approx(weights[: 2**15].sum(), abs=2e-3)
    assert fit.effect.estimate == pytest.approx(weights @ beta[:, 1], abs=2e-3)
    theirs, ours = (
        sm.Logit(AGREES.outcome.to_numpy(), x).fit(disp=0),
        fit.comparator("procova", 0.025),
    )
    assert (ours.estimate, ours.sd) == pytest.approx((theirs.params[1], theirs.bse[1]), rel=1e-6)


@pytest.mark.parametrize("name, width", [("procova", 3), ("unadjusted", 2)])
def test_the_installations_check_holds_what_statsmodels_gives(name, width):
    counts = binary_checks.TRIALS[0]
    trial = binary_checks.as_rows(*counts, np.tile([1, 2, 3, 5], 2))
    x = oracle.rows(np.repeat([1] * 4 + [0] * 4, counts[0]), trial.score)[:, :width]
    full, null = (
        sm.Logit(trial.outcome, each).fit(disp=0) for each in (x, np.delete(x, 1, axis=1))
    )
    wanted = (full.params[1], full.bse[1], stats.chi2.sf(2 * (full.llf - null.llf), 1) / 2)
    assert binary_checks.STATSMODELS[name] == pytest.approx(wanted, rel=1e-7)


def test_a_margin_is_the_null_of_the_likelihood_ratio():
    x, y = oracle.rows((AGREES.arm == "active").to_numpy(), AGREES.score.to_numpy()), AGREES.outcome
    null = sm.Logit(y, x[:, [0, 2]], offset=-0.3 * x[:, 1]).fit(disp=0)
    p = stats.chi2.sf(2 * (sm.Logit(y, x).fit(disp=0).llf - null.llf), 1) / 2
    found = fitted(binary_plan(design={"margin": 0.3}), AGREES).comparator("procova", 0.025)
    assert found.p_value == pytest.approx(p, rel=1e-6)


@pytest.mark.parametrize(
    "case, words", [("no treated event", "In an arm"), ("separation", "separate")]
)
def test_a_comparator_with_no_estimate_says_so(case, words):
    fit = fitted(binary_plan(), HARD[case][1])
    assert words in fit.notes[0]
    assert fit.comparator("procova", 0.025).sd < 5
    assert fitted(binary_plan(), AGREES).notes == []


def test_conflict_is_found_in_the_rate_alone():
    agrees, conflicts = (
        fitted(binary_plan(), pd.read_csv(REFERENCE / f"binary_{name}.csv")).conflict
        for name in ("agrees", "conflicts")
    )
    assert (
        conflicts.control_mean
        < 0.001
        < 0.1
        < min(conflicts.slope, agrees.slope, agrees.control_mean)
    )


def test_future_and_missing_outcomes_match_completed_rows():
    trial, (centre, mean, variances) = two_arms(30, 0.3, -0.8), oracle.prior()
    seen, w, rng = (
        np.arange(60) % 3 > 0,
        (trial.arm == "active").to_numpy(),
        np.random.default_rng(5),
    )
    x, y, count = oracle.rows(w, trial.score.to_numpy() - centre), trial.outcome.to_numpy(), 2_000
    (beta,), (weights,) = oracle.sampled(x[None, seen], y[None, seen], mean, variances, 2**13)
    beta, fit = rng.choice(beta, count, p=weights), fitted(binary_plan(), trial[seen])

    def completed(centred, added):
        rows = oracle.rows(w, centred)
        drawn = rng.random((count, 60)) < special.expit((rows @ beta[..., None])[..., 0] + added)
        return oracle.prob_positive(rows, np.where(seen, y, drawn) * 1.0, mean, variances)

    future = completed(np.where(seen, x[:, 2], rng.choice(x[seen, 2], (count, 60))), 0) > 0.975
    chance = fit.predictive_success(ArmSizes(30, 30), 0.025)
    assert abs(chance.value - future.mean()) < 4 * np.hypot(chance.se, stats.sem(future))
    below = fit.imputed(*(Arm(y[~seen & at] * np.nan, x[~seen & at, 2] + centre) for at in (w, ~w)))
    penalised = completed(np.tile(x[:, 2], (count, 1)), np.where(w, -1.5, 1))
    assert abs(1 - below(np.array(-1.5), np.array(1.0)) - penalised.mean()) < 4 * stats.sem(
        penalised
    )
    assert below(np.array(0.0), np.array(0.0)) == fit.prob_below(0)


def test_the_tipping_point_is_told_as_odds_and_a_look_has_its_chance():
    trial = two_arms(50, 0.4, -0.8).assign(outcome=lambda f: f.outcome.where(f.index % 5 > 0))
    plan = binary_plan(
        design={
            "n_treated": 80,
            "n_control": 80,
            "interims": [{"fraction": 0.5}],
            "spending": "pocock",
        },
        **QUICK,
    )
    found = analyze(plan, trial, arm="arm", treated="active", look=1)
    odds = np.exp(-found.missing_outcomes.treated_tipping_point)
    assert f"odds of the event were {odds:.2g} times" in " ".join(str(found).split())
    assert 0 < found.predictive_probability < 1


@pytest.mark.parametrize(
    "coding, event, problem",
    [
        ({0: "No", 1: "Yes"}, "yes", None),
        ({0: "No", 1: "Yes"}, None, "Say which value is the event"),
        ({0: 1, 1: 2}, None, "Say which value is the event"),
        ({0: 1, 1: 2}, 2, None),
        ({0: "No", 1: "No"}, None, "Say which value is the event"),
    ],
)
def test_another_coding_is_never_taken_for_the_historys(coding, event, problem):
    plan, trial = binary_plan(**QUICK), AGREES.assign(outcome=AGREES.outcome.map(coding))
    if problem:
        with pytest.raises(InputError, match=problem):
            analyze(plan, trial, arm="arm", treated="active", event=event)
    else:
        found = analyze(plan, trial, arm="arm", treated="active", event=event)
        assert found.effect_mean == pytest.approx(
            EXPECTED["analyses"][0]["expected"]["effect_mean"], abs=2e-4
        )


@pytest.mark.parametrize("event, is_reversed", [(0, True), (1, False), (None, False)])
def test_taking_the_historys_other_value_as_the_event_is_warned_of(event, is_reversed):
    found = analyze(binary_plan(**QUICK), AGREES, arm="arm", treated="active", event=event)
    assert any("the result is reversed" in text for text in found.warnings) == is_reversed
