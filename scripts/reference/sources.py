"""Docstrings, as the source has them."""

from functools import cache
from pathlib import Path
from typing import Any

import griffe

ROOT = Path(__file__).resolve().parents[2]


@cache
def _package() -> Any:
    return griffe.load("procova_core", search_paths=[ROOT], docstring_parser="google")


def source_of(value: Any) -> Any:
    return _package()[f"{value.__module__}.{value.__qualname__}".removeprefix("procova_core.")]


def sections(source: Any) -> list[Any]:
    return source.docstring.parse("google", warnings=False) if source.docstring else []


def listed(source: Any, kind: str) -> dict[str, str]:
    """The items of a docstring's "parameters" or "attributes"."""
    found = (item for s in sections(source) if s.kind.value == kind for item in s.value)
    return {item.name: one_line(item.description) for item in found}


@cache
def field_words(record: type, name: str) -> str | None:
    """From the class's list of attributes, or from the docstring under the field."""
    for base in record.__mro__:
        if base.__module__.startswith("procova_core"):
            source = source_of(base)
            if words := listed(source, "attributes").get(name):
                return words
            if name in source.members and source[name].docstring:
                return one_line(source[name].docstring.value)
    return None


def one_line(text: str) -> str:
    return " ".join(text.split())
