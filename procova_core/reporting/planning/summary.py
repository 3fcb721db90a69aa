"""The first page: the design, the verdict and its reasons."""

from procova_core.base import Progress, no_progress
from procova_core.design.characteristics import key_figures
from procova_core.design.verdict import judge
from procova_core.design.verdict.reason import Reason
from procova_core.plan.plan import Plan
from procova_core.reporting.content.advice import without_advice
from procova_core.reporting.content.characteristics import headline_figures
from procova_core.reporting.content.labels import outcome_name
from procova_core.reporting.content.rates import effect_sentence
from procova_core.reporting.content.verdict import reason_blocks, verdict_callout
from procova_core.reporting.document import Block, Paragraph
from procova_core.reporting.planning.statements import statement_keys, unwritten
from procova_core.text import exact_percent


def _design(plan: Plan) -> str:
    trial, stand_ins = plan.design, plan.settings.placeholders
    effect = f"is planned for {plan.effect_phrase(trial.effect)}"
    if "effect" in stand_ins:
        effect = f"has a placeholder {plan.effect_phrase(trial.effect).split(maxsplit=1)[1]}"
    dropout, aside = "", ", as a placeholder" * ("direction" in stand_ins)
    if trial.dropout:
        dropout = f" ({trial.enrolled_total:,} enrolled, at {exact_percent(trial.dropout)} dropout)"
    if trial.margin and not plan.rates:
        aside += f"; the non-inferiority margin is {plan.amount(trial.margin, 6)}"
    looks = ""
    if count := len(trial.interims):
        looks = f" It has {count} interim look{'s' * (count > 1)}, and so may stop sooner."
    history = f"{plan.history.summary.n:,} historical controls"
    uses = (
        f"borrows from {history}"
        if plan.borrows
        else f"uses {plan.comparator}, planned from {history}"
    )
    return (
        f"The trial analyses {trial.n_treated:,} treated and {trial.n_control:,} control "
        f"patients{dropout}, and {uses}. It "
        f"{effect} {'for' if plan.rates else 'on'} {outcome_name(plan)} "
        f"({plan.direction_phrase}{aside}).{looks} {effect_sentence(plan)}"
    ).strip()


def _terms(plan: Plan) -> str:
    compared = "the same regression" if plan.has_score else "the same comparison of the arms"
    level = "log odds" if plan.rates else "mean outcome"
    new_study = " Figures for a new study average over the ways in which the earlier ones differ."
    other = f"The comparator, {plan.comparator}, is {compared} with no borrowing. "
    return (
        f"{other if plan.borrows else ''}A shift is a difference in "
        f"{level} between the new controls and the historical ones"
        f"{' with the same scores' * plan.has_score}. Type I error is one-sided, and is capped for "
        f"{'' if plan.rates else 'shifts within '}{plan.range_phrase}: the range."
        + new_study
        * (not plan.history.cannot_learn)
    )


def _finding(reason: Reason) -> str:
    return f"{reason.message} {without_advice(reason.detail)}".strip()


def summary_blocks(plan: Plan, progress: Progress = no_progress) -> list[Block]:
    judged, fine = judge(plan, progress=progress), plan.at_fine_precision()
    blocks: list[Block] = [
        Paragraph(_design(plan)),
        verdict_callout(judged),
        headline_figures(fine, key_figures(fine)),
        Paragraph(_terms(plan)),
        *reason_blocks(plan, judged, _finding),
    ]
    if count := len(unwritten(plan)):
        blocks.append(
            Paragraph(
                f"The report has {len(statement_keys(plan))} places for the author's own reasons, "
                f"and {count} of them {'is' if count == 1 else 'are'} marked as not yet written."
            )
        )
    return blocks
