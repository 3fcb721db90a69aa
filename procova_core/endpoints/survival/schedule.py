"""The schedule of a trial whose information is its events, and which runs against the calendar."""

import math
from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from procova_core.core.text import number, upper_first
from procova_core.descriptions.chart import Axis, Chart, Line, Rule
from procova_core.descriptions.document import Cell, Number, Table
from procova_core.endpoints.interface.fit import Arm
from procova_core.endpoints.interface.schedule import DesignField, Duration, Schedule
from procova_core.endpoints.interface.views import Detail
from procova_core.endpoints.shared.time_units import loss_field
from procova_core.endpoints.survival.reading import had_event
from procova_core.endpoints.survival.settings import SurvivalDesign, SurvivalSettings
from procova_core.endpoints.survival.summary import SurvivalSummary
from procova_core.endpoints.survival.timing import Timing, usual_time
from procova_core.history.controls import History
from procova_core.settings.trial import MAX_ARM, ArmSizes, Design


class EventSchedule(Schedule):
    unit, counted, earlier_label = "events", "patients randomised", "Events"
    assumption = (
        "Censoring is taken to be unrelated to the risk of the event. Competing risks and late "
        "entry are not modelled."
    )
    at_looks = "Events are taken to be known at once"

    def __init__(self, settings: SurvivalSettings, history: History) -> None:
        super().__init__(settings, history)
        self.timing = Timing(settings.design, cast(SurvivalSummary, history.summary))
        self.time_unit = settings.history.unit or "units of time"

    def _span(self, time: float) -> str:
        return f"{number(time)} {self.time_unit}"

    @property
    def fields(self) -> list[DesignField]:
        timing, unit, design = self.timing, self.time_unit, self.timing.design
        usual = number(usual_time(timing.fit))
        expected = Timing(design.replace(events=None), timing.fit).events
        return [
            DesignField(
                "accrual_time",
                "Accrual",
                "The time over which patients enter.",
                self._span(timing.accrual_time),
                unit,
                usual,
                is_main=True,
            ),
            DesignField(
                "follow_up",
                "Follow-up",
                "The time from the last entry to the planned end.",
                self._span(timing.follow_up),
                unit,
                usual,
                is_main=True,
            ),
            loss_field(design.loss_rate, unit),
            DesignField(
                "events",
                "Events",
                "The events at the last look. Left empty, they are those expected by the planned "
                "end.",
                f"{timing.events:,}",
                empty=str(expected),
            ),
            DesignField(
                "accrual_ramp",
                "Ramp",
                "The first part of the accrual, in which the rate of entry rises evenly from 0.",
                self._span(design.accrual_ramp),
                unit,
            ),
        ]

    @property
    def planned(self) -> tuple[int, ...]:
        return self.timing.events_by_look

    @property
    def arms_by_look(self) -> tuple[ArmSizes, ...]:
        shares = self.timing.calendar.entered(self.timing.look_times[:-1])
        early = (ArmSizes(*(round(share * n) for n in self.design.arms)) for share in shares)
        return (*early, self.design.arms)

    def amount(self, count: int) -> str:
        return f"{count:,} events"

    def look_words(self, look: int) -> str:
        return self.amount(self.planned[look])

    def protocol_looks(self, amounts: str) -> str:
        return f"{amounts} events"

    @property
    def look_rule(self) -> str:
        return "Each look includes those who have entered, with their follow-up until then."

    def reached(self, arms: Sequence[Arm]) -> int:
        return sum(int(had_event(arm.others).sum()) for arm in arms)

    def as_run(self, arms: Sequence[Arm], unobserved: Sequence[int]) -> dict[str, Any]:
        """A trial that has more events than its plan could reach is taken to have run longer."""
        timing, events = self.timing, self.reached(arms)
        sizes = {"n_treated": min(arms[0].size, MAX_ARM), "n_control": min(arms[1].size, MAX_ARM)}
        changes: dict[str, Any] = sizes | {"interims": (), "events": None}
        for times in (1, 2, 4):
            longer = (
                {"follow_up": times * timing.planned_length - timing.accrual_time}
                if times > 1
                else {}
            )
            if (
                most := Timing(timing.design.replace(**changes, **longer), timing.fit).expected.most
            ) >= events:
                break
        return sizes | longer | {"events": max(min(events, math.floor(most)), 1)}

    def allowance(self, arms: str) -> str:
        timing, design = self.timing, self.timing.design
        ramp = (
            f", at a rate that rises for the first {number(design.accrual_ramp)}"
            if design.accrual_ramp
            else ""
        )
        lost = (
            f"{self.fields[2].shown} lost to follow-up"
            if design.loss_rate
            else "no allowance for losses"
        )
        return (
            f" ({arms}), over {self._span(timing.accrual_time)}{ramp}, with {lost}. The last "
            f"analysis falls at {timing.events:,} events, which are expected after "
            f"{self._span(timing.look_times[-1])}, or at {self._span(timing.calendar.longest)} if "
            "they have not come by then."
        )

    def duration(self, design: Design, events: int | None = None) -> Duration:
        timing = Timing(cast(SurvivalDesign, design), self.timing.fit)
        events = events or timing.events
        return Duration(events, float(timing.expected.time_of(events)), self.time_unit)

    @property
    def detail(self) -> Detail:
        timing, unit, size = self.timing, self.time_unit, self.design.size
        ends, expected = timing.look_times, timing.expected
        times = np.linspace(
            0, min(1.15 * max(ends[-1], timing.accrual_time), timing.calendar.longest), 81
        )
        names = [*(f"Look {at}" for at in range(1, len(ends))), "Analysis"]
        chart = Chart(
            "Patients and events against the calendar",
            Axis(f"{upper_first(unit)} since the first entry"),
            Axis("Expected number", range=(0, None), decimals=0),
            [
                *(Rule(name, "x", end) for name, end in zip(names, ends.tolist(), strict=True)),
                Line("Patients entered", times, size * timing.calendar.entered(times), "neutral"),
                Line("Events", times, np.interp(times, timing.calendar.times, expected.by_time)),
            ],
        )
        rows: list[list[Cell]] = [
            [name, events, sum(arms), Number(end)]
            for name, events, arms, end in zip(
                names, self.planned, self.arms_by_look, ends.tolist(), strict=True
            )
        ]
        table = Table(
            "When the looks are expected", ["Look", "Events", "Patients", upper_first(unit)], rows
        )
        sentence = (
            f"If the treatment works as planned, {timing.events:,} of the {size:,} patients will "
            f"have had the event after about {self._span(ends[-1])}."
        )
        return Detail("calendar", "Calendar", sentence, chart, [table] if len(rows) > 1 else [])

    @property
    def identity(self) -> list[Any]:
        return [self.timing.events]
