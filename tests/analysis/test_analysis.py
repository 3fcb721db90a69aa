import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import signal, stats

from procova_core import InputError, analyze, evaluate, load_plan
from procova_core.endpoints.interface.fit import Arm
from procova_core.reporting.formats import FORMATS
from procova_core.simulation.chains import convergence
from tests import oracle
from tests.samples import EXPECTED, FACTS, HISTORY, REFERENCE, ROOT, patient_level, reference_plan

BETWEEN = pd.read_csv(REFERENCE / "trial_between.csv")
ARMS = {"arm": "arm", "treated": "active"}


def analysed(frame, folder, plan=None, **options):
    frame.to_csv(folder / "trial.csv", index=False)
    return analyze(plan or reference_plan(), folder / "trial.csv", **ARMS | options)


@pytest.mark.parametrize("case", EXPECTED["analyses"])
def test_matches_the_papers_formulas(case, monkeypatch):
    monkeypatch.chdir(REFERENCE)
    found = analyze(load_plan(case["plan"]), case["trial"], **ARMS).to_dict()
    for key, value in case["expected"].items():
        assert found[key] == pytest.approx(value, rel=1e-6, abs=0), key
    assert found["success"] == (case["expected"]["prob_positive"] > 0.975)


@pytest.mark.parametrize("name", ["agrees", "between", "conflicts"])
def test_gibbs_agrees_with_the_exact_posterior(name):
    result = analyze(reference_plan(), REFERENCE / f"trial_{name}.csv", **ARMS)
    draws = result.gibbs_draws()
    for values, exact in [
        (draws.beta1, result.effect_mean),
        ((draws.beta1 - result.effect_mean) ** 2, result.effect_sd**2),
        (draws.omega, result.omega_mean),
    ]:
        check = convergence(values.to_numpy().reshape(4, -1))
        assert check.r_hat < 1.01
        assert values.mean() == pytest.approx(
            exact, abs=4 * values.std() / check.effective_draws**0.5
        )


def test_diagnostics_know_an_autoregression_and_chains_that_disagree():
    chains = signal.lfilter([1], [1, -0.6], np.random.default_rng(1).normal(size=(4, 20_000)))
    assert convergence(chains).effective_draws == pytest.approx(80_000 * 0.4 / 1.6, rel=0.1)
    assert convergence(chains + np.arange(4)[:, None]).r_hat > 1.2


def test_the_comparators_match_statsmodels(tmp_path):
    result, frame = analysed(BETWEEN, tmp_path), BETWEEN.assign(w=1 * (BETWEEN.arm == "active"))
    for ours, fit in [
        (result.procova, smf.ols("outcome ~ w + score", frame).fit(cov_type="HC3", use_t=True)),
        (result.unadjusted, smf.ols("outcome ~ w", frame).fit()),
    ]:
        assert [ours.lower, ours.upper] == pytest.approx(fit.conf_int().loc["w"].tolist())
        assert ours.p_value == pytest.approx(fit.pvalues["w"] / 2)


def test_the_prior_is_that_of_the_planned_size(tmp_path):
    plan = reference_plan(prior={"shift_sd": None}, design={"n_treated": 10, "n_control": 10})
    rows = [BETWEEN[column].to_numpy()[None] for column in ("outcome", "score")]
    treated = 1.0 * (BETWEEN.arm == "active").to_numpy()
    expected = oracle.fit(*rows, treated, oracle.components(FACTS, {}, 20), {"direction": "higher"})
    assert analysed(BETWEEN, tmp_path, plan).effect_mean == pytest.approx(expected["bias"][0])


def test_the_finite_population_effect_matches_imputing_each_patient(tmp_path):
    result = analysed(BETWEEN, tmp_path)
    draws, w = result.gibbs_draws(), (BETWEEN.arm == "active").to_numpy()
    b0, b1, b2, variance = draws[["beta0", "beta1", "beta2", "sigma_sq"]].to_numpy().T[..., None]
    score = BETWEEN.score.to_numpy()
    unseen = np.random.default_rng(1).normal(
        score.mean() + b0 + b1 * ~w + b2 * (score - score.mean()), variance**0.5
    )
    effects = ((2 * w - 1) * (BETWEEN.outcome.to_numpy() - unseen)).mean(axis=1)
    assert result.finite_population.estimate == pytest.approx(
        effects.mean(), abs=0.1 * effects.std()
    )
    assert result.finite_population.sd == pytest.approx(effects.std(), rel=0.05)


def test_the_decision_changes_at_each_tipping_point(tmp_path):
    plan = reference_plan(design={"margin": 0, "threshold": 0.995})
    points = analysed(BETWEEN, tmp_path, plan).tipping_points
    odds = points["weight"][0] / (1 - points["weight"][0])
    for key, value in (("alpha1", odds), ("gamma", points["gamma"][0])):
        sides = [plan.replace(prior={key: value * factor}) for factor in (0.99, 1.01)]
        assert {analysed(BETWEEN, tmp_path, side).success for side in sides} == {True, False}


def test_conflict_p_values_are_uniform_for_trials_drawn_from_the_informative_component():
    plan, rng, found = (
        reference_plan(prior={"gamma": 30, "variance_df": 8}),
        np.random.default_rng(2),
        [],
    )
    for _ in range(300):
        prior, score = plan.endpoint.prior.mixture.informative, rng.normal(20, 5, 20)
        sd = np.sqrt(8 * prior.variance / rng.chisquare(8))
        b0, b2 = rng.normal(
            [prior.intercept, prior.slope], sd * np.sqrt([prior.k_intercept, prior.k_slope])
        )
        y = rng.normal(score.mean() + b0 + b2 * (score - score.mean()), sd)
        fit = plan.endpoint.fit(Arm(y[:12] + 3, score[:12]), Arm(y[12:], score[12:]))
        found.append([p for _, p in fit.conflict])
    assert min(stats.kstest(column, "uniform").pvalue for column in np.transpose(found)) > 0.01


def test_missing_outcomes_are_counted_by_arm(tmp_path):
    frame = BETWEEN.copy()
    frame.loc[frame.index[frame.arm == "control"][:4], "outcome"] = np.nan
    counts = analysed(frame, tmp_path).counts
    assert (counts.control.missing_outcome, counts.control.analysed) == (4, 26)
    assert counts.treated.missing_outcome == 0


@pytest.mark.parametrize(
    "frame, options, cause",
    [
        (BETWEEN.assign(arm="active"), {}, "one arm"),
        (BETWEEN.assign(arm=["low", *BETWEEN.arm[1:]]), {}, "more than two arms"),
        (BETWEEN, {"treated": "drug"}, 'not "drug"'),
        (BETWEEN.assign(score=1), {}, "does not vary"),
    ],
)
def test_a_trial_that_cannot_be_analysed_gets_its_cause(frame, options, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        analysed(frame, tmp_path, **options)


def test_the_frozen_score_applies_without_the_history_or_its_filters(tmp_path):
    (tmp_path / "plan.json").write_bytes((ROOT / "tests/plans/format1.json").read_bytes())
    plan = load_plan(tmp_path / "plan.json")
    rows = pd.read_csv(ROOT / "assets/simulated_studies.csv")[::6].drop(columns=["sex", "score"])
    rows["arm"] = ["active", "control"] * 50
    result = analysed(rows, tmp_path, plan)
    assert result.counts.treated.analysed == 50
    assert result.procova.sd < result.unadjusted.sd
    for ending in FORMATS:
        assert result.report(tmp_path / f"analysis{ending}") == ()
    with pytest.raises(InputError, match="never saw"):
        analysed(rows.assign(carrier="Maybe"), tmp_path, plan)


def test_a_decision_rests_on_the_prior_only_where_history_changes_it(tmp_path):
    # In a small trial, the flat component alone is a little bolder than PROCOVA.
    small = pd.read_csv(REFERENCE / "trial_agrees.csv").groupby("arm").head(10)
    plan = reference_plan(prior={"alpha2": 1e8})
    small["outcome"] -= (small.arm == "active") * (
        analysed(small, tmp_path, plan).procova.lower + 0.01
    )
    ignored = analysed(small, tmp_path, plan)
    assert ignored.success and not ignored.procova.success
    assert ignored.informative_weight < 0.001
    assert "Borrowing is not the cause" in " ".join(ignored.warnings)
    assert "rests on the prior" not in " ".join(ignored.warnings)

    frame = pd.read_csv(REFERENCE / "trial_agrees.csv")
    estimate = analysed(frame, tmp_path).procova.estimate
    frame["outcome"] += 2 - (frame.arm == "active") * (estimate - 1.5)
    borrowed = analysed(frame, tmp_path)
    assert borrowed.success and borrowed.informative_weight > 0.5
    assert "rests on the prior" in " ".join(borrowed.warnings)


def test_a_trial_that_breaks_its_cap_at_the_size_reached_is_told_so(tmp_path):
    planned = {"n_treated": 80, "n_control": 40}
    plan = reference_plan(design=planned, prior={"gamma": 12, "shift_sd": None})
    plan = plan.replace(targets={"max_type1_error": evaluate(plan).worst_case.type1_error + 0.002})

    def ending_at(treated, control):
        arms = np.repeat(["active", "control"], [treated, control])
        return analysed(HISTORY[: len(arms)].assign(arm=arms), tmp_path, plan)

    assert "size reached" not in " ".join(ending_at(80, 40).warnings)
    result = ending_at(88, 36)
    assert "At the size reached, 88 + 36, the design breaks a cap" in " ".join(result.warnings)
    worst = result.size_reached.worst_case
    assert worst.shift == plan.shift_range
    reached = plan.replace(
        design={"n_treated": 88, "n_control": 36}, prior={"k0": plan.prior_values["k0"]}
    )
    null = patient_level(reached, shift=worst.shift, trials=30_000)
    oracle.assert_agrees(worst.type1_error, null["success"], worst.type1_error_se)
