"""The ways in which new patients may differ from history, or from the model."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from procova_core.base import Array, Progress, Range
from procova_core.cache import cached
from procova_core.endpoints.continuous.draws import Draws, Population
from procova_core.endpoints.continuous.rows import RowBatch, row_trials
from procova_core.endpoints.interface.fit import Arm
from procova_core.endpoints.interface.trials import StressFactor
from procova_core.endpoints.shared.score_changes import SCORE_CHANGES
from procova_core.errors import InputError
from procova_core.history.summary import HistorySummary

_Errors = Callable[[np.random.Generator, tuple[int, int]], Array]


def factors(history: HistorySummary) -> dict[str, StressFactor]:
    """Ratios are to history; `score_mean` moves in score SDs; `correlation` has no sign."""
    correlation = abs(history.correlation)
    return {
        "residual_sd": StressFactor(
            name="Residual SD (× history)",
            phrase="a residual SD {} times history's",
            unchanged=1.0,
            span=Range(0.5, 2),
            small=0.15,
            examples={f"Residual SD × {ratio}": ratio for ratio in (0.7, 1.2, 1.4)},
        ),
        "slope": SCORE_CHANGES["slope"],
        "correlation": StressFactor(
            name="Score's correlation",
            phrase="a score whose correlation is {}",
            unchanged=correlation,
            span=Range(0, max(0.95, correlation), log=False),
            small=0.1,
            examples={"Correlation × 0.7": 0.7 * correlation},
        ),
    } | SCORE_CHANGES


def changed_population(history: HistorySummary, changes: Mapping[str, float]) -> Population:
    """A new slope turns the line about the historical means; a new mean score slides along it."""
    if "correlation" in changes and changes.keys() & {"slope", "residual_sd"}:
        raise InputError(
            "A new correlation sets both the slope and the residual SD. Choose another pair."
        )
    score_sd = history.score_sd * changes.get("score_sd", 1)
    slope = history.beta2 * changes.get("slope", 1)
    residual_sd = history.residual_sd * changes.get("residual_sd", 1)
    if "correlation" in changes:
        # The outcome keeps its SD, and the score explains another share of it.
        correlation = changes["correlation"]
        slope = math.copysign(correlation * history.outcome_sd / score_sd, history.beta2)
        residual_sd = history.outcome_sd * math.sqrt(1 - correlation**2)
    moved = changes.get("score_mean", 0) * history.score_sd
    return Population(
        history.outcome_mean + slope * moved,
        history.score_mean + moved,
        score_sd,
        slope,
        residual_sd,
    )


def _normal(rng: np.random.Generator, shape: tuple[int, int]) -> Array:
    return rng.standard_normal(shape)


# Each has mean 0 and SD 1; the number is the treated arm's SD over the control arm's.
ERROR_SHAPES: dict[str, tuple[_Errors, float]] = {
    "Normal": (_normal, 1),
    "Skewed high (exponential)": (lambda rng, shape: rng.standard_exponential(shape) - 1, 1),
    "Skewed low (exponential)": (lambda rng, shape: 1 - rng.standard_exponential(shape), 1),
    "Heavy tails (t, 3 df)": (lambda rng, shape: rng.standard_t(3, shape) / math.sqrt(3), 1),
    **{f"Treated SD × {ratio}": (_normal, ratio) for ratio in (1.5, 2, 2.5)},
    **{f"Treated SD ÷ {ratio}": (_normal, 1 / ratio) for ratio in (1.5, 2, 2.5)},
}


@cached(megabytes=128)
def shaped_trials(history: Population, shape: str, batch: RowBatch, *, progress: Progress) -> Draws:
    errors, treated_ratio = ERROR_SHAPES[shape]

    def draw(rng: np.random.Generator, size: tuple[int, int], treated: bool) -> Arm:
        score = history.score_sd * rng.standard_normal(size)
        noise = history.residual_sd * (treated_ratio if treated else 1) * errors(rng, size)
        return Arm(history.outcome_mean + history.slope * score + noise, history.score_mean + score)

    return row_trials(draw, batch, progress)
