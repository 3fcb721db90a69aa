import json

import numpy as np
import pandas as pd
import pytest

import procova_core as procova
from procova_core import InputError
from tests.history.histories import long_study
from tests.samples import HISTORY, REFERENCE, STUDIES, plan_document, reference_plan

ROLES = {"outcome": "outcome", "score": "score"}


def test_a_frame_gives_what_its_file_gives_and_is_left_as_it_was():
    before, plan = STUDIES.copy(), reference_plan()
    from_file = procova.inspect(REFERENCE / "studies.csv", study="study", **ROLES)
    assert procova.inspect(STUDIES, study="study", **ROLES).to_dict() == from_file.to_dict()
    pd.testing.assert_frame_equal(STUDIES, before)
    trial, arms = REFERENCE / "trial_between.csv", {"arm": "arm", "treated": "active"}
    one, other = (procova.analyze(plan, data, **arms) for data in (trial, pd.read_csv(trial)))
    assert one.to_dict() == other.to_dict()


@pytest.mark.parametrize(
    "reshaped",
    [
        lambda f: f.convert_dtypes(),
        lambda f: f.convert_dtypes(dtype_backend="pyarrow"),
        lambda f: f.astype(object),
        lambda f: f.astype(str),
        lambda f: f.astype({"study": "category", "score": "float32"}),
        lambda f: f.set_index("study"),
        lambda f: f.set_index(["study", "score"]),
        lambda f: f.sample(frac=1, random_state=1),
        lambda f: f.assign(
            seen=pd.Timestamp("2024-01-01"), note=[1, "x", None] * 149, bag=[[1]] * 447
        ),
        lambda f: f.set_axis(pd.MultiIndex.from_product([f.columns, [""]]), axis=1),
    ],
)
def test_any_usual_kind_of_frame_gives_the_same_fit(reshaped):
    found = procova.inspect(reshaped(STUDIES), study="study", **ROLES)
    slope, _ = np.polyfit(STUDIES.score, STUDIES.outcome, 1)
    assert (found.n, len(found.studies["each"])) == (len(STUDIES), STUDIES.study.nunique())
    assert found.beta2 == pytest.approx(slope, rel=1e-9)


@pytest.mark.parametrize("missing", [np.nan, None, pd.NA])
def test_missing_values_are_counted(missing):
    frame = HISTORY.astype(object)
    frame.loc[:2, "outcome"] = missing
    assert procova.inspect(frame, **ROLES).n_excluded == 3


@pytest.mark.parametrize(
    "frame, options, words",
    [
        (HISTORY[:0], {}, "no rows"),
        (pd.DataFrame(), {}, "no rows"),
        (HISTORY.assign(outcome=["n.d", *HISTORY.outcome[1:]]), {}, '"n.d" in row 1'),
        (HISTORY.assign(outcome=[np.inf, *HISTORY.outcome[1:]]), {}, "infinite"),
        (HISTORY, {"read": {"sheet": "a"}}, "Remove history.read.sheet"),
        ([HISTORY, HISTORY.copy()], {}, "count twice"),
        (HISTORY.outcome, {}, "must be the path"),
    ],
)
def test_a_frame_that_cannot_be_used_is_refused_with_its_cause(frame, options, words):
    with pytest.raises(InputError, match=words):
        procova.inspect(frame, **ROLES, **options)


def test_frames_are_joined_to_frames_and_to_files(tmp_path):
    long, people, wide = long_study()
    people.to_csv(tmp_path / "people.csv", index=False)
    where = {"PARAMCD": "SBP", "VISIT": "Week 12", "ARM": "Placebo"}
    expected = wide[wide.ARM == "Placebo"].AVAL.mean()
    for join in (people, [{"file": people, "on": "USUBJID"}], tmp_path / "people.csv"):
        found = procova.inspect(long, outcome="AVAL", score="AGE", join=join, where=where)
        assert found.outcome_mean == pytest.approx(expected)


def test_a_frame_of_summaries_gives_the_fit_of_its_rows():
    by_study = STUDIES.groupby("study")
    table = by_study.agg(
        n=("outcome", "size"),
        outcome_mean=("outcome", "mean"),
        outcome_sd=("outcome", "std"),
        score_mean=("score", "mean"),
        score_sd=("score", "std"),
    ).assign(correlation=by_study.apply(lambda rows: rows.outcome.corr(rows.score)))
    found = procova.inspect(summaries=table, **ROLES)
    assert found.beta2 == pytest.approx(procova.inspect(STUDIES, **ROLES).beta2, rel=1e-9)


def test_a_plan_from_a_frame_is_saved_without_it_and_takes_it_back(tmp_path):
    plan = procova.load_plan(plan_document(history={"file": HISTORY}))
    plan.save(path := tmp_path / "plan.json")
    assert json.loads(path.read_text("utf-8"))["history"]["file"] == "DataFrame 1"
    alone = procova.load_plan(path)
    assert procova.evaluate(alone).curve == procova.evaluate(reference_plan()).curve
    with pytest.raises(InputError, match='as "data" in load_plan'):
        procova.evaluate(alone.replace(simulation={"source": "resample"}))
    again = procova.load_plan(path, data=HISTORY.copy())
    assert (again.flags, again.history.rows is not None) == ((), True)
    assert "checksum" in procova.load_plan(path, data=HISTORY[1:]).flags[0]
    with pytest.raises(InputError, match="no place for"):
        procova.load_plan(plan_document(), data=HISTORY)


def test_numpy_values_make_the_same_plan_as_plain_ones():
    def plan(integer, real, truth, array):
        return reference_plan(
            history={"recalibrate": truth(True), "where": {"score": {"min": integer(5)}}},
            design={"n_treated": integer(60), "effect": real(2.1)},
            simulation={"seed": integer(3), "shifts": array([-1, 0, 1])},
        ).replace(prior={"gamma": integer(4)})

    plain = json.dumps(plan(int, float, bool, list).to_dict())
    assert json.dumps(plan(np.int64, np.float32, np.bool_, np.array).to_dict()) == plain
    assert json.dumps(plan(np.uint8, np.float64, np.bool_, pd.Series).to_dict()) == plain
    frame = HISTORY.assign(arm=[0, 1] * 150)
    assert procova.inspect(frame, where={"arm": frame.arm.unique()[:1]}, **ROLES).n == 150
