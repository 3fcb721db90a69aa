"""A design with two interim looks, each with both kinds of bound."""

from functools import partial

import numpy as np

import procova_core as procova
from benchmarks.measure import seconds, show
from procova_core.design.characteristics import key_figures
from procova_core.design.searches import sized
from procova_core.plan.plan import Plan
from procova_core.simulation.batches import Estimate, pooled
from tests.samples import reference_plan

_INTERIMS = [{"fraction": 1 / 3, "futility": 0.2}, {"fraction": 2 / 3, "futility": 0.5}]


def _curve(plan: Plan) -> Estimate:
    trials = plan.endpoint.like_history()
    shifts = 8 * trials.shift_scale.near * np.linspace(-1, 1, 41)
    return pooled(trials.success_rates(shifts, ["type1_error", "power"]))


def looks() -> None:
    for spending in ("obrien_fleming", "pocock"):
        design = {"interims": _INTERIMS, "spending": spending}
        plan = reference_plan(design=design, targets={"shift_range": 2})
        large = plan.replace(design={"n_treated": 5000, "n_control": 5000})
        runs = [_curve(plan.replace(simulation={"seed": seed})).value for seed in range(30)]
        se = 100 * np.std(runs, axis=0, ddof=1)
        times = np.median(
            [[seconds(partial(_curve, p)) for p in (plan, large)] for _ in range(7)], 0
        )
        errors = f"SE {se[:, 20].max():.2f} points at no shift, {se.max():.2f} at most"
        show(
            f"Curve with power, {spending}", f"{1e3 * times[0]:.0f} ms", f"{errors}; target 250 ms"
        )
        show("  at 5,000 an arm", f"{1e3 * times[1]:.0f} ms", "")
        for name, job, beside in (
            ("all of the Prior page's figures", partial(key_figures, plan), ""),
            ("sample size", partial(sized, plan, ("gamma",)), "target 5 s"),
            ("with its verdict", partial(procova.size, plan), ""),
        ):
            show(f"  {name}", f"{seconds(job):.2f} s", beside)
