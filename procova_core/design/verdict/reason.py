"""One thing that a verdict weighs."""

from typing import Literal

from procova_core.checked import CheckedModel

Level = Literal["fails", "doubtful", "meets"]


class Reason(CheckedModel):
    """The `code` is stable. The `message` has no symbols, so that a slide can repeat it."""

    code: str
    level: Literal["fails", "doubtful", "meets", "note"]
    message: str
    detail: str = ""
    """What to do about it, for the statistician."""

    @property
    def counts_against(self) -> bool:
        return self.level in ("fails", "doubtful")

    @property
    def text(self) -> str:
        return f"{self.message} {self.detail}".strip()
