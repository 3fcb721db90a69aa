"""The stress tests and the back-test: their findings, and their tables for the appendices."""

from procova_core.core.base import Progress, part_of
from procova_core.core.errors import InputError
from procova_core.core.messages import finding_of
from procova_core.descriptions.document import Block, Bullets, Callout, Paragraph, Table
from procova_core.design.backtest import BacktestRun, backtest
from procova_core.design.other_priors import with_other_priors
from procova_core.design.stress import as_headlined
from procova_core.design.verdict.evidence import too_large_for_rows
from procova_core.design.verdict.left_out import backtest_reasons
from procova_core.plan.plan import Plan
from procova_core.reporting.content import backtest as back
from procova_core.reporting.content import stress

_TOO_LARGE = "For a trial this large, that simulation takes minutes."


def _backtest(plan: Plan, progress: Progress) -> BacktestRun:
    if too_large_for_rows(plan):
        raise InputError(_TOO_LARGE)
    return backtest(plan, progress=progress)


def _stressed(plan: Plan, progress: Progress) -> list[Block]:
    """The sweeps keep the plan's own precision, as they do in the verdict."""
    same_model = plan.simulation.source == "normal"
    unchanged = as_headlined(plan.at_fine_precision()) if same_model else None
    blocks = stress.change_blocks(plan, part_of(progress, 0, 0.5), unchanged)
    if plan.endpoint.error_shapes and too_large_for_rows(plan):
        blocks.append(Paragraph(f"Other shapes of the outcome were not tried. {_TOO_LARGE}"))
    else:
        blocks += stress.shape_blocks(plan, part_of(progress, 0.5, 0.9))
    return blocks + (
        stress.terms_blocks(plan, part_of(progress, 0.9, 1)) if plan.design.has_terms else []
    )


def stress_blocks(plan: Plan, progress: Progress) -> list[Block]:
    found = (
        block.text for block in _stressed(plan, progress) if isinstance(block, Paragraph | Callout)
    )
    return [
        Paragraph(
            "The figures so far take the model to hold. Here the new trial departs from history in "
            "one way at a time."
        ),
        Bullets([stress.breaking_sentence(plan.at_fine_precision()), *map(finding_of, found)]),
    ]


def stress_tables(plan: Plan, progress: Progress) -> list[Block]:
    return [block for block in _stressed(plan, progress) if isinstance(block, Table)]


def backtest_blocks(plan: Plan, progress: Progress) -> list[Block]:
    how = (
        "The back-test leaves out each earlier study in turn, takes the "
        f"{'prior' if plan.borrows else 'score'} from the others, and runs the design on trials "
        "that are drawn from the study left out."
    )
    try:
        result = _backtest(plan, progress)
    except InputError as error:
        return [Paragraph(f"{how} It could not be run. {finding_of(error.message)}")]
    if result.mean is None:
        how += " It shows nothing here, as no study is large enough to tell."
    reasons = (r for r in backtest_reasons(plan, result) if r.code != "no_backtest")
    return [Paragraph(" ".join([how, *(reason.message for reason in reasons)]))]


def backtest_tables(plan: Plan, progress: Progress) -> list[Block]:
    try:
        result = _backtest(plan, part_of(progress, 0, 0.4))
    except InputError:
        return []
    blocks = back.result_blocks(plan, result) if result.mean else []
    blocks += back.study_blocks(plan, result)
    if result.mean and plan.borrows:
        blocks.append(
            back.other_priors_table(with_other_priors(plan, progress=part_of(progress, 0.4, 1)))
        )
    return blocks
