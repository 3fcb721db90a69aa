"""Where the historical controls come from, what they show, and what limits them."""

from procova_core.core.messages import finding_of
from procova_core.descriptions.document import Block, Bullets, Figure, Paragraph
from procova_core.plan.plan import Plan
from procova_core.reporting.content import history
from procova_core.reporting.content.forecast import learnt_blocks
from procova_core.reporting.content.published import assumed_blocks
from procova_core.reporting.planning.statements import statements


def _limits(plan: Plan) -> list[Block]:
    """The grave ones head the report too."""
    found = [finding_of(warning.message) for warning in plan.data_warnings]
    found += [
        f"The author has judged that this warning does not apply: {finding_of(each.message)}"
        for each in plan.history.record.warnings
        if each.code in plan.settings.dismissed_warnings
    ]
    return [Paragraph("These data have limits:"), Bullets(found)] if found else []


def history_blocks(plan: Plan) -> list[Block]:
    return [
        history.provenance(plan.history_view),
        *statements(plan, "why_history", "left_out", "comparability"),
        Paragraph(plan.history_view.fit_sentence(plan.scale)),
        *history.ancova_blocks(plan.history),
        *learnt_blocks(plan),
        *_limits(plan),
    ]


def history_in_full(plan: Plan) -> list[Block]:
    record, view = plan.history.record, plan.history_view
    _, *rows = history.origin_blocks(view)
    blocks: list[Block] = [*rows, *view.fit_tables(), *assumed_blocks(plan)]
    blocks += [b for each in view.details(history.outcome_axis(plan)) for b in each.blocks]
    if not plan.borrows:
        return blocks
    blocks.append(Figure(history.binned_chart(plan), short="The historical fit"))
    if record.studies and record.studies.each:
        forest = Figure(history.forest_chart(plan, record.studies), short="Each study's level")
        blocks += [history.studies_table(view, record.studies), forest]
    return blocks
