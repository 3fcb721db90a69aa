"""Every figure beside its baseline: python -m benchmarks.run [core] [files] [browser] [memory]"""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import psutil

import procova_core as procova
from procova_core.cache import clear_caches
from procova_core.planning import sweeps
from procova_core.planning.characteristics import headline
from procova_core.planning.estimate import pooled
from procova_core.planning.examples import example
from procova_core.planning.simulation import success_model
from procova_core.reporting.render import FORMATS
from procova_core.validation.paper_study import paper_study
from tests.browser.driver import PROCOVA, Dashboard, chromium, serve
from tests.samples import patient_level, reference_plan

# From the mouse's release to the first frame that holds a new curve.
_STOPWATCH = """() => { window.lap = new Promise(done => {
    let start;
    addEventListener('pointerup', () => start = performance.now(), {once: true, capture: true});
    const paths = () => [...document.querySelectorAll('.js-line')];
    const lines = () => paths().map(path => path.getAttribute('d')).join();
    const before = lines();
    const watch = () => lines() && lines() != before
        ? done(performance.now() - start) : requestAnimationFrame(watch);
    watch();
    setTimeout(() => done(null), 3000);
})}"""


def seconds(work: Callable[[], object], repeats: int = 1, *, cold: bool = True) -> float:
    times = []
    for _ in range(repeats):
        if cold:
            clear_caches()
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def show(work: str, figure: str, beside: str) -> None:
    print(f"{work:<44}{figure:>12}   {beside}", flush=True)


def core() -> None:
    plan = reference_plan(targets={"shift_range": 2})

    def curve(n: int, effects: list[float]) -> Any:
        model = success_model(plan.replace(design={"n_treated": n, "n_control": n}))
        return pooled(model.rates(np.linspace(-8, 8, 41), effects))

    null = curve(50, [0])
    trials = float((null.value * (1 - null.value)).max() / null.se.max() ** 2)
    rows = seconds(partial(patient_level, plan, trials=20_000)) * 41 * trials / 20_000
    small, large = (seconds(partial(curve, n, [0]), 9) for n in (50, 5000))
    errors = f"SE {100 * null.se[0, 20]:.3f} at no shift, {100 * null.se.max():.2f} at most"
    show(
        "Type I curve, 50 an arm",
        f"{1e3 * small:.0f} ms",
        f"rows, scaled to equal SE: {rows:.0f} s, {rows / small:,.0f} times; {errors}",
    )
    show(
        "The same, 5,000 an arm", f"{1e3 * large:.0f} ms", f"{large / small:.2f} times; target 1.2"
    )
    jobs: list[tuple[str, Callable[[], object], float]] = [
        ("Curve with power", partial(curve, 50, [0, 3]), 0.1),
        ("Tuning", partial(procova.tune, plan), 1),
        ("Sample size", partial(procova.size, plan), 3),
        *(
            (f"Heat map: {metric}", partial(sweeps.prior_map, plan, "nu0", "sigma0_sq", metric), 5)
            for metric in ("power", "worst_case", "worst_case_any_shift")
        ),
        ("The paper's study", paper_study, 60),
    ]
    for name, job, target in jobs:
        show(name, f"{seconds(job):.2f} s", f"target {target} s")
    with tempfile.TemporaryDirectory() as folder:
        reports = {e: partial(procova.report, example("opt")[0], f"{folder}/r{e}") for e in FORMATS}
        show("First report, nothing cached", f"{seconds(reports['.html']):.1f} s", "")
        for ending, job in reports.items():
            show(f"Report {ending}, cached", f"{seconds(job, cold=False):.1f} s", "target 5 s")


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


def _drive(command: list[str]) -> tuple[float, float]:
    with chromium() as running:
        start = time.perf_counter()
        with serve(command) as server:
            user = Dashboard(running, server.url)
            user.page.goto(server.url)
            user.page.locator(".js-plotly-plot .scatterlayer").first.wait_for(state="attached")
            first, laps = time.perf_counter() - start, []
            user.settle()
            box = user.page.get_by_test_id("stSlider").first.bounding_box()
            thumb = user.slider("Historical discount γ").bounding_box()
            y = thumb["y"] + thumb["height"] / 2
            for step in range(20):
                user.page.evaluate(_STOPWATCH)
                x = box["x"] + box["width"] * (0.12 + 0.04 * step)
                user.page.mouse.click(x, y)
                laps.append(user.page.evaluate("window.lap"))
                user.settle()
            return first, statistics.median(laps)


def browser() -> None:
    quiet = ["--server.address=127.0.0.1", "--browser.gatherUsageStats=false"]
    bare = _drive([sys.executable, "-m", "streamlit", "run", "benchmarks/bare_page.py", *quiet])
    for name, unit, ours, base in zip(
        ("Start to first chart", "Slider to repaint"),
        ("s", "ms"),
        _drive(PROCOVA),
        bare,
        strict=True,
    ):
        show(
            name,
            f"{ours:.1f} {unit}",
            f"bare page {base:.1f} {unit}, {ours / base:.1f} times; target 1.5",
        )


def memory() -> None:
    plan, sizes = example("opt")[0], []
    for move in range(1, 1001):
        headline(plan.replace(prior={"gamma": 1 + move / 10}))
        if move in (100, 500, 1000):
            sizes.append(psutil.Process().memory_info().rss / 1e6)
    show(
        "Memory after 1,000 moves' computations",
        f"{sizes[2]:.0f} MB",
        f"{sizes[0]:.0f} MB after 100, {sizes[1]:.0f} MB after 500",
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (memory, core, files, browser)}
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
