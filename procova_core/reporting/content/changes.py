"""What the last change did: to each headline figure, and to a curve."""

from dataclasses import replace

import numpy as np

from procova_core.descriptions.chart import Chart, Line
from procova_core.descriptions.document import Headlines, Number


def headline_changes(now: Headlines, before: Headlines) -> dict[str, str]:
    """Give the change in each headline that moved, as the difference of the two figures shown."""
    earlier, changes = {item.label: item.value for item in before.items}, {}
    for item in now.items:
        new, old = item.value, earlier.get(item.label)
        if not (isinstance(new, Number) and isinstance(old, Number)):
            continue
        if step := round(_as_shown(new) - _as_shown(old), new.places):
            changes[item.label] = f"{'▲' if step > 0 else '▼'}{Number(abs(step), new.places)}"
    return changes


def _as_shown(figure: Number) -> float:
    return round((figure.value or 0) * (100 if figure.percent else 1), figure.places)


def with_earlier_curve(chart: Chart, before: Chart) -> Chart:
    """The design's earlier curve lies faintly beneath, as far as the present one is drawn."""
    now, old = (
        next((line for line in each.layers_of(Line) if line.role == "bayesian"), None)
        for each in (chart, before)
    )
    if now is None or old is None or chart.x != before.x:
        return chart
    x = np.unique(np.clip(old.x, min(now.x), max(now.x)))
    x = x[(min(old.x) <= x) & (x <= max(old.x))]
    if len(x) < 2 or (np.array_equal(old.x, now.x) and np.array_equal(old.y, now.y)):
        return chart
    order = np.argsort(old.x)  # a median falls as the shift rises
    y = np.interp(x, np.take(old.x, order), np.take(old.y, order))
    faint = Line("Before", x, y, "unadjusted", thin=True)
    at = next(at for at, layer in enumerate(chart.layers) if layer is now)
    return replace(chart, layers=[*chart.layers[:at], faint, *chart.layers[at:]])
