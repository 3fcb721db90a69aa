"""Charts as SVG and PNG. No pyplot and no global settings, so threads can draw side by side.

Margins come from measuring the text, since Matplotlib's own layout draws every figure twice.
"""

import io
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from PIL import Image

from procova_core.core.progress import repeat_progress
from procova_core.descriptions.chart import Chart, Heatmap, Icons
from procova_core.descriptions.palette import HAIRLINE, INK, MUTED, colour
from procova_core.reporting.charts import geometry
from procova_core.reporting.charts.fonts import drawable
from procova_core.reporting.charts.geometry import Scale
from procova_core.reporting.charts.labels import place_labels
from procova_core.reporting.charts.static_layers import (
    HEAT_COLOURS,
    draw_layers,
    heat_scale,
    legend_keys,
)
from procova_core.reporting.charts.text import text_width, wrap
from procova_core.reporting.formats.rendered import Rendered


class Size(NamedTuple):
    """A chart's size in points. The picture is taller than its plot by whatever its labels need."""

    width: float = 468
    plot_height: float = 165
    font: float = 8.5


PAGE = Size()
_LEADING = 1.3


def to_svg(chart: Chart, *, show_title: bool = True, size: Size = PAGE) -> Rendered:
    """The chart as SVG, with its text as outlines, so that it looks the same everywhere."""
    figure, warnings = draw(chart, show_title, size)
    output = io.BytesIO()
    figure.savefig(output, format="svg", metadata={"Date": None, "Creator": None})
    return Rendered(output.getvalue(), warnings)


def to_png(chart: Chart, *, show_title: bool = True, size: Size = PAGE, dpi: int = 220) -> Rendered:
    figure, warnings = draw(chart, show_title, size)
    figure.set_dpi(dpi)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    output = io.BytesIO()
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    image.save(output, "png", dpi=(dpi, dpi), compress_level=2)
    return Rendered(output.getvalue(), warnings)


def draw(chart: Chart, show_title: bool, size: Size) -> tuple[Figure, tuple[str, ...]]:
    repeat_progress()
    chart, fonts, warnings = drawable(chart)
    sheet = _Sheet([font.family for font in fonts], size)
    top = 0.8 * size.font
    if show_title and chart.title:
        title = sheet.wrap(chart.title, (size.width - size.font) / 1.4)
        sheet.text(title, 3, top, size=1.2 * size.font, weight="bold", ha="left")
        top += 1.2 * sheet.height(title) + size.font
    groups = chart.layers_of(Icons)
    bottom = _icon_arrays(sheet, groups, top) if groups else _plot(sheet, chart, top)
    return sheet.finish(bottom + 0.4 * size.font), warnings


class _Sheet:
    """A figure that is laid out from the top down, in points, before its height is known."""

    def __init__(self, families: list[str], size: Size) -> None:
        self.size = size
        self.figure = Figure(dpi=72, facecolor="white")
        self.figure.set_layout_engine("none")
        self.font: dict[str, Any] = {"family": families, "size": size.font}
        self.font |= {"parse_math": False, "usetex": False}
        self.properties = FontProperties(family=families, size=size.font)
        self._ruler = RendererAgg(1, 1, 288)
        self._texts: list[tuple[str, float, float, dict[str, Any]]] = []
        self._keys: list[tuple[Any, float, float]] = []
        self._boxes: list[tuple[Axes, tuple[float, float, float, float]]] = []

    def width(self, text: str) -> float:
        measure = self._ruler.get_text_width_height_descent
        return max(measure(line, self.properties, False)[0] for line in text.split("\n")) / 4

    def height(self, text: str) -> float:
        return _LEADING * self.size.font * (text.count("\n") + 1) if text else 0

    def wrap(self, text: str, room: float) -> str:
        wrapped, letters = text, text_width(text)
        while letters > 2 and (width := self.width(wrapped)) > room:
            letters = min(letters - 1, text_width(wrapped) * room / width)
            wrapped = wrap(text, letters)
        return wrapped

    def text(self, text: str, left: float, top: float, **style: Any) -> None:
        style = self.font | {"ha": "center", "va": "top", "color": INK} | style
        self._texts.append((text, left, top, style))

    def key(self, key: Line2D | Rectangle, left: float, middle: float) -> None:
        self._keys.append((key, left, middle))

    def axes(self, left: float, top: float, width: float, height: float) -> Axes:
        """Bare axes: Matplotlib's ticks would take half of the time."""
        axes = self.figure.add_axes((0, 0, 1, 1), autoscale_on=False)
        axes.set_axis_off()
        self._boxes.append((axes, (left, top, width, height)))
        return axes

    def finish(self, height: float) -> Figure:
        width = self.size.width
        self.figure.set_size_inches(width / 72, height / 72)
        for axes, (left, top, across, up) in self._boxes:
            axes.set_position((left / width, 1 - (top + up) / height, across / width, up / height))
        for text, left, top, style in self._texts:
            self.figure.text(left / width, 1 - top / height, text, **style)
        em = self.size.font
        for key, left, middle in self._keys:
            u, v = left / width, 1 - middle / height
            if isinstance(key, Line2D):
                key.set(data=(u + np.arange(3) * em / width, [v] * 3), markevery=[1])
            else:
                key.set_bounds(u + em / width, v - 0.4 * em / height, em / width, 0.8 * em / height)
            self.figure.add_artist(key)
        return self.figure


def _plot(sheet: _Sheet, chart: Chart, top: float) -> float:
    """Draw a chart that has axes, and return how far down it reaches."""
    full, height, em = sheet.size
    x, y = geometry.scales(chart)
    y_ticks, y_texts = y.ticks(7)
    y_texts = [sheet.wrap(text, 0.3 * full) for text in y_texts]
    if y.axis.categories:
        rows = len(y_texts) * (max(map(sheet.height, y_texts)) + 0.4 * em)
        height = max(rows, min(height, 0.22 * height * len(y_texts)))
    y_label = sheet.wrap(y.axis.label, height)
    left = sheet.height(y_label) + max(map(sheet.width, y_texts)) + 1.4 * em
    x_ticks, x_texts = x.ticks(8)
    if max(map(len, x_texts)) > 7:
        x_ticks, x_texts = x.ticks(5)
    right = em
    if not x.axis.categories:
        left = max(left, sheet.width(x_texts[0]) / 2 + 2)
        right = max(em, sheet.width(x_texts[-1]) / 2 + 2)
    for heatmap in chart.layers_of(Heatmap):
        right += _colour_bar(sheet, heatmap, full - right + em, top, height) + em
    width = full - left - right
    axes = sheet.axes(left, top, width, height)
    for scale, set_scale in ((x, axes.set_xscale), (y, axes.set_yscale)):
        if scale.axis.log:
            set_scale("log")
    axes.set(xlim=(x.start, x.end), ylim=(y.start, y.end))
    _grid(axes, x, x_ticks, y, y_ticks)
    draw_layers(axes, chart, x, y, sheet.font)
    labels = place_labels(chart, x, y, width / em, height / em)
    for label in labels:
        plain = label.role == "neutral" or chart.layers_of(Heatmap)
        sheet.text(
            label.text,
            left + label.x * width,
            top + (1 - label.y) * height,
            ha=label.side,
            va=label.level.replace("middle", "center"),
            color=INK if plain else colour(label.role),
            size=0.94 * em,
            bbox={"color": "white", "alpha": 0.85, "pad": 1} if chart.layers_of(Heatmap) else None,
        )

    sheet.text(y_label, 2, top + height / 2, rotation=90, rotation_mode="anchor")
    for share, text in zip(y.share(y_ticks), y_texts, strict=True):
        place = left - 0.5 * em, top + (1 - share) * height
        sheet.text(text, *place, ha="right", va="center", color=INK if y.axis.categories else MUTED)
    bottom = _x_texts(sheet, x, left + x.share(x_ticks) * width, x_texts, width, top + height)
    x_label = sheet.wrap(x.axis.label, width)
    sheet.text(x_label, left + width / 2, bottom + 0.3 * em)
    bottom += sheet.height(x_label) + 0.3 * em
    keys = dict(legend_keys(chart, {label.layer for label in labels}, em))
    keys.pop("", None)
    return _legend(sheet, keys, bottom)


def _grid(axes: Axes, x: Scale, x_ticks: list[float], y: Scale, y_ticks: list[float]) -> None:
    ends = [0, 1, np.nan]
    across = x.share([] if x.axis.categories else x_ticks)
    up = y.share([] if y.axis.categories else y_ticks)
    u = [*np.repeat(across, 3), *ends * len(up)]
    v = [*ends * len(across), *np.repeat(up, 3)]
    style: dict[str, Any] = {"transform": axes.transAxes, "clip_on": False}
    axes.plot(u, v, color=HAIRLINE, linewidth=0.5, zorder=0.5, **style)
    axes.plot([0, 0, 1], [1, 0, 0], color=MUTED, linewidth=0.6, zorder=900, **style)


def _x_texts(
    sheet: _Sheet, x: Scale, places: Any, texts: list[str], width: float, top: float
) -> float:
    em, style = sheet.size.font, {"color": INK if x.axis.categories else MUTED}
    slot = width / len(texts) - 0.5 * em
    upright = bool(x.axis.categories) and slot < 5 * em and max(map(sheet.width, texts)) > slot
    if x.axis.categories:
        texts = [sheet.wrap(text, 14 * em if upright else slot) for text in texts]
    turned = {"rotation": 90, "rotation_mode": "anchor", "ha": "right", "va": "center"}
    for place, text in zip(places, texts, strict=True):
        sheet.text(text, place, top + 0.55 * em, **style, **(turned if upright else {}))
    return top + 0.55 * em + max(map(sheet.width if upright else sheet.height, texts))


def _colour_bar(sheet: _Sheet, heatmap: Heatmap, right: float, top: float, height: float) -> float:
    """Draw the key to a heat map's colours, ending at `right`, and return its width."""
    em, scale = sheet.size.font, heat_scale(heatmap)
    right = min(right, sheet.size.width - 2)
    ticks, texts = scale.ticks(6)
    name = sheet.wrap(heatmap.name, height)
    left = right - sheet.height(name) - max(map(sheet.width, texts)) - 2 * em
    axes = sheet.axes(left, top, em, height)
    steps = np.linspace(0, 1, 49)
    axes.pcolormesh([0, 1], steps, steps[1:, None], cmap=HEAT_COLOURS, edgecolors="face", lw=0.3)
    if heatmap.contour is not None:
        axes.axhline(float(scale.share(heatmap.contour)), color=colour("risk"), linewidth=em / 5)
    for share, text in zip(scale.share(ticks), texts, strict=True):
        place = left + 1.4 * em, top + (1 - share) * height
        sheet.text(text, *place, ha="left", va="center", color=MUTED)
    sheet.text(name, right, top + height / 2, rotation=90, rotation_mode="anchor", va="bottom")
    return right - left


def _legend(sheet: _Sheet, keys: dict[str, Any], top: float) -> float:
    """Rows of keys under the plot, each row centred and as full as fits."""
    full, _, em = sheet.size
    rows: list[list[tuple[str, Any, float]]] = []
    for name, key in keys.items():
        name = sheet.wrap(name, full - 6 * em)
        width = sheet.width(name) + 4.2 * em
        if not rows or sum(entry[2] for entry in rows[-1]) + width > full:
            rows.append([])
        rows[-1].append((name, key, width))
    top += 0.5 * em * bool(rows)
    for row in rows:
        left = (full - sum(entry[2] for entry in row)) / 2 + 0.8 * em
        height = max(sheet.height(entry[0]) for entry in row) + 0.15 * em
        for name, key, width in row:
            sheet.key(key, left, top + height / 2)
            sheet.text(name, left + 2.6 * em, top + height / 2, ha="left", va="center")
            left += width
        top += height
    return top


def _icon_arrays(sheet: _Sheet, groups: Sequence[Icons], top: float) -> float:
    full, height, em = sheet.size
    slot = min(full / len(groups), 1.3 * height)
    columns, rows = geometry.ICON_COLUMNS, geometry.ICON_ROWS
    side = min(0.85 * slot, 0.85 * height * columns / rows)
    tall, (across, down) = side * rows / columns, np.transpose(geometry.icon_places())
    names_top, depth = top + 2.6 * em + tall, 0.0
    widest = max(sheet.width(geometry.icon_count(group.count)[1]) for group in groups)
    size = min(1.4 * em, em * 0.8 * slot / widest)
    for i, group in enumerate(groups):
        centre = full / 2 + (i - (len(groups) - 1) / 2) * slot
        filled, words = geometry.icon_count(group.count)
        style = {"size": size, "weight": "bold", "color": colour(group.role), "va": "baseline"}
        sheet.text(words, centre, top + 1.3 * em, **style)
        axes = sheet.axes(centre - side / 2, top + 2 * em, side, tall)
        axes.set(xlim=(-0.5, columns - 0.5), ylim=(rows - 0.5, -0.5))
        shades = [colour(group.role)] * filled + [HAIRLINE] * (len(across) - filled)
        axes.scatter(across, down, (0.8 * side / columns) ** 2, c=shades, linewidths=0)
        name = sheet.wrap(group.name, 0.92 * slot)
        sheet.text(name, centre, names_top)
        depth = max(depth, sheet.height(name))
    return names_top + depth
