"""The first page, for the person who signs the plan, and the findings behind its verdict."""

from dataclasses import replace
from typing import NamedTuple

from procova_core.core.base import Progress, no_progress
from procova_core.core.text import exact_percent, percent
from procova_core.descriptions.document import (
    Block,
    Callout,
    Figure,
    Headline,
    Headlines,
    Paragraph,
    rate,
)
from procova_core.design.characteristics import key_figures, promise, success_curve
from procova_core.design.verdict import judge
from procova_core.design.verdict.outlook import narrow_range
from procova_core.design.verdict.reason import Reason
from procova_core.plan.plan import Plan
from procova_core.reporting.content.characteristics import type1_chart
from procova_core.reporting.content.labels import aim_phrase
from procova_core.reporting.content.verdict import (
    main_savings,
    reason_blocks,
    risk_sentence,
    saving_chart,
    verdict_callout,
)
from procova_core.settings.blocks import POWER_IN

_MOST_WORDS = 40
"""The most words of a reason that the first page repeats. The next page has them all."""
_SIGNATURE = f"Approved by: {'_' * 34}   Date: {'_' * 16}"


def _design(plan: Plan) -> str:
    trial, up_to = plan.design, "up to " if plan.design.interims else ""
    arms = (
        f"{trial.enrolled(trial.n_treated):,} treated, {trial.enrolled(trial.n_control):,} control"
    )
    history = f"{plan.history.summary.n:,} historical controls"
    uses = f"is {plan.comparator}, which borrows nothing from the {history}"
    if plan.borrows:
        uses = (
            f"{'adjusts for a prognostic score, and ' if plan.has_score else ''}borrows from "
            f"{history}"
        )
    effect = f"It plans for {plan.scale.effect_phrase(trial.effect)}"
    if "effect" in plan.settings.placeholders:
        effect = f"As a placeholder, it has {plan.scale.effect_phrase(trial.effect)}"
    return (
        f"The trial enrols {up_to}{trial.enrolled_total:,} patients ({arms}), to show that "
        f"{aim_phrase(plan)}. {effect}. The analysis {uses}."
    )


def _risk(plan: Plan, gravest: list[Reason]) -> list[str]:
    """State the risk of a false success, and how far power can fall."""
    figures, sentences = key_figures(plan), [risk_sentence(plan)]
    if plan.borrows:
        # In a narrow range, the lowest power can lie above a new study's.
        if (lowest := figures.worst_power.power) < promise(plan).power:
            sentences.append(
                "If the new patients differ from the earlier ones within the planned range, power "
                f"can fall to {percent(lowest)}."
            )
        narrow = narrow_range(plan)
        if narrow and narrow.counts_against and narrow.code not in (r.code for r in gravest):
            sentences.append(narrow.message)
    elif (same := figures.no_shift.power) < plan.targets.power <= promise(plan).power:
        sentences.append(f"If the trial is as varied as all of history, power is {percent(same)}.")
    return sentences


class _Summary(NamedTuple):
    verdict: Callout
    gravest: list[Reason]
    """The gravest reason against the design, if it is short enough."""
    figures: Headlines
    risk: list[str]
    chart: Figure


def _summary(plan: Plan, progress: Progress) -> _Summary:
    judged, fine = judge(plan, progress=progress), plan.at_fine_precision()
    where, saved = POWER_IN[plan.targets.power_in], judged.savings
    power = Headline(
        "Power", rate(promise(fine).power), f"{where}; target {exact_percent(plan.targets.power)}"
    )
    chart = (
        saving_chart(plan, saved)
        if saved and saved.steps
        else type1_chart(fine, success_curve(fine))
    )
    gravest = [each for each in judged.objections[:1] if len(each.message.split()) <= _MOST_WORDS]
    return _Summary(
        verdict_callout(judged),
        gravest,
        Headlines([*main_savings(plan, judged), power]),
        _risk(fine, gravest),
        Figure(chart, short="Summary"),
    )


def _with_reason(verdict: Callout, gravest: list[Reason]) -> Callout:
    return replace(verdict, text=" ".join([verdict.text, *(each.message for each in gravest)]))


def signed_summary(plan: Plan, progress: Progress) -> list[Block]:
    """Give the design, the verdict, the saving and the risk, with one chart."""
    verdict, gravest, figures, risk, chart = _summary(plan, progress)
    # That reason has said how far power can fall.
    risk = risk[: 1 if any(each.code == "over_cap" for each in gravest) else None]
    design, verdict = Paragraph(_design(plan)), _with_reason(verdict, gravest)
    return [design, verdict, figures, Paragraph(" ".join(risk)), chart, Paragraph(_SIGNATURE)]


def verdict_first(plan: Plan, progress: Progress = no_progress) -> list[Block]:
    """Give the summary to the plan's author, who knows the design. A failure says why at once."""
    verdict, gravest, figures, risk, chart = _summary(plan, progress)
    if verdict.level == "fails":
        verdict, gravest = _with_reason(verdict, gravest), []
    reasons = [Paragraph(each.message) for each in gravest]
    return [verdict, figures, Paragraph(" ".join(risk)), chart, *reasons]


def _terms(plan: Plan) -> str:
    level = plan.endpoint.words.level_scale
    new_study = " Figures for a new study average over the ways in which the earlier ones differ."
    return (
        f"A shift is a difference in {level} between the new controls and the historical ones"
        f"{' with the same scores' if plan.has_score else ''}. The range is the shifts over which "
        f"the one-sided Type I error is capped: {plan.phrases.range}."
        f"{'' if plan.history.cannot_learn else new_study}"
    )


def findings_blocks(plan: Plan, progress: Progress = no_progress) -> list[Block]:
    """Show all that the verdict weighed."""
    judged = judge(plan, progress=progress)

    def words(reason: Reason) -> str:
        needs_detail = reason.counts_against or reason.code == "mild_data_warnings"
        return reason.text.finding if needs_detail else reason.message

    told = reason_blocks(judged, words)
    return [Paragraph(_terms(plan)), *told]
