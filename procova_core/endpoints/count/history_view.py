"""A history of counts in tables, charts and sentences."""

from collections.abc import Sequence

import numpy as np

from procova_core.core.text import number, upper_first
from procova_core.descriptions.chart import Axis, Bars, Chart, Points, Rule
from procova_core.descriptions.document import Cell, Table
from procova_core.endpoints.count.scale import RateScale, rate_unit
from procova_core.endpoints.count.source import CountRecord, CountSource
from procova_core.endpoints.count.summary import RATES
from procova_core.endpoints.interface.views import (
    MOST_STUDIES_DRAWN,
    HistoryStory,
    HistoryView,
    StudyColumns,
)
from procova_core.history.next_study import NextStudy
from procova_core.history.studies import Study


def _group_name(low: int, end: int | None) -> str:
    return f"{low} or more" if end is None else f"{low} to {end - 1}" if end > low + 1 else str(low)


class CountHistoryView(HistoryView):
    source: CountSource
    record: CountRecord
    level_name = "working level"

    def fit_table(self) -> Table:
        fit, (factor, per) = self.record.summary, rate_unit(self.source)
        dispersion = "Dispersion κ (assumed)" if self.source.summaries else "Dispersion κ"
        figures: dict[str, Cell] = {
            "Events": fit.events,
            f"Crude rate ({per})": factor * fit.crude_rate,
            "Fitted rate": factor * fit.outcome_mean,
            dispersion: fit.dispersion,
        }
        if fit.has_score:
            figures |= {"Central score m₀": fit.score_mean, "Slope β₂": fit.beta2}
        return Table(
            "The negative binomial fit",
            list(figures),
            [list(figures.values())],
            short="The historical fit",
        )

    @property
    def _group_names(self) -> list[str]:
        lows = [group.low for group in self.record.frequencies]
        return list(map(_group_name, lows, [*lows[1:], None]))

    def fit_chart(self, outcome: Axis) -> Chart:
        if groups := self.record.frequencies:
            names, places = self._group_names, range(len(groups))
            return Chart(
                "The counts, observed and fitted",
                Axis("Events, in groups", categories=names),
                Axis("Patients", range=(0, None), decimals=0),
                [
                    Points("Fitted", places, [group.fitted for group in groups], "neutral"),
                    Points("Observed", places, [group.observed for group in groups], "history"),
                ],
            )
        shown, (factor, per) = (
            sorted(self.source.summaries, key=lambda s: -s.n)[:MOST_STUDIES_DRAWN],
            rate_unit(self.source),
        )
        return Chart(
            "Each study's rate",
            Axis(f"Events {per}", range=(0, None)),
            Axis(categories=[study.study for study in shown]),
            [
                Rule("Pooled", "x", factor * self.record.summary.outcome_mean),
                Points(
                    "",
                    [factor * s.events / s.time_at_risk for s in shown],
                    range(len(shown)),
                    "history",
                ),
            ],
        )

    def study_columns(self, studies: Sequence[Study]) -> StudyColumns:
        columns: dict[str, list[Cell]] = {
            "Events": [s.events for s in studies],
            "Working β₀ (log rate)": [s.beta0 for s in studies],
            "Its SE": [s.beta0_se for s in studies],
        }
        if any(study.slope is not None for study in studies):
            columns["Working slope"] = [s.slope for s in studies]
        note = "Where events are few, a working value lies nearer to the other studies'."
        return StudyColumns("Each study's events", columns, note)

    def next_study_rows(self, next_study: NextStudy, unit: str) -> tuple[list[list[Cell]], str]:
        fit, level, (factor, per) = self.record.summary, next_study.level, rate_unit(self.source)
        rates = factor * fit.rate(np.array([fit.level, level.mean, *level.likely]) - fit.level)
        rows = [
            [f"Control rate ({per})", *rates.tolist()],
            *self.level_and_slope_rows(next_study, unit),
        ]
        timed = f", with time in {self.source.unit}" if self.source.unit else ""
        return rows, f"The level is the log rate{timed}."

    def level_title(self, scale: RateScale) -> str:
        return "Log rate at the central score" if self.record.summary.has_score else "Log rate"

    def published_tables(self) -> list[Table]:
        rows: list[list[Cell]] = [
            [s.study, s.n, s.events, s.time_at_risk] for s in self.source.summaries
        ]
        columns = [
            "Study",
            "Patients",
            "Events",
            f"Time at risk ({self.source.unit or 'units of time'})",
        ]
        return [Table("The studies, as given", columns, rows, RATES.needs_rows)]

    @property
    def coding_sentence(self) -> str:
        unit = f", in {self.source.unit}" if self.source.unit else ""
        return (
            f'The time at risk is "{self.source.exposure}"{unit}.' if self.source.exposure else ""
        )

    @property
    def _dispersion(self) -> str:
        value = number(self.record.summary.dispersion, 2)
        return f"{'an assumed' if self.source.summaries else 'a'} dispersion of {value}"

    def fit_sentence(self, scale: RateScale) -> str:
        fit = self.record.summary
        return (
            f"The {fit.n:,} patients had {fit.events:,} events. Their fitted rate is "
            f"{scale.shift_value(0)}, with {self._dispersion}."
        )

    def protocol_sentences(self, scale: RateScale, next_study: NextStudy | None) -> str:
        fit = self.record.summary
        text = (
            f"The control rate comes from {fit.n:,} historical controls, with {self._dispersion}."
        )
        if next_study is None:
            return text
        low, high = (x - fit.level for x in next_study.level.likely)
        ends = f"{number(scale.on_axis(low))} and {scale.shift_value(high)}"
        return f"{text} In 95% of new studies the rate is expected to lie between {ends}."

    def story(self, scale: RateScale, outcome: Axis) -> HistoryStory:
        had = f"They had {number(scale.on_axis(0), 2)} {scale.events_name} {scale.per}, on average."
        chart = self.fit_chart(outcome)
        if seen := [group.observed for group in self.record.frequencies]:
            chart = Chart(
                "The earlier patients' counts",
                Axis("Patients"),
                Axis(upper_first(scale.events_name), categories=self._group_names),
                [Bars("", seen, "history", labels=[f"{count:,.0f}" for count in seen])],
            )
        return HistoryStory([had], [self.fit_sentence(scale)], chart)
