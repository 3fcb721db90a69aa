"""A refusal, in the words of the box where the value was typed."""

from typing import NamedTuple

from procova_core.core.errors import InputError, OutOfBounds
from procova_core.core.text import exact

_RULES = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


class Box(NamedTuple):
    label: str
    scale: float = 1
    """What the box shows for a value of 1."""


def refusal_text(error: InputError, box: Box | None = None) -> str:
    """`box` is where the refused value was typed."""
    if box is None or not isinstance(error, OutOfBounds):
        return error.message.on_page
    if error.rule == "max_length":
        return f'"{box.label}" takes at most {error.bound:,} characters. Shorten it.'
    bound = f"{_RULES[error.rule]} {exact(box.scale * error.bound)}"
    if error.rule == "ge" and 0 < error.bound < 1e-8:  # such a bound only keeps 0 out
        bound = "above 0"
    return f'"{box.label}" must be {bound}. Type another value.'
