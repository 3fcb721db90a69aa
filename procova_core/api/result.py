"""What every public result can do."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from procova_core.core.code_pages import readable
from procova_core.core.errors import InputError, suggest_name
from procova_core.core.messages import Message
from procova_core.descriptions.chart import Chart
from procova_core.descriptions.document import Block
from procova_core.reporting.formats.notebook import to_html
from procova_core.reporting.formats.terminal import to_text

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


@dataclass(frozen=True, repr=False)
class Result:
    """A result, whose public fields are the keys of the command's JSON. It prints as tables."""

    _blocks: Sequence[Block] = field(kw_only=True, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """Plain values, ready for strict JSON."""
        return {name: _plain(value) for name, value in self._fields().items()}

    def _fields(self) -> dict[str, Any]:
        names = [f.name for f in dataclasses.fields(self) if not f.name.startswith("_")]
        return {name: getattr(self, name) for name in names}

    def __str__(self) -> str:
        return to_text(self._blocks)

    def __repr__(self) -> str:
        briefs = {name: _brief(value) for name, value in self._fields().items()}
        shown = [f"{name}={text}" for name, text in briefs.items() if text]
        rest = ["..."] if len(shown) < len(briefs) else []
        return readable(f"{type(self).__name__}({', '.join(shown + rest)})")

    def _repr_html_(self) -> str:
        return to_html(self._blocks)


@dataclass(frozen=True, repr=False)
class ChartedResult(Result):
    _charts: Mapping[str, Chart] = field(kw_only=True, compare=False)

    def plot(self, chart: str | None = None) -> "Figure":
        """A chart of the result, as a Plotly figure.

        Args:
            chart: One of the names that the result's class lists. By default, the first.

        Raises:
            InputError: If the result has no chart of that name.
        """
        from procova_core.reporting.charts.interactive import to_plotly

        name = next(iter(self._charts)) if chart is None else chart
        if name not in self._charts:
            raise InputError(f'There is no chart "{name}".', suggest_name(str(name), self._charts))
        description = self._charts[name]
        return to_plotly(description, height=max(440, 110 + 26 * len(description.y.categories)))


def _brief(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.4g}"
    is_short = isinstance(value, int | None) or (isinstance(value, str) and len(value) < 30)
    return repr(value) if is_short else ""


def _plain(value: Any) -> Any:
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return str(value) if isinstance(value, Message) else value
