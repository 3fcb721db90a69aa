"""Turn baseline covariates into the numeric features that a score is built on."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, Literal, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import Field, model_validator

from procova_core.core.base import Array, Positions
from procova_core.core.checked import CheckedModel
from procova_core.core.errors import InputError
from procova_core.files.options import fold
from procova_core.history.privacy import MIN_GROUP

MAX_CATEGORIES = 200
MAX_FEATURES = 500

Values: TypeAlias = Array | pd.Categorical
Columns = Mapping[str, Values]
Features = NDArray[np.float32]


class NumberCovariate(CheckedModel):
    """A covariate whose features are (value − mean) / sd, or 0 if missing, and any missing flag."""

    kind: Literal["number"] = "number"
    name: str
    mean: float
    sd: float = Field(gt=0)
    flag_missing: bool

    always_saved = ("kind",)

    @property
    def width(self) -> int:
        return 1 + self.flag_missing

    def features(self, values: Array) -> Iterator[NDArray]:
        missing = np.isnan(values)
        yield np.where(missing, 0.0, (values - self.mean) / self.sd)
        if self.flag_missing:
            yield missing


class CategoryCovariate(CheckedModel):
    """A covariate whose features are an indicator for each of `levels`, and any missing flag.

    Rare categories count as the `reference`. Nothing is kept of their names, not even a digest,
    since a short list of guesses would give one patient's category away.
    """

    kind: Literal["category"] = "category"
    name: str
    reference: str
    levels: tuple[str, ...]
    flag_missing: bool
    has_rare: bool = False
    rare_digests: tuple[str, ...] = ()
    """Digests that version 1.0 saved, and that are emptied on opening."""

    always_saved = ("kind",)

    @model_validator(mode="before")
    @classmethod
    def _forget_digests(cls, values: Any) -> Any:
        if isinstance(values, dict) and values.get("rare_digests"):
            return values | {"has_rare": True, "rare_digests": ()}
        return values

    @property
    def width(self) -> int:
        return len(self.levels) + self.flag_missing

    def features(self, values: pd.Categorical) -> Iterator[NDArray]:
        positions = {fold(level): position for position, level in enumerate(self.levels)}
        lookup = [positions.get(fold(label), -1) for label in values.categories]
        position_of_row = np.array([*lookup, -1])[values.codes]
        for position in range(len(self.levels)):
            yield position_of_row == position
        if self.flag_missing:
            yield values.codes < 0

    def unnamed(self, values: pd.Categorical) -> list[str]:
        named = {fold(level) for level in (self.reference, *self.levels)}
        return [
            label
            for label in values.remove_unused_categories().categories
            if fold(label) not in named
        ]


Covariate = Annotated[NumberCovariate | CategoryCovariate, Field(discriminator="kind")]


def describe_covariates(columns: Columns) -> tuple[Covariate, ...]:
    """Learn the encoding, which never looks at the outcome. Omits columns that barely vary."""
    described = (
        _describe_categories(name, values)
        if isinstance(values, pd.Categorical)
        else _describe_numbers(name, values)
        for name, values in columns.items()
    )
    covariates = tuple(covariate for covariate in described if covariate is not None)
    width = sum(covariate.width for covariate in covariates)
    if width == 0:
        raise InputError(
            f"No score can be fitted: in each covariate, fewer than {MIN_GROUP} of the patients "
            "used differ from the rest.",
            "Choose covariates that vary between patients.",
        )
    if width > MAX_FEATURES:
        raise InputError(
            f"The covariates and their categories make {width:,} terms, and the limit is "
            f"{MAX_FEATURES}.",
            "Choose fewer covariates.",
        )
    return covariates


def encode(covariates: Sequence[Covariate], columns: Columns, rows: Positions) -> Features:
    """The features of some rows, in single precision, as scikit-learn's trees compare them."""
    width = sum(covariate.width for covariate in covariates)
    matrix = np.empty((len(rows), width), dtype=np.float32, order="F")
    features = (f for c in covariates for f in c.features(columns[c.name][rows]))
    for position, feature in enumerate(features):
        matrix[:, position] = feature
    return matrix


def _describe_numbers(name: str, values: Array) -> NumberCovariate | None:
    present = values[~np.isnan(values)]
    if len(present) < MIN_GROUP or np.count_nonzero(present != np.median(present)) < MIN_GROUP:
        return None
    return NumberCovariate(
        name=name,
        mean=float(present.mean()),
        sd=float(present.std()),
        flag_missing=len(values) - len(present) >= MIN_GROUP,
    )


def _describe_categories(name: str, values: pd.Categorical) -> CategoryCovariate | None:
    labels: dict[str, str] = {}
    counts: dict[str, int] = {}
    for label, count in values.remove_unused_categories().value_counts().items():
        spelling = labels.setdefault(fold(label), label)
        counts[spelling] = counts.get(spelling, 0) + count
    if len(counts) > MAX_CATEGORIES:
        raise InputError(
            f'The covariate "{name}" has {len(counts):,} categories, and the limit is '
            f"{MAX_CATEGORIES}.",
            "If it is an identifier, a date or free text, leave it out; "
            "otherwise group its categories.",
        )
    common = sorted((label for label in counts if counts[label] >= MIN_GROUP), key=fold)
    if not common:
        return None
    reference = max(common, key=counts.__getitem__)
    covariate = CategoryCovariate(
        name=name,
        reference=reference,
        levels=tuple(label for label in common if label != reference),
        has_rare=len(common) < len(counts),
        flag_missing=len(values) - sum(counts.values()) >= MIN_GROUP,
    )
    return covariate if covariate.width else None
