"""What every public result can do."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from procova_core.reporting.document import Block
from procova_core.reporting.render.terminal import to_text


@dataclass(frozen=True)
class Result:
    """Its public fields are the keys of the command's JSON, and `str` gives its tables."""

    _blocks: Sequence[Block] = field(kw_only=True, repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """Plain values, ready for strict JSON."""
        names = [f.name for f in dataclasses.fields(self) if not f.name.startswith("_")]
        return {name: _plain(getattr(self, name)) for name in names}

    def __str__(self) -> str:
        return to_text(self._blocks)


def _plain(value: Any) -> Any:
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value
