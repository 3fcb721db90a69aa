"""Draws, a prior and a design together: simulated trials as the interface has them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from procova_core.base import Array, Progress, no_progress
from procova_core.endpoints.continuous.accuracy import accuracy
from procova_core.endpoints.continuous.comparators import Source, comparator
from procova_core.endpoints.continuous.draws import Draws
from procova_core.endpoints.continuous.prior import MixturePrior
from procova_core.endpoints.continuous.success import SuccessModel
from procova_core.endpoints.interface.trials import Comparator, ComparatorName, ShiftScale
from procova_core.settings.blocks import Design
from procova_core.simulation.batches import Estimate


@dataclass(frozen=True)
class ContinuousTrials:
    """The draws are made on first use, as the comparators of normal patients need none."""

    prior: MixturePrior
    design: Design
    source: Source
    draw: Callable[[], Draws]
    draw_finer: Callable[[], Draws] | None = None
    """For figures other than success rates, where those have draws of their own."""

    @classmethod
    def of_rows(cls, prior: MixturePrior, design: Design, draws: Draws) -> Self:
        return cls(prior, design, draws, lambda: draws)

    @cached_property
    def _model(self) -> SuccessModel:
        return SuccessModel(self.prior, self.design, self.draw())

    @property
    def finest(self) -> Draws:
        return (self.draw_finer or self.draw)()

    @property
    def shift_scale(self) -> ShiftScale:
        part = self.prior.informative
        widest = 1 + self.prior.flat.k_intercept + part.k_intercept
        return ShiftScale(
            near=math.sqrt(part.variance * (part.k_intercept + 1 / self.design.n_control)),
            far=1e3 * (math.sqrt(part.variance * widest) + abs(float(part.intercept))),
        )

    def rates(
        self,
        shifts: Sequence[float] | Array,
        effects: Sequence[float] | Array,
        progress: Progress = no_progress,
    ) -> Array:
        return self._model.rates(shifts, effects, progress)

    def accuracy(
        self, shifts: Sequence[float], progress: Progress = no_progress
    ) -> dict[str, Estimate]:
        return accuracy(self.prior, self.design, self.finest, shifts, progress)

    def comparator(self, name: ComparatorName, level: float) -> Comparator:
        return comparator(name, self.design, self.source, level)

    def thinned(self, times: int) -> Self:
        draws = self.draw()
        return replace(self, draw=lambda: draws.first(draws.count // times), draw_finer=None)
