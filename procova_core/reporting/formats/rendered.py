"""What every renderer returns."""

from typing import NamedTuple


class Rendered(NamedTuple):
    content: bytes
    warnings: tuple[str, ...] = ()
    """Plain sentences about whatever could not be shown as it was given."""
