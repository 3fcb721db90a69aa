"""What a page showed before the plan last changed. It holds results, and no patient's row."""

from collections.abc import Hashable
from dataclasses import dataclass, field

from procova_core.descriptions.chart import Chart
from procova_core.descriptions.document import Headlines
from procova_core.plan.plan import Plan
from procova_core.reporting.content.changes import headline_changes, with_earlier_curve


@dataclass
class _Shown:
    headlines: Headlines = field(default_factory=lambda: Headlines(()))
    charts: dict[str, Chart] = field(default_factory=dict)


@dataclass
class LastShown:
    history: str = ""
    plan: Hashable = None
    now: _Shown = field(default_factory=_Shown)
    before: _Shown = field(default_factory=_Shown)

    def after(self, plan: Plan) -> "LastShown":
        """Give the record for showing this plan next. With other data, nothing can be compared."""
        if self.history != plan.history.key:
            return LastShown(plan.history.key, plan.cache_key)
        if self.plan == plan.cache_key:
            return self
        before = self.now if self.now.headlines.items else self.before
        return LastShown(plan.history.key, plan.cache_key, before=before)

    def changes(self, headlines: Headlines) -> dict[str, str]:
        self.now.headlines = headlines
        return headline_changes(headlines, self.before.headlines)

    def beneath(self, chart: Chart) -> Chart:
        """Add the chart's earlier curve, if it had one."""
        self.now.charts[chart.title] = chart
        earlier = self.before.charts.get(chart.title)
        return with_earlier_curve(chart, earlier) if earlier else chart
