"""The dashboard in Chromium, through a real server."""

import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import psutil

from benchmarks.measure import show
from procova_core.plan.examples import EXAMPLES
from tests.browser.driver import PROCOVA, Dashboard, chromium, serve

_QUIET = ["--server.address=127.0.0.1", "--browser.gatherUsageStats=false"]
_BARE = [sys.executable, "-m", "streamlit", "run", "benchmarks/bare_page.py", *_QUIET]
# From the mouse's press to the first frame that holds a new curve.
_STOPWATCH = """() => { window.lap = new Promise(done => {
    let start;
    addEventListener('pointerdown', () => start = performance.now(), {once: true, capture: true});
    const paths = () => [...document.querySelectorAll('.js-line')];
    const lines = () => paths().map(path => path.getAttribute('d')).join();
    const before = lines();
    const watch = () => lines() && lines() != before
        ? done(performance.now() - start) : requestAnimationFrame(watch);
    watch();
    setTimeout(() => done(null), 3000);
})}"""
_NOTHING_AHEAD = """{
    const fetchAny = fetch;
    window.fetch = (url, ...rest) => /rank=/.test(url) ? Promise.reject() : fetchAny(url, ...rest);
}"""


@contextmanager
def _opened(running: Any, command: list[str]) -> Iterator[tuple[Dashboard, Any, float]]:
    """A user, the server, and the seconds from its start to the first chart."""
    start = time.perf_counter()
    with serve(command) as server:
        user = Dashboard(running, server.url)
        user.page.goto(server.url)
        user.page.locator(".js-plotly-plot .scatterlayer").first.wait_for(state="attached")
        first = time.perf_counter() - start
        yield user.settle(), server, first
        user.context.close()


def _move(user: Dashboard, point: tuple[float, float]) -> float | None:
    """Milliseconds to the repaint; None where the curve did not change."""
    user.page.evaluate(_STOPWATCH)
    user.page.mouse.click(*point)
    return user.page.evaluate("window.lap")


def _await_idle(*users: Dashboard) -> None:
    """Wait until no server runs a page or computes ahead, which would slow the bare page."""
    for user in users:
        asked = len(user.requests)
        while len(user.settle().requests) > asked:
            asked = len(user.requests)


def _laps(*users: Dashboard, count: int = 12) -> list[float]:
    """Each one's median. They take turns, so that a busy moment slows all alike."""
    laps: list[list[Any]] = [[] for _ in users]
    for step in range(count):
        for user, own in zip(users, laps, strict=True):
            _await_idle(*users)
            own.append(_move(user, user.on_track(0, 0.12 + 0.8 * step / count)))
    return [statistics.median(filter(None, own)) for own in laps]


def _beside_bare(name: str, unit: str, ours: float, bare: float, target: float = 1.5) -> None:
    beside = f"bare page {bare:.1f} {unit}, {ours / bare:.1f} times; target {target}"
    show(name, f"{ours:.1f} {unit}", beside)


def browser() -> None:
    with chromium() as running:
        starts = []
        for command in [PROCOVA, _BARE] * 5:
            with _opened(running, command) as (_, _, first):
                starts.append(first)
        ours, bare = np.median(np.reshape(starts, (-1, 2)), axis=0)
        _beside_bare("Start to first chart", "s", ours, bare, 1.3)


def slider() -> None:
    """Each way has a server of its own, so that it finds none of the other's results cached."""
    for ahead in (True, False):
        with (
            chromium() as running,
            _opened(running, _BARE) as (bare, *_),
            serve() as server,
        ):
            ours = Dashboard(running, server.url)
            if not ahead:
                ours.context.add_init_script(_NOTHING_AHEAD)
            title = "Slider to repaint" + ("" if ahead else ", with nothing computed ahead")
            _beside_bare(title, "ms", *_laps(ours.open(), bare))
            for kind, name in (
                ("binary with no score", "spondylitis"),
                ("binary with a score", "indo"),
                ("a time to an event", "breast"),
                ("a count", "rhdnase"),
            ):
                ours.go("Data").click("Use an example").click(EXAMPLES[name]).go("Prior")
                _beside_bare(f"  {kind}", "ms", *_laps(ours, bare))


def crowd() -> None:
    """One user's slider, while four others each wait for a first report."""
    with chromium() as running, _opened(running, PROCOVA) as (user, server, _):
        others = [Dashboard(running, server.url).open() for _ in range(4)]
        for index, other in enumerate(others):
            other.type("Treated", 81 + index).go("Report")
        (alone,) = _laps(user)
        user.type("Treated", 79)
        start = time.perf_counter()
        for other in others:
            other.page.get_by_role("button", name="Make the report").click()
        (lap,) = _laps(user)
        busy = sum("Download report" not in other.text for other in others)
        beside = f"alone {alone:.0f} ms, {lap / alone:.1f} times; target 2; {busy} still running"
        show("Slider, beside four first reports", f"{lap:.0f} ms", beside)
        for other in others:
            other.page.get_by_text("Download report").wait_for()
        show("  until all four are ready", f"{time.perf_counter() - start:.0f} s", "")


def uploads() -> None:
    """What refused, replaced and abandoned files leave behind. Users are idle after 30 s here."""
    rng = np.random.default_rng(1)
    with (
        tempfile.TemporaryDirectory() as folder,
        chromium() as running,
        serve(PROCOVA_IDLE_MINUTES="0.5") as server,
    ):
        user, path = Dashboard(running, server.url).open("data"), Path(folder) / "large.csv"

        def show_size(work: str) -> None:
            time.sleep(8)
            size = psutil.Process(server.pid).memory_info().rss / 1e6
            show(work, f"{size:.0f} MB", "")

        def upload(awaited: str) -> None:
            user.start_upload("Historical controls", path)
            user.page.get_by_text(awaited).first.wait_for()
            user.settle()

        show_size("Server's memory before any upload")
        for index in range(5):
            path = path.with_stem(f"refused{index}")
            path.write_bytes(rng.bytes(60 * 2**20))
            upload(f'Cannot read "{path.name}"')
        show_size("  after five refused files of 60 MB")
        for index in range(3):
            path, score = path.with_stem(f"read{index}"), rng.normal(size=1_500_000)
            frame = pd.DataFrame({"outcome": score + rng.normal(size=len(score)), "score": score})
            frame.to_csv(path, index=False)
            upload(f"{path.name}: 1,500,000 rows")
            user.click("Use these suggestions")
            show_size(f"  with file {index + 1} of 59 MB in use")
        user.context.close()
        time.sleep(30)
        show_size("  once that user has been idle too long")


def memory() -> None:
    """Each move is to a new prior, so the caches fill."""
    rng, sizes = np.random.default_rng(1), {}
    with chromium() as running, _opened(running, PROCOVA) as (user, server, _):
        tracks = [(user.on_track(at, 0.05), user.on_track(at, 0.6)) for at in (0, 1, 3, 6)]
        for move in range(1, 1001):
            (left, y), (right, _) = tracks[move % 4]
            _move(user, (rng.uniform(left, right), y))
            if move in (100, 500, 750, 1000):
                user.settle().assert_healthy()
                sizes[move] = psutil.Process(server.pid).memory_info().rss / 1e6
    last = sizes.pop(1000)
    earlier = ", ".join(f"{size:.0f} MB after {move}" for move, size in sizes.items())
    show("Server's memory after 1,000 moves", f"{last:.0f} MB", earlier)
