"""One thing that a verdict weighs."""

from typing import Literal

from pydantic import SkipValidation

from procova_core.core.checked import CheckedModel
from procova_core.core.messages import Message


def advice(remedy: str) -> Message:
    """Make a reason's `detail` that is all remedy, which a report leaves out."""
    return Message("", remedy)


class Reason(CheckedModel):
    code: str
    """A name for the kind of reason, which later versions keep."""
    level: Literal["fails", "doubtful", "meets", "note"]
    """`fails` and `doubtful` count against the design; `meets` and `note` do not."""
    message: str
    """The reason. It has no symbols, so that a slide can repeat it."""
    detail: SkipValidation[str] = ""
    """What to do about it, for the statistician."""

    @property
    def counts_against(self) -> bool:
        return self.level in ("fails", "doubtful")

    @property
    def text(self) -> Message:
        return Message.joined(self.message, self.detail)
