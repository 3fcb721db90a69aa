"""What users can say about the values of one column."""

from typing import Literal

from procova_core.record import Record


class ColumnOptions(Record):
    """How the ambiguous values of one column were settled."""

    missing: tuple[float | str, ...] = ()
    """Codes and words that stand for a missing value."""
    real: tuple[float, ...] = ()
    """Numbers that look like such codes, but are measurements."""
    censored: Literal["missing", "limit", "half_limit"] | None = None
    """What "<0.5" becomes. Half a limit is taken only below it: ">100" is then 100."""
    decimal: Literal[".", ",", "either"] | None = None
    """This column's decimal mark. With "." or ",", the other mark groups thousands."""
