import html
import json

import pytest

from procova_core.cli.main import main
from tests.samples import REFERENCE, ROOT, reference_plan

FOLDERS = [ROOT / "tests" / name for name in ("misread", "misread_tables")]
CASES = [
    case | {"folder": folder}
    for folder in FOLDERS
    for case in json.loads((folder / "cases.json").read_text("utf-8"))
]


@pytest.mark.parametrize("case", CASES, ids=[case["file"] for case in CASES])
def test_a_file_gives_the_right_result_or_words_that_name_the_cause(case, capsys, monkeypatch):
    monkeypatch.chdir(case["folder"])
    status = main([*case["command"], case["file"], *case["args"], "--json"])
    printed = capsys.readouterr()
    assert status in (0, 2)
    result = json.loads(printed.out) if status == 0 else {"warnings": [printed.err]}
    named = "names" in case and case["names"].lower() in " ".join(result["warnings"]).lower()
    right = status == 0 and "n" in case and result["n"] == case["n"]
    right = right and result["outcome_mean"] == pytest.approx(case["outcome_mean"], rel=1e-9)
    if status == 0 and "correlation" in case:
        right = result["correlation"] == pytest.approx(case["correlation"], abs=0.03)
    if "absent" in case:
        right = status == 0 and case["absent"] not in " ".join(result["warnings"])
    assert right or named, result["warnings"]


def test_a_note_from_reading_reaches_every_result_and_report(tmp_path, capsys):
    def with_a_short_row(name):
        lines = (REFERENCE / name).read_text().splitlines()
        lines[7] = lines[7].rpartition(",")[0]
        (tmp_path / name).write_text("\n".join(lines))
        return str(tmp_path / name)

    plan, trial = str(tmp_path / "plan.json"), with_a_short_row("trial_agrees.csv")
    reference_plan(history={"file": with_a_short_row("history.csv")}).save(plan)
    (tmp_path / "history.csv").unlink()
    analysis = ["analyze", plan, trial, "--arm", "arm", "--treated", "active"]
    report = tmp_path / "analysis.html"
    for words, file in [
        (["evaluate", plan], "history.csv"),
        (["tune", plan], "history.csv"),
        ([*analysis, "-o", str(report)], "trial_agrees.csv"),
    ]:
        assert main([*words, "--json"]) == 0
        warnings = json.loads(capsys.readouterr().out)["warnings"]
        (note,) = (text for text in warnings if file in text and "fewer" in text)
        assert "row 8" in note.lower()
    finding, end, cure = note.partition("into the wrong columns.")
    printed = html.unescape(report.read_text("utf-8"))
    assert finding + end in printed and cure.strip() not in printed
