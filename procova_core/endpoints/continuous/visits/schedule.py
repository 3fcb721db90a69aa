"""The schedule of a trial with several visits, whose information depends on who stays."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from procova_core.core.base import Array
from procova_core.core.text import listed, number, percent
from procova_core.endpoints.continuous.settings import ContinuousSettings
from procova_core.endpoints.continuous.source import visits_of
from procova_core.endpoints.continuous.visits.information import patient_worth, variance_shares
from procova_core.endpoints.continuous.visits.record import VisitFit, retention_of, with_last
from procova_core.endpoints.interface.fit import Arm
from procova_core.endpoints.interface.schedule import DesignField, Schedule
from procova_core.history.controls import History


class VisitSchedule(Schedule):
    """Amounts of information are counted in patients who are randomised and followed as planned."""

    unit, counted, earlier_label = "information", "patients randomised", "Information"
    assumption = (
        "Dropout may depend on the outcomes seen so far, and not on those that are missed. It is "
        "the same in both arms."
    )
    at_looks = "A look's size is its share of the information, with none of those still followed"

    def __init__(self, settings: ContinuousSettings, history: History, visits: VisitFit) -> None:
        super().__init__(settings, history)
        self.visits, self.retention = visits, settings.design.retention or visits.retention

    @cached_property
    def shares(self) -> Array:
        return variance_shares(self.visits.covariance)

    @property
    def fields(self) -> list[DesignField]:
        own, usual = (
            [number(100 * share) for share in each]
            for each in (self.retention, self.visits.retention)
        )
        meaning = (
            f"The patients still there at each of the {len(own)} visits, with commas between. Left "
            "empty, it is history's."
        )
        shown = ", ".join(f"{share}%" for share in own)
        return [DesignField("retention", "Retention", meaning, shown, "%", ", ".join(usual), True)]

    def amount(self, count: int) -> str:
        return f"the information of {count:,} patients"

    def look_words(self, look: int) -> str:
        return self.amount(self.planned[look])

    def protocol_looks(self, amounts: str) -> str:
        return f"the information of {amounts} patients"

    @property
    def look_rule(self) -> str:
        shares = listed([f"{share:.4f}" for share in self.shares])
        worth = patient_worth(self.shares, self.retention)
        return (
            "At a look, patients who are still in follow-up count with the visits that they have. "
            "Its information is 1 / Σ(λⱼ / nⱼ) patients, where nⱼ of them have visit j or a later "
            f"one, and history fixes the λⱼ at {shares}. That is divided by {worth:.4f}, the "
            "information of one patient at the planned retention, and rounded."
        )

    def completers(self, arms: Sequence[Arm]) -> float:
        """Give the completers who would have the information of these patients."""
        y = np.vstack([with_last(arm.others, arm.outcome) for arm in arms])
        return len(y) * patient_worth(self.shares, retention_of(y, 0))

    def reached(self, arms: Sequence[Arm]) -> int:
        return round(self.completers(arms) / patient_worth(self.shares, self.retention))

    def as_run(self, arms: Sequence[Arm], unobserved: Sequence[int]) -> dict[str, Any]:
        y = np.vstack([with_last(arm.others, arm.outcome) for arm in arms])
        return {
            "n_treated": arms[0].size + unobserved[0],
            "n_control": arms[1].size + unobserved[1],
            "retention": retention_of(y, sum(unobserved)).tolist(),
        }

    def allowance(self, arms: str) -> str:
        each = listed([percent(share, 0) for share in self.retention])
        return (
            f" ({arms}). Of those, {each} are expected to be still there at the "
            f"{len(self.retention)} visits, and a mixed model uses every visit that they have."
        )

    @property
    def identity(self) -> list[Any]:
        # Only a look's fraction, and so its threshold, depends on these.
        return [[self.shares.tolist(), self.retention]] if self.design.interims else []


def schedule(settings: ContinuousSettings, history: History) -> Schedule:
    if visits := visits_of(history.record):
        return VisitSchedule(settings, history, visits)
    return Schedule(settings, history)
