"""A continuous history in tables, charts and sentences."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from procova_core.core.text import exact, listed, percent
from procova_core.descriptions.chart import Axis, Chart, Line, Points, Rule
from procova_core.descriptions.document import Cell, Number, Table
from procova_core.endpoints.continuous.diagnostics import diagnostic_charts
from procova_core.endpoints.continuous.line import fitted_outcome
from procova_core.endpoints.continuous.published import MEANS
from procova_core.endpoints.continuous.source import ContinuousSource, visits_of
from procova_core.endpoints.continuous.visits.history_view import visits_detail
from procova_core.endpoints.interface.scale import EffectScale
from procova_core.endpoints.interface.views import (
    MOST_STUDIES_DRAWN,
    Detail,
    HistoryStory,
    HistoryView,
    StudyColumns,
)
from procova_core.history.controls import History
from procova_core.history.next_study import NextStudy
from procova_core.history.studies import Study


def _means_chart(history: History, outcome: Axis) -> Chart:
    """Draw each study's mean and SD, for a history with no score."""
    studies = history.record.studies
    each = (studies.each if studies else ()) or (Study.whole(history.summary).replace(name="All"),)
    shown = sorted(each, key=lambda study: -study.n)[:MOST_STUDIES_DRAWN]
    mean, sd = np.array([(study.beta0, study.residual_sd) for study in shown]).T
    return Chart(
        "The outcome's mean ± SD in earlier patients",
        outcome,
        Axis(categories=[study.name for study in shown]),
        [
            Rule("Pooled", "x", history.summary.outcome_mean),
            Points("", mean, range(len(shown)), "history", x_interval=(mean - sd, mean + sd)),
        ],
    )


class LinearHistoryView(HistoryView):
    source: ContinuousSource

    def fit_table(self) -> Table:
        fit = self.record.summary
        if not fit.has_score:
            return Table("The outcome", ["Mean", "SD"], [[fit.outcome_mean, fit.outcome_sd]])
        figures: dict[str, Cell] = {
            "Outcome mean": fit.outcome_mean,
            "Outcome SD": fit.outcome_sd,
            "Score's bias β₀": fit.beta0,
            "Slope β₂": Number(fit.beta2, 3),
            "Residual SD": fit.residual_sd,
            "Correlation": Number(fit.correlation, 2),
        }
        return Table("The fit of outcome on score", list(figures), [list(figures.values())])

    def fit_chart(self, outcome: Axis) -> Chart:
        fit, bins = self.record.summary, self.record.picture.score_bins
        if not fit.has_score:
            return _means_chart(self.history, outcome)
        score, mean, sd = np.array([(b.score_mean, b.outcome_mean, b.outcome_sd) for b in bins]).T
        along, group = score, "Group"
        if self.history.is_published:
            along = np.array([score.min() - fit.score_sd, score.max() + fit.score_sd])
            group = "Study"
        spread = (mean - sd, mean + sd)
        return Chart(
            "Outcome against score, in groups of earlier patients",
            Axis("Prognostic score"),
            outcome,
            [
                Line("Fitted line", along, fitted_outcome(fit, along), "neutral"),
                Points(f"{group} mean ± SD", score, mean, "history", y_interval=spread),
            ],
        )

    def details(self, outcome: Axis) -> list[Detail]:
        return [visits_detail(fit, outcome)] if (fit := visits_of(self.record)) else []

    @property
    def has_further_rows(self) -> bool:
        return bool(self.source.visit)

    @property
    def coding_sentence(self) -> str:
        source = self.source
        if source.n_visits == 1:
            return ""
        *earlier, last = (f'"{name}"' for name in source.visits or source.visit_names)
        if source.visit:
            return (
                f"It is taken at {source.visit} = {last}, and a mixed model adds each patient's "
                f"rows at {listed(earlier)}."
            )
        return f"A mixed model adds the earlier visits, in {listed(earlier)}."

    def patient_charts(self, scale: EffectScale, outcome: Axis) -> list[Chart]:
        if self.history.rows is None or not self.record.summary.has_score:
            return []
        return diagnostic_charts(self.history, outcome, Axis(scale.with_unit("Residual")))

    def study_columns(self, studies: Sequence[Study]) -> StudyColumns:
        columns: dict[str, list[Cell]] = {
            "β₀": [s.beta0 for s in studies],
            "Its SE": [s.beta0_se for s in studies],
        }
        if sloped := any(study.slope is not None for study in studies):
            columns["Slope"] = [Number(s.slope, 2) for s in studies]
        columns["Residual SD" if sloped else "SD"] = [s.residual_sd for s in studies]
        return StudyColumns("Each study's own fit", columns)

    def next_study_rows(self, next_study: NextStudy, unit: str) -> tuple[list[list[Cell]], str]:
        fit, title = self.record.summary, f"Residual SD ({unit})" if unit else "Residual SD"
        spread = self.amounts_row(title, [fit.residual_sd, *_likely_sds(next_study)])
        meaning = f"The level is the mean outcome{' less the mean score' if fit.has_score else ''}."
        return [*self.level_and_slope_rows(next_study, unit), spread], meaning

    def level_title(self, scale: EffectScale) -> str:
        has_score = self.record.summary.has_score
        return scale.with_unit("Mean outcome less mean score" if has_score else "Mean outcome")

    def published_tables(self) -> list[Table]:
        studies, columns = self.source.summaries, ["Mean", "SD"]
        rows: list[list[Cell]] = [[s.study, s.n, s.outcome_mean, s.outcome_sd] for s in studies]
        if self.source.score is not None:
            columns = ["Outcome mean", "Its SD", "Score mean", "Its SD", "Correlation"]
            for row, s in zip(rows, studies, strict=True):
                assumed = f"{exact(s.correlation)} (assumed)" if s.correlation_assumed else None
                row[2:] = map(Number, (s.outcome_mean, s.outcome_sd, s.score_mean, s.score_sd))
                row.append(assumed or Number(s.correlation, 2))
        return [
            Table("The studies, as given", ["Study", "Patients", *columns], rows, MEANS.needs_rows)
        ]

    def fit_sentence(self, scale: EffectScale) -> str:
        fit = self.record.summary
        mean, sd, residual = map(scale.amount, (fit.outcome_mean, fit.outcome_sd, fit.residual_sd))
        if not fit.has_score:
            return f"In {fit.n:,} patients, the outcome has a mean of {mean} and an SD of {sd}."
        return (
            f"In {fit.n:,} patients, the outcome has an SD of {sd}. The score explains "
            f"{percent(fit.correlation**2, 0)} of its variance, and leaves a residual SD of "
            f"{residual}."
        )

    def protocol_sentences(self, scale: EffectScale, next_study: NextStudy | None) -> str:
        fit = self.record.summary
        text = (
            f"In {fit.n:,} historical controls the outcome has an SD of "
            f"{scale.amount(fit.outcome_sd)}"
        )
        if fit.has_score:
            text += (
                f", or {scale.amount(fit.residual_sd)} after adjustment for the prognostic score "
                f"(correlation {Number(fit.correlation, 2)})"
            )
        if next_study is None:
            return f"{text}."
        usual, low, high = map(scale.amount, _likely_sds(next_study))
        return (
            f"{text}. A new study's {'adjusted ' if fit.has_score else ''}SD is expected to be "
            f"{usual}, and in 95% of studies between {low} and {high}."
        )

    def story(self, scale: EffectScale, outcome: Axis) -> HistoryStory:
        fit, chart = self.record.summary, self.fit_chart(outcome)
        average = f"On average, {scale.outcome_name} was {scale.amount(fit.outcome_mean)}."
        if not fit.has_score:
            return HistoryStory([average], [], chart)
        explained = (
            f"A score from the start of the study explains {percent(fit.correlation**2, 0)} of the "
            "differences in their results."
        )
        line, groups = chart.layers
        named = (
            replace(line, name=""),
            replace(groups, name="Groups of patients, with their spread"),
        )
        chart = replace(chart, x=Axis("Score at the start"), layers=named)
        return HistoryStory([explained], [average], chart)


def _likely_sds(next_study: NextStudy) -> list[float]:
    """Give a new study's usual residual SD, and the ends between which 95% lie."""
    variance = next_study.log_variance
    return [math.exp(value / 2) for value in (variance.mean, *variance.likely)]
