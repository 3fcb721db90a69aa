"""The verdict on the open plan."""

from procova_core.design.verdict import judge
from procova_core.reporting.content.verdict import verdict_blocks
from procova_core.ui.shared import display, state


def verdict_view() -> None:
    plan, area = state.plan(), display.Area()
    judged = area.delegate(judge, plan)
    with area.show():
        display.blocks(verdict_blocks(plan, judged), "verdict")
