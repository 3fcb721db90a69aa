"""What a plan keeps of the history's visits. It holds no patient's row."""

import numpy as np

from procova_core.core.base import Array
from procova_core.core.checked import CheckedModel
from procova_core.endpoints.continuous.visits.covariance import StructureName


class VisitFit(CheckedModel):
    """The mixed model of the history. Each list has a value for each visit, in their order."""

    names: tuple[str, ...]
    """The visits' names."""
    attended: tuple[int, ...]
    """The patients who have a value at each visit."""
    retention: tuple[float, ...]
    """The share of all patients who have that visit or a later one."""
    observed_means: tuple[float, ...]
    """The mean of the values that were observed."""
    means: tuple[float, ...]
    """The mean of all patients, by the mixed model."""
    slopes: tuple[float, ...]
    """The slope of each visit's outcome on the score."""
    covariance: tuple[tuple[float, ...], ...]
    """The residuals' covariance between the visits."""
    structure: StructureName
    """`unstructured`, unless that could not be fitted."""
    selection: float
    """How far those who stayed differ from the rest in their scores and earlier outcomes, from 0
    for not at all to about 2 where those alone decide."""

    @property
    def sds(self) -> Array:
        return np.sqrt(np.diag(self.covariance))

    @property
    def correlations(self) -> Array:
        return np.array(self.covariance) / np.outer(self.sds, self.sds)


def retention_of(y: Array, n_unobserved: int) -> Array:
    """Give the share of patients who have each visit or a later one, of all that there were."""
    still_there = np.logical_or.accumulate(~np.isnan(y[:, ::-1]), axis=1)[:, ::-1]
    return still_there.sum(axis=0) / (len(y) + n_unobserved)


def with_last(earlier: Array | None, last: Array) -> Array:
    """Join the earlier visits and the last, by patient and visit."""
    assert earlier is not None
    return np.column_stack([earlier, last])
