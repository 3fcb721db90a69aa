"""What a chart shows, free of statistics and of any drawing library.

All text is plain. A value that is not finite leaves a gap. A layer with no name has no entry in
the legend, and layers with the same name share one. Later layers lie on top of earlier ones.
"""

from collections.abc import Sequence, Sized
from dataclasses import KW_ONLY, dataclass
from typing import Literal, TypeVar

from procova_core.core.base import Array
from procova_core.descriptions.palette import Role

Numbers = Sequence[float] | Array
Dash = Literal["solid", "dash", "dot"]
Symbol = Literal["circle", "diamond"]


@dataclass(frozen=True)
class Axis:
    label: str = ""
    _: KW_ONLY
    percent: bool = False
    """The values are fractions, shown as percentages."""
    log: bool = False
    range: tuple[float | None, float | None] = (None, None)
    """An end left as None fits the data."""
    categories: Sequence[str] = ()
    """Names for the positions 0, 1, 2...; on a y axis the first is at the top."""
    ticks: Numbers = ()
    decimals: int | None = None
    """The decimals in hovers and tables, of the percentage if it is one. None chooses them."""


@dataclass(frozen=True)
class Line:
    name: str
    x: Numbers
    y: Numbers
    role: Role = "bayesian"
    _: KW_ONLY
    dash: Dash = "solid"
    markers: bool = False
    fill: bool = False
    """Shade down to zero, as for a density."""
    thin: bool = False
    hover: bool = True
    """Whether the line has a hover. One that only shades a stretch of another has none."""

    def __post_init__(self) -> None:
        _check_lengths(self.name, self.x, self.y)


@dataclass(frozen=True)
class Points:
    name: str
    x: Numbers
    y: Numbers
    role: Role = "bayesian"
    _: KW_ONLY
    symbol: Symbol = "circle"
    x_interval: tuple[Numbers, Numbers] | None = None
    """The lower ends and the upper ends."""
    y_interval: tuple[Numbers, Numbers] | None = None
    labels: Sequence[str] | None = None
    """The name of each point, for its hover and its row of data."""

    def __post_init__(self) -> None:
        ends = (*(self.x_interval or ()), *(self.y_interval or ()))
        _check_lengths(self.name, self.x, self.y, self.labels, *ends)


@dataclass(frozen=True)
class Bars:
    """Horizontal bars, one for each of the y axis's categories from the `first` on."""

    name: str
    values: Numbers
    role: Role = "bayesian"
    _: KW_ONLY
    labels: Sequence[str]
    """The text at the end of each bar, such as its rounded value."""
    first: int = 0

    def __post_init__(self) -> None:
        _check_lengths(self.name, self.values, self.labels)

    @property
    def at(self) -> range:
        return range(self.first, self.first + len(self.values))


@dataclass(frozen=True)
class Rule:
    """A reference line where `axis` equals `value`: "y" lies flat, "x" stands upright."""

    name: str
    axis: Literal["x", "y"]
    value: float
    role: Role = "neutral"
    _: KW_ONLY
    dash: Dash = "dash"


@dataclass(frozen=True)
class Span:
    """A shaded range of `axis`. It is cut at the chart's edge, and never widens the chart."""

    name: str
    axis: Literal["x", "y"]
    low: float
    high: float
    role: Role = "neutral"


@dataclass(frozen=True)
class Heatmap:
    """`values[row][column]` lies at `y[row]` and `x[column]`, which both rise."""

    name: str
    x: Numbers
    y: Numbers
    values: Sequence[Numbers] | Array
    _: KW_ONLY
    percent: bool = True
    contour: float | None = None
    """Draw the border between the cells above this level and the rest."""
    contour_name: str = ""

    def __post_init__(self) -> None:
        _check_lengths(self.name, self.y, self.values)
        _check_lengths(self.name, self.x, *self.values)

    @property
    def axis(self) -> Axis:
        """What the colours measure."""
        return Axis(self.name, percent=self.percent)


@dataclass(frozen=True)
class Icons:
    """A thousand dots, of which `count`, rounded, are filled.

    Several stand side by side, in a chart that has no other kind of layer and needs no axes.
    """

    name: str
    count: float
    role: Role = "risk"


Layer = Line | Points | Bars | Rule | Span | Heatmap | Icons
_L = TypeVar("_L", bound=Layer)


@dataclass(frozen=True)
class Chart:
    title: str
    x: Axis = Axis()
    y: Axis = Axis()
    layers: Sequence[Layer] = ()

    def __post_init__(self) -> None:
        if 0 < len(self.layers_of(Icons)) < len(self.layers):
            raise ValueError(f'"{self.title}" mixes icons with other layers.')

    def layers_of(self, kind: type[_L]) -> list[_L]:
        return [layer for layer in self.layers if isinstance(layer, kind)]

    @property
    def alt_text(self) -> str:
        axes = " against ".join(axis.label for axis in (self.y, self.x) if axis.label)
        return ": ".join(filter(None, (self.title, axes)))


def _check_lengths(name: str, *columns: Sized | None) -> None:
    lengths = {len(column) for column in columns if column is not None}
    if len(lengths) > 1:
        raise ValueError(f'The values of "{name}" differ in length: {sorted(lengths)}.')
