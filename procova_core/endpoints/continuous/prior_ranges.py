"""The values of each prior setting that are worth exploring for this history, and the paper's."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from procova_core.base import Array
from procova_core.plan.plan import Plan


@dataclass(frozen=True)
class Range:
    low: float
    high: float
    log: bool = True

    def grid(self, count: int) -> Array:
        return (np.geomspace if self.log else np.linspace)(self.low, self.high, count)


def prior_range(plan: Plan, key: str) -> Range:
    history = plan.history.summary
    n, variance, squares = history.n, history.residual_variance, history.score_sum_squares
    return {
        "gamma": Range(1, 10 * n),
        "shift_sd": Range(0, history.residual_sd, log=False),
        "k0": Range(1 / n, 10),
        "k1": Range(0.1, 1e4),
        "k2": Range(1 / squares, 100 * n / squares),
        "k": Range(1, 1e4),
        "k_slope": Range(0.1 / variance, 1e4 / variance),
        "variance_df": Range(1, max(n - 2, 10)),
        "nu0": Range(0.1, 100),
        "sigma0_sq": Range(variance / 100, variance * 1000),
        "alpha1": Range(0.01, 100),
        "alpha2": Range(0.01, 1e4),
    }[key]


def paper_presets(plan: Plan) -> dict[str, dict[str, Any]]:
    """The paper's outcomes have σ = 1, so its σ₀² is read here as a multiple of s²_H."""
    n, variance = plan.history.summary.n, plan.history.summary.residual_variance
    return {
        "Full borrowing: K₀,H = 1 / n": {"k0": 1 / n},
        "Discounted borrowing: K₀,H = 1 / √n": {"k0": n**-0.5},
        "Flat component: ν₀ = 1, σ₀² = s²": {"nu0": 1, "sigma0_sq": None},
        "Flat component: ν₀ = 3, σ₀² = 100 s²": {"nu0": 3, "sigma0_sq": 100 * variance},
        "Weight: Beta(1, 1)": {"alpha1": 1, "alpha2": 1},
        "Weight: Beta(½, ½)": {"alpha1": 0.5, "alpha2": 0.5},
    }
