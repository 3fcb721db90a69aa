"""A plan's gravest warnings, in every document that is made from it."""

from dataclasses import replace

from procova_core.core.messages import finding_of
from procova_core.descriptions.chart import Chart
from procova_core.descriptions.document import Document, Slide, warning_callouts
from procova_core.plan.alerts import alert_footer, alert_messages, alerts
from procova_core.plan.plan import Plan


def with_alerts(document: Document, plan: Plan, *, brief_first: bool = False) -> Document:
    """Put the plan's alerts at the head of the first section, and at the foot of every slide.

    With `brief_first`, that section has a few words of each, and the second has them in full.
    """
    if not (messages := [finding_of(text) for text in alert_messages(plan)]):
        return document
    footer, sections = alert_footer(plan), list(document.sections)
    heads = [[footer], messages] if brief_first else [messages]
    for at, (section, texts) in enumerate(zip(document.sections, heads, strict=False)):
        sections[at] = replace(section, blocks=[*warning_callouts(texts), *section.blocks])
    briefs = list(dict.fromkeys(alert.brief for alert in alerts(plan)))
    lead = [Slide("Settle this before you rely on these slides", briefs, notes=messages)]
    slides = (
        [*lead, *document.slides, Slide("Backup: what to settle", messages)]
        if document.slides
        else ()
    )
    return replace(document, sections=sections, slides=slides, slide_footer=footer)


def chart_with_alerts(chart: Chart, plan: Plan) -> Chart:
    """Add the plan's alerts to a chart that is exported on its own."""
    footer = alert_footer(plan)
    return replace(chart, title=f"{chart.title}. {footer}") if footer else chart
