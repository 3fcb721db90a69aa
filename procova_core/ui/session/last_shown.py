"""What a page showed before the plan last changed. It holds results, and no patient's row."""

from collections.abc import Hashable
from dataclasses import dataclass, field

import streamlit as st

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
    history: str
    plan: Hashable
    now: _Shown = field(default_factory=_Shown)
    before: _Shown = field(default_factory=_Shown)

    @classmethod
    def of(cls, plan: Plan) -> "LastShown":
        """Give what was last shown for this plan. With other data, nothing can be compared."""
        last = st.session_state.get("last_shown")
        if last is None or last.history != plan.history.key:
            last = cls(plan.history.key, plan.cache_key)
        elif last.plan != plan.cache_key:
            before = last.now if last.now.headlines.items else last.before
            last = cls(plan.history.key, plan.cache_key, before=before)
        st.session_state.last_shown = last
        return last

    def changes(self, headlines: Headlines) -> dict[str, str]:
        self.now.headlines = headlines
        return headline_changes(headlines, self.before.headlines)

    def beneath(self, chart: Chart) -> Chart:
        """Add the chart's earlier curve, if it had one."""
        self.now.charts[chart.title] = chart
        earlier = self.before.charts.get(chart.title)
        return with_earlier_curve(chart, earlier) if earlier else chart
