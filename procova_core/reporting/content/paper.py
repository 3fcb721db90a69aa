"""The figures of the paper's study, as measured here."""

import pandas as pd

from procova_core.descriptions.chart import Axis, Chart, Heatmap, Layer, Line, Points, Rule
from procova_core.reporting.content.labels import TYPE1_AXIS
from procova_core.validation.paper_study import CORRELATIONS, TRIAL_SIZES

_SCENARIOS = {1: "Beta(1, 1)", 2: "Beta(½, ½)", 3: "ν₀ = 3, σ₀² = 100"}
_AXES = {
    "absolute_bias": Axis("Absolute bias (σ)"),
    "variance_reduction": Axis("Variance reduction", percent=True),
    "ess_ratio": Axis("Trial ESS ÷ size"),
    "type1_error": TYPE1_AXIS,
}


def _chart(title: str, x: Axis, figure: str, layers: list[Layer]) -> Chart:
    nominal = [Rule("Nominal", "y", 0.025, "procova")] if figure == "type1_error" else []
    return Chart(title, x, _AXES[figure], [*nominal, *layers])


def agreement_charts(cells: pd.DataFrame) -> list[Chart]:
    """Scenarios 1 to 3, for one size of history and one K₀,H. Each point is one correlation."""
    charts = []
    for figure, axis in _AXES.items():
        layers: list[Layer] = []
        for scenario, name in _SCENARIOS.items():
            own = cells[cells.scenario == scenario]
            x = own.n.map(TRIAL_SIZES.index) + (scenario - 2) / 4 + (own.correlation - 0.25) / 3
            quartiles = (own.reduction_low.to_numpy(), own.reduction_high.to_numpy())
            interval = quartiles if figure == "variance_reduction" else None
            layers.append(
                Points(
                    name, x.to_numpy(), own[figure].to_numpy(), scenario - 1, y_interval=interval
                )
            )
        sizes = Axis("Trial size", categories=[str(n) for n in TRIAL_SIZES])
        charts.append(_chart(axis.label, sizes, figure, layers))
    return charts


def correlation_charts(cells: pd.DataFrame, n: int) -> list[Chart]:
    own = cells[cells.scenario.isin([1, 4]) & (cells.n == n)]
    charts = []
    for figure in ("variance_reduction", "type1_error"):
        grid = own.pivot_table(figure, "correlation", "correlation_shift")
        name = _AXES[figure].label
        layer = Heatmap(name, grid.columns.to_numpy(), CORRELATIONS, grid.to_numpy())
        x = Axis("The trial's correlation, less history's")
        charts.append(Chart(name, x, Axis("Correlation in history"), [layer]))
    return charts


def bias_shift_charts(cells: pd.DataFrame, n: int, flat: str) -> list[Chart]:
    own = cells[cells.scenario.isin([1, 3, 5]) & (cells.n == n) & (cells.flat == flat)]
    return [
        _chart(
            _AXES[figure].label,
            Axis("Shift (σ)"),
            figure,
            [
                Line(
                    f"ρ = {correlation}",
                    rows.bias_shift.to_numpy(),
                    rows[figure].to_numpy(),
                    at,
                    markers=True,
                )
                for at, (correlation, rows) in enumerate(own.groupby("correlation"))
            ],
        )
        for figure in ("absolute_bias", "variance_reduction", "type1_error")
    ]
