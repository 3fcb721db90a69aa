"""Any kind of outcome, with the analysis that borrows nothing as its primary one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from procova_core.core.base import Array, Progress, no_progress
from procova_core.endpoints.interface import Endpoint
from procova_core.endpoints.interface.trials import (
    Averages,
    Crossing,
    LeftOut,
    Normal,
    ShiftScale,
    SimulatedTrials,
    SuccessRate,
    TermTrials,
    TrialEstimates,
    expected_size,
)
from procova_core.history.terms import TermRows
from procova_core.settings.blocks import PlanSettings
from procova_core.settings.trial import ArmSizes, Design
from procova_core.simulation.batches import Estimate, batch_means, pooled_ratio
from procova_core.simulation.stopping import Stopping, StoppingByLook

# A test's Type I error lies far below any usual cap, so rougher checks of it will do.
_FEWER = 0.25


@dataclass(frozen=True)
class ProcovaTrials:
    """Simulated trials that are decided by PROCOVA's test at a one-sided `level`."""

    trials: SimulatedTrials
    level: float
    shift_matters: bool

    @property
    def design(self) -> Design:
        return self.trials.design

    @property
    def shift_scale(self) -> ShiftScale:
        return self.trials.shift_scale

    @property
    def enough_events(self) -> tuple[float, float] | None:
        return self.trials.enough_events

    def success_rates(
        self,
        shifts: Sequence[float] | Array,
        kinds: Sequence[SuccessRate],
        progress: Progress = no_progress,
    ) -> Array:
        return self.trials.procova_success_rates(self.level, shifts, kinds)

    def stopping_by_look(self, shifts: Sequence[float] | Array) -> StoppingByLook:
        each = [self.trials.comparator_stopping("procova", self.level, x) for x in shifts]
        null, effect = (
            Stopping(*np.concatenate([getattr(one, case) for one in each], axis=2))
            for case in ("null", "effect")
        )
        return StoppingByLook(
            np.concatenate([one.type1_error for one in each], axis=1), null, effect
        )

    def accuracy(
        self, shifts: Sequence[float], progress: Progress = no_progress, *, null: bool = True
    ) -> dict[str, Estimate]:
        sums = []
        for done, shift in enumerate(shifts):
            progress(done / len(shifts), "Estimating the effect at each shift")
            found = self.trials.procova_estimates(self.level, shift, null=null)
            covered = (found.lower < found.effect) & (found.effect < found.upper)
            sums.append([batch_means(found.weight * x) for x in (1, found.error, covered)])
        weight, error, coverage = np.swapaxes(sums, 0, 1)
        zero = np.zeros(len(shifts))
        size = Estimate(zero + self.design.size, zero)
        if self.design.interims:
            size = expected_size(self.trials, self.stopping_by_look(shifts), shifts, null=null)
        unborrowed = ("variance_reduction", "mse_reduction", "informative_weight")
        return dict.fromkeys(unborrowed, Estimate(zero, zero)) | {
            "bias": pooled_ratio(error, weight),
            "coverage": pooled_ratio(coverage, weight),
            "trial_ess": size,
        }

    def thinned(self, times: int) -> "ProcovaTrials":
        return replace(self, trials=self.trials.thinned(times))

    def __getattr__(self, name: str) -> Any:
        # The comparators are the same, whichever analysis is primary.
        return getattr(self.trials, name)


class ProcovaEndpoint:
    """A model whose trials PROCOVA decides.

    Its prior and its fit serve the sensitivity analysis.
    """

    def __init__(self, endpoint: Endpoint, settings: PlanSettings) -> None:
        self._endpoint, self._level = endpoint, settings.nominal_level
        self._design = settings.design

    def __getattr__(self, name: str) -> Any:
        # All that simulates no decision is the outcome's own.
        if name.startswith("_"):
            raise AttributeError(name)  # pickle asks before there is an endpoint
        return getattr(self._endpoint, name)

    def tested(self, trials: SimulatedTrials) -> SimulatedTrials:
        return cast(
            SimulatedTrials, ProcovaTrials(trials, self._level, self.shift_matters_to_tests)
        )

    @property
    def cautions(self) -> list[str]:
        return self._endpoint.test_cautions

    def like_history(self, progress: Progress = no_progress) -> SimulatedTrials:
        return self.tested(self._endpoint.like_history(progress))

    def new_study(self, spread: float = 1) -> SimulatedTrials:
        return self.tested(self._endpoint.new_study(spread))

    def left_out(self, study: str, share: float, progress: Progress = no_progress) -> LeftOut:
        found = self._endpoint.left_out(study, _FEWER * share, progress)
        return found._replace(trials=self.tested(found.trials))

    def changed(self, changes: Mapping[str, float]) -> SimulatedTrials:
        return self.tested(self._endpoint.changed(changes))

    def with_errors(
        self, shape: str, share: float, progress: Progress = no_progress
    ) -> SimulatedTrials:
        return self.tested(self._endpoint.with_errors(shape, _FEWER * share, progress))

    def with_terms(self, columns: TermRows, progress: Progress = no_progress) -> TermTrials:
        return TermTrials(*map(self.tested, self._endpoint.with_terms(columns, progress)))

    def averaged(self, effect: Normal, shift: Normal, level: float) -> Averages:
        real, fixed = (
            self._endpoint.averaged(each, shift, level).procova
            for each in (effect, Normal(self._design.effect, 0))
        )
        return Averages(
            Estimate(*map(np.asarray, (real.power, real.power_se))),
            Estimate(*map(np.asarray, (fixed.type1_error, fixed.type1_error_se))),
            real,
        )

    def estimates(self, effect: Normal, shift: Normal) -> TrialEstimates:
        return self._endpoint.procova_estimates(effect, shift, self._level)

    def effect_to_cross(self, arms: ArmSizes, level: float) -> Crossing:
        effect = self._endpoint.effect_to_cross(arms, level).procova
        return Crossing(effect, effect)

    @property
    def simulation_design(self) -> list[str]:
        return [self._endpoint.words.procova_simulation]
