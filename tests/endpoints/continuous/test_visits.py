"""Repeated measures: the mixed model, its inputs, its planning and its analysis."""

import json
import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import optimize, stats

import procova_core as procova
from procova_core import InputError
from procova_core.cli.main import main
from procova_core.design import stress
from procova_core.design.savings import savings
from procova_core.design.verdict import judge
from procova_core.endpoints.continuous.checks import visit_checks, visit_rows
from procova_core.endpoints.continuous.visits import reml
from procova_core.endpoints.continuous.visits.covariance import structures
from procova_core.plan.fingerprint import fingerprint
from procova_core.reporting.content.analysis import size_reached_table
from procova_core.reporting.content.sensitivity import missing_blocks
from procova_core.reporting.content.verdict import main_savings, saving_sentences
from tests.samples import REFERENCE, released_plan

EXPECTED = json.loads((REFERENCE / "expected_visits.json").read_text())
WIDE = {"outcome": "week12", "earlier_outcomes": ["week4", "week8"], "score": "score"}
LONG = {"outcome": "y", "visit": "AVISIT", "visits": ["week4", "week8", "week12"], "score": "score"}
DESIGN = {"n_treated": 60, "n_control": 60, "effect": 2.5, "direction": "higher"}


def patients(n=200, seed=1, visits=3, retention=(1, 0.85, 0.7), effect=0.0):
    rng, lags = np.random.default_rng(seed), np.subtract.outer(range(visits), range(visits))
    score, arm = rng.normal(20, 4, n), np.arange(n) % 2
    y = score[:, None] + rng.multivariate_normal(np.zeros(visits), 25 * 0.7 ** np.abs(lags), n)
    y = visit_rows.with_dropout(rng, y + effect * arm[:, None], retention, 0.6)
    frame = pd.DataFrame(y, columns=[f"week{4 * at + 4}" for at in range(visits)])
    return frame.assign(score=score, id=np.arange(n) + 1000 * seed)


def trial(n=120, seed=2, effect=2.5, **options):
    return patients(n, seed, effect=effect, **options).assign(arm=np.arange(n) % 2)


def long(wide):
    kept = [column for column in wide if not column.startswith("week")]
    return wide.melt(kept, var_name="AVISIT", value_name="y").dropna().sort_values("id")


def plan_of(rows=None, keys=WIDE, **design):
    history = {"file": patients() if rows is None else rows} | keys
    return procova.load_plan({"history": history, "design": DESIGN | design})


def analysed(plan, rows, **options):
    return procova.analyze(plan, rows, arm="arm", treated=1, **options)


def reference_plan(case):
    history = case["plan"]["history"]
    return procova.load_plan(
        case["plan"] | {"history": history | {"file": REFERENCE / history["file"]}}
    )


@pytest.mark.parametrize("case", EXPECTED["analyses"], ids=lambda case: case["trial"])
def test_the_prior_and_the_analyses_match_the_reference(case):
    plan = reference_plan(case)
    assert {k: plan.prior_values[k] for k in EXPECTED["prior"]} == pytest.approx(
        EXPECTED["prior"], 1e-4
    )
    found = procova.analyze(plan, REFERENCE / case["trial"], arm="arm", treated="active")
    mixed = {"mmrm_effect": found.procova.estimate, "mmrm_se": found.procova.sd}
    values = found.to_dict() | mixed | {"mmrm_df": found.by_visit.each[-1].df}
    assert {k: values[k] for k in case["expected"]} == pytest.approx(case["expected"], 1e-4)


def test_the_planning_matches_the_reference_trials():
    (case,) = EXPECTED["evaluations"]
    found = procova.evaluate(reference_plan(case))
    for point, expected in zip(found.curve, case["expected"]["curve"], strict=True):
        assert point.type1_error == pytest.approx(expected["type1_error"], rel=0.1)
        assert point.power == pytest.approx(expected["power"], abs=0.01)
        assert found.comparators.procova.power == pytest.approx(expected["mmrm_power"], abs=0.01)


def test_a_real_trial_gives_the_mixed_model_of_nlme(shared_data):
    file = shared_data / "trials" / "antidepressant.csv"
    keys = {"outcome": "CHANGE", "score": "BASVAL", "visit": "VISIT", "visits": [4, 5, 6, 7]}
    plan = plan_of(file, keys | {"where": {"THERAPY": "PLACEBO"}}, direction="lower", effect=-3)
    found = procova.analyze(plan, file, arm="THERAPY", treated="DRUG")
    assert [found.procova.estimate, found.procova.sd] == pytest.approx([-2.80183, 1.11628], 1e-5)
    assert found.by_visit.each[-1].df == pytest.approx(150.1, abs=0.05)


@pytest.mark.parametrize("structure", list(structures(4)), ids=lambda each: each.name)
def test_each_structure_reaches_the_maximum_of_the_literal_likelihood(structure, monkeypatch):
    rng, rows = np.random.default_rng(4), trial(30, visits=4, retention=(1, 0.9, 0.8, 0.8))
    x, y = np.column_stack([np.ones(30), rows.arm]), rows.filter(like="week").to_numpy(copy=True)
    y[rng.choice(30, 5), 1] = np.nan
    monkeypatch.setattr(reml, "structures", lambda _: [structure])
    found, seen = reml.fit_mixed_model(x, y), ~np.isnan(y.ravel())
    design, values = np.vstack([np.kron(np.eye(4), row) for row in x])[seen], y.ravel()[seen]

    def fitted(theta):
        v = np.kron(np.eye(30), structure.covariance(theta))[seen][:, seen]
        if np.linalg.eigvalsh(structure.covariance(theta))[0] <= 0:
            return 1e9, None
        weighted = np.linalg.solve(v, design).T
        beta = np.linalg.solve(weighted @ design, weighted @ values)
        e = values - design @ beta
        logs = np.linalg.slogdet(v)[1] + np.linalg.slogdet(weighted @ design)[1]
        return logs + e @ np.linalg.solve(v, e), beta

    best = optimize.minimize(lambda t: fitted(t)[0], structure.start(20 + 20 * np.eye(4)), tol=1e-7)
    assert found.covariance == pytest.approx(structure.covariance(best.x), rel=1e-3)
    assert found.coefficients.ravel() == pytest.approx(fitted(best.x)[1], abs=1e-3)


@pytest.mark.parametrize("design", [{}, {"adjust_for": ["age"], "interaction": True}], ids=str)
@pytest.mark.parametrize("score", [{"score": "score"}, {"score": None}], ids=str)
def test_with_no_value_missing_it_is_the_analysis_of_the_last_visit(score, design):
    design = design if score["score"] else design | {"interaction": False}
    history, rows = patients(retention=(1, 1, 1)), trial(retention=(1, 1, 1))
    rows["age"] = np.random.default_rng(0).normal(50, 9, len(rows))
    plans = [plan_of(history, keys | score, **design) for keys in (WIDE, {"outcome": "week12"})]
    assert plans[0].prior_values == pytest.approx(plans[1].prior_values)
    mixed, last = (analysed(plan, rows) for plan in plans)
    for name in ("effect_mean", "effect_sd", "effect_lower", "log_bayes_factor", "trial_ess"):
        assert getattr(mixed, name) == pytest.approx(getattr(last, name), 1e-8)
    assert mixed.procova.estimate == pytest.approx(last.procova.estimate)
    assert mixed.size_reached.no_shift.power == pytest.approx(last.size_reached.no_shift.power)
    assert mixed.finite_population.sd == pytest.approx(last.finite_population.sd, 0.03)
    if not design:
        assert dict(mixed.conflict) == pytest.approx(dict(last.conflict))
        columns = sm.add_constant(rows[["arm", *filter(None, score.values())]])
        assert mixed.procova.sd == pytest.approx(sm.OLS(rows.week12, columns).fit().bse["arm"])


def test_the_mixed_model_removes_the_bias_of_the_completers():
    rows = patients(4000, retention=(1, 0.7, 0.5))
    mixed, completers = (
        procova.inspect(rows, **keys) for keys in (WIDE, WIDE | {"earlier_outcomes": ()})
    )
    assert abs(mixed.beta0) < 0.3 < 1 < completers.beta0
    assert mixed.by_visit["retention"] == pytest.approx([1, 0.7, 0.5], abs=0.001)


class TestLongTables:
    def test_both_shapes_give_one_history_and_one_analysis(self):
        history, rows = patients(), trial()
        history.loc[:20, "week8"] = rows.loc[:9, "week4"] = np.nan
        rows = rows.dropna(subset=["week4", "week8", "week12"], how="all")
        wide, tall = plan_of(history), plan_of(long(history), LONG)
        assert tall.prior_values == pytest.approx(wide.prior_values)
        found = [
            analysed(wide, rows),
            analysed(tall, long(rows)),
            analysed(wide, long(rows), **{k: v for k, v in LONG.items() if k != "score"}),
            analysed(tall, rows, outcome="week12", earlier_outcomes=["week4", "week8"]),
        ]
        assert [each.effect_mean for each in found] == pytest.approx([found[0].effect_mean] * 4)

    def test_carried_forward_and_unscheduled_rows_are_set_aside_and_counted(self):
        wide = patients()
        carried = long(wide.ffill(axis=1).where(wide.isna() | ~wide.columns.str.startswith("week")))
        extra = long(wide).head(7).assign(AVISIT="Unscheduled 1", y=99.0)
        rows = pd.concat([long(wide), carried.assign(DTYPE="LOCF"), extra])
        found = procova.inspect(rows, **LONG)
        assert found.beta0 == pytest.approx(procova.inspect(wide, **WIDE).beta0)
        text = " ".join(found.warnings)
        assert f"{len(carried)} rows of these patients were carried forward or imputed" in text
        assert "7 rows are at other visits" in text and "rows used were" not in text

    @pytest.mark.parametrize("visit", ["week4", "week12"])
    def test_two_rows_for_one_visit_are_refused(self, visit):
        rows = long(patients())
        rows = pd.concat([rows, rows[visit == rows.AVISIT].head(1).assign(y=3.0)])
        with pytest.raises(
            InputError, match=f'1 patient has several values at the visit "{visit}"'
        ) as refused:
            procova.inspect(rows, **LONG)
        assert refused.value.columns == () and "filter" not in str(refused.value)

    def test_the_column_that_tells_two_rows_for_one_visit_apart_is_a_filter_that_works(self):
        rows = long(patients()).assign(reading=1)
        twice = pd.concat([rows, rows.head(1).assign(y=3.0, reading=2)])
        with pytest.raises(InputError, match='differ in "reading": filter'):
            procova.inspect(twice, **LONG)
        found = procova.inspect(twice, **LONG, where={"reading": [1]})
        assert found.beta0 == procova.inspect(rows, **LONG).beta0

    def test_the_command_line_takes_either_shape(self, tmp_path, capsys):
        patients().to_csv(tmp_path / "wide.csv", index=False)
        long(patients()).to_csv(tmp_path / "long.csv", index=False)
        found = []
        for name, flags in (
            ("wide", "--outcome week12 --earlier-outcomes week4,week8"),
            ("long", "--outcome y --visit AVISIT --visits week4,week8,week12"),
        ):
            main(["inspect", str(tmp_path / f"{name}.csv"), *flags.split(), "--json"])
            found.append(json.loads(capsys.readouterr().out)["by_visit"]["means"])
        assert found[0] == pytest.approx(found[1]) and len(found[0]) == 3


@pytest.mark.parametrize(
    "change, keys, design, message",
    [
        (
            lambda r: r.assign(week8=r.week8.head(6)),
            {},
            {},
            'of the 200 patients have a value at the visit "week8"',
        ),
        (lambda r: r.assign(week4=r.score), {}, {}, 'visit "week4" is constant, or the score'),
        (lambda r: r.assign(week8=2 * r.week12), {}, {}, 'visit "week8" is constant, or the score'),
        (None, {"earlier_outcomes": ["week4", "week12"]}, {}, "among the earlier visits too"),
        (None, {"earlier_outcomes": ["week4", "WEEK4"]}, {}, "named twice"),
        (None, {"earlier_outcomes": ["week5"]}, {}, 'Did you mean "week'),
        (None, {"earlier_outcomes": ["week8", "week4"]}, {}, '"week8" is listed before "week4"'),
        (None, {"visit": "id"}, {}, "but not both"),
        (None, {}, {"dropout": 0.1}, "allowed for twice"),
        (None, {}, {"retention": [0.9, 0.8]}, "needs 3 values, for the visits"),
        (None, {}, {"retention": [0.8, 0.9, 0.7]}, "retention rises"),
        (None, {"earlier_outcomes": []}, {"retention": [0.9]}, "the history has one"),
    ],
)
def test_what_cannot_be_modelled_is_refused_with_its_cause(change, keys, design, message):
    with pytest.raises(InputError, match=re.escape(message)):
        plan_of(change and change(patients()), WIDE | keys, **design)


def test_patients_with_no_visit_are_counted_and_lower_the_retention():
    found = procova.inspect(patients(retention=(0.9, 0.8, 0.7)), **WIDE)
    assert (found.n, found.n_excluded, found.flow[-1]["step"]) == (
        180,
        20,
        "Has a value at any visit",
    )
    assert found.by_visit["retention"] == pytest.approx([0.9, 0.8, 0.7], abs=0.006)


def test_twelve_visits_with_thirty_patients_fall_back_to_a_simpler_covariance_and_say_so():
    options = {"visits": 12, "retention": [*np.linspace(1, 0.6, 11), 0.4]}
    keys = {"outcome": "week48", "earlier_outcomes": [f"week{4 * j}" for j in range(1, 12)]}
    plan = plan_of(patients(30, **options), keys | {"score": "score"}, n_treated=15, n_control=15)
    assert "has the form heterogeneous Toeplitz" in " ".join(w.message for w in plan.data_warnings)
    assert "these figures are rough" in " ".join(procova.evaluate(plan).warnings)
    found = analysed(plan, trial(30, **options))
    assert found.by_visit.structure == "heterogeneous Toeplitz"
    assert "could not be fitted" in " ".join(found.warnings)
    assert found.procova.lower < 2.5 < found.procova.upper


def test_a_trial_leaves_out_an_earlier_visit_that_few_attended_and_refuses_such_a_last_one():
    plan, rows = plan_of(), trial()
    found = analysed(plan, rows.assign(week8=rows.week8.head(3)))
    without = analysed(plan_of(keys=WIDE | {"earlier_outcomes": ["week4"]}), rows)
    assert found.procova.estimate == pytest.approx(without.procova.estimate)
    assert 'Too few patients have a value at "week8"' in " ".join(found.warnings)
    with pytest.raises(InputError, match="patients at the last visit"):
        analysed(plan, rows.assign(week12=rows.week12.head(3)))


def test_a_stratum_whose_patients_all_left_does_not_stop_the_analysis():
    rows = trial().assign(site=lambda r: np.where(r.index % 3, "A", "B"))
    rows.loc[rows.index[rows.week12.isna()][:2], "site"] = "C"
    plan = plan_of(adjust_for=["site"])
    found, without = analysed(plan, rows), analysed(plan, rows[rows.site != "C"])
    assert found.procova.estimate == pytest.approx(without.procova.estimate, abs=0.15)
    assert found.missing_outcomes.treated_tipping_point is not None


def test_a_study_with_too_few_at_the_last_visit_is_named_and_the_rest_are_back_tested():
    rows = patients(312).assign(study=np.repeat([*"ABCD"], [100, 100, 100, 12]))
    rows.loc[304:, "week12"] = np.nan
    plan = plan_of(rows, WIDE | {"study": "study"}).replace(prior={"basis": "studies"})
    assert plan.next_study.studies == 3
    assert 'learns nothing from "D"' in " ".join(w.message for w in plan.data_warnings)
    own = procova.inspect(rows[rows.study == "B"], **WIDE)
    assert plan.history.record.studies.each[1].beta0 == pytest.approx(own.beta0)
    studies = procova.backtest(plan).to_dict()["studies"]
    assert [each["power"] is not None for each in studies] == [True, True, True, False]


def test_a_fitted_score_and_a_recalibration_predict_the_last_visit():
    rows = patients(400).assign(base=lambda r: 3 * r.score - 7)
    fitted = procova.inspect(rows, **WIDE | {"score": None, "covariates": ["base"]})
    recalibrated = procova.inspect(rows, **WIDE | {"score": "base"}, recalibrate=True)
    assert [recalibrated.beta0, recalibrated.beta2] == pytest.approx([0, 1], abs=1e-6)
    assert fitted.n == 400 and fitted.correlation == pytest.approx(
        recalibrated.correlation, abs=0.04
    )


def test_a_saved_plan_keeps_the_covariance_and_plans_without_its_rows(tmp_path):
    plan = plan_of(retention=[0.95, 0.9, 0.8])
    plan.save(tmp_path / "plan.json")
    again = procova.load_plan(tmp_path / "plan.json")
    assert again.history.rows is None and not again.flags
    assert (
        fingerprint(again)
        == fingerprint(plan)
        != fingerprint(plan_of(keys=WIDE | {"earlier_outcomes": ()}))
    )
    assert procova.evaluate(again).curve == procova.evaluate(plan).curve


def test_heavier_dropout_costs_power_and_the_saving_credits_the_earlier_visits():
    plan = plan_of()
    heavier = stress.changed_result(plan, {"dropout": 2})
    retention = np.square(plan.schedule.retention).tolist()
    same = procova.evaluate(plan.replace(design={"retention": retention}))
    assert heavier.procova_power == pytest.approx(same.comparators.procova.power)
    assert heavier.power < stress.changed_result(plan, {}).power - 0.03
    saved, fit = savings(plan), plan.history.summary
    z = stats.norm.ppf([0.975, saved.power]).sum()
    assert saved.baseline == pytest.approx(4 * (z * fit.outcome_sd / 2.5) ** 2 / 0.7, abs=7)
    assert saved.baseline - sum(step.saved for step in saved.steps) == 120
    sentences = saving_sentences(plan, judge(plan))
    assert "that uses the last visit alone" in sentences[0]
    assert sentences[1] == f"Using the earlier visits saves {saved.step('earlier_visits')}."
    assert main_savings(plan, judge(plan))[1].value == saved.step("earlier_visits")


def test_resampled_trials_and_looks_agree_with_patient_rows():
    plan = visit_checks.dropout_plan().replace(
        simulation={"source": "resample", "precision": "standard"}
    )
    rows = visit_checks.simulated_rows(plan, 0, 3, 30_000)
    trials = plan.endpoint.like_history()
    assert trials.success_rates([0.0], ["power"]).mean() == pytest.approx(
        rows["success"].mean(), abs=0.01
    )
    looks = plan.replace(design={"interims": [{"fraction": 0.5}]}, simulation={"source": "normal"})
    test = looks.endpoint.like_history().comparator("procova", 0.025)
    assert test.type1_error == pytest.approx(0.025, abs=0.001)
    assert test.power == pytest.approx(rows["procova"].mean(), abs=0.01)


def test_a_look_counts_those_in_follow_up_by_their_information():
    plan = plan_of(interims=[{"fraction": 0.5}], retention=[1, 0.85, 0.7])
    rows = trial(90, retention=(1, 0.6, 0.35), effect=1)
    found, shares = analysed(plan, rows, look=1), plan.schedule.shares
    counts = rows.filter(like="week").count().to_numpy()
    reached = (shares @ (1 / np.array([1, 0.85, 0.7]))) / (shares @ (1 / counts))
    assert found.look["fraction"] == round(reached) / 120 and found.counts.treated.analysed == 45
    assert f"Look 1 has the information of {round(reached)} patients" in " ".join(found.warnings)
    assert found.decision == "continue" and 0 < found.predictive_probability < 1


def test_the_predictive_probability_without_borrowing_is_that_of_independent_increments():
    plan = plan_of(interims=[{"fraction": 0.5}], n_treated=300, n_control=300, analysis="procova")
    found = analysed(plan, trial(300, effect=0.8), look=1)
    t, z = found.look["fraction"], found.procova.estimate / found.procova.sd
    critical = stats.norm.isf(found._found.look.final_level)
    expected = stats.norm.cdf((z - critical * t**0.5) / (1 - t) ** 0.5)
    assert found.predictive_probability == pytest.approx(expected, abs=0.02)


def test_imputation_from_the_earlier_visits_gives_back_the_posterior_and_moves_it_linearly():
    plan, rows = plan_of().with_flat_prior(), trial(200)
    found = analysed(plan, rows)._found
    drawn = found.fit.imputation(*found.data.unseen)
    completed, effect = drawn.completed(found.fit.prior.mixture), found.fit.effect
    assert completed.interval().estimate == pytest.approx(effect.estimate, abs=0.02 * effect.sd)
    assert completed.interval().sd == pytest.approx(effect.sd, 0.02)
    lacking = 1.0 * (rows.week12.isna() & (rows.arm == 1))
    share = sm.OLS(lacking, sm.add_constant(rows[["arm", "score"]])).fit().params["arm"]
    moved = completed.posterior(np.array([-4.0, 0])).mean.mean() - completed.posterior().mean.mean()
    assert moved == pytest.approx(-4 * share, 1e-3)


def test_jump_to_reference_is_the_conditional_mean_about_the_controls_means():
    rows = trial(400)
    found = analysed(plan_of(), rows)
    model, y = found._found.fit.model.fit, rows.filter(like="week").to_numpy(copy=True)
    x = sm.add_constant(rows[["arm", "score"]]).to_numpy()
    means = rows.score.mean() + (x - [0, 0, rows.score.mean()]) @ model.coefficients.T
    for own, mean, arm in zip(y, means, rows.arm, strict=True):
        if not (seen := ~np.isnan(own))[-1]:
            weights = np.linalg.solve(model.covariance[seen][:, seen], model.covariance[seen, -1])
            own[-1] = mean[-1] - arm * model.coefficients[-1, 1] + weights @ (own - mean)[seen]
    jump = found.by_visit.jump_to_reference.procova
    assert jump.estimate == pytest.approx(sm.OLS(y[:, -1], x).fit().params[1], abs=0.01)
    assert jump.estimate < found.procova.estimate and jump.sd == pytest.approx(
        found.procova.sd, 0.05
    )


@pytest.mark.parametrize("analysis", ["bayesian", "procova"])
def test_a_decision_that_jump_to_reference_would_change_is_warned_of(analysis):
    plan, seen = plan_of(analysis=analysis), set()
    for effect in np.arange(2, 9, 0.5):
        found = analysed(plan, trial(effect=effect, retention=(1, 0.7, 0.5)))
        jump = found.by_visit.jump_to_reference
        succeeds = jump.prob_benefit > 0.975 if plan.borrows else jump.procova.p_value < 0.025
        changes = succeeds != (found.decision == "success")
        assert ("Under jump to reference" in " ".join(found.warnings)) == changes
        told = missing_blocks(found._found)[2].text
        assert told.endswith("would change." if changes else "is the same.")
        seen.add((found.decision, changes))
    assert seen == {("failure", False), ("success", True), ("success", False)}


def test_the_power_at_the_size_reached_names_the_retention_that_it_takes():
    found = analysed(plan_of(), trial(retention=(1, 0.9, 0.5)))
    assert "its own retention (100%, 90%, 50%)." in size_reached_table(found._found).note


def test_the_reports_print_the_mixed_model_and_its_source(tmp_path):
    plan = plan_of(analysis="procova").replace(
        report={"sections": ["sample_size", "analysis_plan", "assumptions", "references"]}
    )
    procova.report(plan, tmp_path / "plan.html")
    analysed(plan, trial()).report(tmp_path / "trial.html")
    planned, result = ((tmp_path / f"{name}.html").read_text("utf-8") for name in ("plan", "trial"))
    for text in (
        "proc mixed",
        "mmrm::mmrm",
        "visit must be a number from 1 to 3 in order of time",
        "heterogeneous Toeplitz",
        "Ross, Sabbaghi",
        "own extension",
    ):
        assert text in planned
    assert "jump to reference" in result and "The mixed model at each visit" in result
    assert "HC3" not in planned + result and "with an outcome" not in planned


def test_a_trials_visits_out_of_order_are_refused():
    with pytest.raises(InputError, match='"week12" is listed before "week4"'):
        analysed(plan_of(), long(trial()), **LONG | {"visits": ["week12", "week4", "week8"]})


def _treated_leave(rows):
    return long(rows.assign(week12=rows.week12.mask((rows.arm == 1) & (rows.index % 3 > 0))))


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        (lambda r: long(r).assign(score=lambda t: t.score + t.y), '"score" changes between'),
        (lambda r: long(r.assign(week12=r.week12.fillna(r.week8))), "had been carried forward"),
        (_treated_leave, "differ by more than chance"),
    ],
)
def test_a_trial_that_would_mislead_is_warned_of_and_a_sound_one_is_not(change, warning):
    sound, found = (analysed(plan_of(), rows, **LONG) for rows in (long(trial()), change(trial())))
    assert warning in " ".join(found.warnings)
    assert warning not in " ".join(sound.warnings)


def test_a_saving_that_rests_on_the_forecasts_slope_is_told_as_such():
    rows = patients(60).assign(noise=np.random.default_rng(3).normal(size=60))
    history = {"file": rows, "outcome": "week4", "score": "noise"}
    design, targets = DESIGN | {"analysis": "procova"}, {"power_in": "new_study"}
    plan = procova.load_plan({"history": history, "design": design, "targets": targets})
    told = " ".join(saving_sentences(plan, judge(plan)))
    assert "only if the score predicts better than it did in history" in told


def test_the_released_plan_with_visits_opens_whole(tmp_path):
    plan = released_plan("format1_visits", "BB73-4B40-960D", tmp_path)
    assert plan.design.retention == (0.9, 0.8)
