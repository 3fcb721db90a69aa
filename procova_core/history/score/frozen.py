"""A fitted score as plain numbers, which NumPy alone can apply."""

from collections.abc import Callable, Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from procova_core.core.base import Array, Positions
from procova_core.core.checked import CheckedModel
from procova_core.history.score.covariates import Columns, Covariate, Features, encode

_CHUNK_ROWS = 20_000


class LinearModel(CheckedModel):
    """A ridge regression: the intercept plus a coefficient times each feature."""

    kind: Literal["linear"] = "linear"
    intercept: float
    coefficients: tuple[float, ...]

    always_saved = ("kind",)

    def accepts(self, width: int) -> bool:
        return len(self.coefficients) == width

    def predict(self, features: Features) -> Array:
        return self.intercept + features @ np.array(self.coefficients)


class Tree(CheckedModel):
    """A complete binary tree, stored level by level.

    From split i a patient goes to node 2i + 1 if the feature is at most the threshold, and
    otherwise to node 2i + 2. The leaves follow the splits.
    """

    features: tuple[int, ...]
    thresholds: tuple[float, ...]
    leaves: tuple[float, ...]

    def predict(self, features: Features, node: int = 0) -> Array | float:
        if node >= len(self.features):
            return self.leaves[node - len(self.features)]
        return np.where(
            features[:, self.features[node]] <= np.float32(self.thresholds[node]),
            self.predict(features, 2 * node + 1),
            self.predict(features, 2 * node + 2),
        )


class TreeModel(CheckedModel):
    """Gradient-boosted trees: the intercept plus one leaf of each tree."""

    kind: Literal["trees"] = "trees"
    intercept: float
    trees: tuple[Tree, ...]

    always_saved = ("kind",)

    def accepts(self, width: int) -> bool:
        return all(
            len(tree.features) == len(tree.thresholds) == len(tree.leaves) - 1
            and all(0 <= feature < width for feature in tree.features)
            for tree in self.trees
        )

    def predict(self, features: Features) -> Array:
        total = np.full(len(features), self.intercept)
        for tree in self.trees:
            total += tree.predict(features)
        return total


Model = Annotated[LinearModel | TreeModel, Field(discriminator="kind")]


class FittedScore(CheckedModel):
    """The score that the trial's patients get, and how it was judged on the history."""

    covariates: tuple[Covariate, ...]
    model: Model
    has_signal: bool
    folds: int
    folds_by_study: bool

    @model_validator(mode="after")
    def _check_model_fits_covariates(self) -> Self:
        if not self.model.accepts(sum(covariate.width for covariate in self.covariates)):
            raise ValueError(
                "The saved score is damaged: its model does not match its covariates. "
                "Restore the plan from a copy, or build it again from the historical data."
            )
        return self

    def as_constant(self) -> Self:
        """Give a score that is 0 for every patient."""
        width = sum(covariate.width for covariate in self.covariates)
        return self.replace(model=LinearModel(intercept=0, coefficients=(0.0,) * width))

    def describe(self, title: Callable[[str], str] = str) -> str:
        """One sentence for a page or a report. `title` says what to call a column."""
        names = ", ".join(title(covariate.name) for covariate in self.covariates)
        if not self.has_signal:
            return f"No signal was found in {names}, so the score is given no predictive value."
        method = "Ridge regression" if self.model.kind == "linear" else "Gradient-boosted trees"
        split = ", split by study" if self.folds_by_study else ""
        return (
            f"{method} on {names}. The history's scores are out-of-fold "
            f"({self.folds} folds{split})."
        )

    def predict(self, columns: Columns) -> Array:
        """Score every row. A category that was never seen counts as the reference."""
        rows = np.arange(len(columns[self.covariates[0].name]))
        return predict_rows(self.model, self.covariates, columns, rows)


def predict_rows(
    model: Model, covariates: Sequence[Covariate], columns: Columns, rows: Positions
) -> Array:
    """Apply a model a chunk at a time, so that memory does not grow with rows × features."""
    scores = np.empty(len(rows))
    for start in range(0, len(rows), _CHUNK_ROWS):
        chunk = slice(start, start + _CHUNK_ROWS)
        scores[chunk] = model.predict(encode(covariates, columns, rows[chunk]))
    return scores
