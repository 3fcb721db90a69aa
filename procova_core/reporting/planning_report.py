"""The one description of the planning report, from which every format is rendered."""

import datetime
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from procova_core.core.base import Progress, no_progress, part_of
from procova_core.core.errors import InputError
from procova_core.core.parallel import side_by_side
from procova_core.descriptions.document import (
    Block,
    Document,
    Paragraph,
    Section,
    Slide,
    section_labels,
)
from procova_core.design.characteristics import key_figures
from procova_core.design.verdict import judge
from procova_core.plan.fingerprint import fingerprint
from procova_core.plan.plan import Plan
from procova_core.reporting.content import limits, story
from procova_core.reporting.content.alerts import with_alerts
from procova_core.reporting.content.labels import outcome_name, primary_label
from procova_core.reporting.content.looks import look_blocks, looks_in_full
from procova_core.reporting.content.scenarios import scenario_blocks
from procova_core.reporting.planning import borrowing, characteristics, robustness, sample_size
from procova_core.reporting.planning.analysis_plan import analysis_plan_blocks
from procova_core.reporting.planning.guidance import guidance_blocks
from procova_core.reporting.planning.history import history_blocks, history_in_full
from procova_core.reporting.planning.reproduction import reproduction_blocks
from procova_core.reporting.planning.statements import statements, unwritten_blocks
from procova_core.reporting.planning.summary import findings_blocks, signed_summary
from procova_core.settings.blocks import SectionKey

_Blocks = Callable[[Plan, Progress], list[Block]]


class ReportPart(NamedTuple):
    title: str
    blocks: _Blocks
    appendix: bool = False


def _quick(blocks: Callable[[Plan], list[Block]]) -> _Blocks:
    return lambda plan, _: blocks(plan)


def _fine(blocks: _Blocks) -> _Blocks:
    return lambda plan, progress: blocks(plan.at_fine_precision(), progress)


SECTIONS: dict[SectionKey, list[ReportPart]] = {
    "summary": [
        ReportPart("Summary", signed_summary),
        ReportPart("The verdict's reasons", findings_blocks),
    ],
    "sample_size": [
        ReportPart("Sample size", sample_size.size_blocks),
        ReportPart("Other sizes and discounts", sample_size.other_size_blocks, appendix=True),
    ],
    "history": [
        ReportPart("Historical data", _quick(history_blocks)),
        ReportPart("The historical data in full", _quick(history_in_full), appendix=True),
    ],
    "model": [
        ReportPart("Prior and decision rule", _quick(borrowing.model_blocks)),
        ReportPart("Settings", _quick(borrowing.settings_blocks), appendix=True),
    ],
    "operating_characteristics": [
        ReportPart("Operating characteristics", _fine(characteristics.characteristics_blocks)),
        ReportPart("Figures by shift", _fine(characteristics.by_shift_blocks), appendix=True),
        ReportPart(
            "Figures by effect, and averaged",
            _fine(characteristics.by_effect_blocks),
            appendix=True,
        ),
    ],
    "ess": [ReportPart("Effective sample size", _fine(borrowing.ess_blocks), appendix=True)],
    "looks": [
        ReportPart("Interim looks", _fine(look_blocks)),
        ReportPart("The looks in full", _fine(looks_in_full), appendix=True),
    ],
    "stress": [
        ReportPart("Stress tests", robustness.stress_blocks),
        ReportPart("The stress tests in full", robustness.stress_tables, appendix=True),
    ],
    "backtest": [
        ReportPart("Back-test", robustness.backtest_blocks),
        ReportPart("The back-test in full", robustness.backtest_tables, appendix=True),
    ],
    "scenarios": [ReportPart("Scenarios", _fine(scenario_blocks), appendix=True)],
    "assumptions": [
        ReportPart("Assumptions and limits", lambda plan, _: [limits.assumptions(plan)])
    ],
    "analysis_plan": [ReportPart("Analysis plan", _quick(analysis_plan_blocks), appendix=True)],
    "references": [
        ReportPart("References", lambda plan, _: [limits.references(plan)], appendix=True)
    ],
    "reproduction": [
        ReportPart("Simulation and software", _quick(reproduction_blocks), appendix=True)
    ],
    "guidance": [],
}
"""What each key of `report.sections` gives. The body and the appendices each keep this order."""
_WITHOUT_BORROWING: dict[SectionKey, list[ReportPart]] = {
    "operating_characteristics": [
        ReportPart("Operating characteristics", _fine(characteristics.procova_blocks))
    ],
    "stress": SECTIONS["stress"][:1],
    "backtest": SECTIONS["backtest"][:1],
    "sample_size": SECTIONS["sample_size"][:1],
}
"""The parts that differ where there is no prior to defend."""
_GUIDANCE = "Points of the FDA's draft guidance"


def section_title(key: SectionKey) -> str:
    return SECTIONS[key][0].title if SECTIONS[key] else "FDA guidance"


def offered_sections(plan: Plan) -> list[SectionKey]:
    """List the sections that the plan's primary analysis has."""
    of_prior = () if plan.borrows else ("model", "ess", "guidance")
    return [key for key in SECTIONS if key not in of_prior]


def _chosen(plan: Plan) -> list[SectionKey]:
    offered = offered_sections(plan)
    asked = [key for key in offered if key in (plan.settings.report.sections or ())] or offered
    # A section with nothing to say stays only if it is the one that was asked for.
    empty = {"scenarios": not plan.settings.scenarios, "looks": not plan.design.interims}
    return [key for key in asked if not empty.get(key)] or asked


def _section(plan: Plan, part: ReportPart, progress: Progress) -> Section:
    progress(0, part.title)
    return Section(part.title, part.blocks(plan, progress), part.appendix)


def _sections(plan: Plan, progress: Progress) -> list[Section]:
    chosen, own_parts = _chosen(plan), SECTIONS if plan.borrows else SECTIONS | _WITHOUT_BORROWING
    parts = sorted(
        ((key, part) for key in chosen for part in own_parts[key]),
        key=lambda pair: (pair[1].appendix, pair[1].appendix and pair[0] != "analysis_plan"),
    )
    made = side_by_side([partial(_section, plan, part) for _, part in parts], progress)
    keyed: list[tuple[SectionKey | None, Section]] = [
        (key, section) for (key, _), section in zip(parts, made, strict=True) if section.blocks
    ]
    if missing := unwritten_blocks(plan):
        at = sum(not section.appendix for _, section in keyed)
        keyed.insert(at, (None, Section("The author's reasons", missing)))
    if notes := [
        Paragraph(line) for line in plan.settings.report.notes.splitlines() if line.strip()
    ]:
        keyed.insert(int(bool(keyed) and not keyed[0][1].appendix), (None, Section("Notes", notes)))
    sections, places = [section for _, section in keyed], dict[SectionKey, list[str]]()
    for (own, _), label in zip(keyed, section_labels(sections), strict=True):
        if own:
            places.setdefault(own, []).append(label)
    if "guidance" in chosen:
        sections.append(Section(_GUIDANCE, guidance_blocks(plan, places), appendix=True))
    return sections


def planning_document(
    plan: Plan, ending: str = ".pdf", *, progress: Progress = no_progress
) -> Document:
    """PowerPoint gets the story, and every other format the chosen sections."""
    sections, slides = list[Section](), list[Slide]()
    key_figures(plan.at_fine_precision(), progress=part_of(progress, 0, 0.1))
    if ending == ".pptx":
        judge(plan, progress=part_of(progress, 0.1, 1))
        slides = [story.story_step(plan, step) for step in story.steps(plan)]
        slides += story.backup_slides(plan)
    else:
        sections = _sections(plan, part_of(progress, 0.1, 1))
    summarised = "summary" in _chosen(plan)
    return with_alerts(
        _titled(plan, "Trial planning report", sections, slides), plan, brief_first=summarised
    )


def protocol_document(
    plan: Plan, ending: str = ".pdf", *, progress: Progress = no_progress
) -> Document:
    """The sample-size paragraph and the analysis plan alone."""
    if ending == ".pptx":
        raise InputError("The protocol's text has no slides.", "Choose Word, PDF or HTML.")
    size = [
        Paragraph(sample_size.protocol_paragraph(plan, progress=progress)),
        *statements(plan, "why_effect"),
    ]
    missing = unwritten_blocks(plan, ("why_effect", "estimand", "missing_outcomes"))
    sections = [
        Section("Sample size", size),
        Section("Analysis plan", [*analysis_plan_blocks(plan), *missing]),
    ]
    return with_alerts(_titled(plan, "Text for the protocol", sections), plan)


def _titled(
    plan: Plan, title: str, sections: Sequence[Section], slides: Sequence[Slide] = ()
) -> Document:
    report = plan.settings.report
    return Document(
        title=report.title or title,
        subtitle=f"{primary_label(plan)} for {outcome_name(plan)} · Plan fingerprint "
        f"{fingerprint(plan)}",
        author=report.author,
        date=datetime.date.today().isoformat(),
        sections=sections,
        slides=slides,
    )
