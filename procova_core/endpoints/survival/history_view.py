"""A history of times in tables, charts and sentences."""

from collections.abc import Sequence

import numpy as np

from procova_core.core.base import Z95
from procova_core.core.text import exact, sentences, upper_first
from procova_core.descriptions.chart import Axis, Chart, Layer, Line, Numbers, Points, Rule
from procova_core.descriptions.document import Cell, Number, Table, rate
from procova_core.endpoints.interface.views import (
    MOST_STUDIES_DRAWN,
    Detail,
    HistoryStory,
    HistoryView,
    StudyColumns,
)
from procova_core.endpoints.survival.curves import STEPS_A_TICK, SurvivalCurve
from procova_core.endpoints.survival.published import TIMES, own_level
from procova_core.endpoints.survival.scale import HazardScale, landmark
from procova_core.endpoints.survival.source import SurvivalRecord, SurvivalSource
from procova_core.history.next_study import NextStudy
from procova_core.history.privacy import MIN_GROUP
from procova_core.history.studies import Study


def at_risk_table(times: Numbers, curves: Sequence[SurvivalCurve], unit: str) -> Table:
    ticks = range(0, len(times), STEPS_A_TICK)
    rows: list[list[Cell]] = [
        [c.name, *(c.at_risk[at] if at < len(c.at_risk) else None for at in ticks)] for c in curves
    ]
    return Table(
        "The numbers at risk",
        [upper_first(unit), *(exact(times[at]) for at in ticks)],
        rows,
        f"A dash stands for fewer than {MIN_GROUP}." if any(None in row for row in rows) else "",
    )


class SurvivalHistoryView(HistoryView):
    source: SurvivalSource
    record: SurvivalRecord

    @property
    def _unit(self) -> str:
        return self.source.unit or "units of time"

    def _median_cells(self, shifts: Sequence[float]) -> tuple[str, list[Cell]]:
        """Give the median at each shift, or if history reaches none, a landmark's share."""
        fit = self.record.summary
        if fit.reaches_median:
            return f"Median ({self._unit})", list(fit.median(shifts).tolist())
        time = landmark(fit)
        shares = fit.survival(time, np.array(shifts)).tolist()
        return f"Free of it at {exact(time)} {self._unit}", list(map(rate, shares))

    def fit_table(self) -> Table:
        fit, coding = self.record.summary, self.record.coding
        event, censored = (
            f" ({self.source.status} = {x})" if x else "" for x in coding or ("", "")
        )
        name, (median,) = self._median_cells([0.0])
        figures = {
            f"Events{event}": fit.events,
            f"Censored{censored}": fit.n - fit.events,
            f"{name}, fitted": median,
        }
        if fit.has_score:
            figures |= {"Central score m₀": fit.score_mean, "Slope β₂": fit.beta2}
            figures["Concordance"] = Number(fit.concordance, 2)
        return Table(
            "The events", list(figures), [list(figures.values())], short="The historical fit"
        )

    def _curves_chart(self, title: str, curves: Sequence[SurvivalCurve]) -> Chart:
        assert self.record.curves
        layers = list[Layer]()
        for at, curve in enumerate(curves):
            times, alone = self.record.curves.times[: len(curve.observed)], len(curves) == 1
            layers += [
                Line(
                    "Fitted" if alone else curve.name,
                    times,
                    curve.fitted,
                    "neutral" if alone else at,
                ),
                Points(
                    "Kaplan-Meier" if alone else curve.name,
                    times,
                    curve.observed,
                    "history" if alone else at,
                ),
            ]
        y = Axis("Free of the event", percent=True, range=(0, 1.02))
        return Chart(title, Axis(upper_first(self._unit)), y, layers)

    def fit_chart(self, outcome: Axis) -> Chart:
        if self.record.curves:
            return self._curves_chart("Survival, observed and fitted", [self.record.curves.whole])
        shown = sorted(self.source.summaries, key=lambda study: -study.n)[:MOST_STUDIES_DRAWN]
        events, exposure = np.array([(study.events, study.exposure) for study in shown]).T
        errors = np.array([own_level(study, self.record.summary).beta0_se for study in shown])
        medians, factor = np.log(2) * exposure / events, np.exp(Z95 * errors)
        return Chart(
            "The median under a constant hazard, with 95% intervals",
            Axis(upper_first(self._unit), range=(0, None)),
            Axis(categories=[study.study for study in shown]),
            [
                Rule("Pooled", "x", float(self.record.summary.median())),
                Points(
                    "",
                    medians,
                    range(len(shown)),
                    "history",
                    x_interval=(medians / factor, medians * factor),
                ),
            ],
        )

    def fit_tables(self) -> list[Table]:
        curves = self.record.curves
        return [
            self.fit_table(),
            *([at_risk_table(curves.times, [curves.whole], self._unit)] if curves else []),
        ]

    def details(self, outcome: Axis) -> list[Detail]:
        if (curves := self.record.curves) is None:
            return []
        marks = "Points are Kaplan and Meier's, and lines are the model's"
        groups = (
            ("by_score", "By score", "thirds of the score", f"{marks}.", curves.by_score),
            ("by_study", "By study", "study", f"{marks} for each study's scores.", curves.by_study),
        )
        return [
            Detail(
                key,
                title,
                text,
                self._curves_chart(f"Survival by {by}", own),
                [at_risk_table(curves.times, own, self._unit)],
            )
            for key, title, by, text, own in groups
            if len(own) > 1
        ]

    def study_columns(self, studies: Sequence[Study]) -> StudyColumns:
        columns: dict[str, list[Cell]] = {
            "Events": [s.events for s in studies],
            "β₀ (log hazard ratio)": [Number(s.beta0, 3) for s in studies],
            "Its SE": [Number(s.beta0_se, 3) for s in studies],
        }
        if any(study.slope is not None for study in studies):
            columns["Slope"] = [s.slope for s in studies]
        return StudyColumns("Each study's own fit", columns)

    def next_study_rows(self, next_study: NextStudy, unit: str) -> tuple[list[list[Cell]], str]:
        low, high = next_study.level.likely
        name, cells = self._median_cells([0.0, next_study.level.mean, high, low])
        meaning = "The level is the log hazard ratio to the pooled history."
        if self.record.summary.has_score:
            meaning += " The first row is for patients with history's scores."
        return [[name, *cells], *self.level_and_slope_rows(next_study, "")], meaning

    def level_title(self, scale: HazardScale) -> str:
        return "Log hazard ratio to the pooled history"

    def published_tables(self) -> list[Table]:
        rows: list[list[Cell]] = [
            [s.study, s.n, s.events, s.time_at_risk, s.median] for s in self.source.summaries
        ]
        columns = [
            "Study",
            "Patients",
            "Events",
            f"Time at risk ({self._unit})",
            f"Median ({self._unit})",
        ]
        return [Table("The studies, as given", columns, rows, TIMES.needs_rows)]

    @property
    def coding_sentence(self) -> str:
        source, fit = self.source, self.record.summary
        if not (coding := self.record.coding):
            return ""
        return sentences(
            f"It is counted from {source.start_date}, in {self._unit}."
            if source.start_date
            else "",
            f'The event is {source.status} = "{coding[0]}", which {fit.events:,} patients had, and '
            f"{fit.n - fit.events:,} were censored.",
            f"Later times are censored at {exact(source.horizon)} {self._unit}."
            if source.horizon
            else "",
        )

    @property
    def _concordance_sentence(self) -> str:
        own = self.record.summary.concordance
        return "" if own is None else f"The score's concordance is {Number(own, 2)}."

    def fit_sentence(self, scale: HazardScale) -> str:
        fit = self.record.summary
        had = (
            f"Of {fit.n:,} patients, {scale.event_name} occurred in {fit.events:,}. The fitted "
            f"{scale.shift_name} is {scale.shift_value(0)}."
        )
        return sentences(had, self._concordance_sentence)

    def protocol_sentences(self, scale: HazardScale, next_study: NextStudy | None) -> str:
        fit = self.record.summary
        text = (
            f"The controls' hazard comes from {fit.events:,} events in {fit.n:,} historical "
            "controls"
        )
        if fit.has_score:
            text += (
                f", in whom the prognostic score has a concordance of {Number(fit.concordance, 2)}"
            )
        if next_study is None:
            return f"{text}."
        high, low = map(scale.shift_value, next_study.level.likely)
        return (
            f"{text}. In 95% of new studies the {scale.shift_name} is expected to lie between "
            f"{low} and {high}."
        )

    def story(self, scale: HazardScale, outcome: Axis) -> HistoryStory:
        details, curves = (
            [f"In {self.record.summary.events:,} of them, {scale.event_name} occurred."],
            self.record.curves,
        )
        chart = self.fit_chart(outcome)
        if curves and len(curves.by_score) > 1:
            details.append("A score from the start of the study helps to tell who has it sooner.")
            chart = self._curves_chart(
                "Patients free of the event, by their score", curves.by_score
            )
        return HistoryStory(details, [self._concordance_sentence], chart)
