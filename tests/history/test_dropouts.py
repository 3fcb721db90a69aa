"""Dropouts and responders as ADaM holds them, against the same patients in a wide table."""

import numpy as np
import pandas as pd
import pytest

from procova_core import InputError, analyze, evaluate, inspect, load_plan, report
from tests.reporting.exports import text_of

WEEK_12 = {"AVISIT": "Week 12", "PARAMCD": "PAIN"}


def study(seed):
    """Give the wide table, its rows by visit, and its row for each patient."""
    rng = np.random.default_rng(seed)
    wide = pd.DataFrame(
        {"USUBJID": [f"S{seed}-{at}" for at in range(160)], "TRTP": ["Placebo", "Drug"] * 80}
    )
    wide["BASE"], wide["AGE"] = rng.normal(20, 5, 160).round(2), rng.integers(40, 80, 160)
    wide["visits"] = rng.choice([0, 1, 2], 160, p=[0.1, 0.2, 0.7])
    wide["AVAL"] = (wide.BASE + rng.normal(0, 4, 160)).round(2).where(wide.visits == 2)
    wide["BOR"] = pd.Series(rng.choice(["CR", "PR", "SD", "PD"], 160)).where(wide.visits == 2)
    early = wide[wide.visits > 0].assign(AVISIT="Week 4", AVAL=1.0, BOR="CR")
    pain = pd.concat([early, wide[wide.visits == 2].assign(AVISIT="Week 12")]).assign(
        PARAMCD="PAIN"
    )
    long = pd.concat([pain.assign(PARAMCD="OTHER", BASE=-pain.BASE), pain]).drop(columns="visits")
    people = wide[["USUBJID", "AGE"]].assign(TRT01P=wide.TRTP)
    people.loc[160] = ["never", 50, "Screen failure"]
    return wide, long.reset_index(drop=True), people


def plan_of(long, people, **history):
    where = WEEK_12 | {"TRTP": "Placebo"}
    keys = {"file": long, "join": [people], "where": where} | history
    return load_plan(
        {
            "history": keys,
            "design": {"n_treated": 80, "n_control": 80, "effect": 1, "direction": "higher"},
        }
    )


def test_the_history_counts_each_eligible_patient_without_a_row():
    wide, long, people = study(0)
    where = WEEK_12 | {"TRTP": "Placebo", "AGE": {"min": 50}}
    eligible = wide[(wide.TRTP == "Placebo") & (wide.AGE >= 50)]
    for join, fewest in (([], 1), ([people], 0)):
        found = inspect(long, join=join, where=where, outcome="AVAL", score="BASE")
        assert (
            found.n_excluded
            == found.counts["without_row"]
            == eligible.visits.between(fewest, 1).sum()
        )
        assert found.flow[-1]["remaining"] == found.n == eligible.AVAL.count()
    unknown = inspect(
        long, join=[people[["USUBJID", "AGE"]]], where=where, outcome="AVAL", score="BASE"
    )
    assert 'does not give their "TRTP"' in " ".join(unknown.warnings)


def test_an_arm_that_early_rows_lack_comes_from_the_joined_table_and_a_filtered_outcome_stays_out():
    wide, long, people = study(0)
    controls, keys = wide[wide.TRTP == "Placebo"], {"outcome": "AVAL", "score": "BASE"}
    where = WEEK_12 | {"TRTP": "Placebo"}
    found = inspect(long, where=where | {"AVAL": {"max": 20}}, **keys)
    assert found.n_excluded == (controls.visits == 1).sum()
    long.loc[long.AVISIT == "Week 4", "TRTP"] = None
    assert (
        inspect(long, join=[people], where=where, **keys).n_excluded == (controls.visits < 2).sum()
    )
    warned = " ".join(inspect(long, where=where, **keys).warnings)
    assert f"{(wide.visits == 1).sum()} patients have no row at the visit, and no" in warned


def test_a_study_that_never_measured_the_outcome_has_no_dropouts():
    (wide, long, _), other = study(0), study(1)[1].query("AVISIT == 'Week 4'")
    both = pd.concat([long.assign(STUDYID="A"), other.assign(STUDYID="B")], ignore_index=True)
    assert (
        inspect(both, where=WEEK_12, outcome="AVAL", score="BASE").n_excluded
        == (wide.visits == 1).sum()
    )


def test_a_trials_dropouts_give_the_tipping_point_of_empty_cells():
    plan, (wide, long, people) = plan_of(*study(0)[1:], outcome="AVAL", score="BASE"), study(1)
    arms = {"arm": "TRTP", "treated": "Drug"}
    found = analyze(plan, long, join=[people], **arms).to_dict()
    expected = analyze(plan, wide.assign(BASE=wide.BASE.where(wide.visits > 0)), **arms).to_dict()
    lost = wide[wide.visits < 2].TRTP.value_counts()
    assert [found["missing_outcomes"][f"n_{arm}"] for arm in ("treated", "control")] == [
        lost.Drug,
        lost.Placebo,
    ]
    for key in ("treated_tipping_point", "control_tipping_point"):
        assert found["missing_outcomes"][key] == pytest.approx(expected["missing_outcomes"][key])
    assert found["prob_benefit"] == pytest.approx(expected["prob_benefit"])


def test_several_values_are_the_event_and_a_dropout_is_a_non_responder(tmp_path):
    (wide, *tables), (trial, long, people) = study(0), study(1)
    coded = {"outcome": "BOR", "endpoint": "binary", "event": ["CR", "PR"]}
    plan = plan_of(*tables, **coded, missing_as="no_event")
    controls = wide[wide.TRTP == "Placebo"]
    assert (plan.history.summary.n, plan.history.summary.events) == (
        80,
        controls.BOR.isin(["CR", "PR"]).sum(),
    )
    arms = {"arm": "TRTP", "treated": "Drug"}
    found = analyze(plan, long, join=[people], **arms)
    filled = analyze(plan, trial.fillna({"BOR": "PD"}), **arms)
    assert (found.prob_benefit, found.missing_outcomes) == (filled.prob_benefit, None)
    assert f"That decides {trial.BOR.isna().sum()} of the 160" in " ".join(found.warnings)
    assert evaluate(plan_of(*tables, **coded)).fingerprint != found.fingerprint
    with pytest.raises(InputError, match='other values "PD" and "SD"'):
        analyze(plan, trial.replace({"BOR": {"PR": "Partial"}}), **arms)
    report(plan.replace(report={"sections": ["analysis_plan"]}), tmp_path / "r.html")
    assert "counts as having no event" in text_of((tmp_path / "r.html").read_bytes(), ".html")


def test_an_empty_flag_is_settled_for_its_own_file_alone():
    flag = pd.DataFrame({"R": ["Y", None, None] * 20, "x": range(60)})
    plain = pd.DataFrame({"R": ["Y", "N", None] * 20, "x": range(60)})
    coded = {"outcome": "R", "endpoint": "binary", "event": "Y"}
    with pytest.raises(InputError, match=r'"DataFrame 2".*empty in 40 rows'):
        inspect([plain, flag], **coded)
    found = inspect([plain, flag], read=[{}, {"columns": {"R": {"empty": "no_event"}}}], **coded)
    assert (found.n, found.events, found.n_excluded) == (100, 40, 20)
    one_file = pd.concat([plain.assign(s="A"), flag.assign(s="B")], ignore_index=True)
    assert 'In "B", "R" holds only the event' in " ".join(
        inspect(one_file, study="s", **coded).warnings
    )
