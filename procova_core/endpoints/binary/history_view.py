"""A binary history in tables, charts and sentences."""

from collections.abc import Sequence

import numpy as np

from procova_core.core.text import sentences
from procova_core.descriptions.chart import Axis, Chart, Line, Points, Rule
from procova_core.descriptions.document import Cell, Number, Table, rate
from procova_core.endpoints.binary.calibration import calibration, wilson_interval
from procova_core.endpoints.binary.published import COUNTS
from procova_core.endpoints.binary.scale import LogOddsScale
from procova_core.endpoints.binary.source import BinarySource, LogisticRecord
from procova_core.endpoints.binary.summary import LogisticSummary
from procova_core.endpoints.interface.views import (
    MOST_STUDIES_DRAWN,
    HistoryStory,
    HistoryView,
    StudyColumns,
)
from procova_core.history.next_study import NextStudy
from procova_core.history.studies import Study


def _calibration_chart(fit: LogisticSummary) -> Chart:
    n, events, expected = calibration(fit)
    seen, interval = events / n, wilson_interval(events, n)
    top = min(1.05 * max(interval[1].max(), (expected / n).max()), 1)
    return Chart(
        "Calibration: observed against predicted rates",
        Axis("Rate that the score predicts", percent=True, range=(0, top)),
        Axis("Rate observed", percent=True, range=(0, top)),
        [
            Line("As predicted", [0, top], [0, top], "neutral"),
            Points("Group, with 95% interval", expected / n, seen, "history", y_interval=interval),
        ],
    )


class LogisticHistoryView(HistoryView):
    source: BinarySource
    record: LogisticRecord
    level_name = "working level"

    def fit_table(self) -> Table:
        fit = self.record.summary
        figures: dict[str, Cell] = {"Events": fit.events, "Rate": rate(fit.outcome_mean)}
        figures["Level β₀ (log odds)"] = Number(fit.level, 3)
        if fit.has_score:
            figures |= {"Central score m₀": fit.score_mean, "Slope β₂": fit.beta2}
            figures["AUC"] = Number(fit.auc, 2)
        caption = "The logistic fit of events on score" if fit.has_score else "The events"
        return Table(caption, list(figures), [list(figures.values())], short="The historical fit")

    def fit_chart(self, outcome: Axis) -> Chart:
        if self.record.summary.has_score:
            return _calibration_chart(self.record.summary)
        return self._rates_chart("Patients with the event")

    def _rates_chart(self, title: str) -> Chart:
        fit, each = self.record.summary, self.record.studies.each if self.record.studies else ()
        studies = [(s.name, s.n, s.events or 0) for s in each] or [("All", fit.n, fit.events)]
        shown = sorted(studies, key=lambda study: -study[1])[:MOST_STUDIES_DRAWN]
        n, events = np.array([study[1:] for study in shown], float).T
        interval = wilson_interval(events, n)
        return Chart(
            "The rate of the event, with 95% intervals",
            Axis(title, percent=True, range=(0, None)),
            Axis(categories=[study[0] for study in shown]),
            [
                Rule("Pooled", "x", fit.outcome_mean),
                Points("", events / n, range(len(n)), "history", x_interval=interval),
            ],
        )

    def study_columns(self, studies: Sequence[Study]) -> StudyColumns:
        columns: dict[str, list[Cell]] = {
            "Events": [s.events for s in studies],
            "Rate": [rate((s.events or 0) / s.n) for s in studies],
            "Working β₀ (log odds)": [s.beta0 for s in studies],
            "Its SE": [s.beta0_se for s in studies],
        }
        if any(study.slope is not None for study in studies):
            columns["Working slope"] = [Number(s.slope, 2) for s in studies]
        note = (
            "The forecast learns from the working values. They are not a study's own fit: where "
            "events are few, they lie nearer to the other studies'."
        )
        return StudyColumns("Each study's events", columns, note)

    def next_study_rows(self, next_study: NextStudy, unit: str) -> tuple[list[list[Cell]], str]:
        fit, level = self.record.summary, next_study.level
        rates = fit.rate(np.array([fit.level, level.mean, *level.likely]) - fit.level).tolist()
        meaning = "The level is the log odds."
        if fit.has_score:
            meaning += " The rate is for patients with history's scores."
        rows = self.level_and_slope_rows(next_study, unit)
        return [["Control rate", *map(rate, rates)], *rows], meaning

    def level_title(self, scale: LogOddsScale) -> str:
        return "Log odds at the central score" if self.record.summary.has_score else "Log odds"

    def published_tables(self) -> list[Table]:
        rows: list[list[Cell]] = [
            [s.study, s.n, s.events, rate(s.events / s.n)] for s in self.source.summaries
        ]
        columns = ["Study", "Patients", "Events", "Rate"]
        return [Table("The studies, as given", columns, rows, COUNTS.needs_rows)]

    @property
    def coding_sentence(self) -> str:
        coding = self.record.coding
        return f'The event is "{coding[0]}", and its absence "{coding[1]}".' if coding else ""

    @property
    def _auc_sentence(self) -> str:
        auc = self.record.summary.auc
        return "" if auc is None else f"The score's AUC is {Number(auc, 2)}."

    def fit_sentence(self, scale: LogOddsScale) -> str:
        fit = self.record.summary
        had = f"{fit.events:,} ({scale.shift_value(0)}) had {scale.event_name}"
        return sentences(f"Of {fit.n:,} patients, {had}.", self._auc_sentence)

    def protocol_sentences(self, scale: LogOddsScale, next_study: NextStudy | None) -> str:
        fit = self.record.summary
        text = f"The control rate comes from {fit.n:,} historical controls"
        if fit.has_score:
            text += f", in whom the prognostic score has an AUC of {Number(fit.auc, 2)}"
        if next_study is None:
            return f"{text}."
        low, high = (scale.shift_value(x - fit.level) for x in next_study.level.likely)
        return f"{text}. In 95% of new studies it is expected to lie between {low} and {high}."

    def story(self, scale: LogOddsScale, outcome: Axis) -> HistoryStory:
        details = [f"Of them, {self.record.summary.events:,} had {scale.event_name}."]
        if self.record.summary.has_score:
            details.append("A score from the start of the study helps to tell who.")
        chart = self._rates_chart(f"Patients who had {scale.event_name}")
        return HistoryStory(details, [self._auc_sentence], chart)
