"""Text for users that keeps its finding apart from its remedy."""

import re
from collections.abc import Mapping
from typing import Self

from procova_core.core.text import sentences

Keys = Mapping[str, str]
"""Each key of a plan that a remedy names, with the label of its box on a page, or "" for none."""


class Message(str):
    """A finding and then its remedy, which is plain text wherever text is wanted.

    A report prints the finding alone. A page names boxes in place of the `keys`, or gives the
    `page_remedy` where the way to settle it there is another altogether.
    """

    finding: str
    remedy: str
    keys: dict[str, str]
    on_page: str

    def __new__(
        cls,
        finding: str,
        remedy: str = "",
        keys: Keys | None = None,
        *,
        page_remedy: str | None = None,
    ) -> Self:
        self = super().__new__(cls, sentences(finding, remedy))
        self.finding, self.remedy, self.keys = finding, remedy, dict(keys or {})
        if page_remedy is None:
            page_remedy = _with_labels(remedy, self.keys)
        self.on_page = sentences(finding, page_remedy)
        return self

    @classmethod
    def of(cls, text: str) -> "Message":
        """Take text that gives no remedy apart as all finding."""
        return text if isinstance(text, Message) else cls(text)

    @classmethod
    def joined(cls, *texts: str, separator: str = " ") -> "Message":
        """Join several, each with its own remedy after it."""
        parts = [cls.of(text) for text in texts if text]
        whole = cls(separator.join(parts))
        for name in ("finding", "remedy", "on_page"):
            setattr(whole, name, separator.join(filter(None, (getattr(p, name) for p in parts))))
        whole.keys = {key: label for part in parts for key, label in part.keys.items()}
        return whole


def finding_of(text: str) -> str:
    return Message.of(text).finding


def on_page(text: str) -> str:
    return Message.of(text).on_page


def _with_labels(remedy: str, keys: Keys) -> str:
    for key, label in keys.items():
        # A block, such as history.read, stands unquoted and with any key within it.
        name = rf"{re.escape(key)}[\w.]*\w" if key.endswith(".") else re.escape(f'"{key}"')
        remedy = re.sub(rf" \({name}(, {name})*\)", label and f' under "{label}"', remedy)
        remedy = re.sub(name, f'"{label}"', remedy) if label else remedy
    return remedy
