import os
import shutil
import stat
import threading

import pytest

from procova_core import InputError, analyze, load_plan, report
from procova_core.cli.main import main
from tests.samples import REFERENCE, reference_plan

ANALYZE = ["analyze", "plan.json", "trial.csv", "--arm", "arm", "--treated", "active"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs links, pipes and devices")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(REFERENCE / "history.csv", "history.csv")
    shutil.copy(REFERENCE / "trial_agrees.csv", "trial.csv")
    reference_plan(history={"file": "history.csv"}, targets={"shift_range": 1}).save("plan.json")
    return tmp_path


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@posix
@pytest.mark.parametrize("way", ["name", "detour", "symbolic link", "hard link"])
@pytest.mark.parametrize(
    "words, victim",
    [
        (["tune", "plan.json", "-o"], "history.csv"),
        (["size", "plan.json", "-o"], "history.csv"),
        (["report", "plan.json", "-o"], "plan.json"),
        (["report", "plan.json", "-o"], "history.csv"),
        *(([*ANALYZE, "--draws"], name) for name in ("trial.csv", "history.csv", "plan.json")),
        ([*ANALYZE, "-o"], "trial.csv"),
    ],
)
def test_no_output_replaces_an_input(words, victim, way, folder, capsys):
    (folder / "sub").mkdir()
    target = {"name": victim, "detour": f"sub/../{victim}"}.get(way, "out.html")
    if "link" in way:
        (os.symlink if way == "symbolic link" else os.link)(victim, target)
    before = contents(folder)
    assert main([*words, target]) == 2
    assert "would destroy" in capsys.readouterr().err
    assert contents(folder) == before


def test_two_outputs_cannot_share_a_file_and_a_plan_may_be_saved_over_itself(folder):
    assert main([*ANALYZE, "-o", "out.html", "--draws", "./out.html"]) == 2
    assert not (folder / "out.html").exists()
    assert main(["tune", "plan.json", "-o", "plan.json"]) == 0
    assert load_plan("plan.json").history.rows is not None


@posix
def test_the_api_guards_its_inputs_too(folder):
    plan = load_plan("plan.json")
    (folder / "history.xlsx").symlink_to("history.csv")
    (folder / "trial.xlsx").symlink_to("trial.csv")
    result, before = analyze(plan, "trial.csv", arm="arm", treated="active"), contents(folder)
    for action in (
        lambda: plan.replace(prior={"gamma": 2}).save("history.csv"),
        lambda: report(plan, "history.xlsx"),
        lambda: result.report("trial.xlsx"),
    ):
        with pytest.raises(InputError, match="would destroy"):
            action()
    assert contents(folder) == before


@posix
def test_a_pipe_is_written_to_and_stays_a_pipe(folder):
    os.mkfifo(pipe := folder / "pipe")
    received = []
    reader = threading.Thread(target=lambda: received.append(pipe.read_bytes()), daemon=True)
    reader.start()
    load_plan("plan.json").save(pipe)
    reader.join(timeout=30)
    assert b"saved_history" in received[0]
    assert stat.S_ISFIFO(pipe.stat().st_mode)
    with pytest.raises(InputError, match="cannot be written"):
        load_plan("plan.json").save(folder)
