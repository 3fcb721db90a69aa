"""How often a figure's 95% simulation interval covers a far finer run."""

import numpy as np

from benchmarks.measure import show
from procova_core.core.base import Array
from procova_core.design.characteristics import CurvePoint, at_shift, success_curve
from procova_core.engines.student import t_critical
from procova_core.plan.examples import example
from procova_core.plan.plan import Plan
from procova_core.simulation.batches import BATCHES
from tests.samples import reference_plan

_FIGURES = [name for name in CurvePoint.model_fields if f"{name}_se" in CurvePoint.model_fields]
_SEEDS, _FINE_RUNS = 200, 24


def _run(plan: Plan, shifts: Array, **simulation: object) -> Array:
    """Values and standard errors, by figure and shift. The last figure is the worst case."""
    plan = plan.replace(simulation=simulation | {"shifts": [0]})
    points, curve = [at_shift(plan, shift) for shift in shifts.tolist()], success_curve(plan)
    worst = [curve.worst_case, curve.worst_case_any_shift] * (len(shifts) // 2)
    columns = [*((name, points) for name in _FIGURES), ("type1_error", worst)]
    return np.array(
        [[[getattr(p, name + end) for p in each] for name, each in columns] for end in ("", "_se")]
    )


def errors() -> None:
    plans = [
        example("opt")[0],
        reference_plan(prior={"gamma": 2}, targets={"shift_range": 2}),
        reference_plan(design={"n_treated": 20, "n_control": 10, "effect": 6}),
    ]
    misses, errors_given = [], []
    for plan in plans:
        shifts = success_curve(plan).worst_case_any_shift.shift * np.array([-0.5, 0, 0.5, 1])
        fine = [_run(plan, shifts, seed=10**6 + i, precision="fine")[0] for i in range(_FINE_RUNS)]
        runs = np.array([_run(plan, shifts, seed=seed) for seed in range(_SEEDS)])
        misses.append(np.abs(runs[:, 0] - np.mean(fine, axis=0)))
        errors_given.append(runs[:, 1])
    miss, given = (np.concatenate(each, axis=-1).swapaxes(0, 1) for each in (misses, errors_given))
    covered = (miss <= t_critical(BATCHES - 1, 0.025) * given).mean(axis=1)
    for name, shares, own in zip([*_FIGURES, "worst cases"], covered, miss, strict=True):
        usual = np.quantile(own[:, shares.argmin()], 0.95)
        beside = f"target 95%; least {shares.min():.0%}, where 95% of errors are under {usual:.1g}"
        show(f"Intervals that cover: {name}", f"{shares.mean():.1%}", beside)
