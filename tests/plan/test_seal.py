import hashlib
import json

import numpy as np
import pandas as pd
import pytest

from procova_core import analyze, evaluate, load_plan
from procova_core.plan.fingerprint import fingerprint
from tests.samples import HISTORY, REFERENCE, ROOT, plan_on, reference_plan

PLANS = ROOT / "tests" / "plans"
FITTED = {"score": None, "covariates": ["score"]}


def quarter_the_variance(saved):
    saved["summary"]["residual_variance"] /= 4


def move_the_intercept(saved):
    saved["fitted_score"]["model"]["intercept"] += 5


def edited(plan, edit, *, with_data, with_seal=True):
    document = plan.to_dict()
    edit(document["saved_history"])
    if not with_seal:
        del document["saved_history"]["seal"]
    if not with_data:
        document["history"]["file"] = "absent.csv"
    return load_plan(json.loads(json.dumps(document)))


def flagged(plan):
    return any("edited by hand" in warning for warning in evaluate(plan).warnings)


@pytest.mark.parametrize("with_data, with_seal", [(True, True), (True, False), (False, True)])
@pytest.mark.parametrize(
    "history, edit",
    [({}, quarter_the_variance), (FITTED, quarter_the_variance), (FITTED, move_the_intercept)],
)
def test_an_edit_is_flagged_and_saving_again_does_not_hide_it(
    history, edit, with_data, with_seal, tmp_path
):
    # With so few rows no trees are tried, which makes each fit of the score quick.
    plan = plan_on(HISTORY[:55], tmp_path, history)
    assert not flagged(edited(plan, lambda saved: None, with_data=with_data, with_seal=with_seal))
    opened = edited(plan, edit, with_data=with_data, with_seal=with_seal)
    assert flagged(opened)
    trial = analyze(opened, REFERENCE / "trial_agrees.csv", arm="arm", treated="active")
    assert "edited by hand" in trial.warnings[0]
    restored = with_data and (with_seal or not history)
    assert (trial.fingerprint == fingerprint(plan)) == restored
    assert flagged(load_plan(opened.to_dict())) != restored


@pytest.mark.parametrize(
    "name, expected", [("format1_sealed", "F021-EF60-A3AC"), ("format1_looks", "3361-AAD2-3647")]
)
def test_a_sealed_plan_opens_whole_however_its_json_is_laid_out(name, expected, tmp_path):
    original = PLANS / f"{name}.json"
    saved = json.loads(original.read_text("utf-8"))
    (tmp_path / "plan.json").write_text(json.dumps(saved, sort_keys=True).replace(".0,", ","))
    for plan in (load_plan(original), load_plan(tmp_path / "plan.json")):
        assert (plan.flags, fingerprint(plan)) == ((), expected)
        opened = plan.to_dict()
        opened["history"]["file"] = saved["history"]["file"]
        assert opened == saved


def test_the_fingerprint_follows_what_decides_the_analysis_and_nothing_else(tmp_path):
    plan = reference_plan()
    deciding = [
        *({"prior": {key: 7}} for key in ("gamma", "shift_sd", "k", "nu0", "alpha2")),
        {"prior": {"basis": "studies"}},
        *(
            {"design": change}
            for change in ({"direction": "lower"}, {"margin": 1}, {"threshold": 0.9})
        ),
    ]
    others = [plan.replace(**change) for change in deciding]
    others += [reference_plan(history={"recalibrate": True}), plan_on(HISTORY[1:], tmp_path)]
    assert len({fingerprint(each) for each in [plan, *others]}) == len(others) + 1
    same = plan.replace(
        design={"effect": 1}, targets={"power": 0.9}, simulation={"seed": 5}, report={"title": "x"}
    )
    assert fingerprint(same) == fingerprint(plan) == fingerprint(plan_on(HISTORY[::-1], tmp_path))


def test_nothing_that_is_saved_depends_on_a_rare_categorys_name(tmp_path):
    def saved(rare):
        frame = HISTORY.assign(dx=[rare, *np.resize(["asthma", "copd"], 299)])
        history = {"score": None, "covariates": ["score", "dx"]}
        record = plan_on(frame, tmp_path, history).to_dict()["saved_history"]
        del record["files"], record["seal"]
        return record

    assert saved("HIV") == saved("Zellweger")


def test_a_released_plans_digests_are_forgotten_and_its_rare_patients_are_still_scored(tmp_path):
    document = json.loads((PLANS / "format1.json").read_text("utf-8"))
    digest = hashlib.sha256(b"maybe").hexdigest()[:6]
    document["saved_history"]["fitted_score"]["covariates"][2]["rare_digests"] = [digest]
    (tmp_path / "plan.json").write_text(json.dumps(document))
    plan = load_plan(tmp_path / "plan.json")
    assert digest not in plan.to_json()
    rows = pd.read_csv(ROOT / "assets" / "simulated_studies.csv")[::6].assign(arm=["a", "c"] * 50)
    results = []
    for carrier in ("Maybe", "No"):
        rows.assign(carrier=[carrier, *rows.carrier[1:]]).to_csv(tmp_path / "t.csv", index=False)
        results.append(analyze(plan, tmp_path / "t.csv", arm="arm", treated="a"))
    assert results[0].effect_mean == results[1].effect_mean
    assert ['In row 2, "carrier"' in " ".join(r.warnings) for r in results] == [True, False]


def saved_by_a_reader_that_missed(foot, folder):
    """A plan on the reference rows, whose file holds one more line than its summary knows."""
    document = plan_on(HISTORY, folder).to_dict()
    path = folder / "history0.csv"
    path.write_text(path.read_text() + foot)
    saved = document["saved_history"]
    saved["files"][0]["sha256"] = hashlib.sha256(path.read_bytes()).hexdigest()
    del saved["seal"]
    return load_plan(document)


def test_a_plan_whose_data_are_now_read_differently_gives_both_summaries(tmp_path):
    plan = saved_by_a_reader_that_missed("30.5,21.2\n", tmp_path)
    (flag,) = plan.flags
    assert "has 300 patients" in flag and "now give 301 patients" in flag
    assert flag in evaluate(plan).warnings


def test_a_plan_whose_data_are_now_refused_opens_on_its_summary_and_says_why(tmp_path):
    plan = saved_by_a_reader_that_missed("not done,21.2\n", tmp_path)
    (flag,) = plan.flags
    assert "now refused" in flag and "not done" in flag
    assert evaluate(plan).curve == evaluate(reference_plan()).curve
