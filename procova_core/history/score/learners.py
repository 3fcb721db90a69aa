"""The two scikit-learn models, and their translation into plain numbers.

Both learn the outcome in standard units, so that its own unit changes nothing.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from procova_core.core.base import Array
from procova_core.history.privacy import MIN_GROUP
from procova_core.history.score.covariates import Features
from procova_core.history.score.frozen import LinearModel, Tree, TreeModel

MAX_TREES = 100
_DEPTH = 3
_PENALTIES = np.logspace(-3, 5, 25)
_MAX_FEATURES_A_SPLIT = 12


@dataclass(frozen=True)
class Unit:
    """The outcome's mean and SD."""

    mean: float
    sd: float

    @classmethod
    def of(cls, outcome: Array) -> Self:
        return cls(float(outcome.mean()), float(outcome.std()))

    def standardise(self, outcome: Array) -> Array:
        return (outcome - self.mean) / self.sd


def fit_ridge(features: Features, target: Array) -> Any:
    """Ridge regression, its penalty chosen by leave-one-out error."""
    from sklearn.linear_model import RidgeCV

    return RidgeCV(alphas=_PENALTIES).fit(features.astype(float), target)


def fit_boosting(features: Features, target: Array, n_trees: int, seed: int) -> Any:
    from sklearn.ensemble import GradientBoostingRegressor

    return GradientBoostingRegressor(
        n_estimators=n_trees,
        max_depth=_DEPTH,
        min_samples_leaf=2 * MIN_GROUP,
        max_features=min(features.shape[1], _MAX_FEATURES_A_SPLIT),
        random_state=seed,
    ).fit(features, target)


def freeze_ridge(ridge: Any, unit: Unit) -> LinearModel:
    return LinearModel(
        intercept=unit.mean + unit.sd * float(ridge.intercept_),
        coefficients=tuple((unit.sd * ridge.coef_).tolist()),
    )


def freeze_boosting(boosting: Any, unit: Unit) -> TreeModel:
    step = unit.sd * boosting.learning_rate
    return TreeModel(
        intercept=unit.mean + unit.sd * boosting.init_.constant_.item(),
        trees=tuple(_freeze_tree(stage[0].tree_, step) for stage in boosting.estimators_),
    )


def _freeze_tree(tree: Any, step: float) -> Tree:
    features, thresholds, level = [], [], [0]
    for _ in range(tree.max_depth):
        below = []
        for node in level:
            # An early leaf becomes a split with the same value on both sides.
            is_leaf = tree.children_left[node] < 0
            features.append(0 if is_leaf else int(tree.feature[node]))
            thresholds.append(0.0 if is_leaf else _single_precision_floor(tree.threshold[node]))
            below += (
                [node] * 2 if is_leaf else [tree.children_left[node], tree.children_right[node]]
            )
        level = below
    leaves = tuple(float(f"{step * tree.value[node].item():.8g}") for node in level)
    return Tree(features=tuple(features), thresholds=tuple(thresholds), leaves=leaves)


def _single_precision_floor(threshold: float) -> float:
    """A short number that splits single-precision features exactly as `threshold` does."""
    floor = np.float32(threshold)
    if float(floor) > threshold:
        floor = np.nextafter(floor, np.float32(-np.inf))
    return float(str(floor))
