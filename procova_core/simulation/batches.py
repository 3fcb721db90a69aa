"""Simulated figures and their standard errors."""

from typing import NamedTuple

import numpy as np

from procova_core.core.base import Array

BATCHES = 16
"""Independent batches in every simulation. Their scatter gives the standard error, because the
binomial formula does not hold for Sobol points."""


class Estimate(NamedTuple):
    """A simulated figure, or one for each of several shifts."""

    value: Array
    se: Array


def batch_means(values: Array) -> Array:
    """Average the trials, which run along the last axis, within each batch."""
    return values.reshape(*values.shape[:-1], BATCHES, -1).mean(axis=-1)


def pooled(batches: Array) -> Estimate:
    # About the first batch, so that equal batches have an error of exactly 0.
    spread = (batches - batches[..., :1]).std(axis=-1, ddof=1)
    return Estimate(batches.mean(axis=-1), spread / np.sqrt(BATCHES))


def pooled_ratio(above: Array, below: Array) -> Estimate:
    """The ratio of two means, with the delta method's standard error."""
    denominator = below.mean(axis=-1, keepdims=True)
    ratio = above.mean(axis=-1, keepdims=True) / denominator
    return Estimate(ratio[..., 0], pooled((above - ratio * below) / denominator).se)
