"""Reading large files."""

import json
import subprocess
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

import procova_core as procova
from benchmarks.measure import seconds, show
from procova_core.design.characteristics import key_figures
from tests.browser.driver import PROCOVA
from tests.samples import reference_plan


def _command(words: list[str], n: int) -> tuple[str, str]:
    """The time and the peak memory of `procova inspect`."""
    start, peak = time.perf_counter(), 0
    with psutil.Popen([*PROCOVA, "inspect", *words, "--json"], stdout=subprocess.PIPE) as process:
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.01)
        assert json.load(process.stdout)["n"] == n
    return f"{time.perf_counter() - start:.1f} s", f"{peak / 1e6:.0f} MB"


def files() -> None:
    rng, roles = np.random.default_rng(1), ["--outcome", "y", "--score", "m"]
    with tempfile.TemporaryDirectory() as folder:
        path, other = Path(folder, "h.csv"), Path(folder, "patients.csv")
        for n in (100_000, 1_000_000):
            score = rng.normal(20, 5, n).round(3)
            frame = pd.DataFrame({"USUBJID": np.arange(n), "m": score, "arm": "Placebo"})
            frame["y"] = (score + rng.normal(0, 6, n)).round(3)
            frame.to_csv(path, index=False)
            whole, peak = _command([str(path), *roles], n)
            inner = seconds(partial(procova.inspect, path, outcome="y", score="m"))
            plan = reference_plan(history={"file": str(path), "outcome": "y", "score": "m"})
            move = seconds(partial(key_figures, plan), 5)
            beside = f"{inner:.2f} s without start-up; {peak}; a move {1e3 * move:.0f} ms"
            show(f"inspect, {n:,} rows", whole, beside)

        frame["USUBJID"] = "STUDY-01-" + frame.USUBJID.astype(str)
        frame[["USUBJID", "y"]].to_csv(path, index=False)
        people = frame.drop(columns="y").assign(age=rng.integers(40, 90, n))
        people.sample(frac=1, random_state=1).to_csv(other, index=False)
        steps = ["--join", str(other), "--where", "arm=Placebo", "--where", "age>=40"]
        show(f"inspect, {n:,} rows joined to as many", *_command([str(path), *roles, *steps], n))
