import json
import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import special, stats

import procova_core as procova
from procova_core import InputError
from procova_core.cli.main import main
from procova_core.design.characteristics import at_shift
from procova_core.design.terms import _term_rows
from procova_core.endpoints.count import checks
from procova_core.endpoints.count.checks import DESIGN, count_patients
from procova_core.endpoints.interface.fit import Arm
from procova_core.engines.glm.count_quantiles import count_quantiles
from procova_core.plan.fingerprint import fingerprint
from tests.samples import ROOT, released_plan

REFERENCE = ROOT / "tests" / "reference"
EXPECTED = json.loads((REFERENCE / "expected_counts.json").read_text("utf-8"))
KEYS = {"endpoint": "count", "outcome": "attacks", "exposure": "years", "score": "score"}


def plan_of(rows=None, keys=None, **design):
    history = {"file": count_patients(300, 1) if rows is None else rows} | KEYS | (keys or {})
    return procova.load_plan(
        {"history": history, "design": DESIGN | design, "simulation": {"shifts": [0]}}
    )


def fitted(plan, rows):
    arms = (rows[rows.arm == arm].to_numpy(float) for arm in (1, 0))
    return plan.model.fit(*(Arm(own[:, 0], own[:, 1], others=own[:, 2:3]) for own in arms))


def analysed(plan, rows, **options):
    return procova.analyze(plan, rows, arm="arm", treated=1, **options)


def reference_plan(case):
    history = case["plan"]["history"]
    return procova.load_plan(
        case["plan"] | {"history": history | {"file": REFERENCE / history["file"]}}
    )


@pytest.mark.parametrize("case", EXPECTED["analyses"], ids=lambda case: case["trial"])
def test_the_history_and_the_analyses_match_the_reference(case):
    plan, expected = reference_plan(case), dict(case["expected"])
    fit = plan.history.summary
    own = [fit.level, fit.beta2, fit.dispersion, fit.score_mean, fit.residual_variance]
    assert own == pytest.approx(list(EXPECTED["history"].values()), 1e-4)
    found = procova.analyze(plan, REFERENCE / case["trial"], arm="arm", treated="active").to_dict()
    # The reference gives this one to two decimals.
    assert round(found["log_bayes_factor"], 2) == expected.pop("log_bayes_factor")
    assert {key: found[key] for key in expected} == pytest.approx(expected, abs=3e-3)


def test_the_planning_matches_the_reference_trials():
    (case,) = EXPECTED["evaluations"]
    for expected in case["expected"]["curve"]:
        point = at_shift(reference_plan(case).at_fine_precision(), expected["shift"])
        assert {key: getattr(point, key) for key in expected} == pytest.approx(
            expected, abs=0.002, rel=1 / 30
        )


def test_the_recorded_values_are_those_of_statsmodels():
    rows = checks.small_trial()
    given = {
        "endog": rows.attacks,
        "exog": sm.add_constant(rows[["arm", "score"]]),
        "exposure": rows.years,
    }
    dispersion = (
        sm.NegativeBinomial(**given).fit(disp=0, method="newton", tol=1e-12).params["alpha"]
    )
    fit = sm.GLM(**given, family=sm.families.NegativeBinomial(alpha=dispersion)).fit(tol=1e-12)
    assert (fit.params["arm"], fit.bse["arm"]) == pytest.approx(checks.STATSMODELS)


def test_the_example_gives_the_regression_of_r():
    rows = pd.read_csv(ROOT / "assets" / "rhdnase.csv")
    rows = rows[["exacerbations", "fev", "days"]].assign(arm=rows.arm == "rhDNase")
    found = fitted(procova.example("rhdnase"), rows).comparator("procova", 0.025)
    assert (found.estimate, found.sd) == pytest.approx((-0.281068, 0.121011), abs=1e-6)


@pytest.mark.parametrize(
    ("mean", "dispersion"), [(0.3, 0.0), (5, 2), (15, 0.02), (60, 1), (400, 0.1)]
)
@pytest.mark.parametrize("rows", [1, 2_000], ids=["one rate", "by trial"])
def test_a_count_is_drawn_at_its_quantile(mean, dispersion, rows):
    uniform = (np.arange(2_000)[None] + 0.5) / 2_000
    law = (
        stats.nbinom(1 / dispersion, 1 / (1 + dispersion * mean))
        if dispersion
        else stats.poisson(mean)
    )
    of_three = np.full((1, rows), mean / 3), np.array([[3.0 * dispersion]])
    found = count_quantiles(3 + 0 * uniform, *of_three, special.ndtri(uniform))
    assert np.all((law.cdf(found - 1) < uniform + 0.003) & (uniform - 0.003 < law.cdf(found)))


def third(rows, column, value):
    return rows.assign(**{column: rows[column].mask(rows.index == 3, value)})


@pytest.mark.parametrize(
    ("change", "keys", "design", "message"),
    [
        (lambda r: third(r, "attacks", 1.5), {}, {}, "negative or not whole in row 4"),
        (lambda r: third(r, "attacks", -3), {}, {}, "-3 in row 4|negative or not whole"),
        (lambda r: third(third(r, "attacks", 2), "years", 0), {}, {}, 'but "years" is 0'),
        (lambda r: r.assign(attacks=1 * (r.index < 9)), {}, {}, "has 9 events"),
        (None, {"score": "years"}, {}, "is the time at risk"),
        (None, {"assumed_dispersion": 1}, {}, "fitted to the rows"),
        (None, {"exposure": None}, {}, "has no time at risk"),
        (None, {}, {"effect": -30}, "log rate ratios"),
    ],
)
def test_what_cannot_be_modelled_is_refused_with_its_cause(change, keys, design, message):
    with pytest.raises(InputError, match=message):
        plan_of(change and change(count_patients(300, 1)), keys, **design)


@pytest.mark.parametrize(
    ("rows", "dispersion"),
    [
        (lambda: count_patients(2000, 3, dispersion=1e-6), (0, 0.04)),
        (lambda: count_patients(2000, 3, dispersion=25), (18, 33)),
        (lambda: third(count_patients(300, 3), "attacks", 400), (1, 10)),
    ],
    ids=["no overdispersion", "mostly zeros", "one with hundreds"],
)
def test_a_hard_history_is_fitted_and_its_test_keeps_near_its_level(rows, dispersion):
    plan = plan_of(rows(), n_treated=300, n_control=300)
    assert dispersion[0] < plan.history.summary.dispersion < dispersion[1]
    test = plan.endpoint.like_history().comparator("procova", 0.025)
    assert test.type1_error == pytest.approx(0.025, abs=0.005)


def test_a_patient_with_no_time_at_risk_is_counted_out():
    rows = third(third(count_patients(300, 1), "attacks", 0), "years", 0)
    last = plan_of(rows).history.record.flow[-1]
    assert (last.step, last.removed) == ("Has a count and some time at risk", 1)


@pytest.mark.parametrize(
    ("change", "note"),
    [
        (lambda r: r.assign(attacks=r.attacks * (1 - r.arm)), "An arm has no event"),
        (lambda r: third(r, "attacks", 400), "over five times any other"),
    ],
)
def test_a_hard_trial_is_analysed_with_a_note(change, note):
    fit = fitted(plan_of(), change(count_patients(80, 2)))
    assert note in " ".join(fit.notes)
    assert fit.effect.lower < fit.comparator("procova", 0.025).estimate < fit.effect.upper


def test_the_rates_are_for_a_year_in_any_unit_and_agree_with_the_raw_ones():
    plan, rows = plan_of(), count_patients(400, 2, -0.5)
    days = rows.assign(years=rows.years * 365.25)
    with pytest.raises(InputError, match="may be in another unit"):
        analysed(plan, days)
    found = analysed(plan, days, time_unit="days").in_rates
    totals = rows.groupby("arm").sum()
    assert [found.control_rate.estimate, found.treated_rate.estimate] == pytest.approx(
        list(totals.attacks / totals.years), rel=0.07
    )


def test_the_chance_at_a_look_and_the_imputation_agree_with_completed_trials():
    plan, rows, rng = (
        plan_of(n_treated=80, n_control=80),
        count_patients(80, 4, -0.3),
        np.random.default_rng(1),
    )
    fit, wins = fitted(plan, rows), []
    for beta, dispersion in zip(fit.draws[:40], fit.dispersions, strict=False):
        mean = np.exp(fit.cells.rows(rows.arm.to_numpy(float), rows.score.to_numpy(), None) @ beta)
        later = rows.assign(
            years=1.0, attacks=rng.poisson(rng.gamma(1 / dispersion, dispersion * mean))
        )
        wins.append(fitted(plan, pd.concat([rows, later])).prob_below(0) > 0.975)
    assert fit.predictive_success(plan.design.arms, 0.025).value == pytest.approx(
        np.mean(wins), abs=0.24
    )
    nobody = Arm(np.zeros(0), np.zeros(0))
    below = fit.imputed(*fit.incomplete(nobody, nobody))(
        np.array([0, 1.0, 0]), np.array([0, 0, 1.0])
    )
    assert below[1] < below[0] == pytest.approx(fit.prob_below(0))
    assert below[2] > below[0]


def test_a_published_table_needs_a_dispersion_and_marks_it_as_assumed(tmp_path, capsys):
    (file := tmp_path / "t.csv").write_text(
        "Study,N,Relapses,Patient-years\nA,100,150,100\nB,50,75,50\n"
    )
    command = ["inspect", str(file), "--summaries", "--endpoint", "count", "--outcome", "relapses"]
    assert main(command)
    assert "Assume a dispersion" in capsys.readouterr().err
    main([*command, "--assumed-dispersion", "0.6"])
    printed = " ".join(capsys.readouterr().out.split())
    assert re.search(r"year\) rate \(assumed\).*225 1.50 1.50 0.600", printed)
    assert main([*command, "--assumed-dispersion", "0.6", "--time-unit", "months"])
    assert "in years, and not in months" in capsys.readouterr().err


def test_the_released_plan_opens_whole(tmp_path):
    plan = released_plan("format1_count", "5FBA-BE9D-E96E", tmp_path)
    assert fingerprint(plan) == fingerprint(procova.example("rhdnase"))


def test_a_column_of_noise_leaves_the_power_and_the_level_as_they_were():
    plan = plan_of(count_patients(500, 1).assign(age=np.arange(500) % 7), adjust_for=["age"])
    both = plan.endpoint.with_terms(_term_rows(plan.history, ("age",), ()))
    usual = plan.endpoint.like_history().comparator("procova", 0.025)
    for test in (trials.comparator("procova", 0.025) for trials in both):
        assert test.power == pytest.approx(usual.power, abs=0.04)
        assert test.type1_error == pytest.approx(usual.type1_error, abs=0.007)


def test_the_unadjusted_power_is_that_of_a_robust_test_on_patient_rows():
    plan, rng = (
        checks.count_plan(n_treated=200, n_control=200, effect=-0.3),
        np.random.default_rng(3),
    )
    fit, shape = plan.history.summary, (10_000, 200)
    etas = fit.level + fit.beta2 * (plan.history.rows.score - fit.score_mean)
    frailties = rng.gamma(1 / fit.dispersion, fit.dispersion, (2, *shape))
    effects = np.reshape([-0.3, 0], (2, 1, 1))
    counts = rng.poisson(np.exp(rng.choice(etas, frailties.shape) + effects) * frailties)
    means = counts.mean(axis=-1)
    variance = (counts.var(axis=-1, ddof=1) / means**2 / 200).sum(axis=0)
    power = np.mean(np.log(means[0] / means[1]) < stats.norm.ppf(0.025) * np.sqrt(variance))
    planned = plan.endpoint.like_history().comparator("unadjusted", 0.025).power
    assert planned == pytest.approx(power, abs=0.015)
