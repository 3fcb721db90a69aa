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
from procova_core.planning.characteristics import headline
from tests.browser.driver import PROCOVA
from tests.samples import reference_plan


def files() -> None:
    rng = np.random.default_rng(1)
    with tempfile.TemporaryDirectory() as folder:
        for n in (100_000, 1_000_000):
            path, score = Path(folder, "h.csv"), rng.normal(20, 5, n).round(3)
            frame = pd.DataFrame({"USUBJID": np.arange(n), "m": score, "arm": "Placebo"})
            frame.assign(y=(score + rng.normal(0, 6, n)).round(3)).to_csv(path, index=False)
            words = ["inspect", str(path), "--outcome", "y", "--score", "m", "--json"]
            start, peak = time.perf_counter(), 0
            with psutil.Popen([*PROCOVA, *words], stdout=subprocess.PIPE) as process:
                while process.poll() is None:
                    peak = max(peak, process.memory_info().rss)
                    time.sleep(0.01)
                assert json.load(process.stdout)["n"] == n
            whole = f"{time.perf_counter() - start:.1f} s"
            inner = seconds(partial(procova.inspect, path, outcome="y", score="m"))
            plan = reference_plan(history={"file": str(path), "outcome": "y", "score": "m"})
            move = seconds(partial(headline, plan), 5)
            beside = (
                f"{inner:.2f} s without start-up; {peak / 1e6:.0f} MB; a move {1e3 * move:.0f} ms"
            )
            show(f"inspect, {n:,} rows", whole, beside)
