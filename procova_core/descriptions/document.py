"""What a report holds, free of statistics and of any file format. All text is plain."""

import math
import string
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import count
from numbers import Integral
from typing import Literal

from procova_core.descriptions.chart import Chart

Level = Literal["fails", "doubtful", "meets"]
NO_VALUE = "–"
LEVEL_ICONS: dict[Level, str] = {"meets": "✓", "doubtful": "▲", "fails": "✕"}


@dataclass(frozen=True)
class Number:
    """A value with its rounding: a spreadsheet gets the value, and a page gets `str` of it."""

    value: float | None
    decimals: int | None = None
    """The decimals, of the percentage if it is one. None gives three figures, or 0.1%."""
    _: KW_ONLY
    percent: bool = False

    @property
    def places(self) -> int | None:
        """The decimals that are shown, or None where the value needs an exponent."""
        if self.decimals is not None:
            return self.decimals
        if self.percent:
            return 1
        if isinstance(self.value, Integral) or not self.value or not math.isfinite(self.value):
            return 0
        exponent = int(f"{self.value:.2e}".partition("e")[2])
        return max(0, 2 - exponent) if -5 < exponent < 12 else None

    def __str__(self) -> str:
        if self.value is None or math.isnan(self.value):
            return NO_VALUE
        size = abs(self.value) * (100 if self.percent else 1)
        digits = f"{size:.2e}" if self.places is None else f"{size:,.{self.places}f}"
        sign = "−" if self.value < 0 else ""
        if float(digits.replace(",", "")) == 0:
            sign = ""
        return sign + digits.replace("inf", "∞").replace("-", "−") + ("%" if self.percent else "")


def rate(value: float | None, decimals: int = 1) -> Number:
    return Number(value, decimals, percent=True)


Cell = str | Number | float | None
"""A bare number stands for `Number(value)`, and None for a value that does not exist."""


def as_shown(cell: Cell) -> str | Number:
    return cell if isinstance(cell, str | Number) else Number(cell)


@dataclass(frozen=True)
class Heading:
    """The second level of heading; a section's title is the first."""

    text: str


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True)
class Callout:
    text: str
    warning: bool = False
    title: str = ""
    level: Level | None = None
    """A verdict's, which sets the colour and the icon."""

    @property
    def kind(self) -> str:
        """The key of its colours in the palette."""
        return self.level or ("warning" if self.warning else "note")

    @property
    def label(self) -> str:
        title = self.title or self.kind.capitalize()
        return f"{LEVEL_ICONS[self.level]} {title}" if self.level else title


def warning_callouts(texts: Iterable[str]) -> list[Callout]:
    return [Callout(text, warning=True) for text in texts]


@dataclass(frozen=True)
class Headline:
    label: str
    value: Cell
    remark: str = ""
    _: KW_ONLY
    help: str = ""
    alarm: bool = False
    """A page marks the remark in red."""

    @property
    def text(self) -> str:
        return str(as_shown(self.value))


@dataclass(frozen=True)
class Headlines:
    items: Sequence[Headline]

    @property
    def per_row(self) -> int:
        """The number of headlines in a row, which is at most four and as even as can be."""
        count = max(1, len(self.items))
        return math.ceil(count / math.ceil(count / 4))


@dataclass(frozen=True)
class Table:
    caption: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    _: KW_ONLY
    short: str = ""
    """A few words for a spreadsheet's tab, where the caption is too long."""

    def __post_init__(self) -> None:
        if not self.columns or any(len(row) != len(self.columns) for row in self.rows):
            raise ValueError(f'Each row of "{self.caption}" needs one cell for each column.')

    @property
    def text_rows(self) -> list[list[str]]:
        return [[str(as_shown(cell)) for cell in row] for row in self.rows]

    @property
    def numeric(self) -> list[bool]:
        """Whether each column is mostly numbers, and so is set flush right."""
        columns = ([row[i] for row in self.rows if row[i] != ""] for i in range(len(self.columns)))
        return [2 * sum(isinstance(c, str) for c in cells) < len(cells) for cells in columns]


@dataclass(frozen=True)
class Figure:
    """The caption stands in for the chart's title, which is used where there is no caption."""

    chart: Chart
    caption: str = ""
    _: KW_ONLY
    short: str = ""
    """The figure's short name, for an index."""

    @property
    def legend(self) -> str:
        return self.caption or self.chart.title


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class Equation:
    """A formula in LaTeX. It is the planner's own, and holds nothing that a user wrote."""

    latex: str


Block = Heading | Paragraph | Bullets | Callout | Headlines | Table | Figure | Code | Equation


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]
    appendix: bool = False


def section_labels(sections: Sequence[Section]) -> list[str]:
    """Numbers, and letters for the appendices."""
    numbers, letters = map(str, count(1)), iter(string.ascii_uppercase)
    return [next(letters if section.appendix else numbers) for section in sections]


@dataclass(frozen=True)
class Slide:
    """One message, with a chart, headline figures, both or neither."""

    message: str
    details: Sequence[str] = ()
    chart: Chart | None = None
    headlines: Sequence[Headline] = ()
    _: KW_ONLY
    notes: Sequence[str] = ()
    """The speaker's notes."""
    level: Level | None = None
    """The level of a message that is a verdict."""

    @property
    def title(self) -> str:
        return f"{LEVEL_ICONS[self.level]} {self.message}" if self.level else self.message


@dataclass(frozen=True)
class Document:
    """The first section is the summary, which shares the first page with the title."""

    title: str
    subtitle: str = ""
    author: str = ""
    date: str = ""
    sections: Sequence[Section] = ()
    slides: Sequence[Slide] = ()
    slide_footer: str = ""
    """A warning that stands on every slide."""

    @property
    def byline(self) -> str:
        return " · ".join(filter(None, (self.author, self.date)))

    @property
    def labels(self) -> list[str]:
        """How each section's heading begins."""
        pairs = zip(self.sections, section_labels(self.sections), strict=True)
        return [f"Appendix {label}" if section.appendix else label for section, label in pairs]

    def numbered(self) -> Iterator[tuple[Section, list[tuple[Block, int]]]]:
        """Yield each block with its number among those of its kind, the same in every format."""
        counts: dict[type, int] = {}
        for section in self.sections:
            blocks = []
            for block in section.blocks:
                counts[type(block)] = counts.get(type(block), 0) + 1
                blocks.append((block, counts[type(block)]))
            yield section, blocks
