"""The historical controls, described from their record alone: no patient's row is drawn."""

from collections.abc import Iterable

from procova_core.core.text import listed, number, sentences, upper_first
from procova_core.descriptions.chart import Axis, Chart, Points, Rule, Span
from procova_core.descriptions.document import (
    Block,
    Bullets,
    Callout,
    Headline,
    Headlines,
    Paragraph,
    Table,
)
from procova_core.endpoints.interface.views import MOST_STUDIES_DRAWN, HistoryView
from procova_core.history.controls import History, HistoryRecord
from procova_core.history.saved import DataWarning
from procova_core.history.source import HistorySource
from procova_core.history.studies import Studies
from procova_core.plan.examples import credit
from procova_core.plan.plan import Plan
from procova_core.reporting.content.steps import flow_table, step_sentences, titled


def row_counts(view: HistoryView) -> Headlines:
    record, counts = view.record, view.record.counts
    if not record.files:
        own = record.studies
        studies = own.count if own else 1
        return Headlines([Headline("Studies", studies), Headline("Patients", counts.used)])
    merged = view.has_further_rows
    if merged and not view.source.where:
        patients = counts.used + counts.lacking_value
        read = [Headline("Rows read", counts.read), Headline("Patients", patients)]
    else:
        added = f"and {counts.without_row:,} dropouts" if counts.without_row else ""
        read = [
            Headline("Rows read", counts.read, added),
            Headline("Filtered out", counts.filtered_out, "or merged" if merged else ""),
        ]
    return Headlines(
        [
            *read,
            Headline("Lacking a value", counts.lacking_value),
            Headline("Used", counts.used, "patients" if merged else ""),
        ]
    )


def score_sentence(source: HistorySource, record: HistoryRecord) -> str:
    fitted, line = record.fitted_score, record.recalibration
    title = titled(record.titles)
    text = f"The score is {source.score_words(title(str(source.score)))}."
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


def provenance(view: HistoryView) -> Bullets:
    """List where the history comes from. Notes that could change a number are warnings."""
    source, record = view.source, view.record
    title = titled(record.titles)
    names = [file.name for file in record.files]
    pooled, joined = names[: len(source.pooled)], names[len(source.pooled) :]
    items = [
        f"The outcome is the column {title(source.outcome)}, from "
        f"{', '.join(pooled) or record.origin}."
    ]
    items[0] = sentences(items[0], view.coding_sentence)
    for file in record.files:
        if notes := file.notes:
            items.append(f"{file.name}: {' '.join(notes)}")
    items += step_sentences(source, joined, title)
    return Bullets([*items, *filter(None, (score_sentence(source, record), credit(record)))])


def rows_table(view: HistoryView) -> Table:
    caption = "From the rows read to the patients used"
    return flow_table(view.record.flow, caption, view.has_further_rows)


def origin_blocks(view: HistoryView) -> list[Block]:
    record = view.record
    if view.history.is_published:
        return [provenance(view), *view.published_tables()]
    return [provenance(view), rows_table(view) if record.flow else row_counts(view)]


def studies_table(view: HistoryView, studies: Studies) -> Table:
    each, note = studies.each, ""
    if between := studies.between:
        note = (
            f"Paule and Mandel's between-study SD of β₀ is {number(between.sd, 2)} (95% interval "
            f"{number(between.sd_lower, 2)} to {number(between.sd_upper, 2)})."
        )
    own = view.study_columns(each)
    rows = [[s.name, s.n, *cells] for s, *cells in zip(each, *own.columns.values(), strict=True)]
    return Table(own.caption, ["Study", "Patients", *own.columns], rows, sentences(own.note, note))


def forest_chart(plan: Plan, studies: Studies) -> Chart:
    shown = sorted(studies.each, key=lambda study: -study.n)[:MOST_STUDIES_DRAWN]
    low, high = zip(*(study.beta0_interval for study in shown), strict=True)
    which = "each study" if len(shown) == len(studies.each) else f"the {len(shown)} largest studies"
    likely = [] if plan.history.cannot_learn else [plan.next_study.level.likely]
    ends = [*low, *high, *(end for pair in likely for end in pair)]
    room = (max(ends) - min(ends)) / 20
    return Chart(
        f"The {plan.history_view.level_name} β₀ in {which}, with 95% intervals",
        Axis(
            plan.history_view.level_title(plan.scale),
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
    name = plan.scale.own_name or "outcome"
    is_phrase = name.partition(" ")[0].islower() and " " in name
    return Axis(plan.scale.with_unit(upper_first(name) if is_phrase else name))


def binned_chart(plan: Plan) -> Chart:
    return plan.history_view.fit_chart(outcome_axis(plan))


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
