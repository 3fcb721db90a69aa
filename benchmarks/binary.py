"""A binary outcome, at 100 an arm."""

import time
from functools import partial

import numpy as np

import procova_core as procova
from benchmarks.measure import seconds, show
from procova_core.core.cache import clear_caches
from procova_core.design.characteristics import key_figures, success_curve
from procova_core.design.searches import sized
from procova_core.endpoints.glm.draws import Truth
from procova_core.engines.glm.quadrature import IntegratedComponent
from procova_core.engines.mixture import Mixture
from procova_core.plan.plan import Plan
from procova_core.reporting.planning_report import planning_document
from tests.endpoints.binary.oracle import binary_plan, patients


def _after_a_move(plan: Plan) -> float:
    clear_caches()
    success_curve(plan)
    start = time.perf_counter()
    success_curve(plan.replace(prior={"gamma": 1.5}))
    return time.perf_counter() - start


def _moved_by_the_shortcut(plan: Plan) -> float:
    trials, moves = plan.endpoint.like_history(), []
    priors = [part.on_coefficients(3, False) for part in trials.prior[:2]]
    for truth in (Truth(0.7, 0.0), Truth(0.0, plan.design.effect)):
        (data,) = trials.for_power.data(truth)
        found = trials.for_power.posterior(data, truth, trials.prior).prob_null(0, 1, [0.025])
        moved = 0
        for at in np.argsort(np.abs(found - 0.025))[:45]:
            one, other = (IntegratedComponent(data.take([at]), p).marginal for p in priors)
            moved += int(Mixture(one, other, 0).cdf(0) < 0.025) - int(found[at] < 0.025)
        moves.append(abs(moved) / len(found))
    return max(moves)


def _shortcut() -> None:
    for name, (n, level, slope), (treated, control, effect) in (
        ("100 an arm, rate near 30%", (400, -1, 0.8), (100, 100, 0.8)),
        ("80 + 30, rate near 12%", (400, -2.2, 0.8), (80, 30, 1)),
        ("10 an arm", (400, -1, 0.8), (10, 10, 1.8)),
        ("150 an arm, rate near 2%", (1500, -4.2, 0.8), (150, 150, 1.4)),
        ("300 an arm, rate near 98%", (1500, 4.2, 0.8), (300, 300, 2)),
        ("100 + 50, a very strong score", (600, -1, 2.5), (100, 50, 1)),
    ):
        design = {"n_treated": treated, "n_control": control, "effect": effect}
        plan = binary_plan({"file": patients(n, level, slope, seed=1)}, design)
        show(f"Shortcut, {name}", f"{100 * _moved_by_the_shortcut(plan):.2f} points", "target 0.2")


def binary() -> None:
    _shortcut()
    plan = binary_plan(design={"n_control": 100})
    shifts = success_curve(plan).shifts
    trials = (plan.replace(simulation={"seed": seed}).endpoint.like_history() for seed in range(30))
    runs = [each.success_rates(shifts, ["type1_error", "power"]).mean(axis=-1) for each in trials]
    se = 100 * np.std(runs, axis=0, ddof=1)
    errors = f"SE {se[:, 20].max():.2f} points at no shift, {se.max():.2f} at most"
    moved = np.median([_after_a_move(plan) for _ in range(5)])
    show(
        "Curve with power and worst cases, after a move",
        f"{moved:.2f} s",
        f"{errors}; target 0.6 s",
    )
    trial = patients(200, -0.6, 0.6).assign(arm=["active", "control"] * 100)
    analyse = partial(procova.analyze, plan, arm="arm", treated="active")
    for name, job, beside in (
        ("the Prior page's figures, nothing cached", partial(key_figures, plan), ""),
        ("sample size", partial(sized, plan, ("gamma",)), "target 15 s"),
        ("with its verdict", partial(procova.size, plan), ""),
        ("analysis", partial(analyse, trial), "target 2 s"),
        ("analysis at another size than planned", partial(analyse, trial[:180]), ""),
        ("first report", partial(planning_document, plan), ""),
    ):
        show(f"  {name}", f"{seconds(job):.2f} s", beside)
