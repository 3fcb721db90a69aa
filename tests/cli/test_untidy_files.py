import json

import pytest

from procova_core.cli.main import main
from tests.samples import ROOT

FOLDER = ROOT / "tests" / "misread"
CASES = json.loads((FOLDER / "cases.json").read_text("utf-8"))


@pytest.mark.parametrize("case", CASES, ids=[case["file"] for case in CASES])
def test_a_file_gives_the_right_result_or_words_that_name_the_cause(case, capsys, monkeypatch):
    monkeypatch.chdir(FOLDER)
    status = main([*case["command"], case["file"], *case["args"], "--json"])
    printed = capsys.readouterr()
    assert status in (0, 2)
    result = json.loads(printed.out) if status == 0 else {"warnings": [printed.err]}
    named = "names" in case and case["names"].lower() in " ".join(result["warnings"]).lower()
    right = status == 0 and "n" in case and result["n"] == case["n"]
    right = right and result["outcome_mean"] == pytest.approx(case["outcome_mean"], rel=1e-9)
    if status == 0 and "correlation" in case:
        right = result["correlation"] == pytest.approx(case["correlation"], abs=0.03)
    assert right or named, result["warnings"]
