"""The comparators: maximum likelihood, with the score and without it.

They test by the likelihood ratio. Wald's test loses power where events are few, and that loss
would pass for a gain from borrowing.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from procova_core.core.base import Array, Mask
from procova_core.engines.glm.family import EFFECT, GroupedData
from procova_core.engines.glm.newton import Maximiser, maximise_precisely, vague

# A larger standard error shows a likelihood that has no mode.
_LARGEST_SE = 30


def without_score(data: GroupedData) -> GroupedData:
    events, patients = data.by_arm
    return GroupedData(data.family, np.array([[1.0, 1, 0], [1, 0, 0]]), patients.T, events.T)


def signed_root(data: GroupedData, cut: float, start: Array, maximiser: Maximiser) -> Array:
    """Give the signed root of the likelihood ratio against `cut`, even where no estimate exists."""
    prior, on_null = vague(data.x.shape[1]), start.copy()
    on_null[EFFECT] = cut
    mode = maximiser(data, prior, start)
    starts = np.where(mode.effect_sd[:, None] < 1, mode.given_effect(np.asarray(cut)), on_null)
    held = maximiser(data, prior, starts, hold_effect=True)
    root = np.sqrt(2 * np.maximum(mode.log_posterior - held.log_posterior, 0))
    return np.copysign(root, mode.beta[:, EFFECT] - cut)


def one_sided_p(
    data: GroupedData, cut: float, sign: int, start: Array, maximiser: Maximiser
) -> Array:
    """Give the likelihood ratio's p-value for `sign` times the effect above `sign` times `cut`."""
    return special.ndtr(-sign * signed_root(data, cut, start, maximiser))


class EffectEstimate(NamedTuple):
    """One value for each trial."""

    estimate: Array
    se: Array
    corrected: Mask
    """Whether each arm got half a patient with the event and half without, to give an estimate."""


def effect_estimate(
    data: GroupedData, start: Array, maximiser: Maximiser = maximise_precisely
) -> EffectEstimate:
    prior = vague(data.x.shape[1])
    mode = maximiser(data, prior, start)
    corrected = (data.fewest_events == 0) | ~(mode.effect_sd < _LARGEST_SE)
    if corrected.any():
        treated, control = data.by_arm[1][..., None]
        added = corrected[:, None] * data.patients / np.where(data.x[:, EFFECT], treated, control)
        halves = data.with_counts(data.patients + added, data.events + added / 2)
        mode = maximiser(halves, prior, start)
    return EffectEstimate(mode.beta[:, EFFECT], mode.effect_sd, corrected)
