"""A real trial's future and missing outcomes, drawn from its posterior."""

from collections.abc import Callable

import numpy as np
from scipy import special

from procova_core.core.base import Array
from procova_core.core.progress import repeat_progress
from procova_core.endpoints.continuous.gibbs import Conjugate, conjugates, draw_mixture
from procova_core.endpoints.continuous.prior import MixturePrior
from procova_core.endpoints.continuous.terms import TermStatistics
from procova_core.endpoints.interface.fit import Arm
from procova_core.endpoints.shared.matrix import ModelMatrix
from procova_core.engines.student import fast_t_cdf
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
        informative, flat = (_Completed(part, x, rest, len(rows)) for part in self._parts)

        def below(added: Array) -> float:
            repeat_progress()
            y = outcomes + added @ directions
            (log_one, one), (log_other, other) = (
                part.given(y, self._design.null_effect) for part in (informative, flat)
            )
            weight = special.expit(self._prior.log_odds + log_one - log_other)
            return float(np.mean(other + weight * (one - other)))

        def on_grid(to_treated: Array, to_control: Array) -> Array:
            pairs = np.stack(np.broadcast_arrays(to_treated, to_control), axis=-1)
            return np.apply_along_axis(below, -1, pairs)

        return on_grid


class _Completed:
    """One component's posterior, updated by further rows whose outcomes vary."""

    def __init__(self, seen: Conjugate, x: Array, rest: Array, n_rows: int) -> None:
        self._seen, self._x, self._squares, self._df = (
            seen,
            x,
            seen.squares + rest,
            seen.df + n_rows,
        )
        covariance = seen.covariance
        spread = np.eye(len(x)) + x @ covariance @ x.T
        self._precision = np.linalg.inv(spread)
        self._gain = covariance[1] @ x.T @ self._precision
        self._effect_variance = covariance[1, 1] - self._gain @ x @ covariance[1]
        self._log_constant = (
            seen.log_evidence
            + special.gammaln(self._df / 2)
            - special.gammaln(seen.df / 2)
            + seen.df / 2 * np.log(seen.squares)
            - np.linalg.slogdet(spread)[1] / 2
        )

    def given(self, outcomes: Array, effect: float) -> tuple[Array, Array]:
        """Give the log evidence of each set of outcomes, and the probability of less
        than `effect`.
        """
        surprise = outcomes - self._x @ self._seen.mean
        squares = self._squares + np.einsum("ij,ij->i", surprise @ self._precision, surprise)
        mean = self._seen.mean[1] + surprise @ self._gain
        scale = np.sqrt(self._effect_variance * squares / self._df)
        log_evidence = self._log_constant - self._df / 2 * np.log(squares)
        return log_evidence, fast_t_cdf((effect - mean) / scale, self._df)
