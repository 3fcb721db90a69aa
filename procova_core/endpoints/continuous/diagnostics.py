"""Points for the Data page's plots. They are patients' values: for the screen, never an export."""

from dataclasses import dataclass

import numpy as np

from procova_core.core.base import Array
from procova_core.descriptions.chart import Axis, Chart, Line, Points, Rule
from procova_core.endpoints.continuous.line import fitted_outcome
from procova_core.history.controls import History


@dataclass(frozen=True, eq=False, repr=False)
class Diagnostics:
    """The points of the diagnostic charts, with at most `max_points` in each.

    Residuals and both kinds of quantile are in outcome units, so normal residuals lie on y = x.
    `line_score` and `line_outcome` are the two ends of the fitted line.
    """

    score: Array
    outcome: Array
    residual: Array
    line_score: Array
    line_outcome: Array
    normal_quantiles: Array
    residual_quantiles: Array


def diagnose(history: History, max_points: int = 2_000) -> Diagnostics:
    """A large history is thinned, keeping the most extreme scores and residuals in view."""
    from scipy.special import ndtri

    rows, summary = history.require_rows("Plotting single patients"), history.summary
    outcome, score = (x[~np.isnan(rows.outcome)] for x in (rows.outcome, rows.score))
    n, tail = len(score), max(1, max_points // 40)
    residuals = outcome - fitted_outcome(summary, score)
    order = np.argsort(residuals)
    shown = ranks = np.arange(n)
    if n > max_points:
        sample = np.random.default_rng(0).choice(n, max_points - 2 * tail - 2, replace=False)
        ends = [score.argmin(), score.argmax()]
        shown = np.unique(np.r_[sample, ends, order[:tail], order[-tail:]])
        middle = np.linspace(tail, n - tail - 1, max_points - 2 * tail).astype(np.intp)
        ranks = np.r_[ranks[:tail], middle, ranks[-tail:]]
    line_score = np.array([score.min(), score.max()])
    return Diagnostics(
        score=score[shown],
        outcome=outcome[shown],
        residual=residuals[shown],
        line_score=line_score,
        line_outcome=fitted_outcome(summary, line_score),
        normal_quantiles=summary.residual_sd * ndtri((ranks + 0.5) / n),
        residual_quantiles=residuals[order[ranks]],
    )


def diagnostic_charts(history: History, outcome: Axis, residual: Axis) -> list[Chart]:
    """Draw the outcomes and the residuals against the score, and the normal quantile plot."""
    seen, score = diagnose(history), Axis("Score")
    ends = seen.normal_quantiles[[0, -1]]
    thinned = f" ({len(seen.score):,} shown)" if len(seen.score) < history.summary.n else ""
    return [
        Chart(
            f"Outcome against score{thinned}",
            score,
            outcome,
            [
                Points("", seen.score, seen.outcome, "history"),
                Line("", seen.line_score, seen.line_outcome, "neutral"),
            ],
        ),
        Chart(
            "Residuals",
            score,
            residual,
            [Points("", seen.score, seen.residual, "history"), Rule("", "y", 0)],
        ),
        Chart(
            "Residuals against normal",
            Axis("Normal quantile"),
            residual,
            [
                Points("", seen.normal_quantiles, seen.residual_quantiles, "history"),
                Line("", ends, ends, "neutral"),
            ],
        ),
    ]
