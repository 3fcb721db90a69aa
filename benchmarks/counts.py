"""A count of events."""

import numpy as np

from benchmarks.beside import show_timings
from benchmarks.measure import show
from procova_core.endpoints.count.checks import (
    count_patients,
    count_plan,
    rates_in_planner,
    rates_in_rows,
)

_DESIGNS = {
    "100 + 50": {},
    "50 + 30, with losses": {"n_treated": 50, "n_control": 30, "effect": -0.6, "loss_rate": 0.3},
    "25 + 25": {"n_treated": 25, "n_control": 25, "effect": -0.8},
}


def counts() -> None:
    show_timings(count_plan(n_control=100), count_patients(200, 2, -0.4))


def count_errors() -> None:
    """Print each rate beside that of 20,000 trials of patient rows."""
    for name, design in _DESIGNS.items():
        plan = count_plan(**design)
        for shift, effect in ((0, 0), (-0.4, 0), (0, plan.design.effect)):
            ours = 100 * rates_in_planner(plan, shift, null=not effect)
            theirs = 100 * np.mean(
                [rates_in_rows(plan, shift, effect, 1_000, s) for s in range(20)], 0
            )
            show(
                f"{name}, shift {shift}, effect {effect}",
                str(ours.round(2)),
                f"rows {theirs.round(2)}",
            )
