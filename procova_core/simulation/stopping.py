"""Where trials of any outcome stop, from what each look would decide on its own."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from procova_core.core.base import Array, Positions
from procova_core.simulation.boundaries import LookRule


class Stopping(NamedTuple):
    """The chances of stopping at each look, which is the first index."""

    success: Array
    futility: Array

    def mean_at_end(self, values: Array) -> Array:
        """Average values, which are indexed by look and shift, over the look where trials end."""
        saved = (values[-1] - values)[..., None] * (self.success + self.futility)
        return values[-1][..., None] - saved.sum(axis=0)

    @property
    def last_look(self) -> Positions:
        """The look at which each trial ends, where the probabilities are all 0 or 1."""
        return (np.cumsum(self.success + self.futility, axis=0)[:-1] == 0).sum(axis=0)


class StoppingByLook(NamedTuple):
    """The probabilities of stopping, in arrays that are indexed by look, shift and batch."""

    type1_error: Array
    """The Type I error spent at each look, by null trials that ignore futility."""
    null: Stopping
    effect: Stopping

    @classmethod
    def of(cls, found: Array) -> "StoppingByLook":
        """Collect the stops of null trials that ignore futility, of null trials, and of
        real ones.
        """
        free, null, effect = (Stopping(*case) for case in found)
        return cls(free.success, null, effect)


def stopping(succeeds: Sequence[Array], goes_on: Sequence[Array | None]) -> Stopping:
    """Combine each trial's probabilities, look by look, of passing the two bounds.

    The chances are 0 or 1, or else those of one hidden variate passing a value. Either way the
    events are nested, so that the chance of two together is the smaller of their chances.
    """
    success, futility = np.zeros((2, len(succeeds), *succeeds[-1].shape))
    not_futile: float | Array = 1.0
    succeeded: float | Array = 0.0
    for look, (over_success, over_futility) in enumerate(zip(succeeds, goes_on, strict=True)):
        success[look] = np.maximum(np.minimum(over_success, not_futile) - succeeded, 0)
        succeeded = np.maximum(succeeded, over_success)
        if over_futility is not None:
            futility[look] = np.maximum(not_futile - np.maximum(over_futility, succeeded), 0)
            not_futile = np.minimum(not_futile, np.maximum(over_futility, over_success))
    return Stopping(success, futility)


LookBound = tuple[int, float]
"""A look, and a level of the probability of no benefit."""


def stops(
    rules: Sequence[LookRule], passes: Callable[[LookBound], Array], futility: bool
) -> Stopping:
    """`passes` gives each trial's chance of being on the good side of a bound."""
    last = passes((len(rules) - 1, rules[-1].success))
    succeeds = [
        passes((look, rule.success)) if rule.success else np.zeros_like(last)
        for look, rule in enumerate(rules[:-1])
    ]
    goes_on = [
        passes((look, rule.futility)) if futility and rule.futility else None
        for look, rule in enumerate(rules)
    ]
    return stopping([*succeeds, last], goes_on)


def at_last_look(figures: Sequence[Mapping[str, Array]], ends: Positions) -> dict[str, Array]:
    """Pick each trial's figures at the look where it ends."""
    return {name: np.choose(ends, [look[name] for look in figures]) for name in figures[0]}


def counted_stops(
    rules: Sequence[LookRule], prob_null: Sequence[Array], futility: bool
) -> Stopping:
    """Decide each trial from its probability of no benefit, or its p-value, at each look."""
    return stops(rules, lambda bound: (prob_null[bound[0]] < bound[1]).astype(float), futility)
