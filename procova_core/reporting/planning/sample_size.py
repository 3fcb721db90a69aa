"""The paragraph for the protocol, the saving, and the sizes and priors that were not chosen."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

from procova_core.core.base import Progress, no_progress
from procova_core.core.messages import finding_of
from procova_core.core.parallel import side_by_side
from procova_core.core.text import exact, exact_percent, listed, number, percent
from procova_core.descriptions.document import (
    Block,
    Figure,
    Heading,
    Paragraph,
)
from procova_core.design import searches, tuning
from procova_core.design.characteristics import (
    key_figures,
    no_shift_performance,
)
from procova_core.design.sweeps import frontier, power_by_size
from procova_core.design.verdict import judge
from procova_core.design.verdict.targets import higher_peak_sentence, robust_error_reasons
from procova_core.plan.alerts import alert_footer
from procova_core.plan.plan import Plan
from procova_core.reporting.content import design as tables
from procova_core.reporting.content.labels import (
    SPENDING,
    aim_phrase,
)
from procova_core.reporting.content.looks import expected_size_sentence
from procova_core.reporting.content.sweeps import FRONTIER_CAPTION, frontier_chart, size_chart
from procova_core.reporting.content.verdict import saving_paragraph
from procova_core.reporting.planning.statements import statements

_SIMPLE_RATIO = 4


def _allocation(plan: Plan) -> str:
    design = plan.design
    own = Fraction(*design.arms)
    ratio = f"{own.numerator}:{own.denominator}"
    if min(own.numerator, own.denominator) > _SIMPLE_RATIO:
        ratio = f"about {number(float(own), 2)}:1"
    analysed = f"{design.n_treated:,} treated and {design.n_control:,} control"
    text = (
        f"The trial will randomise {'up to ' if design.interims else ''}{design.enrolled_total:,} "
        f"patients to treatment and control, in a ratio of {ratio}"
    )
    return text + plan.schedule.allowance(analysed)


def _rule(plan: Plan) -> str:
    design = plan.design
    claim = "non-inferiority" if design.margin else "benefit"
    start = "The analysis borrows from those controls through a mixture prior"
    figure = f"the posterior probability of {claim}"
    passes = f"{figure} exceeds {exact_percent(design.threshold)}"
    if not plan.borrows:
        start = f"The primary analysis is {plan.endpoint.words.procova}"
        figure = f"the one-sided p-value for {claim}"
        passes = f"{figure} is below {exact(plan.level)}"
    if not design.interims:
        return f"{start}. There is no interim look, and the trial succeeds if {passes}."
    when = plan.schedule.protocol_looks(listed([f"{n:,}" for n in plan.schedule.planned[:-1]]))
    success = f"the trial succeeds if at its end {passes}"
    if design.spending != "none":
        success = (
            f"the thresholds on {figure} spend a one-sided level of "
            f"{exact_percent(plan.level)} by a function of the {SPENDING[design.spending]} type"
        )
    futility = (
        " The trial may stop for futility, by bounds that do not bind."
        if any(at.futility for at in design.interims)
        else ""
    )
    looks = "are interim looks" if len(design.interims) > 1 else "is an interim look"
    return f"{start}. There {looks} after {when}, and {success}.{futility}"


def _characteristics(plan: Plan) -> str:
    figures, same = key_figures(plan), no_shift_performance(plan)
    text = (
        f"{'By simulation, if' if same.power_se else 'If'} the new patients are like the pooled "
        "history, power is "
        f"{percent(same.power)} and the one-sided Type I error {percent(same.type1_error)}."
    )
    if new := figures.new_study:
        how = "the earlier ones do" if plan.next_study.studies > 1 else "much as is assumed"
        text += (
            f" On average over new studies that differ as {how}, they are "
            f"{percent(new.power)} and {percent(new.type1_error)}."
        )
    if not (plan.borrows or plan.endpoint.shift_matters_to_tests):
        return text
    within, anywhere = plan.phrases.if_in_range, plan.phrases.if_any_shift
    return (
        f"{text} {within}, with nothing else changed, power is at least "
        f"{percent(figures.worst_power.power)} and Type I error at most "
        f"{percent(figures.worst_case.type1_error)}. {anywhere}, Type I error is at most "
        f"{percent(figures.worst_case_enough_events.type1_error)}."
    )


def protocol_paragraph(plan: Plan, *, progress: Progress = no_progress) -> str:
    """Write the sample size for a protocol. It may be pasted alone, so it has every objection."""
    against = judge(plan, progress=progress).objections
    plan, in_new = plan.at_fine_precision(), plan.targets.power_in == "new_study"
    sentences = [
        _allocation(plan),
        f"It aims to show that {aim_phrase(plan)}. {plan.phrases.effect}",
        plan.history_view.protocol_sentences(plan.scale, plan.next_study if in_new else None),
        _rule(plan),
        _characteristics(plan),
        higher_peak_sentence(plan),
    ]
    sentences += [] if plan.borrows else [reason.message for reason in robust_error_reasons(plan)]
    sentences += [expected_size_sentence(plan)] if plan.design.interims else []
    sentences += (
        ["These figures leave out the model's extra terms."] if plan.design.has_terms else []
    )
    findings = [reason.text.finding for reason in against if reason.code != "placeholders"]
    if findings:
        count = "One finding counts" if len(findings) == 1 else "These findings count"
        sentences += [f"{count} against the design.", *findings]
    return " ".join(filter(None, [*sentences, alert_footer(plan)]))


def size_blocks(plan: Plan, progress: Progress) -> list[Block]:
    judged = judge(plan, progress=progress)
    return [
        Heading("For the protocol"),
        Paragraph(protocol_paragraph(plan)),
        *statements(plan, "why_effect"),
        *(calendar.blocks if (calendar := plan.schedule.detail) else []),
        Heading("Compared with simpler designs"),
        saving_paragraph(plan, judged),
        *([tables.size_table(plan, judged.savings)] if judged.savings else []),
    ]


def other_size_blocks(plan: Plan, progress: Progress) -> list[Block]:
    vary, fine = tuning.checked_vary(["gamma"]), plan.at_fine_precision()
    parts: list[Callable[..., Any]] = [
        partial(searches.sized, fine, vary),
        partial(power_by_size, fine, vary),
        partial(frontier, fine),
    ]
    answer, curves, trade = side_by_side(parts, progress)
    name = "Smallest trial" if answer.feasible else "Nearest trial"
    both = [("This plan", fine), (name, answer.applied_to(fine))]
    remarks = map(finding_of, [answer.reason or "", *answer.notes])
    found = (
        "the smallest trial that meets" if answer.feasible else "the trial that comes nearest to"
    )
    text = (
        f"None of these is the planned design. The table sets it beside {found} its targets with "
        "room for simulation error, at the same allocation ratio and with γ tuned again. That "
        "trial has not been back-tested or stressed."
    )
    return [
        Paragraph(" ".join(filter(None, [text, *remarks]))),
        replace(
            tables.designs_table(f"The plan, beside the {name.lower()}", both, arms=True),
            short=name,
        ),
        Figure(
            size_chart(plan, curves),
            "Power against size, with γ tuned at each size",
            short="Power against size",
        ),
        Figure(frontier_chart(fine, trade), FRONTIER_CAPTION, short="Gain against risk"),
    ]
