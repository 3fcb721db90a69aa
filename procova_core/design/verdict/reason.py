"""One thing that a verdict weighs."""

from typing import Literal

from procova_core.checked import CheckedModel


class Reason(CheckedModel):
    code: str
    """A name for the kind of reason, which later versions keep."""
    level: Literal["fails", "doubtful", "meets", "note"]
    """`fails` and `doubtful` count against the design; `meets` and `note` do not."""
    message: str
    """The reason. It has no symbols, so that a slide can repeat it."""
    detail: str = ""
    """What to do about it, for the statistician."""

    @property
    def counts_against(self) -> bool:
        return self.level in ("fails", "doubtful")

    @property
    def text(self) -> str:
        return f"{self.message} {self.detail}".strip()
