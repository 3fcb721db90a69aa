"""The timings that each kind with simulated events has."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd

import procova_core as procova
from benchmarks.measure import seconds, show
from procova_core.design.characteristics import success_curve
from procova_core.reporting.planning_report import planning_document
from tests.samples import reference_plan


def move_seconds(plan: procova.Plan) -> float:
    """Time the curve with power and its worst cases, after γ moves."""
    success_curve(plan)
    moves = [plan.replace(prior={"gamma": gamma}) for gamma in range(3, 12)]
    return float(np.median([seconds(partial(success_curve, each), cold=False) for each in moves]))


def beside_continuous(
    job: Callable[[procova.Plan], object], plans: Sequence[procova.Plan], turns: int = 5
) -> tuple[str, str]:
    """Time a job on a plan and on a continuous one in turns, as a shared host's speed drifts."""
    ours, theirs = np.transpose([[seconds(partial(job, x)) for x in plans] for _ in range(turns)])
    ratios = np.sort(ours / theirs)
    return f"{np.median(ours):.1f} s", (
        f"continuous {np.median(theirs):.1f} s; {np.median(ratios):.1f} times "
        f"({ratios[0]:.1f} to {ratios[-1]:.1f}); target 2"
    )


def show_timings(plan: procova.Plan, trial: pd.DataFrame) -> None:
    show("The curve with power, after a move", f"{move_seconds(plan):.2f} s", "")
    each = (plan.replace(simulation={"seed": seed}).endpoint.like_history() for seed in range(20))
    rates = [t.success_rates(np.linspace(-0.8, 0.8, 9), ["type1_error", "power"]) for t in each]
    errors = 100 * np.std(np.mean(rates, axis=-1), axis=0, ddof=1)
    show(
        "Its standard error, in points", f"{errors[:, 4].max():.2f}", f"{errors.max():.2f} at most"
    )
    show("The recommendation", f"{seconds(partial(procova.recommend, plan)):.1f} s", "")
    analysis = partial(procova.analyze, plan, trial, arm="arm", treated=1)
    show("An analysis", f"{seconds(analysis, 3):.1f} s", "")
    design = {"n_treated": 100, "n_control": 100, "effect": 2}
    both = (plan, reference_plan(design=design, prior={"shift_sd": 0.5}))
    show("A first report", *beside_continuous(planning_document, both))
