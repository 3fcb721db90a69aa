"""Where the historical controls come from, what they show, and what limits them."""

from procova_core.plan.plan import Plan
from procova_core.reporting.content import history
from procova_core.reporting.content.advice import without_advice
from procova_core.reporting.content.forecast import learnt_blocks
from procova_core.reporting.content.labels import event_name
from procova_core.reporting.content.published import assumed_blocks
from procova_core.reporting.document import Block, Bullets, Figure, Number, Paragraph
from procova_core.reporting.planning.statements import statements
from procova_core.text import percent


def _fit_sentence(plan: Plan) -> str:
    fit = plan.history.summary
    if rates := plan.rates:
        text = (
            f"Of {fit.n:,} patients, {rates.events:,} ({plan.shift_value(0)}) had "
            f"{event_name(plan)}."
        )
        return text + (f" The score's AUC is {Number(rates.auc, 2)}." if plan.has_score else "")
    if not plan.has_score:
        mean, sd = map(plan.amount, (fit.outcome_mean, fit.outcome_sd))
        return f"In {fit.n:,} patients, the outcome has a mean of {mean} and an SD of {sd}."
    return (
        f"In {fit.n:,} patients, the outcome has an SD of {plan.amount(fit.outcome_sd)}. The score "
        f"explains {percent(fit.correlation**2, 0)} of its variance, and leaves a residual SD of "
        f"{plan.amount(fit.residual_sd)}."
    )


def _limits(plan: Plan) -> list[Block]:
    """The grave ones head the report too."""
    found = [without_advice(warning.message) for warning in plan.data_warnings]
    found += [
        f"The author has judged that this warning does not apply: {without_advice(each.message)}"
        for each in plan.history.record.warnings
        if each.code in plan.settings.dismissed_warnings
    ]
    return [Paragraph("These data have limits:"), Bullets(found)] if found else []


def history_blocks(plan: Plan) -> list[Block]:
    return [
        history.provenance(plan.settings.history, plan.history.record),
        *statements(plan, "why_history", "left_out", "comparability"),
        Paragraph(_fit_sentence(plan)),
        *history.ancova_blocks(plan.history),
        *learnt_blocks(plan),
        *_limits(plan),
    ]


def history_in_full(plan: Plan) -> list[Block]:
    record = plan.history.record
    _, *rows = history.origin_blocks(plan.settings.history, record)
    blocks: list[Block] = [*rows, history.fit_table(record), *assumed_blocks(plan)]
    if not plan.borrows:
        return blocks
    blocks.append(Figure(history.binned_chart(plan), short="The historical fit"))
    if record.studies and record.studies.each:
        forest = Figure(history.forest_chart(plan, record.studies), short="Each study's level")
        blocks += [history.studies_table(record.studies), forest]
    return blocks
