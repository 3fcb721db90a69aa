"""A real trial's future and missing outcomes, drawn from its posterior."""

from collections.abc import Callable

import numpy as np

from procova_core.core.base import Array
from procova_core.core.progress import repeat_progress
from procova_core.endpoints.continuous.completed import CompletedTrials
from procova_core.endpoints.continuous.conjugate import Conjugate, conjugates, draw_mixture
from procova_core.endpoints.continuous.prior import MixturePrior
from procova_core.endpoints.continuous.terms import TermStatistics
from procova_core.endpoints.interface.fit import Arm
from procova_core.endpoints.shared.matrix import ModelMatrix
from procova_core.settings.trial import ArmSizes, Design
from procova_core.simulation.batches import Estimate

_FUTURES, _FEWEST_FUTURES, _FUTURE_ROWS, _ROWS_AT_ONCE = 20_000, 400, 4e6, 100_000
_IMPUTATIONS = 4_000


class Unseen:
    def __init__(
        self, prior: MixturePrior, design: Design, matrix: ModelMatrix, weight: float, seed: int
    ) -> None:
        self._prior, self._design, self._matrix, self._weight = prior, design, matrix, weight
        self._parts, self._rng = conjugates(prior, matrix), np.random.default_rng(seed)

    def _parameters(self, count: int) -> tuple[Array, Array]:
        _, beta, variance = draw_mixture(*self._parts, np.full(count, self._weight), self._rng)
        return beta, np.sqrt(variance)[:, None]

    def predictive_success(self, final: ArmSizes, level: float) -> Estimate:
        """Future patients take the scores and columns of those seen, drawn with replacement."""
        design, size = self._design, sum(final)
        count = max(min(_FUTURES, int(_FUTURE_ROWS / size)), _FEWEST_FUTURES)
        step, successes = max(1, _ROWS_AT_ONCE // size), 0
        for start in range(0, count, step):
            repeat_progress()
            beta, sd = self._parameters(min(step, count - start))
            arms = (self._grown(w, n, beta, sd) for w, n in zip((1, 0), final, strict=True))
            update = TermStatistics.of(next(arms), next(arms), design.interaction).update(
                self._prior
            )
            below = update.posterior().cdf(design.null_effect)
            successes += int(np.sum(design.prob_null(below) < level))
        share = np.asarray(successes / count)
        return Estimate(share, np.sqrt(share * (1 - share) / count))

    def _grown(self, arm: int, size: int, beta: Array, sd: Array) -> Arm:
        matrix = self._matrix
        seen = np.tile(np.flatnonzero(matrix.arm == arm), (len(beta), 1))
        new = self._rng.integers(len(matrix.y), size=(len(beta), max(size - seen.shape[1], 0)))
        means = np.einsum(
            "tij,tj->ti", matrix.rows(arm, matrix.score[new], matrix.columns[new]), beta
        )
        outcome = np.hstack([matrix.y[seen], means + sd * self._rng.standard_normal(new.shape)])
        rows = np.hstack([seen, new])
        return Arm(outcome + matrix.mean_score, matrix.score[rows], matrix.columns[rows])

    def imputed(self, treated: Arm, control: Arm) -> Callable[[Array, Array], Array]:
        """The mean over completed trials of the probability that the effect is below the null."""
        rows = np.vstack(
            [self._matrix.rows(w, a.score, a.terms) for w, a in ((1, treated), (0, control))]
        )
        is_treated = np.arange(len(rows)) < treated.size
        # Rotated, the missing patients are a few rows and a sum of squares, however many they are.
        rotated = np.asarray(np.linalg.qr(np.column_stack([rows, is_treated, ~is_treated]), "r"))
        x, directions = rotated[:, :-2], rotated[:, -2:].T
        beta, sd = self._parameters(_IMPUTATIONS)
        outcomes = beta @ x.T + sd * self._rng.standard_normal((_IMPUTATIONS, len(x)))
        rest = sd[:, 0] ** 2 * 2 * self._rng.standard_gamma((len(rows) - len(x)) / 2, _IMPUTATIONS)
        parts, log_odds = self._parts, self._prior.log_odds
        completed = CompletedTrials(parts, log_odds, x, outcomes, rest, len(rows), directions)
        return completed.on_grid(self._design.null_effect)


def future_success(
    prior: MixturePrior,
    design: Design,
    posterior: tuple[Conjugate, Conjugate, float],
    x: Array,
    size: float,
    level: float,
    seed: int,
) -> Estimate:
    """Give the chance of success after `size` more patients, whom the few rows `x` stand for."""
    rng, (informative, flat, weight) = np.random.default_rng(seed), posterior
    _, beta, variance = draw_mixture(informative, flat, np.full(_FUTURES, weight), rng)
    outcomes = beta @ x.T + np.sqrt(variance)[:, None] * rng.standard_normal((_FUTURES, len(x)))
    rest = variance * 2 * rng.standard_gamma((size - len(x)) / 2, _FUTURES)
    future = CompletedTrials((informative, flat), prior.log_odds, x, outcomes, rest, size)
    share = np.mean(design.prob_null(future.posterior().cdf(design.null_effect)) < level)
    return Estimate(share, np.sqrt(share * (1 - share) / _FUTURES))
