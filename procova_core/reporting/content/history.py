"""The historical controls, described from their record alone: no patient's row is drawn."""

from collections.abc import Iterable

import numpy as np

from procova_core.history.controls import History, HistoryRecord
from procova_core.history.regression import fitted_outcome
from procova_core.history.saved import DataWarning
from procova_core.history.source import HistorySource
from procova_core.history.studies import Studies, Study
from procova_core.plan.examples import credit
from procova_core.plan.plan import Plan
from procova_core.reporting.chart import Axis, Chart, Line, Points, Rule, Span
from procova_core.reporting.content.labels import outcome_name, rate, with_unit
from procova_core.reporting.content.published import summaries_table
from procova_core.reporting.content.rates import (
    calibration_chart,
    rates_fit_table,
    study_rates_chart,
)
from procova_core.reporting.content.steps import flow_table, step_sentences, titled
from procova_core.reporting.document import (
    Block,
    Bullets,
    Callout,
    Cell,
    Headline,
    Headlines,
    Number,
    Paragraph,
    Table,
)
from procova_core.text import listed, number, upper_first


def row_counts(record: HistoryRecord) -> Headlines:
    counts = record.counts
    if not record.files:
        own = record.studies
        studies = len(own.each) + own.n_too_small if own else 1
        return Headlines([Headline("Studies", studies), Headline("Patients", counts.used)])
    added = f"and {counts.without_row:,} dropouts" if counts.without_row else ""
    return Headlines(
        [
            Headline("Rows read", counts.read, added),
            Headline("Filtered out", counts.filtered_out),
            Headline("Lacking a value", counts.lacking_value),
            Headline("Used", counts.used),
        ]
    )


def fit_table(record: HistoryRecord) -> Table:
    if record.rates:
        return rates_fit_table(record.rates)
    fit = record.summary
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


def score_sentence(source: HistorySource, record: HistoryRecord) -> str:
    fitted, line = record.fitted_score, record.recalibration
    title = titled(record.titles)
    logit = "the logit of " * source.score_is_probability
    text = f"The score is {logit}the column {title(str(source.score))}."
    if not source.predictors:
        return "There is no score."
    if fitted:
        text = f"The score is fitted. {fitted.describe(title)}"
    if line:
        text += (
            " It is recalibrated to the historical controls, with an intercept of "
            f"{number(line.intercept, 4)} and a slope of {number(line.slope, 4)}."
        )
    return text


def provenance(source: HistorySource, record: HistoryRecord) -> Bullets:
    """The notes that could change a number are left to the warnings."""
    title, warned = titled(record.titles), " ".join(w.message for w in record.warnings)
    names = [file.name for file in record.files]
    pooled, joined = names[: len(source.pooled)], names[len(source.pooled) :]
    items = [
        f"The outcome is the column {title(source.outcome)}, from "
        f"{', '.join(pooled) or record.origin}."
    ]
    if record.coding:
        items[0] += f' The event is "{record.coding[0]}", and its absence "{record.coding[1]}".'
    for file in record.files:
        if notes := [note for note in file.notes if note not in warned]:
            items.append(f"{file.name}: {' '.join(notes)}")
    items += step_sentences(source, joined, title)
    return Bullets([*items, *filter(None, (score_sentence(source, record), credit(record)))])


def rows_table(record: HistoryRecord) -> Table:
    return flow_table(record.flow, "From the rows read to the patients used")


def origin_blocks(source: HistorySource, record: HistoryRecord) -> list[Block]:
    if source.summaries:
        return [provenance(source, record), summaries_table(source)]
    return [provenance(source, record), rows_table(record) if record.flow else row_counts(record)]


def studies_table(studies: Studies) -> Table:
    each, note = studies.each, ""
    if between := studies.between:
        note = (
            f"Paule and Mandel's between-study SD of β₀ is {number(between.sd, 2)} (95% interval "
            f"{number(between.sd_lower, 2)} to {number(between.sd_upper, 2)})."
        )
    sloped = any(study.slope is not None for study in each)
    columns: dict[str, list[Cell]] = {
        "Study": [s.name for s in each],
        "Patients": [s.n for s in each],
    }
    if all(study.events is None for study in each):
        columns |= {"β₀": [s.beta0 for s in each], "Its SE": [s.beta0_se for s in each]}
        columns |= {"Slope": [Number(s.slope, 2) for s in each]} if sloped else {}
        columns["Residual SD" if sloped else "SD"] = [s.residual_sd for s in each]
        return Table(
            "Each study's own fit", list(columns), list(zip(*columns.values(), strict=True)), note
        )
    columns |= {
        "Events": [s.events for s in each],
        "Rate": [rate((s.events or 0) / s.n) for s in each],
        "Working β₀ (log odds)": [s.beta0 for s in each],
        "Its SE": [s.beta0_se for s in each],
    }
    columns |= {"Working slope": [Number(s.slope, 2) for s in each]} if sloped else {}
    working = (
        "The forecast learns from the working values. They are not a study's own fit: where events "
        "are few, they lie nearer to the other studies'."
    )
    rows = list(zip(*columns.values(), strict=True))
    return Table("Each study's events", list(columns), rows, f"{working} {note}".strip())


def _level_title(plan: Plan) -> str:
    if plan.rates:
        return "Log odds at the central score" if plan.has_score else "Log odds"
    return with_unit(plan, "Mean outcome less mean score" if plan.has_score else "Mean outcome")


def _means_chart(history: History, outcome: Axis) -> Chart:
    """With no score, the picture of a history is each study's mean and SD."""
    studies = history.record.studies
    each = (studies.each if studies else ()) or (Study.whole(history.summary).replace(name="All"),)
    shown = sorted(each, key=lambda study: -study.n)[:30]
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


def forest_chart(plan: Plan, studies: Studies) -> Chart:
    shown = sorted(studies.each, key=lambda study: -study.n)[:30]
    low, high = zip(*(study.beta0_interval for study in shown), strict=True)
    which = "each study" if len(shown) == len(studies.each) else "the 30 largest studies"
    likely = [] if plan.history.cannot_learn else [plan.next_study.level.likely]
    ends = [*low, *high, *(end for pair in likely for end in pair)]
    room = (max(ends) - min(ends)) / 20
    return Chart(
        f"The {'working ' if plan.rates else ''}level β₀ in {which}, with 95% intervals",
        Axis(
            _level_title(plan),
            range=(min(ends) - room, max(ends) + room),
        ),
        Axis(categories=[study.name for study in shown]),
        [
            *(Span("95% of new studies", "x", *pair, "history") for pair in likely),
            Rule("Pooled", "x", plan.history.summary.beta0),
            Points(
                "", [s.beta0 for s in shown], range(len(shown)), "history", x_interval=(low, high)
            ),
        ],
    )


def outcome_axis(plan: Plan) -> Axis:
    name = outcome_name(plan)
    name = name.removeprefix("the ") if not plan.settings.report.outcome_name else name
    is_phrase = name.partition(" ")[0].islower() and " " in name
    return Axis(with_unit(plan, upper_first(name) if is_phrase else name))


def binned_chart(plan: Plan) -> Chart:
    return fit_chart(plan.history, outcome_axis(plan))


def rates_by_study(history: History) -> Chart:
    """For a binary outcome."""
    fit, each = history.summary, history.record.studies.each if history.record.studies else ()
    whole = ("All", fit.n, round(fit.n * fit.outcome_mean))
    return study_rates_chart(
        [(s.name, s.n, s.events or 0) for s in each] or [whole], fit.outcome_mean
    )


def fit_chart(history: History, outcome: Axis) -> Chart:
    if (fit := history.record.rates) and fit.has_score:
        return calibration_chart(fit)
    if fit:
        return rates_by_study(history)
    if not history.summary.has_score:
        return _means_chart(history, outcome)
    bins = history.record.picture.score_bins
    score, mean, sd = np.array([(b.score_mean, b.outcome_mean, b.outcome_sd) for b in bins]).T
    along, group = score, "Group"
    if history.is_published:
        reach = history.summary.score_sd
        along, group = np.array([score.min() - reach, score.max() + reach]), "Study"
    return Chart(
        "Outcome against score, in groups of earlier patients",
        Axis("Prognostic score"),
        outcome,
        [
            Line("Fitted line", along, fitted_outcome(history.summary, along), "neutral"),
            Points(f"{group} mean ± SD", score, mean, "history", y_interval=(mean - sd, mean + sd)),
        ],
    )


def warning_blocks(warnings: Iterable[DataWarning]) -> list[Block]:
    return [Callout(warning.message, warning=True) for warning in warnings]


def ancova_blocks(history: History) -> list[Block]:
    if (ancova := history.ancova) is None:
        return []
    columns, sd = (
        listed([history.record.title(name) for name in ancova.columns]),
        history.summary.residual_sd,
    )
    return [
        Paragraph(
            f"Ordinary ANCOVA on {columns} leaves a residual SD of "
            f"{number(ancova.sd_ratio * sd)}, and "
            f"{'the score' if history.summary.has_score else 'no adjustment'} leaves {number(sd)}."
        )
    ]
