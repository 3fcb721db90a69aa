"""The blocks of a plan for a continuous outcome."""

from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from procova_core.core.checked import only_if_given
from procova_core.core.errors import InputError
from procova_core.endpoints.continuous.source import ContinuousSource, visits_of
from procova_core.endpoints.continuous.visits.record import VisitFit
from procova_core.files.wording import quoted
from procova_core.history.saved import HistoryRecord
from procova_core.settings.blocks import MAX_SCENARIOS, PlanSettings, Scenario
from procova_core.settings.prior import InUnits, PriorSettings, Ratio
from procova_core.settings.trial import MAX_ARM, Design

_DegreesOfFreedom = Annotated[float, Field(ge=1e-3, le=1e9)]


class ContinuousPriorSettings(PriorSettings):
    """The `prior` block, with the settings of the residual variance."""

    k1: Ratio = 100.0
    k: Ratio = 100.0
    variance_df: _DegreesOfFreedom | None = None
    nu0: _DegreesOfFreedom = 1.0
    sigma0_sq: InUnits | None = None

    always_saved = (*PriorSettings.always_saved, "nu0")
    learnt_keys = (*PriorSettings.learnt_keys, "variance_df")


class ContinuousDesign(Design):
    """The `design` block, with the retention of a trial that has several visits."""

    retention: tuple[Annotated[float, Field(ge=0.01, le=1)], ...] | None = only_if_given()
    """The share of patients who are still there at each visit. With None, it is history's."""

    @model_validator(mode="after")
    def _check_retention(self) -> Self:
        if any(later > earlier for earlier, later in pairwise(self.retention or ())):
            raise ValueError(
                "The retention rises from one visit to a later one, but it is the share of "
                "patients who are still there. Give shares that fall or stay level."
            )
        return self

    def check_against(self, visits: VisitFit | None) -> None:
        """Refuse a dropout or a retention that does not suit the history's visits."""
        if visits and self.dropout:
            raise InputError(
                'With several visits, the arms count the patients randomised, so "dropout" would '
                "be allowed for twice.",
                'Remove it, and give "retention".',
            )
        if self.retention is None:
            return
        if visits is None:
            raise InputError(
                '"retention" is for an outcome with several visits, and the history has one.',
                'Give "dropout" in its place, or name the history\'s earlier visits.',
            )
        if len(self.retention) != len(visits.names):
            raise InputError(
                f"The retention needs {len(visits.names)} values, for the visits "
                f"{quoted(visits.names)}, and has {len(self.retention)}.",
                "Give one for each.",
            )

    def moved(self, old: HistoryRecord, new: HistoryRecord) -> Self:
        """The patients to enrol stay as they are, whether or not the arms count dropouts."""
        before, after = (fit and fit.names for fit in map(visits_of, (old, new)))
        changes: dict[str, Any] = {"retention": None} if self.retention and before != after else {}
        if after and self.dropout:
            treated, control = (min(self.enrolled(n), MAX_ARM) for n in self.arms)
            changes |= {"n_treated": treated, "n_control": control, "dropout": 0}
        return self.replace(**changes)


class ContinuousScenario(Scenario):
    design: ContinuousDesign
    prior: ContinuousPriorSettings = ContinuousPriorSettings()


class ContinuousSettings(PlanSettings):
    history: ContinuousSource
    design: ContinuousDesign
    prior: ContinuousPriorSettings = ContinuousPriorSettings()
    scenarios: tuple[ContinuousScenario, ...] = Field(default=(), max_length=MAX_SCENARIOS)
