import json

import pytest

from procova_core.cli.main import main
from tests.samples import FACTS, HISTORY, REFERENCE, plan_document, studies_plan

COLUMNS = ["--outcome", "outcome", "--score", "score"]


def run(capsys, *words):
    status = main([str(word) for word in words])
    return status, *capsys.readouterr()


def write_plan(folder, text=None, **blocks):
    (folder / "plan.json").write_text(text or json.dumps(plan_document(**blocks)))
    return folder / "plan.json"


def test_inspect_prints_a_table_or_json(capsys):
    words = ["inspect", REFERENCE / "history.csv", *COLUMNS]
    found = json.loads(run(capsys, *words, "--json")[1])
    assert (found["n"], found["n_excluded"]) == (300, 0)
    assert found["residual_variance"] == pytest.approx(FACTS["variance"])
    assert "Residual" in run(capsys, *words)[1]


def test_an_ambiguous_value_can_be_settled_on_the_command_line(capsys, tmp_path):
    HISTORY.assign(outcome=[-99] * 9 + list(HISTORY.outcome[9:])).to_csv(tmp_path / "h.csv")
    words = ["inspect", tmp_path / "h.csv", *COLUMNS, "--json"]
    status, _, message = run(capsys, *words)
    assert (status, "--read" in message) == (2, True)
    settled = run(capsys, *words, "--read", '{"columns": {"outcome": {"missing": [-99]}}}')
    assert json.loads(settled[1])["n_excluded"] == 9


@pytest.mark.parametrize("command", ["tune", "size"])
def test_a_search_saves_a_plan_that_evaluates_to_its_figures(command, capsys, tmp_path):
    plan = write_plan(tmp_path, targets={"shift_range": 2})
    found = json.loads(run(capsys, command, plan, "--json", "-o", tmp_path / "found.json")[1])
    again = json.loads(run(capsys, "evaluate", tmp_path / "found.json", "--json")[1])
    assert found["feasible"]
    assert (again["worst_case"], again["no_shift"]) == (found["worst_case"], found["no_shift"])


def test_backtest_and_verdict_print_tables_or_json(capsys, tmp_path):
    studies_plan(design={"n_treated": 20, "n_control": 20}).save(plan := tmp_path / "plan.json")
    tested = json.loads(run(capsys, "backtest", plan, "--json")[1])
    figures = {"type1_error", "power", "procova_power", "variance_reduction", "mse_reduction"}
    assert set(tested["studies"][0]) > figures | {"study", "n", "too_small"}
    assert set(tested["mean"]) > figures
    assert "Forecast for a new study" in run(capsys, "backtest", plan)[1]
    status, out, _ = run(capsys, "verdict", plan, "--json")
    judged = json.loads(out)
    assert (status, judged["level"], judged["reasons"][0]["code"]) == (0, "fails", "low_power")
    assert judged["message"] in " ".join(run(capsys, "verdict", plan)[1].split())
    status, _, message = run(capsys, "backtest", write_plan(tmp_path))
    assert (status, "two studies" in message) == (2, True)


def test_targets_that_cannot_be_met_are_no_error(capsys, tmp_path):
    status, out, _ = run(
        capsys, "tune", write_plan(tmp_path, targets={"max_type1_error": 0.001}), "--json"
    )
    assert (status, json.loads(out)["feasible"]) == (0, False)


@pytest.mark.parametrize(
    "change, cause",
    [
        ({"prior": {"gama": 2}}, 'Did you mean "gamma"'),
        ({"prior": {"gamma": -1}}, '"prior.gamma" is -1'),
        ({"design": {"effect": float("nan")}}, "finite"),
        ({"design": {"direction": "up"}}, "'higher' or 'lower'"),
        ({"history": {"file": "absent.csv"}}, "absent.csv"),
        ({"history": {"outcome": "outcom"}}, 'Did you mean "outcome"'),
        ({"prior": {"basis": "study"}}, "'pooled' or 'studies'"),
        ({"prior": {"heterogeneity": 0}}, '"prior.heterogeneity" is 0'),
        ({"format": 2}, "Upgrade"),
        ({"text": json.dumps(plan_document())[:-30]}, "cut off"),
        ({"text": '{"design": 1, "design": 2}'}, "twice"),
        ({"text": "[]"}, "JSON object"),
    ],
)
def test_a_bad_plan_gets_its_cause(change, cause, capsys, tmp_path):
    status, out, message = run(capsys, "evaluate", write_plan(tmp_path, **change))
    assert (status, out) == (2, "")
    assert cause in message


@pytest.mark.parametrize(
    "frame, cause",
    [
        (HISTORY.assign(outcome=["abc", *HISTORY.outcome[1:]]), "abc"),
        (HISTORY.assign(outcome=[float("inf"), *HISTORY.outcome[1:]]), "infinite"),
        (HISTORY.assign(score=3), "score"),
        (HISTORY.assign(score=HISTORY.outcome), "outcome"),
        (HISTORY[:4], "10"),
    ],
)
def test_bad_data_get_their_cause(frame, cause, capsys, tmp_path):
    frame.to_csv(tmp_path / "h.csv", index=False)
    status, _, message = run(capsys, "inspect", tmp_path / "h.csv", *COLUMNS)
    assert status == 2
    assert cause in message
