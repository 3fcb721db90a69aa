"""A plan's gravest doubts, in every document that is made from it."""

from dataclasses import replace

from procova_core.plan.alerts import alert_footer, alert_messages
from procova_core.plan.plan import Plan
from procova_core.reporting.chart import Chart
from procova_core.reporting.content.advice import without_advice
from procova_core.reporting.document import Document, Slide, warning_callouts


def with_alerts(document: Document, plan: Plan) -> Document:
    """At the head of the first section, whichever that is, and at the foot of every slide."""
    if not (messages := [without_advice(text) for text in alert_messages(plan)]):
        return document
    callouts = warning_callouts(messages)
    first = [replace(s, blocks=[*callouts, *s.blocks]) for s in document.sections[:1]]
    lead = [Slide("Settle this before you rely on these slides", messages)]
    return replace(
        document,
        sections=[*first, *document.sections[1:]],
        slides=[*lead, *document.slides] if document.slides else (),
        slide_footer=alert_footer(plan),
    )


def chart_with_alerts(chart: Chart, plan: Plan) -> Chart:
    """For a chart that leaves on its own."""
    footer = alert_footer(plan)
    return replace(chart, title=f"{chart.title}. {footer}") if footer else chart
