import re

import numpy as np
import pytest

from procova_core import backtest, evaluate, inspect, size, tune, verdict
from procova_core.core.base import no_progress
from procova_core.design import searches
from procova_core.design.characteristics import promise
from procova_core.design.savings import savings
from procova_core.design.verdict.targets import target_reasons
from procova_core.plan.examples import example
from procova_core.reporting.content.characteristics import targets_callout
from procova_core.reporting.content.story import steps, story_step
from procova_core.reporting.planning.summary import signed_summary
from tests import oracle
from tests.samples import HISTORY, LEARNT, patient_level, plan_on, pooled_example, reference_plan

BOLD = {"prior": {"shift_sd": 0.3}, "targets": {"shift_range": 0.6}}
SMALL = {"n_treated": 20, "n_control": 20, "effect": -4.3}


def against(judged):
    return {reason.code: reason for reason in judged.reasons if reason.counts_against}


def words(result):
    return " ".join(str(result).split())


def test_the_simulated_example_meets_its_targets_and_says_why():
    judged = verdict(example("simulated")[0])
    assert (judged.level, against(judged)) == ("meets", {})
    weighed = {"power_met", "within_cap", "forecast", "backtest_gain_held", "stress_over_cap"}
    assert weighed <= {reason.code for reason in judged.reasons}
    assert (
        "needs 316 patients. Adjusting for the score saves 142. Borrowing saves 24. This design "
        "enrols 150."
    ) in words(judged)


@pytest.mark.parametrize(
    "blocks, level, code",
    [
        ({"design": {"effect": 1}}, "fails", "no_benefit"),
        ({"targets": {"max_type1_error": 0.03}}, "fails", "over_cap"),
        ({"targets": {"max_type1_error_any_shift": 0.05}}, "fails", "over_any_shift_cap"),
        ({"targets": {"max_mean_type1_error": 0.02}}, "fails", "over_mean_cap"),
        ({"targets": {"power": 0.95}}, "fails", "low_power"),
        ({"targets": {"shift_range": 0.5}}, "doubtful", "narrow_range"),
        ({"prior": {"k1": 0.1, "k": 0.1}, "targets": {"power": 0.5}}, "doubtful", "weaker"),
    ],
)
def test_each_missed_target_leads_the_verdict(blocks, level, code):
    plan = example("simulated")[0].replace(design=SMALL, targets={"max_type1_error": 0.15})
    judged = verdict(plan.replace(**blocks))
    assert (judged.level, judged.reasons[0].code) == (level, code)
    assert "meets our targets" not in judged.message


def test_a_bolder_prior_cannot_quietly_meet_its_cap_by_narrowing_the_range():
    plan = example("simulated")[0]
    assert targets_callout(plan).level == "meets"
    unchosen = targets_callout(plan.replace(placeholders=["effect"]))
    assert (unchosen.level, unchosen.title) == ("doubtful", "Targets met, with a placeholder")
    bold = plan.replace(prior={"shift_sd": 0.1})
    told, finding = targets_callout(bold), against(verdict(bold))["narrow_range"].message
    assert (told.level, told.text.finding) == ("doubtful", finding)
    assert "Raise the shift SD" in told.text
    assert finding in targets_callout(bold.replace(targets={"power": 0.99})).text
    summary = " ".join(getattr(block, "text", "") for block in signed_summary(bold, no_progress))
    assert summary.count(finding) == 1 and "can fall" not in summary
    # The range that is advised shows the risk that the narrow one left out.
    advised = targets_callout(bold.replace(targets={"shift_range": 0.2})).text.remedy
    wider = targets_callout(bold.replace(targets={"shift_range": float(advised.split()[-1][:-1])}))
    assert wider.level == "fails" and "in the capped range is" in wider.text
    assert "of new studies" not in wider.text


def test_a_study_that_breaks_the_cap_is_named_and_counts_against_the_design():
    plan = pooled_example("simulated", design={"n_treated": 52, "n_control": 13}, **BOLD)
    judged = verdict(plan)
    assert judged.level == "doubtful"
    named = against(judged)["backtest_over_cap"].message
    assert 'breaks the 10% cap in 1 of the 6: study "Simulated D" (30.5%)' in named
    assert max(study["observed_type1_error"] for study in backtest(plan).studies) == pytest.approx(
        0.408, abs=0.001
    )
    story = " ".join(str(story_step(plan, step)) for step in steps(plan))
    assert named in story
    assert "meets our targets" not in story


def test_without_a_back_test_or_with_doubtful_data_no_design_meets(tmp_path):
    blocks = LEARNT | {"design": {"effect": 4}}
    assert list(against(verdict(reference_plan(**blocks)))) == ["no_backtest"]
    both_arms = plan_on(HISTORY.assign(arm=["active", "placebo"] * 150), tmp_path, **blocks)
    assert "several arms" in against(verdict(both_arms))["data_warnings"].detail


def test_tuning_the_threshold_leaves_the_comparators_at_their_level_and_shows_the_loss():
    result = size(pooled_example("opt", targets={"max_type1_error": 0.025}), vary=["threshold"])
    assert result.plan.design.threshold > 0.99
    assert result.plan.targets.nominal_level == result.comparators.procova.level == 0.025
    assert result.comparator_sizes.procova.total == 147
    assert result.savings.borrowing == 132 - result.size.total < 0
    assert result.verdict.reasons[0].code == "weaker"
    assert "a loss" in words(result)
    assert tune(result.plan, vary=["threshold"]).plan.targets.nominal_level == 0.025


def test_unequal_arms_are_charged_to_their_own_step():
    result = size(pooled_example("simulated", **BOLD), best_ratio=True)
    saved = result.savings
    assert (result.size.n_treated, result.size.n_control) == (52, 13)
    assert (saved.procova.n_treated, saved.procova.n_control) == (88, 88)
    assert (saved.borrowing, saved.borrowing_same_ratio, saved.controls_spared) == (111, 210, 75)
    assert [(step.step, step.saved) for step in saved.steps[1:]] == [
        ("allocation", -99),
        ("borrowing", 210),
    ]
    assert "Unequal arms cost 99. Borrowing saves 210 (not to be counted on)." in words(result)


@pytest.mark.parametrize("arm, effect", [(10, 8), (25, 5), (200, 1.8)])
def test_with_nothing_borrowed_nothing_is_saved(arm, effect):
    design = {"n_treated": arm, "n_control": arm, "effect": effect}
    plan = reference_plan(design=design, prior={"alpha2": 1e8 if arm < 50 else 1e12})
    saved = savings(plan)
    assert saved.procova.total > 2 * arm
    assert (saved.borrowing, saved.controls_spared) == (0, 0)
    assert saved.from_excess_error == saved.procova.total - 2 * arm


def test_the_small_trials_excess_is_named_as_the_cause():
    design = {"n_treated": 10, "n_control": 10, "effect": 8}
    judged = verdict(reference_plan(design=design, prior={"alpha2": 1e8}))
    assert "3.4% in place of 2.5%, and not from history" in judged.reasons[0].message
    assert "above 2.5% saves 4, as it would for any test. Borrowing saves none." in words(judged)


def test_what_a_lax_threshold_buys_is_not_put_down_to_borrowing():
    plan = reference_plan(
        design={"threshold": 0.9}, prior={"gamma": 40}, targets={"nominal_level": 0.025}
    )
    saved, fair = savings(plan), savings(plan.replace(targets={"nominal_level": None}))
    assert saved.from_excess_error > 40
    assert fair.borrowing <= saved.borrowing < saved.from_excess_error / 2


@pytest.mark.parametrize("seed", range(6))
def test_a_sized_design_is_compared_at_the_target_and_a_larger_one_at_its_own_power(seed):
    rng = np.random.default_rng(seed)
    treated, control = rng.choice([[30, 30], [30, 20], [40, 20], [20, 30]]).tolist()
    design = {"n_treated": treated, "n_control": control, "effect": 10 ** rng.uniform(-0.5, 1)}
    targets = {"power": rng.choice([0.8, 0.9]), "power_in": rng.choice(["no_shift", "new_study"])}
    plan = reference_plan(design=design | {"dropout": 0.1}, targets=targets | {"shift_range": 1})
    found = searches.sized(plan, ("gamma",)).applied_to(plan)
    assert savings(found).power == targets["power"]
    assert savings(found) == savings(found.at_fine_precision())
    arms = {key: 3 * getattr(found.design, key) // 2 for key in ("n_treated", "n_control")}
    larger = savings(found.replace(design=arms))
    assert larger.power == larger.design.power > targets["power"]


def test_procova_has_the_designs_power_at_the_size_that_the_saving_gives_it():
    plan = reference_plan(prior={"gamma": 8}, design={"n_treated": 70})
    saved = savings(plan)
    arms = {"n_treated": saved.procova.n_treated, "n_control": saved.procova.n_control}
    real = patient_level(plan.replace(design=arms), effect=3)
    oracle.assert_agrees(saved.design.power, real["procova"])
    assert saved.borrowing == saved.procova.total - 120


def test_a_score_far_from_the_outcome_gets_a_warning_that_recalibration_settles(tmp_path):
    far = HISTORY.assign(outcome=HISTORY.outcome + 356)
    results = [
        evaluate(plan_on(far, tmp_path, {"recalibrate": recalibrate}, prior={"gamma": 5}))
        for recalibrate in (False, True)
    ]
    assert [r.worst_case_any_shift.type1_error > 0.8 for r in results] == [True, False]
    assert ["55 residual SDs" in " ".join(r.warnings) for r in results] == [True, False]
    (warning,) = inspect(tmp_path / "history0.csv", outcome="outcome", score="score").warnings
    assert "recalibrate" in warning


def test_a_power_just_short_of_its_target_is_not_shown_as_the_target():
    plan = reference_plan()
    # The target lies between the power and its value when rounded up.
    while (power := promise(plan).power) > round(power, 3):
        plan = plan.replace(design={"n_treated": plan.design.n_treated + 1})
    message = next(target_reasons(plan.replace(targets={"power": round(power, 3)}))).message
    shown, target = map(float, re.findall(r"([\d.]+)%", message)[:2])
    assert shown < target
