import json

import numpy as np
import pytest

from procova_core import InputError, backtest, evaluate, load_plan, size, tune, verdict
from procova_core.design import stress
from procova_core.design.assurance import assurance
from procova_core.design.characteristics import at_shift, key_figures
from procova_core.design.looks import boundaries, early_excess, look_figures, thresholds
from procova_core.design.verdict.targets import cautions
from procova_core.endpoints.continuous.draws import chi_square
from procova_core.plan.fingerprint import fingerprint
from procova_core.reporting.content.prior import ess_table
from procova_core.reporting.content.specification import decision_rule
from procova_core.reporting.content.story import steps, story_step
from procova_core.simulation.sobol import sobol_points
from tests import oracle
from tests.samples import FACTS, HISTORY, REFERENCE, STUDIES, reference_plan, studies_plan

TWO = [{"fraction": 1 / 3, "futility": 0.2}, {"fraction": 2 / 3, "futility": 0.6}]
SMALL = {"n_treated": 24, "n_control": 18, "effect": 5, "interims": TWO, "spending": "pocock"}


def rows(plan, facts=FACTS, **options):
    rules = plan.design.to_dict(), plan.prior.to_dict(), thresholds(plan)
    return oracle.simulate_looks(facts, *rules, **options)


@pytest.mark.parametrize("case", json.loads((REFERENCE / "expected_looks.json").read_text()))
def test_matches_the_reference_values(case, monkeypatch):
    monkeypatch.chdir(REFERENCE)
    plan = load_plan(case["plan"]).replace(simulation={"precision": "fine"})
    found, expected = evaluate(plan).to_dict(), case["expected"]
    assert found["thresholds"] == pytest.approx(expected["thresholds"], abs=1e-6)
    for ours, theirs in zip(found["curve"], expected["curve"], strict=True):
        for key in theirs.keys() - {"shift"}:
            # The reference has 400,000 trials, and a trial's size has an SD under 45.
            spread = 45**2 if "size" in key else theirs[key] * (1 - theirs[key])
            se = ours[f"{key.removesuffix('_with_futility')}_se"]
            assert ours[key] == pytest.approx(theirs[key], abs=4 * np.sqrt(spread / 4e5 + se**2))


@pytest.mark.parametrize(
    "design, prior, source, shift",
    [
        ({}, {}, "normal", 2.5),
        (
            {"direction": "lower", "effect": 0, "margin": 5, "spending": "obrien_fleming"},
            {},
            "normal",
            -3,
        ),
        ({"spending": "none"}, {"gamma": 20}, "normal", 0),
        ({}, {"k1": 0.05, "k": 2}, "normal", 3),
        (
            {
                "n_treated": 6,
                "n_control": 6,
                "effect": 12,
                "interims": [{"fraction": f, "futility": 0.05} for f in (0.5, 0.67, 0.84)],
            },
            {},
            "normal",
            1,
        ),
        ({}, {}, "resample", 2.5),
    ],
)
def test_every_figure_matches_patient_rows(design, prior, source, shift):
    plan = reference_plan(
        design=SMALL | design, prior=prior, simulation={"source": source, "shifts": [0]}
    )
    draw = oracle.resampled_rows(*HISTORY.to_numpy().T) if source == "resample" else None
    null, real = (
        rows(plan, shift=shift, effect=x, draw=draw)
        for x in (plan.design.null_effect, plan.design.effect)
    )
    point = at_shift(plan, shift).to_dict()
    expected = {"type1_error": null["success_free"], "power": real["success"]}
    expected |= {"expected_size": real["size"], "expected_size_null": null["size"]}
    expected |= {name: null[name] for name in ("bias", "coverage", "informative_weight")}
    for name, values in expected.items():
        oracle.assert_agrees(point[name], values, point[f"{name}_se"])
    se = point["type1_error_se"]
    oracle.assert_agrees(point["type1_error_with_futility"], null["success"], se)
    for look, spent in enumerate(point["type1_error_by_look"]):
        oracle.assert_agrees(spent, null["success_free"] & (null["look_free"] == look), se)
    procova = plan.endpoint.like_history().comparator("procova", plan.nominal_level)
    name = "procova_hc3_" if source == "resample" else "procova_"
    oracle.assert_agrees(procova.power, real[f"{name}success"], procova.power_se)
    oracle.assert_agrees(procova.type1_error, null[f"{name}success_free"], procova.type1_error_se)


def test_stopping_and_the_estimate_in_a_new_study_match_patient_rows():
    plan, facts = (
        studies_plan(design=SMALL),
        oracle.study_facts(STUDIES.outcome, STUDIES.score, STUDIES.study),
    )
    found, real = (
        look_figures(plan),
        rows(plan, facts, effect=5, draw=oracle.new_study_rows(facts), trials=20_000),
    )
    for own, name in ((found.stopping, ""), (found.procova, "procova_")):
        oracle.assert_agrees(own.expected_size, real[f"{name}size"], own.expected_size_se)
        for look in range(2):
            here = real[f"{name}look"] == look
            oracle.assert_agrees(own.success[look], here & real[f"{name}success"], 0.001)
            oracle.assert_agrees(own.futility[look], here & ~real[f"{name}success"], 0.001)
    oracle.assert_agrees(found.bias, real["bias"] - 5, found.bias_se)
    assert found.bias > 4 * found.bias_se


def test_the_stress_tests_and_assurance_match_patient_rows():
    plan, rng = (
        reference_plan(design=SMALL, belief={"effect_sd": 2, "shift_sd": 1.5}),
        np.random.default_rng(3),
    )
    changed = stress.changed_result(plan, {"residual_sd": 1.3, "slope": 0.5, "shift": 2})
    draw = oracle.normal_rows(FACTS, variance=1.69 * FACTS["variance"], slope=FACTS["slope"] / 2)
    real = rows(plan, shift=2, effect=5, draw=draw)
    oracle.assert_agrees(changed.power, real["success"], changed.power_se)
    oracle.assert_agrees(changed.procova_power, real["procova_success"], changed.procova_power_se)
    found = assurance(plan)
    real = rows(plan, shift=rng.normal(0, 1.5, 10_000), effect=rng.normal(5, 2, 10_000))
    oracle.assert_agrees(found.assurance, real["success"], found.assurance_se)
    oracle.assert_agrees(
        found.procova_assurance, real["procova_success"], found.procova_assurance_se
    )


@pytest.mark.parametrize("df", [1, 2])
def test_the_tabled_chi_square_serves_a_stage_of_a_few_patients(df):
    from scipy import stats

    expected = stats.chi2(df).ppf(sobol_points(1, 128, 17)[9])
    assert chi_square(df, (1, 128, 17), 9) == pytest.approx(expected, abs=1e-3)


def test_a_trial_that_shows_a_boundarys_effect_lands_on_that_boundary():
    plan = reference_plan(design=SMALL | {"direction": "lower", "effect": -5, "margin": 1})
    parts = oracle.components(FACTS, plan.prior.to_dict(), plan.design.size)
    for at in boundaries(plan)[:2]:
        treated, n = (
            np.repeat([1.0, 0.0], [at.n_treated, at.n_control]),
            at.n_treated + at.n_control,
        )
        basis = np.linalg.qr(
            np.column_stack([treated**0, treated, np.random.default_rng(1).random((n, 2))])
        )[0]
        score = basis[:, 2] * np.sqrt(n - 2) * FACTS["score_sd"]
        outcome = (
            FACTS["beta0"]
            + FACTS["slope"] * score
            + basis[:, 3] * np.sqrt((n - 3) * FACTS["variance"])
        )
        outcomes = outcome + np.outer([at.success_effect, at.futility_effect], treated)
        found = oracle.fit(outcomes, np.tile(score, (2, 1)), treated, parts, plan.design.to_dict())
        assert found["prob_benefit"] == pytest.approx([at.threshold, at.futility])


def test_an_early_look_that_carries_the_excess_is_named_and_a_late_one_is_not():
    plan = reference_plan(design=SMALL, targets={"shift_range": 3})
    early = early_excess(plan)
    null = rows(plan, shift=early.shift)
    oracle.assert_agrees(early.spent, null["success_free"] & (null["look_free"] < 2), 0.003)
    assert f"above all at look {early.look}" in " ".join(cautions(plan))
    assert (
        early_excess(plan.replace(design={"spending": "obrien_fleming", "interims": TWO[:1]}))
        is None
    )


def test_the_size_keeps_its_promises_and_the_two_savings_stay_apart():
    design = SMALL | {
        "n_control": 24,
        "interims": TWO[1:],
        "spending": "obrien_fleming",
        "dropout": 0.2,
    }
    found = size(reference_plan(design=design, targets={"shift_range": 1.5}))
    plan, saved = found.plan, found.savings
    real = rows(plan, effect=5, trials=20_000)
    assert real["success"].mean() == pytest.approx(0.81, abs=0.022)
    assert rows(plan, shift=found.worst_case.shift)["success_free"].mean() < 0.1 + 0.012
    assert saved.stopping.with_effect == pytest.approx(
        (plan.design.size - real["size"].mean()) / 0.8, abs=0.8
    )
    theirs = rows(
        plan.replace(design={k: getattr(saved.procova, k) for k in ("n_treated", "n_control")}),
        effect=5,
    )
    oracle.assert_agrees(saved.procova.power, theirs["procova_success"], 0.001)
    assert (
        saved.borrowing
        == saved.procova.enrolled_total - plan.design.enrolled_total - saved.from_excess_error
    )
    told = " ".join(str(found).split())
    assert f"stopping early saves {saved.stopping.with_effect} patients on average" in told
    assert f"with equal arms and no interim look needs {saved.baseline}" in told
    assert saved.baseline - sum(step.saved for step in saved.steps) == plan.design.enrolled_total
    assert verdict(plan).savings == saved
    assert (
        f"enrols up to {plan.design.enrolled_total}" in story_step(plan, "Patients saved").message
    )


def test_tuning_the_threshold_stays_above_the_futility_bounds():
    plan = reference_plan(
        design=SMALL | {"interims": TWO[1:]}, targets={"max_type1_error": 0.6, "shift_range": 0.1}
    )
    assert 0.6 < tune(plan, vary=["threshold"]).plan.design.threshold < 0.61


def test_the_back_test_has_the_looks():
    plan = studies_plan(design=SMALL)
    study = max(backtest(plan).studies, key=lambda each: each["n"])
    own, rest = STUDIES[STUDIES.study == study["study"]], STUDIES[STUDIES.study != study["study"]]
    facts = oracle.study_facts(rest.outcome, rest.score, rest.study)
    outcome = own.outcome - oracle.level_from_chance(facts, own.outcome, own.score)
    real = rows(
        plan,
        facts,
        effect=5,
        draw=oracle.resampled_rows(outcome.to_numpy(), own.score.to_numpy()),
    )
    oracle.assert_agrees(study["power"], real["success"], study["power_se"])


def test_the_protocol_states_every_rule_and_the_story_gains_one_step():
    plain, plan = reference_plan(), reference_plan(design=SMALL)
    rule = decision_rule(plan)
    assert "after 8 treated and 6 control patients" in rule and "futility below 60%" in rule
    assert all(f"{threshold:.5%}" in rule for threshold in thresholds(plan)) and "Pocock" in rule
    assert "success above" not in decision_rule(plan.replace(design={"spending": "none"}))
    assert set(steps(plan)) - set(steps(plain)) == {"Stopping early"}
    slide = story_step(plan, "Stopping early")
    assert slide.message.startswith("We look at the results after 14 and 28 patients")
    assert len({fingerprint(plan.replace(design={"spending": s})) for s in ("none", "pocock")}) == 2
    assert "expected_size" not in key_figures(plain).no_shift.to_dict()


@pytest.mark.parametrize(
    "interims, words",
    [
        ([{"fraction": 0.6}, {"fraction": 0.4}], "rising order"),
        ([{"fraction": 0.04}], "too few to fit the model.*Make the look later"),
        ([{"fraction": 0.5, "futility": 0.98}], "not below the success threshold.*Lower it"),
        ([{"fraction": 0.5}, {"fraction": 0.505}], "gains no patient.*further apart"),
        ([{"fraction": f / 10} for f in range(2, 7)], "up to 4"),
        ([{"fraction": 50}], "less than or equal to 0.99"),
    ],
)
def test_looks_that_cannot_be_run_are_refused_with_their_cure(interims, words):
    with pytest.raises(InputError, match=words):
        reference_plan(design={"interims": interims})


def test_every_size_from_the_smallest_has_room_for_the_looks():
    rng = np.random.default_rng(5)
    for _ in range(60):
        fractions = np.sort(rng.choice(np.arange(1, 100), rng.integers(1, 5), replace=False)) / 100
        design = reference_plan().design.replace(
            n_treated=999, n_control=999, interims=[{"fraction": f} for f in fractions]
        )
        for n in range(design.smallest_arm, design.smallest_arm + 5):
            assert design.replace(n_control=n).looks[0].control >= 3


def test_the_trial_ess_gain_is_over_the_patients_seen_when_the_trial_stops():
    plan = reference_plan(design={"interims": [{"fraction": 0.5, "futility": 0.6}]})
    figures = key_figures(plan)
    point, gain = figures.no_shift, ess_table(plan, figures).rows[-1][1].value
    assert point.variance_reduction > 0.3 and point.expected_size_null < 80
    assert gain == pytest.approx(point.trial_ess - point.expected_size_null)
    assert gain > 0.3 * point.expected_size_null
