"""The ways in which new patients may differ from history, or from the model."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from procova_core.core.base import Array, Progress, Range
from procova_core.core.cache import cached_draws
from procova_core.core.errors import InputError
from procova_core.endpoints.continuous.draws import Draws, Population, end_to_end
from procova_core.endpoints.continuous.rows import RowBatch, at_each_look, drawn_arms
from procova_core.endpoints.interface.fit import Arm
from procova_core.endpoints.interface.trials import StressFactor
from procova_core.endpoints.shared.score_changes import SCORE_CHANGES
from procova_core.history.summary import HistorySummary

_Errors = Callable[[np.random.Generator, tuple[int, int]], Array]


def factors(history: HistorySummary) -> dict[str, StressFactor]:
    """Ratios are to history; `score_mean` moves in score SDs; `correlation` has no sign."""
    correlation = abs(history.correlation)
    every = {
        "residual_sd": StressFactor(
            subject="Residual SD",
            unit="× history",
            phrase="a residual SD {} times history's",
            unchanged=1.0,
            span=Range(0.5, 2),
            small=0.15,
            examples={f"Residual SD × {ratio}": ratio for ratio in (0.7, 1.2, 1.4)},
        ),
        "slope": SCORE_CHANGES["slope"],
        "correlation": StressFactor(
            subject="Score's correlation",
            unit="",
            phrase="a score whose correlation is {}",
            unchanged=correlation,
            span=Range(0, max(0.95, correlation), log=False),
            small=0.1,
            examples={"Correlation × 0.7": 0.7 * correlation},
        ),
    } | SCORE_CHANGES
    return every if history.has_score else {"residual_sd": every["residual_sd"]}


def changed_population(history: HistorySummary, changes: Mapping[str, float]) -> Population:
    """A new slope turns the line about the historical means; a new mean score slides along it."""
    if "correlation" in changes and changes.keys() & {"slope", "residual_sd"}:
        raise InputError(
            "A new correlation sets both the slope and the residual SD.", "Choose another pair."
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


def _exponential(rng: np.random.Generator, shape: tuple[int, int]) -> Array:
    return rng.standard_exponential(shape) - 1


def _student(rng: np.random.Generator, shape: tuple[int, int]) -> Array:
    return rng.standard_t(3, shape) / math.sqrt(3)


# Each distribution has mean 0 and SD 1. The numbers multiply the treated and the control errors.
ERROR_SHAPES: dict[str, tuple[_Errors, float, float]] = {
    "Normal": (_normal, 1, 1),
    "Skewed high (exponential)": (_exponential, 1, 1),
    "Skewed low (exponential)": (_exponential, -1, -1),
    "Heavy tails (t, 3 df)": (_student, 1, 1),
    **{f"Treated SD × {ratio}": (_normal, ratio, 1) for ratio in (1.5, 2, 2.5)},
    **{f"Treated SD ÷ {ratio}": (_normal, 1 / ratio, 1) for ratio in (1.5, 2, 2.5)},
}


class _Shaped(dict[str, Draws]):
    @property
    def nbytes(self) -> int:
        return sum(draws.nbytes for draws in self.values())


def shaped_trials(history: Population, shape: str, batch: RowBatch, *, progress: Progress) -> Draws:
    return _shapes_from(history, ERROR_SHAPES[shape][0], batch, progress=progress)[shape]


@cached_draws
def _shapes_from(
    history: Population, errors: _Errors, batch: RowBatch, *, progress: Progress
) -> _Shaped:
    """Every shape that one distribution gives, as drawing its errors takes most of the time."""
    factors = {name: own[1:] for name, own in ERROR_SHAPES.items() if own[0] is errors}

    def draw(rng: np.random.Generator, size: tuple[int, int], treated: bool) -> Arm:
        score = history.score_sd * rng.standard_normal(size)
        return Arm(errors(rng, size), score)

    parts: dict[str, list[Draws]] = {name: [] for name in factors}
    for standard in drawn_arms(draw, batch, progress):
        lines = [history.outcome_mean + history.slope * arm.score for arm in standard]
        scores = [history.score_mean + arm.score for arm in standard]
        for name, both in factors.items():
            treated, control = (
                Arm(line + history.residual_sd * factor * arm.outcome, score)
                for arm, line, score, factor in zip(standard, lines, scores, both, strict=True)
            )
            parts[name].append(at_each_look(treated, control, batch.looks))
    return _Shaped({name: end_to_end(each) for name, each in parts.items()})
