"""Named scenarios, side by side."""

import numpy as np

from procova_core.core.base import Progress, no_progress
from procova_core.descriptions.chart import Layer, Line
from procova_core.descriptions.document import Block, Figure, Paragraph
from procova_core.design.characteristics import success_curve
from procova_core.plan.plan import Plan
from procova_core.reporting.content.design import designs_table
from procova_core.reporting.content.labels import TYPE1_AXIS, cap_rule
from procova_core.reporting.content.shifts import against_shift


def scenario_blocks(plan: Plan, progress: Progress = no_progress) -> list[Block]:
    if not plan.settings.scenarios:
        return [Paragraph("No scenario has been kept.")]
    named = plan.with_its_scenarios()
    layers: list[Layer] = [cap_rule(plan)]
    for position, (name, each) in enumerate(named):
        progress(position / len(named), "Comparing scenarios")
        curve = success_curve(each)
        order = np.argsort(curve.shifts)
        rates = curve.type1_error.value[order]
        layers.append(
            Line(name, curve.shifts[order], rates, position, dash="dash" if position else "solid")
        )
    return [
        designs_table("Scenarios compared", named, arms=True),
        *_unlike(named),
        Figure(against_shift(plan, "Type I error of each scenario", TYPE1_AXIS, layers)),
    ]


def _unlike(named: list[tuple[str, Plan]]) -> list[Block]:
    """Power and the worst case cannot be compared across different effects or ranges."""
    assumed = [
        f"{plan.scale.effect_phrase(plan.design.effect)}, "
        f"{f'a margin of {plan.scale.margin_value()}' if plan.design.margin else 'no margin'} "
        f"and a range of {plan.phrases.range}"
        for _, plan in named
    ]
    others = [
        f'"{name}" has {own}'
        for (name, _), own in zip(named, assumed, strict=True)
        if own != assumed[0]
    ]
    text = f"Not all are like for like. This plan has {assumed[0]}; {'; '.join(others)}."
    return [Paragraph(text)] if others else []
