"""Joins, values from other rows, derived columns and filters, each against pandas."""

import json

import numpy as np
import pandas as pd
import pytest

from procova_core import InputError, analyze, evaluate, inspect, load_plan
from procova_core.cli.main import main
from procova_core.files import read_table
from procova_core.history.controls import build_history
from procova_core.history.prepare.columns import AmbiguousInFile
from procova_core.history.prepare.table import PreparedTable
from procova_core.history.suggestions import joined_last, likely_arms, value_choices
from tests.history.histories import (
    history_of,
    long_study,
    patients,
    source_of,
    table_of,
    warnings_of,
)

BASELINE = {"BASE": {"column": "AVAL", "where": {"VISIT": "Baseline", "PARAMCD": "SBP"}}}
STEPS = {"from_rows": BASELINE, "derive": {"CHG": {"change": ["AVAL", "BASE"]}}}
WHERE = {"PARAMCD": "SBP", "VISIT": "Week 12", "ARM": "Placebo", "AGE": {"min": 50, "max": 80}}
DESIGN = {"n_treated": 50, "n_control": 50, "effect": -3, "direction": "lower"}


def prepared(long, people, **settings):
    keys = {"outcome": "CHG", "score": "BASE", "join": ["adsl.csv"], "where": WHERE} | STEPS
    return build_history(
        [table_of(long), table_of(people, "adsl.csv")], source_of(**keys | settings)
    )


def saved(folder, seed=0):
    long, people, wide = long_study(seed)
    long.to_csv(paths := folder / f"long{seed}.csv", index=False)
    people.to_csv(joined := folder / f"adsl{seed}.csv", index=False)
    return str(paths), str(joined), wide


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("derive", "formula"),
    [
        ({"CHG": {"change": ["AVAL", "BASE"]}}, lambda f: f.AVAL - f.BASE),
        ({"CHG": {"percent_change": ["AVAL", "BASE"]}}, lambda f: 100 * (f.AVAL / f.BASE - 1)),
        (
            {"CHG": {"change": ["AVAL", "L"]}, "AVAL": {"log": "AVAL"}, "L": {"log": "BASE"}},
            lambda f: np.log(f.AVAL / f.BASE),
        ),
    ],
)
def test_all_the_steps_together_give_what_pandas_does(seed, derive, formula):
    long, people, wide = long_study(seed)
    history = prepared(long, people, derive=derive)
    kept = wide[(wide.ARM == "Placebo") & wide.AGE.between(50, 80)].dropna(subset=["AVAL", "BASE"])
    assert np.sort(history.rows.outcome) == pytest.approx(np.sort(formula(kept)), abs=1e-9)
    assert history.summary.correlation == pytest.approx(formula(kept).corr(kept.BASE))
    rows = long.merge(people)
    left = [len(rows)]
    for column, value in WHERE.items():
        rows = rows[rows.AGE.between(50, 80) if column == "AGE" else rows[column] == value]
        left.append(len(rows))
    assert [step.remaining for step in history.record.flow][:5] == left
    assert history.record.flow[4].step == "AGE ≥ 50 and ≤ 80"
    assert history.record.flow[-1].remaining == len(kept)


@pytest.mark.parametrize(
    ("rule", "kept"),
    [
        ({"min": 3}, lambda x: x >= 3),
        ({"above": "3", "below": 8}, lambda x: (x > 3) & (x < 8)),
        ({"not": [2, "3"]}, lambda x: ~x.isin([2, 3])),
        ({"not": ""}, lambda x: x.notna()),
        ({"max": 6, "not": 4}, lambda x: (x <= 6) & (x != 4)),
    ],
)
def test_ranges_and_exclusions(rule, kept):
    frame = patients(110).assign(x=[*range(10), None] * 10)
    history = history_of(frame, where={"x": rule})
    assert history.rows.outcome == pytest.approx(frame.y[kept(frame.x)].to_numpy())
    assert sum(step.removed for step in history.record.flow) == (~kept(frame.x)).sum()


def test_a_range_of_dates_and_a_range_on_a_derived_column():
    frame = patients().assign(day=pd.date_range("2020-01-01", periods=100), a=5.1, b=[3.1, 4] * 50)
    assert history_of(frame, where={"day": {"min": "2020-02-01"}}).summary.n == 69
    derive = {"d": {"change": ["a", "b"]}}
    assert history_of(frame, derive=derive, where={"d": {"min": 2}}).summary.n == 50
    assert history_of(frame, derive=derive, where={"d": "1.1"}).summary.n == 50


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"where": {"m": {"min": 9, "max": 1}}}, "Swap the bounds"),
        ({"where": {"m": {"minimum": 9}}}, 'Did you mean "min"'),
        ({"where": {"m": {"min": "old"}}}, "neither a number nor a date"),
        ({"where": {"m": {"min": 1000}}}, '"m" ≥ 1000'),
        ({"where": {"m": {"min": "2020-01-01"}}}, "has no date"),
        ({"derive": {"d": {"change": ["y"]}}}, "needs one formula"),
        ({"derive": {"d": "y - m"}}, "must be an object"),
        ({"derive": {"d": {"sqrt": "y"}}}, "Unknown key"),
        ({"derive": {"d": {"log": "__import__('os')"}}}, "has no column"),
        ({"derive": {"a": {"log": "b"}, "b": {"log": "a"}}}, "depend on one another"),
        ({"from_rows": {"b": {"column": "y"}}}, "identify the patient"),
        ({"rename": {"m": "z", "y": "z"}}, "the same name"),
    ],
)
def test_bad_steps_are_explained(settings, words):
    with pytest.raises(InputError, match=words):
        history_of(patients(), **settings)


def test_what_has_no_logarithm_or_per_cent_change_is_named():
    frame = patients().assign(b=[0, -2.5, *range(1, 99)])
    for how, n, rows in (
        ({"log": "b"}, 98, "rows 2 and 3"),
        ({"percent_change": ["y", "b"]}, 99, "row 2"),
    ):
        history = history_of(frame, outcome="d", derive={"d": how})
        assert history.summary.n == n
        assert rows in history.record.warnings[0].message
    assert "negative in row 3" in history.record.warnings[1].message
    assert history.record.warnings[1].message.finding.endswith("That can bias the result.")


def test_a_baseline_that_could_be_either_parameters_is_refused():
    loose = {"BASE": {"column": "AVAL", "where": {"VISIT": "Baseline"}}}
    with pytest.raises(InputError, match='They differ in "PARAMCD"'):
        prepared(*long_study()[:2], from_rows=loose)


def test_a_baseline_of_another_parameter_is_doubted():
    history = prepared(*long_study()[:2], where=WHERE | {"PARAMCD": "DBP"})
    assert 'another "PARAMCD"' in warnings_of(history)["reading_doubt"]


def test_an_arm_that_stands_in_one_row_reaches_the_others_within_its_study():
    frame = patients(80).assign(record_id=np.arange(80) // 2 % 20, event=["start", "end"] * 40)
    frame = frame.assign(site=np.repeat(["A", "B"], 40), arm=["C", None] * 30 + ["T", None] * 10)
    steps = {"from_rows": {"arm": {"column": "arm"}}, "where": {"arm": "C", "event": "end"}}
    history = history_of(frame, study="site", **steps)
    assert history.rows.outcome == pytest.approx(frame.y[1:60:2].to_numpy())
    with pytest.raises(InputError, match="qualify for one patient"):
        history_of(frame, **steps)


def test_a_join_adds_no_row_and_hides_no_mismatch():
    long, people, _ = long_study()
    with pytest.raises(InputError, match="several rows with the same"):
        prepared(long, pd.concat([people, people[:1]]))
    with pytest.raises(InputError, match="No value of"):
        prepared(long, people.assign(USUBJID="X" + people.USUBJID))
    with pytest.raises(InputError, match="share no column"):
        prepared(long, people.rename(columns={"USUBJID": "who"}))
    assert "has no row for rows" in warnings_of(prepared(long, people[1:]))["reading_doubt"]
    clash = prepared(long.assign(ARM="Placebo"), people)
    assert "they disagree" in warnings_of(clash)["reading_doubt"]
    assert "reading_doubt" not in warnings_of(prepared(long.merge(people), people))
    with pytest.raises(AmbiguousInFile, match=r'In "adsl\.csv"') as raised:
        prepared(long, people.assign(AGE=people.AGE.mask(people.index < 30, 999)))
    assert raised.value.file_index == 1


def test_a_join_on_two_columns_and_on_numbers_that_lost_their_zeros():
    frame = patients(60).assign(site=np.repeat(["A", "B", "C"], 20), no=np.arange(60) % 20 + 1)
    main_table = table_of(frame.drop(columns="m").assign(no=frame.no.map("{:03}".format)))
    other = table_of(frame.drop(columns="y")[::-1], "b.csv")
    source = source_of(join=[{"file": "b.csv", "on": ["site", "no"]}])
    assert build_history([main_table, other], source).rows.score == pytest.approx(
        frame.m.to_numpy()
    )


def test_pooled_files_keep_their_own_names_and_their_own_joins():
    frames = [patients(30, seed).assign(id=range(30)) for seed in (0, 1)]
    tables = [table_of(frames[0][["id", "y"]], "a.csv")]
    tables.append(table_of(frames[1][["id", "y"]].rename(columns={"y": "end"}), "b.csv"))
    tables += [table_of(f[["id", "m"]], f"{at}.csv") for at, f in enumerate(frames)]
    keys = {"file": ["a.csv", "b.csv"], "rename": [{}, {"end": "y"}]}
    joins = [{"file": f"{at}.csv", "only_for": at + 1} for at in (0, 1)]
    history = build_history(tables, source_of(join=joins, **keys))
    assert history.summary == history_of(pd.concat(frames)[["m", "y"]]).summary
    with pytest.raises(InputError, match="several of the pooled files"):
        build_history(tables, source_of(join=["0.csv", "1.csv"], **keys))


@pytest.mark.parametrize(
    ("wanted", "other", "flagged"),
    [
        ("Placebo", "Placebo.", True),
        ("Placebo", "Plcaebo", True),
        ("Placebo", "Placébo", True),
        ("Week 24", "Week_24", True),
        ("Week 24", "Week 2", False),
        ("Cohort A", "Cohort B", False),
        ("Weight", "Height", False),
        ("Treated", "Untreated", False),
        ("<65", ">65", False),
        ("Dose 1.5", "Dose 15", False),
        ("Visit 1 1", "Visit 11", False),
    ],
)
def test_a_value_that_nearly_passes_a_filter(wanted, other, flagged):
    history = history_of(patients().assign(x=[other] * 3 + [wanted] * 97), where={"x": wanted})
    assert (
        f'"{other}" in rows 2, 3 and 4' in warnings_of(history).get("reading_doubt", "")
    ) == flagged


def test_the_plan_the_command_and_the_api_agree_and_the_plan_moves_with_its_files(tmp_path, capsys):
    file, joined, _ = saved(tmp_path)
    keys = {"outcome": "CHG", "score": "BASE", "where": WHERE | {"USUBJID": {"not": "S-1"}}} | STEPS
    expected = inspect(file, join=[joined], **keys).to_dict()
    words = (
        f"inspect {file} --outcome CHG --score BASE --join {joined} --derive CHG change AVAL BASE"
    )
    words += " --from-rows BASE AVAL VISIT=Baseline PARAMCD=SBP --json"
    filters = ["PARAMCD=SBP", "VISIT=Week 12", "ARM=Placebo", "AGE>=50", "AGE<=80", "USUBJID!=S-1"]
    assert main([*words.split(), *(f"--where={text}" for text in filters)]) == 0
    assert json.loads(capsys.readouterr().out) == expected

    history = {"file": file, "join": [{"file": joined, "on": "USUBJID"}]} | keys
    load_plan({"history": history, "design": DESIGN}).save(tmp_path / "plan.json")
    written = json.loads((tmp_path / "plan.json").read_text("utf-8"))["history"]
    assert (written["join"][0]["file"], written["where"]["AGE"]) == ("adsl0.csv", WHERE["AGE"])
    plan = load_plan(tmp_path / "plan.json")
    assert (plan.flags, evaluate(plan).history) == ((), expected)
    with pytest.raises(InputError, match="historical data"):
        plan.save(joined)
    long_study(1)[1].to_csv(joined, index=False)
    assert 'checksum of "adsl0.csv"' in load_plan(tmp_path / "plan.json").flags[0]


def test_the_trial_takes_the_plans_steps_but_not_its_choice_of_patients(tmp_path):
    file, joined, _ = saved(tmp_path)
    history = {"file": file, "join": joined, "outcome": "CHG", "score": "BASE", "where": WHERE}
    plan = load_plan({"history": history | STEPS, "design": DESIGN})
    trial, people, wide = saved(tmp_path, 1)
    arms = {"arm": "ARM", "treated": "High", "control": "Placebo"}
    result = analyze(plan, trial, join=[people], **arms)
    ready = wide.assign(CHG=wide.AVAL - wide.BASE).query("ARM != 'Low'")[["ARM", "CHG", "BASE"]]
    ready.to_csv(tmp_path / "ready.csv", index=False)
    by_hand = analyze(plan, tmp_path / "ready.csv", arm="ARM", treated="High")
    assert result.effect_mean == pytest.approx(by_hand.effect_mean, rel=1e-9)
    assert result.flow[-1].remaining == len(ready.dropna())
    assert "Rows are kept where PARAMCD = SBP; VISIT = Week 12." in " ".join(str(result).split())
    with pytest.raises(InputError, match="Name the control arm"):
        analyze(plan, trial, join=[people], arm="ARM", treated="High")
    with pytest.raises(InputError, match="join the trial's own"):
        analyze(plan, trial, **arms)
    with pytest.raises(InputError, match='no column "CHG"'):
        analyze(plan, trial, join=[people], planned_steps=False, **arms)
    other = analyze(plan, trial, join=[people], where={"VISIT": "Week 4"}, **arms)
    assert any('rows have "Week 4"' in warning for warning in other.warnings)


def test_what_is_offered_for_files_that_arrive_together():
    long, people, _ = long_study()
    tables = [table_of(people, "adsl.csv"), table_of(long, "advs.csv")]
    ordered, n_joined = joined_last(tables)
    assert ([table.name for table in ordered], n_joined) == (["advs.csv", "adsl.csv"], 1)
    assert joined_last([tables[0], table_of(people.assign(USUBJID="T" + people.USUBJID))])[1] == 0
    assert likely_arms(PreparedTable.of(tables[0]), {}) == {"arm": "ARM", "control": "Placebo"}
    two = PreparedTable.of(table_of(people[people.ARM != "Placebo"]))
    assert likely_arms(two, {"arm": ("low",)}) == {
        "arm": "ARM",
        "control": "Low",
        "treated": "High",
    }


def test_cdisc_steps_repeat_its_own_derived_columns_and_sentences_use_labels(shared_data):
    folder = shared_data / "cdisc"
    where = {"PARAMCD": "ACTOT", "AVISITN": 24, "EFFFL": "Y", "ANL01FL": "Y", "TRT01P": "Placebo"}
    baseline = {"B": {"column": "AVAL", "where": {"ABLFL": "Y", "PARAMCD": "ACTOT"}}}
    keys = {"file": str(folder / "adadas.dsjc"), "join": str(folder / "adsl.xpt"), "where": where}
    derive = {"C": {"change": ["AVAL", "B"]}}
    made = inspect(outcome="C", score="B", from_rows=baseline, derive=derive, **keys)
    assert (made.n, made.outcome_mean, made.outcome_sd) == pytest.approx(
        (79, 2.5447, 5.8039), abs=5e-5
    )
    assert "change in Adas-Cog(11) Subscore (C)" in " ".join(str(made).split())
    by_label = inspect(outcome="change from baseline", score="MMSE Total", **keys)
    assert by_label.outcome_mean == pytest.approx(made.outcome_mean)
    table = PreparedTable.of(read_table((folder / "adadas.dsjc").read_bytes(), "adadas.dsjc"))
    visits = value_choices(table, "AVISIT", {"PARAMCD": ("ACTOT",)})
    assert list(visits) == ["Baseline", "Week 8", "Week 16", "Week 24"]
    assert value_choices(table, "PARAMCD", {})["ACTOT"].startswith("ACTOT · Adas-Cog(11)")
