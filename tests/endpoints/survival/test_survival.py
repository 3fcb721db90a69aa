import dataclasses
import json
import math
import re

import numpy as np
import pytest
import statsmodels.api as sm
from statsmodels.duration.survfunc import SurvfuncRight, survdiff

import procova_core as procova
from procova_core import InputError
from procova_core.analysis.trial_data import read_trial
from procova_core.analysis.trial_source import TrialSource
from procova_core.cli.main import main
from procova_core.design.characteristics import key_figures, success_curve
from procova_core.design.forecast import forecast
from procova_core.design.looks import boundaries
from procova_core.design.savings import savings
from procova_core.design.stress import changed_result
from procova_core.design.verdict import judge
from procova_core.design.verdict.evidence import lost_power_reasons
from procova_core.design.verdict.outlook import forecast_reasons
from procova_core.endpoints.survival.checks import rules
from procova_core.endpoints.survival.checks.against_rows import (
    DESIGN,
    rates_in_planner,
    rates_in_rows,
    true_model,
    weibull_patients,
    weibull_plan,
)
from procova_core.endpoints.survival.cox import RiskSets, fit_cox, kaplan_meier
from procova_core.endpoints.survival.inputs import likely_outcomes
from procova_core.files.table import read_table
from procova_core.history.prepare.table import PreparedTable
from procova_core.plan.fingerprint import fingerprint
from procova_core.reporting.content.changes import with_earlier_curve
from procova_core.reporting.content.characteristics import type1_chart
from procova_core.reporting.content.design import size_table
from procova_core.reporting.content.looks import (
    boundary_charts,
    boundary_table,
    expected_size_sentence,
)
from procova_core.reporting.content.story import story_step
from procova_core.reporting.content.stress import breaking_sentence
from procova_core.reporting.content.verdict import risk_sentence, saving_sentences, time_sentences
from procova_core.reporting.planning.sample_size import protocol_paragraph
from tests.samples import ROOT, released_plan

REFERENCE = ROOT / "tests" / "reference"
EXPECTED = json.loads((REFERENCE / "expected_survival.json").read_text("utf-8"))
KEYS = {"endpoint": "survival", "outcome": "months", "status": "died", "score": "score"}


def plan_of(rows=None, keys=None, **design):
    history = {"file": weibull_patients(300, 1) if rows is None else rows} | KEYS | (keys or {})
    return procova.load_plan(
        {"history": history, "design": DESIGN | design, "simulation": {"shifts": [0]}}
    )


def trial(count=120):
    return weibull_patients(count, 2, -0.6)


def analysed(plan, rows, **options):
    return procova.analyze(plan, rows, arm="arm", treated=1, **options)


def reference_plan(case):
    history = case["plan"]["history"]
    return procova.load_plan(
        case["plan"] | {"history": history | {"file": REFERENCE / history["file"]}}
    )


@pytest.mark.parametrize("case", EXPECTED["analyses"], ids=lambda case: case["trial"])
def test_the_history_the_prior_and_the_analyses_match_the_reference(case):
    plan, prior = reference_plan(case), EXPECTED["pooled_prior"]
    hazard = plan.history.summary.baseline_hazard
    assert hazard.cuts == pytest.approx(EXPECTED["history"]["cuts"])
    assert hazard.hazards == pytest.approx(EXPECTED["history"]["hazards"], 1e-4)
    assert {key: plan.prior_values[key] for key in prior} == pytest.approx(prior, 1e-4)
    found = procova.analyze(plan, REFERENCE / case["trial"], arm="arm", treated="active").to_dict()
    assert {key: found[key] for key in case["expected"]} == pytest.approx(
        case["expected"], abs=3e-3
    )


def test_the_planning_and_the_learnt_prior_match_the_reference_trials():
    pooled, learnt = EXPECTED["evaluations"]
    plan, prior = reference_plan(learnt), EXPECTED["learnt_prior"]
    assert {key: plan.prior_values[key] for key in prior} == pytest.approx(prior, 1e-4)
    pairs = [
        *zip(
            procova.evaluate(reference_plan(pooled)).curve, pooled["expected"]["curve"], strict=True
        )
    ]
    for point, expected in [*pairs, (forecast(plan), learnt["expected"]["new_study"])]:
        for name in ("type1_error", "power"):
            assert getattr(point, name) == pytest.approx(expected[name], abs=0.002, rel=1 / 30)
        assert point.expected_duration == pytest.approx(expected["expected_duration"], rel=0.01)


def test_looks_by_events_match_patient_rows():
    plan, count = weibull_plan(**rules.SMALL, interims=[{"fraction": 0.6}]), 3_000
    theirs = rates_in_rows(plan, 0, -0.8, count)
    assert plan.schedule.planned == (24, 40)
    assert rates_in_planner(plan, 0, null=False) == pytest.approx(theirs, abs=4 * 0.5 / count**0.5)


def test_the_recorded_values_and_the_curve_are_those_of_statsmodels():
    (time,), (event,), (x,), _ = rules.tied_trial()
    for name, columns in (("procova", x), ("unadjusted", x[:, :1])):
        fit = sm.PHReg(time, columns, status=event, ties="efron").fit()
        p = fit.pvalues[0] if name == "procova" else survdiff(time, event, x[:, 0])[1]
        assert rules.STATSMODELS[name] == pytest.approx((fit.params[0], fit.bse[0], p / 2))
    theirs = SurvfuncRight(time, event)
    assert kaplan_meier(time, event, theirs.surv_times) == pytest.approx(theirs.surv_prob)


def test_a_real_trial_gives_the_cox_model_of_r(shared_data):
    keys = {"outcome": "failtime", "status": "failcens", "score": None, "where": {"treatment": 0}}
    history = shared_data / "trials" / "E1684.csv"
    with pytest.raises(InputError, match="either could mark the event"):
        plan_of(history, keys)
    design = {"accrual_time": 4, "follow_up": 3, "adjust_for": ["age", "sex", "node_bin"]}
    plan = plan_of(history, keys | {"event": 1}, **design)
    data = read_trial(
        plan,
        [read_table((history.parent / "E1690.csv").read_bytes(), "t.csv")],
        TrialSource.from_dict({"arm": "treatment", "treated": 1}),
    )
    found = plan.model.fit(data.treated, data.control).comparator("procova", 0.025)
    assert (found.estimate, found.sd) == pytest.approx((-0.213064, 0.130130), abs=1e-6)


def test_adam_gives_one_history_from_its_time_and_from_its_dates(shared_data):
    file, keys = (
        shared_data / "trials" / "adtte.csv",
        {"endpoint": "survival", "status": "CNSR", "event": 0},
    )
    timed = procova.inspect(file, outcome="AVAL", **keys)
    dated = procova.inspect(file, outcome="ADT", start_date="STARTDT", time_unit="days", **keys)
    assert timed.events == dated.events == 152
    reversed_ = procova.inspect(file, outcome="AVAL", **keys | {"event": 1})
    assert "CNSR is 0 for the event" in str(reversed_)
    # ADaM counts the first day.
    assert np.subtract(timed.hazard["cuts"], dated.hazard["cuts"]) == pytest.approx(1)


@pytest.mark.parametrize(
    ("change", "keys", "design", "message"),
    [
        (
            lambda r: r.assign(months=r.months.mask(r.index == 3, -2.5)),
            {},
            {},
            "is negative in row",
        ),
        (lambda r: r.assign(months=0), {}, {}, "Every time"),
        (lambda r: r.assign(died=r.died + 1), {}, {}, "either could mark the event"),
        (lambda r: r.assign(died=1 * (r.index < 9)), {}, {}, "has 9 events, and needs 10"),
        (None, {"status": None}, {}, 'needs "status"'),
        (None, {"status": "arm", "score": "arm"}, {}, "is the status"),
        (None, {"event": 7}, {}, "Say which is the event"),
        (None, {"start_date": "score"}, {}, 'need a "time_unit"'),
        (None, {}, {"events": 209}, "would not reach 209 events"),
        (None, {}, {"dropout": 0.1}, 'give "loss_rate"'),
        (None, {}, {"accrual_ramp": 20}, "Shorten the ramp"),
        (None, {}, {"effect": -70}, "log hazard ratios"),
    ],
)
def test_what_cannot_be_modelled_is_refused_with_its_cause(change, keys, design, message):
    with pytest.raises(InputError, match=re.escape(message)):
        plan_of(change and change(weibull_patients(300, 1)), keys, **design)


def test_every_coding_and_unit_of_a_trial_gives_one_result_or_is_refused():
    plan, rows = plan_of(), trial()
    usual, days = analysed(plan, rows).effect_mean, rows.assign(months=rows.months * 30.4375)
    with pytest.raises(InputError, match="may be in another unit"):
        analysed(plan, days)
    with pytest.raises(InputError, match="Say which"):
        analysed(plan, rows.assign(died=rows.died + 1))
    other = days.assign(CNSR=1 - rows.died)
    found = analysed(plan, other, status="CNSR", event=0, time_unit="days")
    assert found.effect_mean == pytest.approx(usual, abs=1e-6)


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        (lambda r: r.assign(died=r.died * (1 - r.arm)), "Cox's model has no estimate"),
        (lambda r: r.assign(months=r.months.mask(r.index < 3, 0)), "Their number is 3."),
        (
            lambda r: r.assign(months=r.months.mask(r.arm == 1, 14 + r.months / 9)),
            "seems to change with time",
        ),
    ],
)
def test_a_hard_trial_is_analysed_with_a_warning(change, warning):
    found = analysed(plan_of(), change(trial()))
    assert warning in " ".join(found.warnings)
    assert found.effect_lower < found.effect_mean < found.effect_upper


def test_the_standardised_times_agree_with_kaplan_and_meier():
    rows = trial(1500)
    found = analysed(plan_of(), rows).in_times
    for arm, curve in ((1, found.treated_curve), (0, found.control_curve)):
        own = rows[rows.arm == arm]
        observed = kaplan_meier(
            own.months.to_numpy(), own.died.to_numpy() == 1, np.array(found.times)
        )
        assert curve == pytest.approx(observed, abs=0.045)
    assert found.median.difference.lower > 0
    assert found.restricted_mean.treated.estimate == pytest.approx(
        np.trapezoid(found.treated_curve, found.times), rel=0.01
    )


def test_the_tipping_point_agrees_with_trials_completed_by_simulation():
    rows, rng = trial(200), np.random.default_rng(5)
    lost = (rows.arm == 1) & (rows.index % 5 == 0)
    rows = rows.assign(months=rows.months.mask(lost, 0.01), died=rows.died.mask(lost, 0))
    plan = plan_of(analysis="procova", accrual_time=37)
    found, fit = analysed(plan, rows), plan.history.summary
    risk = np.exp(
        fit.eta(rows.score[lost])
        + found.procova.estimate
        + found.missing_outcomes.treated_tipping_point
    )
    estimates = []
    for _ in range(30):
        time = fit.baseline_hazard.time_at(rng.exponential(size=lost.sum()) / risk)
        end, full = rng.uniform(11, 48, lost.sum()), rows.copy()
        full.loc[lost, "months"], full.loc[lost, "died"] = np.minimum(time, end), 1 * (time < end)
        estimates.append(
            sm.PHReg(full.months, full[["arm", "score"]], status=full.died).fit().params[0]
        )
    assert np.mean(estimates) / found.procova.sd == pytest.approx(-1.96, abs=0.35)


def test_a_plateau_puts_the_axis_on_a_landmark_and_a_long_trial_is_warned_of():
    rows = weibull_patients(600, 1)
    plan = plan_of(rows.assign(died=rows.died * (rows.months < 6)), events=None)
    assert re.fullmatch(r"control survival at \d+ months", plan.scale.shift_name)
    assert plan.scale.on_axis(0) == pytest.approx(1 - np.mean(rows.months < 6), abs=0.25)
    assert "outlasts the history" in " ".join(
        plan_of(follow_up=200, keys={"horizon": 12}).endpoint.cautions
    )
    assert '"horizon"' in " ".join(
        plan_of(accrual_time=3, follow_up=5, events=None).endpoint.cautions
    )


def test_the_three_forms_of_an_effect_agree_and_the_marginal_one_is_coxs():
    plan = plan_of(effect={"hazard_ratio": 0.7})
    own = plan.scale.own_figures["effect_in_hazards"]
    assert own.conditional_hazard_ratio < own.hazard_ratio == pytest.approx(0.7)
    again = plan_of(effect={"treated_median": own.treated_median})
    assert again.design.effect == pytest.approx(plan.design.effect)
    large = DESIGN | {"n_treated": 20_000, "n_control": 20_000}
    events = plan.replace(
        design=large | {"events": None, "effect": plan.design.effect}
    ).schedule.planned
    (rows,) = true_model(plan).draw(
        np.random.default_rng(1), 1, large, 0, plan.design.effect, events
    )
    fit = fit_cox(RiskSets(rows.time[0], rows.event[0]), rows.x[0, :, :1])
    assert fit.beta[0] == pytest.approx(math.log(0.7), abs=0.03)


def test_a_published_table_gives_constant_hazards_and_says_so(tmp_path, capsys):
    (file := tmp_path / "t.csv").write_text(
        "Study,N,Events,Median follow-up,Median PFS (95% CI)\nA,120,80,30,12 "
        "(9.1-14.2)\nB,90,40,25,6 (4-8)\n"
    )
    main(
        [
            "inspect",
            str(file),
            "--summaries",
            "--endpoint",
            "survival",
            "--time-unit",
            "months",
            "--json",
            "--outcome",
            "pfs",
        ]
    )
    found = json.loads(capsys.readouterr().out)
    assert found["hazard"]["hazards"] == pytest.approx([120 * math.log(2) / (80 * 12 + 40 * 6)])
    assert "one constant hazard" in json.dumps(found["warnings"])


def test_the_saving_is_told_in_events_and_as_an_earlier_answer():
    plan = plan_of(analysis="procova", n_treated=150, n_control=150, events=None)
    judged = judge(plan)
    time, told = judged.savings.in_time, " ".join(saving_sentences(plan, judged))
    assert time.events == plan.schedule.planned[-1] < time.baseline_events
    assert f"It needs {time.events} events" in told
    assert {row[-1] for row in size_table(plan, judged.savings).rows} == {"nominal 2.5%"}
    assert f"enrol all {judged.savings.baseline} in the same time" in told
    losing = judged.savings.replace(
        in_time=time.replace(baseline_events=time.events - 1), same_ratio=judged.savings.same_ratio
    )
    assert "sooner" not in " ".join(
        time_sentences(plan, dataclasses.replace(judged, savings=losing))
    )


def test_the_verdict_names_the_change_under_which_borrowing_loses_power():
    plan = plan_of()
    (reason,) = lost_power_reasons(plan)
    found = changed_result(plan, {"shape": 1.4})
    assert found.gain < -0.05 and not reason.counts_against
    assert reason.message == (
        "With a hazard whose Weibull shape is 1.4 times history's, power falls to "
        f"{found.power:.1%}, where {plan.comparator} has {found.procova_power:.1%}."
    )
    assert not [*lost_power_reasons(plan.with_flat_prior())]
    assert not [*lost_power_reasons(plan.with_analysis("procova"))]


def test_a_gain_that_comes_with_bias_a_narrow_range_and_a_far_peak_are_each_told():
    plan = plan_of(keys={"score": None}).replace(
        prior={"alpha2": 0.1, "gamma": 4, "shift_sd": 0.05},
        targets={"power_in": "new_study", "power": 0.3, "max_type1_error_any_shift": 0.1},
    )
    told, found = {reason.code: reason for reason in forecast_reasons(plan)}, forecast(plan)
    assert found.gain > 0.015 and found.mse_reduction < 0
    assert f"squared error is {-found.mse_reduction:.1%} higher" in told["forecast_short"].message
    assert told["narrow_range"].level == "note"
    assert risk_sentence(plan).endswith("at worst, extreme cases aside.")
    assert "aside" not in risk_sentence(plan.with_analysis("procova"))
    highest = key_figures(plan.at_fine_precision()).worst_case_any_shift.type1_error
    assert f"Type I error reaches {highest:.1%}. Few patients" in protocol_paragraph(plan)
    slide = story_step(plan, "Risk")
    assert slide.message.endswith("at worst, extreme cases aside")
    assert f"reaches {1000 * highest:,.0f} in 1,000" in " ".join([*slide.details, *slide.notes])
    assert "extreme" not in str(story_step(plan.with_analysis("procova"), "Risk"))


def test_the_range_that_is_safe_runs_from_the_shorter_median_to_the_longer():
    told = breaking_sentence(plan_of())
    low, high = map(float, re.search(r"from ([\d.]+) months to ([\d.]+) months", told).groups())
    assert low < high
    assert "Below that, power falls below that of PROCOVA; above that, Type I error passes" in told


def test_a_look_that_hardly_stops_a_null_trial_is_credited_with_no_patient_there():
    plan = plan_of(
        analysis="procova", follow_up=0, events=None, effect=-0.7, interims=[{"fraction": 0.4}]
    )
    stopping = savings(plan).stopping
    assert stopping.without_effect == 0 < stopping.with_effect
    assert "it stops after" in expected_size_sentence(plan)


def test_the_released_plan_opens_whole_and_holds_no_patient(tmp_path):
    plan = released_plan("format1_survival", "B52A-E98B-23A8", tmp_path)
    assert fingerprint(plan) == fingerprint(procova.example("breast"))
    assert min(plan.history.record.curves.whole.at_risk) >= 5


def test_boundaries_and_estimates_are_shown_as_ratios_against_events():
    plan = plan_of(interims=[{"fraction": 0.8}])
    line, last = boundary_charts(plan)["boundary_effects"].layers[-1], boundaries(plan)[-1]
    assert tuple(line.x) == plan.schedule.planned
    assert line.y[-1] == boundary_table(plan).rows[-1][3].value == math.exp(last.success_effect)
    found = analysed(plan_of(), trial())
    shown = " ".join(str(found).split())
    assert f"{found.in_times.hazard_ratio.estimate:.3f}" in shown
    assert f"{math.exp(found.procova.estimate):.3f} {math.exp(found.procova.lower):.3f}" in shown


def test_the_earlier_curve_is_redrawn_as_it_was_on_the_axis_of_medians():
    plan = plan_of().replace(simulation={"shifts": [-0.4, -0.2, 0, 0.2]})
    before, now = (
        type1_chart(each, success_curve(each)) for each in (plan, plan.replace(prior={"gamma": 50}))
    )
    (faint,) = (x for x in with_earlier_curve(now, before).layers if x.name == "Before")
    assert faint.y[::-1] == pytest.approx(success_curve(plan).type1_error.value)


def test_each_time_that_has_a_status_is_a_likely_outcome_and_no_status_is():
    rows = b"failtime,failcens,survtime,survcens,age\n" + b"".join(
        b"%d,%d,%d,%d,%d\n" % (at + 1, at % 2, at + 3, at % 3 > 0, 40 + at) for at in range(12)
    )
    table = PreparedTable.of(read_table(rows, "times.csv"))
    assert likely_outcomes(table) == ["failtime", "survtime"]
