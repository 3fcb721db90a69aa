"""Choose and fit a score by nested cross-validation, so that its fit is not flattered."""

import math
from dataclasses import dataclass

import numpy as np

from procova_core.core.base import Array, Positions, Progress, no_progress
from procova_core.history.score import learners
from procova_core.history.score.covariates import (
    Columns,
    Covariate,
    describe_covariates,
    encode,
)
from procova_core.history.score.frozen import FittedScore, LinearModel, Model, predict_rows

FOLDS = 5
_INNER_FOLDS = 3
_MIN_ROWS_FOR_TREES = 60
# From here on, one held-out third is enough to choose between the models.
_ROWS_FOR_ONE_HOLDOUT = 1_500
# No model learns from more rows than this, which bounds the time.
_MAX_RIDGE_ROWS = 20_000
_MAX_TREE_ROWS = 4_000
# Trees must cut the squared error by this share to displace the simpler model.
_TREES_MUST_GAIN = 0.02
# The out-of-fold correlation, in standard errors, below which no signal is claimed.
_SIGNAL_Z = 2.5
# The SD of a score with no signal, in outcome SDs: enough for a regression to use, and too
# little for its slope of 0 to move β₀ from trial to trial.
_NO_SIGNAL_SPREAD = 0.05


def fit_score(
    columns: Columns,
    outcome: Array,
    study: Positions | None,
    seed: int,
    progress: Progress = no_progress,
) -> tuple[FittedScore, Array]:
    """The frozen score, and the history's own scores, each from a model that never saw its row."""
    progress(0.0, "Preparing the covariates")
    unit = learners.Unit.of(outcome)
    learner = _Learner(
        covariates=describe_covariates(columns),
        columns=columns,
        target=unit.standardise(outcome),
        unit=unit,
        study=study if study is not None and _can_split_by(study) else None,
        seed=seed,
    )
    shuffled = np.random.default_rng(seed).permutation(len(outcome))
    scores = np.empty(len(outcome))
    for fold, (train, test) in enumerate(learner.split(shuffled, FOLDS)):
        progress(fold / (FOLDS + 1), f"Cross-validating the score: fold {fold + 1} of {FOLDS}")
        scores[test] = learner.predict(learner.best_model(train), test)

    progress(FOLDS / (FOLDS + 1), "Fitting the final score")
    has_signal = _predicts(unit.standardise(scores), learner.target)
    if has_signal:
        model = learner.best_model(shuffled)
    else:
        model, scores = _score_without_signal(learner, shuffled)
    progress(1.0, "The score is fitted")
    fitted = FittedScore(
        covariates=learner.covariates,
        model=model,
        has_signal=has_signal,
        folds=FOLDS,
        folds_by_study=learner.study is not None,
    )
    return fitted, scores


@dataclass(frozen=True)
class _Learner:
    """Fits models to rows given in shuffled order, so that the first few are a random sample."""

    covariates: tuple[Covariate, ...]
    columns: Columns
    target: Array
    unit: learners.Unit
    study: Positions | None
    seed: int

    def split(self, rows: Positions, n_folds: int) -> list[tuple[Positions, Positions]]:
        if self.study is None:
            fold = np.arange(len(rows)) % n_folds
        else:
            fold = _balanced_folds(self.study[rows], n_folds)
        return [(rows[fold != k], rows[fold == k]) for k in range(n_folds) if np.any(fold == k)]

    def predict(self, model: Model, rows: Positions) -> Array:
        return predict_rows(model, self.covariates, self.columns, rows)

    def best_model(self, rows: Positions) -> Model:
        n_trees = self._best_number_of_trees(rows)
        if n_trees == 0:
            ridge = learners.fit_ridge(*self._sample(rows, _MAX_RIDGE_ROWS))
            return learners.freeze_ridge(ridge, self.unit)
        boosting = learners.fit_boosting(*self._sample(rows, _MAX_TREE_ROWS), n_trees, self.seed)
        return learners.freeze_boosting(boosting, self.unit)

    def _best_number_of_trees(self, rows: Positions) -> int:
        """Cross-validate within `rows`. Zero means that the linear model does as well."""
        splits = self.split(rows, _INNER_FOLDS)
        if len(rows) < _MIN_ROWS_FOR_TREES or len(splits) < _INNER_FOLDS:
            return 0
        ridge_error, tree_errors = 0.0, np.zeros(learners.MAX_TREES)
        for train, test in splits[-1:] if len(rows) >= _ROWS_FOR_ONE_HOLDOUT else splits:
            features, target = self._sample(test, _MAX_RIDGE_ROWS)
            ridge = learners.fit_ridge(*self._sample(train, _MAX_RIDGE_ROWS))
            ridge_error += np.sum((target - ridge.predict(features)) ** 2)
            sample = self._sample(train, _MAX_TREE_ROWS)
            boosting = learners.fit_boosting(*sample, learners.MAX_TREES, self.seed)
            tree_errors += [np.sum((target - s) ** 2) for s in boosting.staged_predict(features)]
        if tree_errors.min() >= (1 - _TREES_MUST_GAIN) * ridge_error:
            return 0
        return int(tree_errors.argmin()) + 1

    def _sample(self, rows: Positions, limit: int) -> tuple[np.ndarray, Array]:
        return encode(self.covariates, self.columns, rows[:limit]), self.target[rows[:limit]]


def _can_split_by(study: Positions) -> bool:
    """Enough studies to fill the folds, and none so large that too little is left without it."""
    sizes = np.bincount(study)
    return bool(np.count_nonzero(sizes) >= FOLDS and sizes.max() <= len(study) / 2)


def _balanced_folds(study: Positions, n_folds: int) -> Positions:
    """Deal whole studies, largest first, each to the fold with the fewest rows so far."""
    sizes = np.bincount(study)
    fold_of_study = np.zeros(len(sizes), dtype=np.intp)
    filled = np.zeros(n_folds, dtype=np.intp)
    for code in np.argsort(-sizes, kind="stable"):
        fold_of_study[code] = filled.argmin()
        filled[fold_of_study[code]] += sizes[code]
    return fold_of_study[study]


def _predicts(scores: Array, target: Array) -> bool:
    """One-sided, because out-of-fold noise correlates negatively with the outcome."""
    if scores.std() < 1e-9:
        return False
    correlation = float(np.corrcoef(scores, target)[0, 1])
    return correlation * math.sqrt(len(target) - 2) > _SIGNAL_Z * math.sqrt(
        max(1 - correlation**2, 0.0)
    )


def _score_without_signal(learner: _Learner, rows: Positions) -> tuple[LinearModel, Array]:
    """A score that varies a little about the mean outcome, and history that it cannot predict.

    The trial's regression needs a score that is not constant. It is the sum of the features, each
    signed by its covariance with the outcome. In the history that sum's chance correlation with
    the outcome is removed, so that neither the summary nor resampled trials gain from it.
    """
    unit, target = learner.unit, learner.target
    sample = rows[:_MAX_RIDGE_ROWS]
    features = encode(learner.covariates, learner.columns, sample).astype(float)
    direction = (features - features.mean(axis=0)).T @ target[sample]
    if np.std(features @ direction) < 1e-6:
        direction = np.eye(len(direction))[features.std(axis=0).argmax()]
    raw_model = LinearModel(intercept=0.0, coefficients=tuple(direction.tolist()))
    raw = learner.predict(raw_model, np.arange(len(target)))
    spread = _NO_SIGNAL_SPREAD * unit.sd
    scale = spread / float(raw.std())
    model = LinearModel(
        intercept=unit.mean - scale * float(raw.mean()),
        coefficients=tuple((scale * direction).tolist()),
    )
    centred = raw - raw.mean()
    unrelated = centred - np.mean(centred * target) * target
    return model, unit.mean + spread * unrelated / unrelated.std()
