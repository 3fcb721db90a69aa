"""Draws, a prior and a design together: simulated trials as the interface has them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from procova_core.core.base import Array, Progress, no_progress
from procova_core.endpoints.continuous import comparators
from procova_core.endpoints.continuous.accuracy import accuracy, procova_estimates
from procova_core.endpoints.continuous.comparators import Source
from procova_core.endpoints.continuous.draws import Draws
from procova_core.endpoints.continuous.prior import MixturePrior
from procova_core.endpoints.continuous.success import Case, SuccessModel, look_cases
from procova_core.endpoints.interface.trials import (
    Comparator,
    ComparatorName,
    LookTimes,
    ShiftScale,
    SuccessRate,
    TrialEstimates,
)
from procova_core.settings.trial import Design
from procova_core.simulation.batches import Estimate
from procova_core.simulation.stopping import StoppingByLook


class Designs(NamedTuple):
    """A design, and the trials of completers that stand in for it. With one visit, all are one."""

    planned: Design
    effective: Design
    unadjusted: Design
    """The stand-in for the unadjusted test, to which the earlier visits are worth more."""
    level_sd: float = 0.0
    """The SD of an error that both arms share, which a trial of completers lacks."""

    @classmethod
    def same(cls, design: Design) -> Self:
        return cls(design, design, design)

    def with_level_error(self, draws: Draws) -> Draws:
        if not self.level_sd or draws.terms:
            return draws
        errors = np.random.default_rng(0).standard_normal(draws.count)
        return draws.moved(self.planned.sign * self.level_sd * errors, 0.0)

    def of_test(self, name: ComparatorName) -> Design:
        return self.unadjusted if name == "unadjusted" else self.effective

    @property
    def worth(self) -> float:
        """The completers whom one patient of the design stands for."""
        return self.effective.size / self.planned.size


@dataclass(frozen=True)
class ContinuousTrials:
    """The draws are made on first use, as the comparators of normal patients need none."""

    prior: MixturePrior
    designs: Designs
    source: Source
    draw: Callable[[], Draws]
    draw_finer: Callable[[], Draws] | None = None
    """The draws for figures other than success rates, where those have draws of their own."""

    shift_matters, enough_events = True, None

    @property
    def design(self) -> Design:
        return self.designs.planned

    @cached_property
    def _model(self) -> SuccessModel:
        return SuccessModel(
            self.prior, self.designs.effective, self.designs.with_level_error(self.draw())
        )

    @cached_property
    def _procova_rates(self) -> dict[float, dict[SuccessRate, Array]]:
        """PROCOVA's success rates by level.

        No shift moves them, and a search asks for them often.
        """
        return {}

    @property
    def finest(self) -> Draws:
        return self.designs.with_level_error((self.draw_finer or self.draw)())

    @property
    def shift_scale(self) -> ShiftScale:
        part = self.prior.informative
        widest = 1 + self.prior.flat.k_intercept + part.k_intercept
        return ShiftScale(
            near=math.sqrt(
                part.variance * (part.k_intercept + 1 / self.designs.effective.n_control)
            ),
            far=1e3 * (math.sqrt(part.variance * widest) + abs(float(part.intercept))),
        )

    def success_rates(
        self,
        shifts: Sequence[float] | Array,
        kinds: Sequence[SuccessRate],
        progress: Progress = no_progress,
    ) -> Array:
        design = self.designs.effective
        cases = {"type1_error": Case(design.null_effect, False), "power": Case(design.effect, True)}
        return self._model.success_rates(shifts, [cases[kind] for kind in kinds], progress)

    def stopping_by_look(self, shifts: Sequence[float] | Array) -> StoppingByLook:
        return StoppingByLook.of(
            self._model.stopping_rates(shifts, look_cases(self.designs.effective))
        )

    def accuracy(
        self, shifts: Sequence[float], progress: Progress = no_progress, *, null: bool = True
    ) -> dict[str, Estimate]:
        found = accuracy(self.prior, self.design, self.finest, shifts, progress, null=null)
        return found | {"trial_ess": Estimate(*np.divide(found["trial_ess"], self.designs.worth))}

    def look_times(self, shift: float, *, null: bool) -> LookTimes:
        return LookTimes.of(self.design.looks)

    def comparator_stopping(
        self, name: ComparatorName, level: float, shift: float = 0.0
    ) -> StoppingByLook:
        return comparators.stopping_by_look(name, self.designs.of_test(name), self.source, level)

    def comparator(self, name: ComparatorName, level: float, shift: float = 0.0) -> Comparator:
        return comparators.comparator(name, self.designs.of_test(name), self.source, level)

    def procova_success_rates(
        self, level: float, shifts: Sequence[float] | Array, kinds: Sequence[SuccessRate]
    ) -> Array:
        if level not in self._procova_rates:
            self._procova_rates[level] = comparators.batch_rates(
                self.designs.effective, self.source, level
            )
        return np.array([np.tile(self._procova_rates[level][k], (len(shifts), 1)) for k in kinds])

    def procova_estimates(self, level: float, shift: float, *, null: bool) -> TrialEstimates:
        design, draws = self.design, self.finest
        effects = np.full(draws.count, design.null_effect if null else design.effect)
        return procova_estimates(design, draws, effects, level)

    def comparator_powers(
        self, name: ComparatorName, level: float, shifts: Sequence[float] | Array
    ) -> Array:
        return np.full(len(shifts), self.comparator(name, level).power)

    def thinned(self, times: int) -> Self:
        draws = self.draw()
        return replace(self, draw=lambda: draws.first(draws.count // times), draw_finer=None)
