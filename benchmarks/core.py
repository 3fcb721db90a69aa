"""The computations and the reports."""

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

import procova_core as procova
from benchmarks.measure import seconds, show
from procova_core.design import sweeps
from procova_core.design.forecast import forecast
from procova_core.design.searches import sized
from procova_core.endpoints.continuous.draws import Population
from procova_core.endpoints.continuous.posterior import MixtureUpdate
from procova_core.endpoints.continuous.sufficient import TrialStatistics
from procova_core.endpoints.interface.fit import Arm
from procova_core.endpoints.interface.trials import SuccessRate
from procova_core.plan.examples import example
from procova_core.plan.plan import Plan
from procova_core.reporting.formats import FORMATS
from procova_core.simulation.batches import pooled
from procova_core.validation.paper_study import paper_study
from tests.samples import LEARNT, patient_level, plan_on, reference_plan

_SHIFTS = np.linspace(-8, 8, 41)
_TRIALS_AT_ONCE = 1000


def _curve(plan: Plan, n: int, kinds: list[SuccessRate]) -> Any:
    trials = plan.replace(design={"n_treated": n, "n_control": n}).endpoint.like_history()
    return pooled(trials.success_rates(_SHIFTS, kinds))


def _rate_from_rows(plan: Plan, shift: float, trials: int, rng: np.random.Generator) -> float:
    """The leanest use of rows: they are reduced at once, and meet the product's own posterior."""
    world = Population.like(plan.history.summary)

    def arm() -> Arm:
        score, noise = rng.standard_normal((2, _TRIALS_AT_ONCE, 50))
        score *= world.score_sd
        outcome = world.slope * score + world.residual_sd * noise + (world.outcome_mean + shift)
        return Arm(outcome, score + world.score_mean)

    def rate() -> float:
        update = MixtureUpdate.of(plan.endpoint.prior.mixture, TrialStatistics.of(arm(), arm()))
        return np.mean(update.posterior().cdf(0.0) < plan.design.level)

    return np.mean([rate() for _ in range(round(trials / _TRIALS_AT_ONCE))])


def curve() -> None:
    plan, rng = reference_plan(), np.random.default_rng(1)
    runs = [
        _curve(plan.replace(simulation={"seed": seed}), 50, ["type1_error"]) for seed in range(50)
    ]
    rates, se = runs[1].value[0], np.sqrt(np.mean([run.se[0] ** 2 for run in runs], axis=0))
    trials = int((rates * (1 - rates)).max() / se.max() ** 2)
    times, lean = [], 0.0
    # In turns, so that a busy moment slows all alike.
    for shift, rate in zip(_SHIFTS, rates, strict=True):
        times.append([seconds(partial(_curve, plan, n, ["type1_error"])) for n in (50, 5000)])
        start = time.perf_counter()
        assert abs(_rate_from_rows(plan, shift, trials, rng) - rate) < 6 * se.max()
        lean += time.perf_counter() - start
    small, large = np.median(times, axis=0)
    textbook = seconds(partial(patient_level, plan, trials=20_000)) * len(_SHIFTS) * trials / 20_000
    errors = f"SE {100 * se[20]:.3f} points at no shift, {100 * se.max():.2f} at most"
    show("Type I curve, 50 an arm", f"{1e3 * small:.0f} ms", errors)
    for name, rows in (("lean", lean), ("by matrices, scaled", textbook)):
        beside = f"{trials:,} trials a shift; {rows / small:,.0f} times; target 2,000"
        show(f"  from patient rows, {name}", f"{rows:.0f} s", beside)
    show(
        "The same, 5,000 an arm", f"{1e3 * large:.0f} ms", f"{large / small:.2f} times; target 1.2"
    )


def searches() -> None:
    plan = reference_plan(targets={"shift_range": 2})
    loading = seconds(partial(_curve, plan, 50, ["type1_error"]))
    show("A first curve", f"{loading:.2f} s", "loads the kernel, unless an earlier part has")
    jobs: list[tuple[str, Callable[[], object], float]] = [
        ("Curve with power", partial(_curve, plan, 50, ["type1_error", "power"]), 0.1),
        ("Tuning", partial(procova.tune, plan), 1),
        ("Sample size, search alone", partial(sized, plan, ("gamma",)), 3),
        ("Sample size, with its verdict", partial(procova.size, plan), 5),
        *(
            (f"Heat map: {metric}", partial(sweeps.prior_map, plan, "nu0", "sigma0_sq", metric), 5)
            for metric in ("power", "worst_case", "worst_case_any_shift")
        ),
        ("The paper's study", paper_study, 60),
    ]
    for name, job, target in jobs:
        show(name, f"{seconds(job):.2f} s", f"target {target} s")


def verdicts() -> None:
    rng, site = np.random.default_rng(75), np.repeat(np.arange(75), 45)
    score = rng.normal(20, 5, len(site))
    outcome = score + rng.normal(0, 1.5, 75)[site] + rng.normal(0, 6, len(site))
    frame, opt = pd.DataFrame({"outcome": outcome, "score": score, "site": site}), example("opt")[0]
    with tempfile.TemporaryDirectory() as folder:
        given, fitted = (
            plan_on(frame, Path(folder), {"study": "site"} | score_keys, **LEARNT)
            for score_keys in ({}, {"score": None, "covariates": ["score"]})
        )
    for name, job in (
        ("Forecast, draws included", partial(forecast, opt)),
        ("Verdict, 4 studies", partial(procova.verdict, opt)),
        ("Recommendation, OPT; target 5 s", partial(procova.recommend, opt)),
        ("  the simulated example", partial(procova.recommend, example("simulated")[0])),
        ("Back-test, 75 studies", partial(procova.backtest, given)),
        ("  with a fitted score", partial(procova.backtest, fitted)),
    ):
        show(name, f"{seconds(job):.2f} s", "")
    resized = partial(procova.backtest, fitted.replace(design={"n_treated": 60}))
    show("  and then at another size", f"{seconds(resized, cold=False):.2f} s", "")


def reports() -> None:
    with tempfile.TemporaryDirectory() as folder:
        plan = example("opt")[0]
        plan.save(saved := f"{folder}/plan.json")

        def command(*words: str) -> float:
            line = [sys.executable, "-m", "procova_core", *words]
            return seconds(partial(subprocess.run, line, check=True, capture_output=True), 3)

        baseline = command("evaluate", saved)
        show("procova evaluate", f"{baseline:.1f} s", "")
        for ending in (".html", ".pdf"):
            first = command("report", saved, "-o", f"{folder}/r{ending}")
            beside = f"{first / baseline:.1f} times; target 4"
            show(f"procova report, to {ending}", f"{first:.1f} s", beside)
        jobs = {e: partial(procova.report, plan, f"{folder}/r{e}") for e in FORMATS}
        show("First report, without start-up", f"{seconds(jobs['.html'], 3):.1f} s", "")
        for ending, job in jobs.items():
            show(f"Report {ending}, cached", f"{seconds(job, cold=False):.1f} s", "target 5 s")
