import json

import numpy as np
import pandas as pd
import pytest
from scipy import special

from procova_core import InputError, evaluate, example, load_plan, recommend, size, tune, verdict
from procova_core.cli.main import main
from procova_core.descriptions.chart import Span
from procova_core.design.characteristics import key_figures
from procova_core.design.recommendation import recommended
from procova_core.design.savings import savings
from procova_core.design.verdict.targets import cap_reasons, lowest_power_sentence
from procova_core.reporting.content import characteristics, stress
from procova_core.reporting.content.history import studies_table
from procova_core.reporting.content.recommendation import owed_to_history
from tests import oracle
from tests.endpoints.binary.oracle import counted_plan, exact_decisions, exact_rate
from tests.samples import patient_level, pooled_example, reference_plan

LEARNT = {"prior": {"basis": "studies"}, "targets": {"power_in": "new_study"}}
LOOK = [{"fraction": 0.6, "futility": 0.3}]
SPONDYLITIS = [(107, 23), (44, 12), (51, 19), (39, 9), (139, 39), (20, 6), (78, 9), (35, 10)]


def words(result):
    return " ".join(str(result).split())


def seeded_plan(seed, kind, interims):
    """Simulated studies, which differ by much or by little."""
    rng = np.random.default_rng(seed)
    count, spread = rng.integers(3, 7), rng.choice([0.03, 0.15, 0.4])
    site = np.repeat(np.arange(count), rng.integers(40, 90, count))
    score, level = rng.normal(size=len(site)), rng.normal(0, spread, count)[site]
    frame = pd.DataFrame(
        {"y": score + level + rng.normal(size=len(site)), "m": score, "site": site}
    )
    history = {"file": frame, "outcome": "y", "score": "m", "study": "site"}
    design = {"n_treated": rng.choice([40, 80]), "n_control": 40, "effect": rng.uniform(0.7, 1)}
    if kind == "binary":
        frame["y"] = 1 * (rng.random(len(site)) < special.expit(2 * level - 0.6))
        history, design["effect"] = history | {"endpoint": "binary", "score": None}, 1.5
    design |= {"direction": "higher", "interims": interims, "dropout": 0.1}
    return load_plan({"history": history, "design": design} | LEARNT)


@pytest.mark.parametrize(
    "seed, kind, interims",
    [
        (1, "continuous", []),
        (2, "continuous", []),
        (3, "continuous", LOOK),
        (4, "binary", []),
    ],
)
def test_the_recommended_plan_meets_and_its_steps_add_up(seed, kind, interims):
    found = recommend(seeded_plan(seed, kind, interims))
    plan, saved, own = found.plan, found.savings, found.options[found.choice]
    assert verdict(plan).level == "meets"
    assert plan.design.analysis == found.choice != found.other_plan.design.analysis
    assert own.total == plan.design.size and own.power >= 0.8 and own.worst_type1_error <= 0.1
    assert saved.baseline - sum(step.saved for step in saved.steps) == own.enrolled_total
    assert all(step.saved for step in saved.steps)
    needed = found.options["procova"].enrolled_total
    other = savings(found.other_plan if found.choice == "procova" else plan)
    assert other.same_ratio.procova.enrolled_total == needed
    if found.choice == "bayesian":
        assert saved.step("borrowing") >= 0.05 * needed
        assert f"saves {saved.step('borrowing')} of the {needed} patients" in found.reason


def test_where_borrowing_pays_its_figures_hold_in_patient_rows_and_adopting_changes_nothing():
    found = recommend(example("simulated"))
    plan, rows = found.plan, found.plan.history.rows
    assert (found.choice, found.options["procova"].total) == ("bayesian", 174)
    assert found.options["bayesian"].total <= 154
    assert "2.5% on average, and 10.0% at worst" in words(found)
    facts = oracle.study_facts(rows.outcome, rows.score, rows.study)
    real = patient_level(plan, facts, draw=oracle.new_study_rows(facts), effect=-2.1)
    oracle.assert_agrees(found.options["bayesian"].power, real["success"])
    worst = patient_level(plan, facts, shift=evaluate(plan).worst_case_any_shift.shift)
    oracle.assert_agrees(found.options["bayesian"].worst_type1_error, worst["success"])
    assert recommend(plan).plan.settings == plan.settings


def test_on_opt_the_command_recommends_procova_and_saves_a_plan_that_meets(tmp_path, capsys):
    example("opt").save(given := tmp_path / "plan.json")
    assert main(["recommend", str(given), "-o", str(tmp_path / "new.json"), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["choice"] == "procova" and "rests on normal residuals" in found["reason"]
    assert [found["options"][key]["total"] for key in ("unadjusted", "procova")] == [378, 117]
    assert verdict(load_plan(tmp_path / "new.json")).level == "meets"


def test_a_trial_across_all_sites_learns_from_the_history_as_one_study():
    plan = example("opt").replace(design={"n_treated": 40, "analysis": "procova"})
    across, document = plan.replace(prior={"new_trial": "all_studies"}), plan.to_dict()
    del document["history"]["study"], document["saved_history"]
    assert across.next_study == load_plan(document).next_study
    assert size(plan).size.total == 106
    assert size(across).size.total >= 132


def test_with_no_feasible_design_the_reason_is_given():
    found = recommend(reference_plan(design={"effect": -3}))
    assert not found.feasible and "is no benefit" in found.reason and found.verdict is None
    found = recommend(reference_plan(targets={"max_type1_error": 0.01}))
    assert not found.feasible and "Raise the cap" in found.reason


def test_with_nothing_to_vary_the_prior_stays():
    plan = reference_plan(prior={"gamma": 43.6}, targets={"shift_range": 2})
    found = size(plan, vary=[])
    assert found.feasible and found.plan.prior == plan.prior == tune(plan, vary=["none"]).plan.prior
    arms = {key: getattr(found.size, key) - 1 for key in ("n_treated", "n_control")}
    assert evaluate(plan.replace(design=arms)).no_shift.power < 0.803 < found.size.power + 0.003
    bold = size(reference_plan(targets={"shift_range": 2}), vary=[])
    assert not bold.feasible and bold.plan.prior.gamma == 1 and "as it is" in bold.reason
    with pytest.raises(InputError, match="stands alone"):
        size(plan, vary=["none", "gamma"])


def test_a_search_gives_up_well_past_procovas_size():
    plan = reference_plan(prior={"k1": 0.001, "k": 0.001}, targets={"max_type1_error": 0.9})
    found, needed = size(plan, vary=[]), size(plan.replace(design={"analysis": "procova"}))
    assert not found.feasible and found.size.total == 3 * needed.size.total
    assert f"PROCOVA needs just {needed.size.total}" in found.reason


@pytest.mark.parametrize(
    "blocks, codes",
    [
        ({"design": {"n_treated": 65, "n_control": 65}}, ["add_patients"]),
        ({"targets": {"max_type1_error": 0.06}}, ["tune_prior", "use_procova"]),
        ({"prior": {"gamma": 5000}, "targets": {"power": 0.7}}, ["use_procova"]),
    ],
)
def test_each_remedy_gives_a_better_verdict(blocks, codes):
    judged = verdict(example("simulated").replace(**blocks), remedies=True)
    assert judged.level != "meets"
    assert [remedy["code"] for remedy in judged.remedies] == codes
    assert {verdict(remedy["plan"]).level for remedy in judged.remedies} == {"meets"}
    assert judged.message.startswith("Use PROCOVA") == (codes == ["use_procova"])


def test_the_cap_at_any_shift_and_the_headline_leave_out_rates_with_few_events():
    design = {"n_treated": 50, "n_control": 50, "effect": {"treated_rate": 0.5}}
    plan = counted_plan(SPONDYLITIS, design, **LEARNT).replace(
        targets={"max_type1_error_any_shift": 0.1}
    )
    figures, fine = key_figures(plan), key_figures(plan.at_fine_precision())
    peak, far = figures.worst_case_enough_events, figures.worst_case_any_shift
    assert (
        0.1 <= plan.history.summary.rate(peak.shift) <= 0.9 < plan.history.summary.rate(far.shift)
    )
    assert peak == fine.worst_case_enough_events and peak.type1_error < 0.1 < far.type1_error
    shown = {item.label: item.text for item in characteristics.main_figures(plan, figures).items}
    assert (
        f"{peak.type1_error:.1%}" in shown.values()
        and f"{far.type1_error:.1%}" not in shown.values()
    )
    reasons = {reason.code: reason for reason in cap_reasons(plan)}
    assert reasons["any_shift"].level == "meets"
    assert f"{far.type1_error:.1%}. Nearly all" in reasons["few_events_peak"].message


def test_what_the_flat_component_gains_is_not_credited_to_borrowing():
    design = {"n_treated": 24, "n_control": 12, "effect": {"treated_rate": 0.65}}
    plan = counted_plan(SPONDYLITIS, design, **LEARNT)
    saved, flat = savings(plan), savings(plan.with_flat_prior())
    assert saved.step("flat_component") == saved.from_flat_component > 0
    assert (
        saved.step("borrowing") == saved.same_ratio.procova.total - 36 - saved.from_flat_component
    )
    assert flat.step("borrowing") <= 0 < flat.step("flat_component")
    assert "comes from the flat component" in words(verdict(plan))


def test_the_largest_deficit_is_reported_where_it_is_not_at_the_lowest_power():
    design = {"n_treated": 60, "n_control": 40, "effect": -1.2, "direction": "lower"}
    plan = counted_plan([(400, 300)], design, prior={"shift_sd": 0.1}, targets={"shift_range": 2})
    figures = key_figures(plan)
    gap, rate = figures.largest_power_deficit, plan.history.summary.rate
    assert gap.shift != figures.worst_power.shift and gap.size > 0.05
    succeeds = exact_decisions((60, 40), 400, 300, 0.1) < 0.025
    exact = exact_rate(succeeds, float(rate(gap.shift - 1.2)), float(rate(gap.shift)))
    assert gap.power == pytest.approx(exact, abs=0.02)
    assert f"{gap.power:.1%}, against {gap.procova_power:.1%}" in lowest_power_sentence(plan)


def test_the_stress_charts_shade_only_what_goes_wrong():
    safe, risky = pooled_example("opt", prior={"alpha2": 1e4}), reference_plan()
    assert stress.shift_charts(safe)["type1_error"].layers_of(Span) == []
    (span,) = stress.shift_charts(risky)["type1_error"].layers_of(Span)
    assert (
        span.role == "risk" and span.low < key_figures(risky).worst_case_any_shift.shift < span.high
    )


def test_working_values_are_not_called_a_studys_own_fit():
    plan = counted_plan(SPONDYLITIS, {"n_treated": 9, "n_control": 9, "effect": 1})
    table = studies_table(plan.history_view, plan.history.record.studies)
    assert "own" not in table.caption and "not a study's own fit" in table.note


def test_the_part_of_a_saving_that_history_explains_is_told_where_it_is_not_all():
    assert owed_to_history(recommended(example("simulated"))) == ""
    found = recommended(example("rhdnase"))
    saved = found.bayesian.judged.savings.borrowing_same_ratio
    totals = [each.settings.design.enrolled_total for each in (found.procova, found.bayesian)]
    assert 0 < saved < totals[0] - totals[1]
    assert owed_to_history(found) == f"History accounts for only {saved} of the patients saved."
