"""A continuous outcome with several visits."""

from functools import partial

import numpy as np

import procova_core as procova
from benchmarks.measure import seconds, show
from procova_core.core.app_files import ASSETS
from procova_core.design.characteristics import at_shift, key_figures
from procova_core.endpoints.continuous.checks.visit_checks import dropout_plan, simulated_rows
from procova_core.endpoints.continuous.checks.visit_rows import with_dropout
from procova_core.endpoints.continuous.visits.reml import fit_mixed_model

_DESIGNS = [
    (80, 40, 3, (0.95, 0.8, 0.65)),
    (40, 40, 4, (0.9, 0.7, 0.5)),
    (15, 15, 6, (0.95, 0.8, 0.65)),
]


def _fit_seconds(n: int) -> float:
    rng, lags = np.random.default_rng(1), np.abs(np.subtract.outer(range(6), range(6)))
    x = np.column_stack([np.ones(n), np.arange(n) % 2, rng.normal(size=n)])
    y = x[:, 2:] + rng.multivariate_normal(np.zeros(6), 0.7**lags, n)
    y = with_dropout(rng, y, np.linspace(1, 0.7, 6).tolist(), 0.5)
    y[:, 1:-1][rng.random((n, 4)) < 0.05] = np.nan
    return seconds(partial(fit_mixed_model, x, y), 5)


def _move_seconds(name: str) -> float:
    plan = procova.example(name)  # type: ignore[arg-type]
    key_figures(plan)
    moves = [plan.replace(prior={"gamma": gamma}) for gamma in range(2, 32)]
    return float(np.median([seconds(partial(key_figures, each), cold=False) for each in moves]))


def _errors() -> None:
    """Print each figure less that of patient rows, in points, as dropout follows the outcomes."""
    for treated, control, effect, retention in _DESIGNS:
        design = {"n_treated": treated, "n_control": control, "effect": effect}
        for dependence in (0, 0.5, 0.8):
            plan = dropout_plan(dependence).replace(design=design | {"retention": retention})
            real = simulated_rows(plan, 0, effect, 60_000, dependence)
            null = simulated_rows(plan, 2.4, 0, 20_000, dependence)["success"].mean()
            power = at_shift(plan, 0.0).power - real["success"].mean()
            test = key_figures(plan).comparators.procova.power - real["procova"].mean()
            show(
                f"{treated} + {control}, {retention[-1]:.0%} stay, dependence {dependence}",
                f"{100 * power:+.1f}",
                f"MMRM {100 * test:+.1f}; Type I error "
                f"{at_shift(plan, 2.4).type1_error / null:.2f} times",
            )


def visits() -> None:
    one, two = _move_seconds("opt"), _move_seconds("opt_visits")
    show(
        "The Prior page's figures, after a move",
        f"{1e3 * two:.0f} ms",
        f"{1e3 * one:.0f} ms with one",
    )
    for n in (1_000, 10_000, 100_000):
        show(
            f"A fit of {n:,} patients at 6 visits",
            f"{1e3 * _fit_seconds(n):.0f} ms",
            "target 0.2 s at 1,000",
        )
    plan, trial = procova.example("opt_visits"), ASSETS / "opt_visits.csv"
    analysis = partial(procova.analyze, plan, trial, arm="Group", treated="T")
    show("An analysis of 823 patients", f"{seconds(analysis, 3):.1f} s", "target 3 s")

    _errors()
