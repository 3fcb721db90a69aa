"""Where the historical controls come from, what they show, and what limits them."""

from procova_core.plan.plan import Plan
from procova_core.reporting.content import history
from procova_core.reporting.content.advice import without_advice
from procova_core.reporting.content.forecast import learnt_blocks
from procova_core.reporting.content.published import assumed_blocks
from procova_core.reporting.document import Block, Bullets, Figure, Heading, Number, Paragraph
from procova_core.reporting.planning.statements import statement, statement_keys
from procova_core.text import percent

_OF_HISTORY = ("why_history", "left_out", "comparability")


def _fit_sentence(plan: Plan) -> str:
    fit = plan.history.summary
    if rates := plan.rates:
        text = f"Of {fit.n:,} patients, {rates.events:,} ({plan.shift_value(0)}) had the event."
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
    assumed = assumed_blocks(plan)
    return [Heading("Limits of these data"), Bullets(found), *assumed] if found else assumed


def history_blocks(plan: Plan) -> list[Block]:
    record = plan.history.record
    blocks: list[Block] = [
        *history.origin_blocks(plan.settings.history, record),
        *(statement(plan, key) for key in _OF_HISTORY if key in statement_keys(plan)),
        Heading("The outcome and the score" if plan.has_score else "The outcome"),
        Paragraph(_fit_sentence(plan)),
        *history.ancova_blocks(plan.history),
        history.fit_table(record),
    ]
    if not plan.borrows:
        return [*blocks, *learnt_blocks(plan), *_limits(plan)]
    blocks += [
        Figure(history.binned_chart(plan), short="The historical fit"),
        Heading("How studies differ"),
        Paragraph(
            "Borrowing is safe only as far as the new trial resembles the earlier patients. The "
            "differences between earlier studies are the best guide to how far it will."
        ),
    ]
    if record.studies and record.studies.each:
        forest = Figure(history.forest_chart(plan, record.studies), short="Each study's level")
        blocks += [history.studies_table(record.studies), forest]
    return [*blocks, *learnt_blocks(plan), *_limits(plan)]
