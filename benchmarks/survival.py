"""A time to an event."""

import procova_core as procova
from benchmarks.beside import move_seconds, show_timings
from benchmarks.measure import show
from procova_core.endpoints.survival.checks.against_rows import (
    rates_in_planner,
    rates_in_rows,
    weibull_patients,
    weibull_plan,
)

_DESIGNS = {
    "140 + 70, 125 events": {},
    "40 + 30, 40 events": {"n_treated": 40, "n_control": 30, "events": 40, "effect": -0.8},
    "35 + 35, 40 events": {"n_treated": 35, "n_control": 35, "events": 40, "effect": -0.8},
}


def _plan(arm: int) -> procova.Plan:
    design = {"n_treated": arm, "n_control": arm, "events": None, "effect": -5.5 / arm**0.5}
    return weibull_plan(**design).replace(simulation={"precision": "standard"})


def survival() -> None:
    show_timings(_plan(150), weibull_patients(300, 2, -0.4))
    show("The curve with 3,000 patients", f"{move_seconds(_plan(1500)):.2f} s", "")


def survival_errors() -> None:
    """Print each rate beside that of 40,000 trials of patient rows."""
    for name, design in _DESIGNS.items():
        plan = weibull_plan(**design)
        for shift, effect in ((0, 0), (-0.4, 0), (0, plan.design.effect)):
            ours = rates_in_planner(plan, shift, null=not effect)
            theirs = rates_in_rows(plan, shift, effect, 40_000)
            show(
                f"{name}, shift {shift}, effect {effect}",
                str((100 * ours).round(2)),
                f"rows {(100 * theirs).round(2)}",
            )
