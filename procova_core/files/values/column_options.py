"""What users can say about the values of one column."""

from operator import not_
from typing import Literal

from pydantic import Field

from procova_core.core.checked import CheckedModel

EMPTY = "(empty)"
"""The value of an empty cell that stands for no event."""


class ColumnOptions(CheckedModel):
    """How the ambiguous values of one column were settled."""

    missing: tuple[float | str, ...] = ()
    """Codes and words that stand for a missing value."""
    real: tuple[float, ...] = ()
    """Numbers that look like such codes, but are measurements."""
    censored: Literal["missing", "limit", "half_limit"] | None = None
    """What "<0.5" becomes. Half a limit is taken only below it: ">100" is then 100."""
    decimal: Literal[".", ",", "either"] | None = None
    """This column's decimal mark. With "." or ",", the other mark groups thousands."""
    unit: str | None = Field(default=None, exclude_if=not_)
    """A unit that is left off the numbers that have it, even if others have none."""
    percent_as_fraction: bool = Field(default=False, exclude_if=not_)
    """Whether "61%" is 0.61 rather than 61."""
    times: Literal["hours", "minutes", "seconds"] | None = Field(default=None, exclude_if=not_)
    """The unit of times. "7:30" is 7.5 hours, 7.5 minutes or 450 seconds."""
    numbers_from: Literal["labels", "codes"] | None = Field(default=None, exclude_if=not_)
    """Which are the values, where value labels hold other numbers than their codes."""

    empty: Literal["no_event", "missing"] | None = Field(default=None, exclude_if=not_)
    """What an empty cell means in a flag that otherwise holds only the event."""

    always_saved = ("missing", "real", "censored", "decimal")
