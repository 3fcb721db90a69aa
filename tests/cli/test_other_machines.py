import contextlib
import io
import json
import sys
import threading
import time
from pathlib import Path

import pytest

import procova_core as procova
from procova_core.cli import progress
from procova_core.cli.main import COMMANDS, main
from procova_core.core import progress as pulse
from procova_core.core.cache import cached, clear_caches
from procova_core.design import tuning
from procova_core.plan.examples import example
from tests.samples import HISTORY, plan_document, reference_plan


@contextlib.contextmanager
def printing_in(encoding):
    stream = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    with contextlib.redirect_stdout(stream), contextlib.redirect_stderr(stream):
        yield lambda: stream.buffer.getvalue().decode(encoding)


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "cp932", "ascii"])
def test_results_refusals_and_help_are_readable_in_any_code_page(encoding, tmp_path):
    plan = example("opt")[0]
    with printing_in(encoding) as printed:
        for result in (procova.evaluate(plan), procova.tune(plan), procova.verdict(plan)):
            print(result)
        print(*procova.verdict(plan).reasons, plan, procova.InputError("γ is −3.6"))
    assert "\\u" not in printed() and "?" not in printed()
    assert (", -0.52 mm" in printed()) != (encoding == "cp932")

    (tmp_path / "plan.json").write_text(json.dumps(plan_document(design={"effect": -3.6})))
    with printing_in(encoding) as printed:
        assert main(["evaluate", str(tmp_path / "plan.json")]) == 0
        assert main(["tune", str(tmp_path / "plan.json"), "--vary", "γ₂"]) == 2
        for command in COMMANDS:
            with pytest.raises(SystemExit):
                main([command, "--help"])
    assert "\\u" not in printed()
    assert f"effect of {'−' if encoding == 'cp932' else '-'}3.6" in printed().replace("－", "−")


def test_columns_stay_aligned_where_symbols_are_spelt_out():
    with printing_in("ascii"):
        lines = str(procova.evaluate(reference_plan())).splitlines()
    starts = [
        line.index(f"  {key} ") for key in ("nu0", "k1") for line in lines if f"  {key} " in line
    ]
    assert len(starts) == 2 and starts[0] == starts[1]


def test_a_path_object_in_sys_path_breaks_no_reader(tmp_path, monkeypatch):
    HISTORY.to_parquet(tmp_path / "h.parquet")
    monkeypatch.setattr(sys, "path", [*sys.path, Path(tmp_path)])
    assert procova.inspect(tmp_path / "h.parquet", outcome="outcome", score="score").n == 300


@pytest.mark.parametrize("name", ["x" * 5000, "a\0b"], ids=["long", "nul"])
def test_an_impossible_file_name_is_bad_input(name, tmp_path, capsys):
    (tmp_path / "plan.json").write_text(json.dumps(plan_document(history={"file": name})))
    assert main(["evaluate", str(tmp_path / "plan.json")]) == 2
    assert "Check the path" in (message := capsys.readouterr().err) and len(message) < 500
    assert main(["evaluate", name]) == 2
    with pytest.raises(procova.InputError, match="cannot be written"):
        reference_plan().save(name)


def test_a_long_curve_reports_each_shift():
    shifts, told = [at / 10 for at in range(40)], []
    plan = reference_plan(
        design={"n_treated": 5, "n_control": 5}, simulation={"source": "resample", "shifts": shifts}
    )
    procova.evaluate(plan, progress=lambda share, step: told.append(share))
    assert told == sorted(told)
    assert max(after - before for before, after in zip(told, [*told[1:], 1], strict=True)) < 0.03


def test_work_that_reports_nothing_still_gives_signs_of_life(monkeypatch):
    monkeypatch.setattr(pulse, "_SECONDS_BETWEEN", 0)
    told = []
    with pulse.repeating(lambda *report: told.append(report)) as listener:
        listener(0.5, "Confirming")
        tuning.target_power(reference_plan())
    assert len(told) > 1 and set(told) == {(0.5, "Confirming")}


@pytest.mark.parametrize("terminal", [True, False])
def test_a_command_shows_its_step_on_a_terminal_and_in_a_log(terminal, monkeypatch):
    heard = threading.Event()

    class Stream(io.StringIO):
        def isatty(self):
            return terminal

        def flush(self):
            if "Reading" in self.getvalue():
                heard.set()

    monkeypatch.setattr(progress, "_SECONDS_BETWEEN", {terminal: 0.01})
    with contextlib.redirect_stderr(stream := Stream()), progress.progress_line():
        progress.show_progress(0.25, "Reading a\033[2J.csv")
        assert heard.wait(30)
    assert "Reading a[2J.csv: 25%" in stream.getvalue()
    assert stream.getvalue().endswith(" \r" if terminal else "s)\n")


@pytest.mark.parametrize("first_fails", [False, True])
def test_threads_that_want_one_result_compute_it_once(first_fails):
    calls, results, together = [], [], threading.Barrier(4)

    clear_caches()

    @cached
    def slow(value):
        calls.append(value)
        time.sleep(0.2)
        if first_fails and len(calls) == 1:
            raise KeyError
        return 2 * value

    def ask():
        together.wait()
        with contextlib.suppress(KeyError):
            results.append(slow(21))

    threads = [threading.Thread(target=ask) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert (len(calls), results) == (1 + first_fails, [42] * (4 - first_fails))
