"""The one error that users see."""

import difflib
from collections.abc import Iterable
from typing import Any

from procova_core.core.code_pages import readable
from procova_core.core.messages import Keys, Message


class InputError(ValueError):
    """Input that cannot be used. It is a `ValueError`.

    Attributes:
        message: Plain text that names the cause and the cure. `str` gives the same, with the
            characters that standard output cannot show spelt out.

    Examples:
        >>> try:
        ...     procova.example().replace(prior={"gama": 4})
        ... except procova.InputError as error:
        ...     print(error.message)
        Unknown key "prior.gama". Did you mean "gamma"?
    """

    def __init__(self, finding: str = "", remedy: str = "", keys: Keys | None = None) -> None:
        self._text = Message(finding, remedy, keys) if remedy or keys else Message.of(finding)
        super().__init__(str(self._text))

    @property
    def message(self) -> Message:
        return self._text

    def __str__(self) -> str:
        return readable(super().__str__())


class OutOfBounds(InputError):
    """One value is too low, too high or too long. `rule` and `bound` let a page reword that."""

    def __init__(self, message: str, rule: str = "", bound: Any = None) -> None:
        super().__init__(message)
        self.rule, self.bound = rule, bound


def suggest_name(given: str, known: Iterable[str]) -> str:
    """Say which known name was probably meant, or list the choices."""
    by_folded = {name.casefold(): name for name in known}
    nearest = difflib.get_close_matches(given.casefold(), by_folded, n=1, cutoff=0.5)
    if nearest:
        return f'Did you mean "{by_folded[nearest[0]]}"?'
    names = list(by_folded.values())
    more = f" and {len(names) - 20} more" if len(names) > 20 else ""
    return f"Choose from: {', '.join(names[:20])}{more}."
