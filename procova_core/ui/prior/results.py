"""The Prior page's main results. A page's run and a slider's preview both take them from here."""

from markupsafe import Markup

from procova_core.core.messages import on_page
from procova_core.descriptions.chart import Chart
from procova_core.descriptions.document import Callout
from procova_core.design.characteristics import full_curve, key_figures, success_curve
from procova_core.plan.plan import Plan
from procova_core.reporting.charts.interactive import Spec
from procova_core.reporting.content import characteristics, looks
from procova_core.ui.session.last_shown import LastShown
from procova_core.ui.widgets.headlines import headlines_html
from procova_core.ui.widgets.live_chart import chart_data

CURVES = ("power", "variance_reduction", "bias", "informative_weight")
CHART_VIEWS = ("type1", "looks", *CURVES)
_SUMMARY = Markup(
    '<div class="summary">{}<p class="status {}" role="status"><strong>{}.</strong> {}</p></div>'
)


def summary_html(plan: Plan, last: LastShown, *, is_primary: bool) -> str:
    """Give a Bayesian plan's headline figures, and a line on whether it meets its targets.

    Where it is only the sensitivity analysis, the line says that instead.
    """
    headlines = characteristics.main_figures(plan, key_figures(plan))
    if is_primary:
        status = characteristics.targets_callout(plan)
    else:
        status = Callout(
            "This page shows the Bayesian sensitivity analysis.",
            title=f"The primary analysis is {plan.comparator}",
        )
    cards = headlines_html(headlines, last.changes(headlines))
    return str(_SUMMARY.format(cards, status.kind, status.label, on_page(status.text)))


def charts(plan: Plan, last: LastShown, view: str) -> dict[str, Spec]:
    """Give the data of a view's charts, by the keys that they are shown under.

    The Type I error stays in sight beside any other curve. A view of tables has no charts.
    """
    if view not in CHART_VIEWS:
        return {}
    shown: dict[str, Chart] = {
        "fill-prior": last.beneath(characteristics.type1_chart(plan, success_curve(plan)))
    }
    if view in CURVES:
        chart = characteristics.curve_chart(plan, full_curve(plan), view)
        shown["fill-prior-beside"] = last.beneath(chart)
    elif view == "looks" and plan.design.interims:
        by_shift = looks.shift_charts(plan, full_curve(plan))
        shown["fill-prior-beside"] = by_shift["type1_error_by_look"]
    return {key: chart_data(chart, height=380) for key, chart in shown.items()}
