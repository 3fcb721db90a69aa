"""The continuous outcome's side of the interface, where it has several visits.

Simulated trials are trials of completers, of the size that has the same information.
"""

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from procova_core.core.base import Range
from procova_core.core.messages import Message
from procova_core.endpoints.continuous import stress
from procova_core.endpoints.continuous.comparators import comparator
from procova_core.endpoints.continuous.draws import Draws
from procova_core.endpoints.continuous.endpoint import ContinuousEndpoint
from procova_core.endpoints.continuous.prior import MixturePrior
from procova_core.endpoints.continuous.settings import ContinuousSettings
from procova_core.endpoints.continuous.simulated import ContinuousTrials, Designs
from procova_core.endpoints.continuous.source import visits_of
from procova_core.endpoints.continuous.visits.fit import MixedFit, check_trial
from procova_core.endpoints.continuous.visits.information import (
    EffectiveDesign,
    effective_sizes,
    extrapolation,
    patient_worth,
    variance_shares,
)
from procova_core.endpoints.continuous.visits.record import VisitFit
from procova_core.endpoints.continuous.visits.schedule import VisitSchedule
from procova_core.endpoints.continuous.visits.words import with_visits
from procova_core.endpoints.interface import ModelWords
from procova_core.endpoints.interface.fit import Arm
from procova_core.endpoints.interface.trials import Crossing, StressFactor
from procova_core.history.controls import History
from procova_core.settings.blocks import PowerIn
from procova_core.settings.trial import ArmSizes, Design

_DROPOUT = StressFactor(
    subject="Dropout rate",
    unit="× planned",
    phrase="a dropout rate {} times the planned one",
    unchanged=1.0,
    span=Range(0, 3, log=False),
    small=0.31,
    examples={f"Dropout rate × {ratio}": ratio for ratio in (1.5, 2)},
)
# The checks against patient rows hold down to so many completers for each visit, beyond these few.
_FEWEST_COMPLETERS, _COMPLETERS_A_VISIT = 20, 3


class VisitsEndpoint(ContinuousEndpoint):
    def __init__(self, settings: ContinuousSettings, history: History, visits: VisitFit) -> None:
        super().__init__(settings, history)
        self._visits, self._schedule = visits, VisitSchedule(settings, history, visits)

    @property
    def words(self) -> ModelWords:
        return with_visits(super().words, self._visits.names, self._history.summary.has_score)

    @property
    def cautions(self) -> list[str]:
        return [*super().cautions, *self.test_cautions]

    @property
    def test_cautions(self) -> list[str]:
        count, visits = self._design.size * self._schedule.retention[-1], len(self._visits.names)
        count *= self._design.fractions[0]
        if count >= _FEWEST_COMPLETERS + _COMPLETERS_A_VISIT * visits:
            return []
        when = " by the first look" if self._design.interims else ""
        return [
            Message(
                f"Only about {count:.0f} patients will reach the last of {visits} visits{when}. "
                "The mixed model may then need a simpler covariance, and these figures are rough.",
                "Use fewer visits, or more patients.",
            )
        ]

    def _worth(self, design: Design, correlation_factor: float = 1, dropout: float = 1) -> float:
        """What the score leaves unexplained at each visit joins the covariance."""
        summary, slopes = self._history.summary, np.array(self._visits.slopes)
        lost = (1 - correlation_factor**2) * summary.score_sd**2 * np.outer(slopes, slopes)
        shares = variance_shares(self._visits.covariance + lost)
        retention = np.power(self._schedule.retention, dropout)
        return patient_worth(
            shares, retention, design.arms, 2 + summary.has_score, self._visits.selection
        )

    def _effective(self, design: Design, correlation_factor: float = 1) -> Design:
        worth = self._worth(design, correlation_factor)
        return EffectiveDesign.of(design, worth, effective_sizes(design.looks, worth, whole=False))

    def _designs(self, *, as_rows: bool = False) -> Designs:
        return self._with_dropout(1, as_rows=True) if as_rows else self._as_planned

    @cached_property
    def _as_planned(self) -> Designs:
        return self._with_dropout(1)

    def _with_dropout(self, dropout: float, *, as_rows: bool = False) -> Designs:
        design = self._design
        worth, unadjusted = (self._worth(design, factor, dropout) for factor in (1, 0))
        sizes = effective_sizes(design.looks, worth, whole=as_rows)
        others = sizes if as_rows else effective_sizes(design.looks, unadjusted, whole=False)
        retention = np.power(self._schedule.retention, dropout)
        added = self._visits.selection * extrapolation(self._schedule.shares, retention)
        return Designs(
            design,
            EffectiveDesign.of(design, worth, sizes),
            EffectiveDesign.of(design, unadjusted, others),
            self._history.summary.residual_sd * math.sqrt(added / design.size),
        )

    def _of_rows(self, prior: MixturePrior, draws: Draws) -> ContinuousTrials:
        return super()._of_rows(prior, draws.with_least_squares_errors())

    @cached_property
    def stress_factors(self) -> dict[str, StressFactor]:
        own = {"dropout": _DROPOUT} if self._schedule.retention[-1] < 1 else {}
        return stress.factors(self._history.summary) | own

    def changed(self, changes: Mapping[str, float]) -> ContinuousTrials:
        population = stress.changed_population(self._history.summary, changes)
        return self._normal(population, self._with_dropout(changes.get("dropout", 1)))

    @property
    def simulation_design(self) -> list[str]:
        shortcut = (
            "With dropout, a trial is simulated as one of completers that has the same "
            f"information: here, each patient randomised counts as {self._worth(self._design):.3f} "
            "of them. Dropout follows the earlier outcomes as far as it did in the history, which "
            "makes the level of both arms less certain. For resampling, a missing last visit is "
            "first imputed from the earlier ones."
        )
        return [*super().simulation_design, shortcut]

    def robust_power(self, level: float, power_in: PowerIn) -> float:
        return self.model_power("procova", self._design, level, power_in)

    def completers_power(self, design: Design, level: float, power_in: PowerIn) -> float:
        worth = self._schedule.retention[-1]
        last = EffectiveDesign.of(design, worth, effective_sizes(design.looks, worth, whole=False))
        return comparator("unadjusted", last, self._source(power_in), level).power

    def effect_to_cross(self, arms: ArmSizes, level: float) -> Crossing:
        (effective,) = effective_sizes([arms], self._worth(self._design), whole=False)
        return super().effect_to_cross(effective, level)

    def check_trial(self, treated: Arm, control: Arm, outcome_name: str) -> None:
        check_trial(treated, control, self._visits.names)
        completers = (
            Arm(arm.outcome[seen], arm.score[seen])
            for arm in (treated, control)
            for seen in [~np.isnan(arm.outcome)]
        )
        super().check_trial(next(completers), next(completers), outcome_name)

    def fit(self, treated: Arm, control: Arm) -> MixedFit:
        return MixedFit.of(self.prior, self._schedule, treated, control)


def endpoint(settings: ContinuousSettings, history: History) -> ContinuousEndpoint:
    if visits := visits_of(history.record):
        return VisitsEndpoint(settings, history, visits)
    return ContinuousEndpoint(settings, history)
