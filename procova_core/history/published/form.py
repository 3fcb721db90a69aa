"""What a kind of outcome needs from a published table."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from pydantic import Field, field_validator

from procova_core.core.checked import CheckedModel

_FEWEST_IN_A_STUDY = 3

SCORE_FIGURES = ("score_mean", "score_sd", "correlation")


class PublishedStudy(CheckedModel):
    study: str = Field(min_length=1, max_length=120)
    n: int = Field(ge=_FEWEST_IN_A_STUDY, le=10**9)

    @field_validator("study", mode="before")
    @classmethod
    def _name(cls, study: Any) -> Any:
        return str(study).strip() if isinstance(study, str | int | float) else study


class PublishedForm(NamedTuple):
    """The row that a published table gives for each study of one kind of outcome."""

    endpoint: str
    title: str
    study: type[PublishedStudy]
    figures: tuple[str, ...]
    """The figures that each study needs. The first is `n`, and the second tells the kinds apart."""
    usual_roles: tuple[str, ...]
    sample: str
    """A short table, to show what can be pasted."""
    needs_rows: str
    """A sentence on what such a table cannot do."""
    total: Callable[[Sequence[Any]], str]
    """The end of a sentence on the studies' patients, with their pooled outcome."""
    timed: tuple[str, ...] = ()
    """The figures of time, of which each study needs one. Such a table's kind is never guessed."""
    unit_key: str = ""
    """The key of `history` that holds the unit of those times."""

    @property
    def counts_events(self) -> bool:
        return "events" in self.figures
