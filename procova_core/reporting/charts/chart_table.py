"""The numbers behind a chart."""

from collections.abc import Iterator

from procova_core.descriptions.chart import (
    Axis,
    Bars,
    Chart,
    Heatmap,
    Icons,
    Layer,
    Line,
    Numbers,
    Points,
    Rule,
    Span,
)
from procova_core.descriptions.document import Cell, Number, Table

_Column = tuple[str, str]
"""What a column holds, which is unique, and its heading, which may not be."""


def chart_table(chart: Chart) -> Table:
    """A row for each point, bar, cell, rule and end of a span, under the name of its layer."""
    columns: dict[_Column, None] = {("layer", "Series"): None}
    rows: list[dict[_Column, Cell]] = []
    for layer in chart.layers:
        values = dict(_columns(chart, layer))
        columns |= dict.fromkeys(values)
        for cells in zip(*values.values(), strict=True):
            rows.append({("layer", "Series"): layer.name} | dict(zip(values, cells, strict=True)))
    if len(columns) > 1 and not any(layer.name for layer in chart.layers):
        del columns["layer", "Series"]
    order = sorted(columns, key=lambda c: {"layer": 0, "label": 0, "x": 1, "y": 2}.get(c[0], 3))
    cells_by_row = [[row.get(column, "") for column in order] for row in rows]
    return Table(chart.title, [heading for _, heading in order], cells_by_row)


def axis_cell(axis: Axis, value: float) -> str | Number:
    """A position on an axis, as a reader should see it."""
    value = float(value)
    if value.is_integer() and 0 <= value < len(axis.categories):
        return axis.categories[int(value)]
    whole = value.is_integer() and abs(value) < 1e12
    return Number(int(value) if whole else value, axis.decimals, percent=axis.percent)


def _columns(chart: Chart, layer: Layer) -> Iterator[tuple[_Column, list[Cell]]]:
    def on(name: str, values: Numbers, part: str = "") -> tuple[_Column, list[Cell]]:
        axis = chart.x if name == "x" else chart.y
        heading = axis.label or ("Category" if axis.categories else name)
        column = (name + part, f"{heading}, {part}" if part else heading)
        return column, [axis_cell(axis, value) for value in values]

    match layer:
        case Line():
            yield from (on("x", layer.x), on("y", layer.y))
        case Points():
            if layer.labels and any(layer.labels):
                yield ("label", "Name"), list(layer.labels)
            yield from (on("x", layer.x), on("y", layer.y))
            for name, interval in (("x", layer.x_interval), ("y", layer.y_interval)):
                if interval:
                    yield from (on(name, interval[0], "lower"), on(name, interval[1], "upper"))
        case Bars():
            yield from (on("y", layer.at), on("x", layer.values))
        case Rule():
            yield on(layer.axis, [layer.value])
        case Span():
            yield on(layer.axis, [layer.low, layer.high])
        case Heatmap():
            yield on("x", [x for _ in layer.y for x in layer.x])
            yield on("y", [y for y in layer.y for _ in layer.x])
            cells = [axis_cell(layer.axis, value) for row in layer.values for value in row]
            yield ("colour", layer.name), list(cells)
        case Icons():
            yield ("count", "In 1,000"), [axis_cell(Axis(), layer.count)]
