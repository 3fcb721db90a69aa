"""A note from reading that could change a number, and so goes with every result."""

from typing import NamedTuple


class Caution(NamedTuple):
    """A caution from reading.

    Plans save it, so it names rows and columns but no patient's value.
    """

    text: str
    grave: bool = False
    """The reading may well be wrong. Otherwise it is most likely what the file means."""
    column: int | None = None
    """The position of the one column that it bears on, if it does not bear on all."""
