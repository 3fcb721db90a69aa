"""The one description of the planning report, from which every format is rendered."""

import datetime
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from procova_core.base import Progress, no_progress, part_of
from procova_core.design.characteristics import full_curve, key_figures, success_curve
from procova_core.design.verdict import judge
from procova_core.design.verdict.targets import cautions
from procova_core.parallel import side_by_side
from procova_core.plan.fingerprint import fingerprint
from procova_core.plan.plan import Plan
from procova_core.reporting.content import characteristics, design, prior, protocol, story
from procova_core.reporting.content.alerts import with_alerts
from procova_core.reporting.content.backtest import backtest_blocks
from procova_core.reporting.content.forecast import forecast_blocks
from procova_core.reporting.content.history import history_blocks
from procova_core.reporting.content.labels import outcome_name
from procova_core.reporting.content.looks import look_blocks
from procova_core.reporting.content.rates import effect_sentence
from procova_core.reporting.content.scenarios import scenario_blocks
from procova_core.reporting.content.stress import stress_blocks
from procova_core.reporting.content.verdict import reason_blocks, verdict_callout
from procova_core.reporting.document import (
    Block,
    Document,
    Figure,
    Heading,
    Paragraph,
    Section,
    warning_callouts,
)
from procova_core.settings.blocks import SectionKey
from procova_core.text import exact_percent


def _summary(plan: Plan, progress: Progress) -> list[Block]:
    judged, fine = judge(plan, progress=progress), plan.at_fine_precision()
    figures, trial, record = key_figures(fine), plan.design, plan.history.record
    stand_ins = plan.settings.placeholders
    effect = f"planned for {plan.effect_phrase(trial.effect)}"
    if "effect" in stand_ins:
        effect = f"with a placeholder {plan.effect_phrase(trial.effect).split(maxsplit=1)[1]}"
    dropout, unchosen = "", ", as a placeholder" * ("direction" in stand_ins)
    if trial.dropout:
        dropout = f" ({trial.enrolled_total:,} enrolled, at {exact_percent(trial.dropout)} dropout)"
    looks = ""
    if count := len(trial.interims):
        looks = f" It has {count} interim look{'s' * (count > 1)}, and so may stop sooner."
    return [
        Paragraph(
            f"A trial of {trial.n_treated:,} treated and {trial.n_control:,} control "
            f"patients{dropout}, {effect} {'for' if plan.rates else 'on'} "
            f"{outcome_name(plan)} ({plan.direction_phrase}{unchosen}), borrows from "
            f"{record.summary.n:,} historical controls.{looks}"
        ),
        *map(Paragraph, filter(None, [effect_sentence(plan)])),
        verdict_callout(judged),
        characteristics.headline_figures(fine, figures),
        *reason_blocks(plan, judged),
    ]


def _model(plan: Plan, progress: Progress) -> list[Block]:
    text = [Paragraph(protocol.model_words(plan)), Paragraph(protocol.decision_rule(plan))]
    tables = [prior.prior_table(plan), design.settings_table(plan)]
    return [
        *text,
        *tables,
        Paragraph(prior.weight_sentence(plan)),
        Figure(prior.density_charts(plan)["level"]),
    ]


def _ess(plan: Plan, progress: Progress) -> list[Block]:
    figures = key_figures(plan.at_fine_precision())
    return [prior.ess_table(figures.ess, figures.no_shift.trial_ess, plan.design.size)]


def _characteristics(plan: Plan, progress: Progress) -> list[Block]:
    plan = plan.at_fine_precision()
    figures, curve = key_figures(plan), full_curve(plan, progress=progress)
    names = ("power", "variance_reduction", "bias", "informative_weight")
    shown = curve[::2] if plan.simulation.shifts is None else curve
    return [
        *forecast_blocks(plan),
        *warning_callouts(cautions(plan)),
        characteristics.comparison_table(plan, figures),
        Paragraph(characteristics.price_sentence(plan, figures)),
        Figure(characteristics.type1_chart(plan, success_curve(plan))),
        *(Figure(characteristics.curve_chart(plan, curve, name)) for name in names),
        characteristics.curve_table(plan, shown),
        Heading("Assurance"),
        *design.assurance_blocks(plan),
    ]


class ReportSection(NamedTuple):
    title: str
    blocks: Callable[[Plan, Progress], list[Block]]


SECTIONS: dict[SectionKey, ReportSection] = {
    "summary": ReportSection("Summary", _summary),
    "history": ReportSection("Historical data", lambda plan, _: history_blocks(plan)),
    "model": ReportSection("Model, prior and decision rule", _model),
    "ess": ReportSection("Effective sample size", _ess),
    "operating_characteristics": ReportSection("Operating characteristics", _characteristics),
    "looks": ReportSection(
        "Interim looks", lambda plan, progress: look_blocks(plan.at_fine_precision(), progress)
    ),
    "sample_size": ReportSection("Sample size", design.size_blocks),
    "stress": ReportSection("Stress tests", stress_blocks),
    "backtest": ReportSection("Back-test", backtest_blocks),
    "scenarios": ReportSection(
        "Scenarios",
        lambda plan, progress: scenario_blocks(plan.at_fine_precision(), progress),
    ),
    "analysis_plan": ReportSection(
        "For the analysis plan", lambda plan, _: protocol.analysis_plan_blocks(plan)
    ),
    "assumptions": ReportSection(
        "Assumptions and limits", lambda plan, _: [protocol.assumptions(plan)]
    ),
    "references": ReportSection("References", lambda *_: [protocol.REFERENCES]),
    "reproduction": ReportSection(
        "Repeating these results", lambda plan, _: protocol.reproduction_blocks(plan)
    ),
}


def _section(plan: Plan, key: SectionKey, progress: Progress) -> Section:
    return Section(SECTIONS[key].title, SECTIONS[key].blocks(plan, progress))


def planning_document(
    plan: Plan, ending: str = ".pdf", *, progress: Progress = no_progress
) -> Document:
    """PowerPoint gets the story, and every other format the chosen sections."""
    report = plan.settings.report
    key_figures(plan.at_fine_precision(), progress=part_of(progress, 0, 0.1))
    if ending == ".pptx":
        judge(plan, progress=part_of(progress, 0.1, 1))
    asked = [key for key in SECTIONS if key in (report.sections or SECTIONS) and ending != ".pptx"]
    # A section with nothing to say stays only if it is the one that was asked for.
    empty = {"scenarios": not plan.settings.scenarios, "looks": not plan.design.interims}
    chosen = [key for key in asked if not empty.get(key)] or asked
    parts = [partial(_section, plan, key) for key in chosen]
    sections = side_by_side(parts, part_of(progress, 0.1, 1))
    if report.notes.strip() and sections:
        notes = [Paragraph(line) for line in report.notes.splitlines() if line.strip()]
        sections.insert(1, Section("Notes", notes))
    document = Document(
        title=report.title or "Trial planning report",
        subtitle=f"Bayesian PROCOVA for {outcome_name(plan)} · "
        f"Plan fingerprint {fingerprint(plan)}",
        author=report.author,
        date=datetime.date.today().isoformat(),
        sections=sections,
        slides=[story.story_step(plan, step) for step in story.steps(plan)]
        if ending == ".pptx"
        else (),
    )
    return with_alerts(document, plan)
