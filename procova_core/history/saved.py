"""All that is known of the history without its rows. It is saved in the plan."""

from operator import not_
from typing import Any, ClassVar

from pydantic import Field, model_validator

from procova_core.core.checked import CheckedModel, only_if_given
from procova_core.core.messages import Message
from procova_core.files import ReadOptions
from procova_core.files.caution import Caution
from procova_core.history.ancova import Ancova
from procova_core.history.picture import Picture
from procova_core.history.prepare.flow import FlowStep
from procova_core.history.regression import Recalibration
from procova_core.history.score.frozen import FittedScore
from procova_core.history.source import HistorySource
from procova_core.history.studies import Studies
from procova_core.history.summary import HistorySummary

READING_CODES = ("reading_note", "reading_doubt")


class DataWarning(CheckedModel):
    """A warning about the data. Its `code` is stable, and its `message` has the remedy."""

    code: str
    message: str
    remedy: str = Field(default="", exclude_if=not_)
    """The end of the message. A plan of release 1.1 has none, and its messages are shown whole."""
    on_page: str = Field(default="", exclude_if=not_)
    """The remedy as a page words it, where that differs."""

    @model_validator(mode="before")
    @classmethod
    def _from_message(cls, values: Any) -> Any:
        if not isinstance(text := isinstance(values, dict) and values.get("message"), Message):
            return values
        on_page = text.on_page[len(text.finding) :].strip() if text.on_page != text else ""
        return values | {"remedy": text.remedy, "on_page": on_page}

    def model_post_init(self, context: Any) -> None:
        finding = self.message[: len(self.message) - len(self.remedy)].rstrip()
        text = Message(finding, self.remedy, page_remedy=self.on_page or None)
        object.__setattr__(self, "message", text)

    @classmethod
    def of(cls, caution: Caution) -> "DataWarning":
        return cls(code=READING_CODES[caution.grave], message=caution.text)


class Counts(CheckedModel):
    """Every row read or added is filtered out, lacks a value, or is used."""

    read: int
    filtered_out: int
    lacking_value: int
    """The rows that passed the filters, and lacked a value."""
    used: int
    """The rows that remain."""
    without_row: int = Field(default=0, exclude_if=not_)
    """The patients who were added as they have no row at the visit. It is absent if none was."""


class DataFile(CheckedModel):
    """One file, and how it was read."""

    name: str
    sha256: str
    read_asked: ReadOptions
    read_used: ReadOptions
    """What was asked, with what was detected filled in."""
    notes: tuple[str, ...]

    def is_read_alike(self, options: ReadOptions) -> bool:
        return all(
            getattr(options, key) in (getattr(self.read_asked, key), getattr(self.read_used, key))
            for key in ReadOptions.model_fields
        )


class HistoryRecord(CheckedModel):
    """Enough to plan a trial, score its patients and write a report, with no patient's row."""

    summary: HistorySummary
    """The fit on the score that the model uses: out-of-fold if fitted, and after recalibration."""
    files: tuple[DataFile, ...]
    counts: Counts
    warnings: tuple[DataWarning, ...]
    recalibration: Recalibration | None
    fitted_score: FittedScore | None
    studies: Studies | None
    picture: Picture
    fingerprint: str
    """The digest of the settings that the record was built with."""
    flow: tuple[FlowStep, ...] = Field(default=(), exclude_if=not_)
    """The counts of rows removed at each step, which are empty if none was."""
    titles: dict[str, str] = Field(default_factory=dict, exclude_if=not_)
    """What sentences call the columns in use, where that is not their name."""
    ancova: Ancova | None = only_if_given()
    seal: str | None = None
    decide_results: ClassVar[tuple[str, ...]] = (
        "summary",
        "recalibration",
        "fitted_score",
        "studies",
        "ancova",
    )
    """The keys that must agree with the data, for the plan to count as unedited."""

    @property
    def all_warnings(self) -> tuple[DataWarning, ...]:
        """The warnings that were saved, and any that a plan of an earlier release lacks."""
        return self.warnings

    @property
    def own_figures(self) -> dict[str, Any]:
        """The keys of `inspect` that only this kind of outcome fills."""
        return {}

    @property
    def origin(self) -> str:
        """What the history comes from, for a sentence."""
        return ", ".join(file.name for file in self.files) or "a table of study summaries"

    def title(self, column: str) -> str:
        return self.titles.get(column, column)

    def describes(self, source: HistorySource) -> bool:
        """Tell whether `source` is unchanged, but for moved files and options that
        were detected.
        """
        return (
            self.fingerprint == source.fingerprint()
            and len(self.files) == len(source.files)
            and all(map(DataFile.is_read_alike, self.files, source.reads))
        )

    def fill_in_read_options(self, source: HistorySource) -> HistorySource:
        """The source that this record describes, with the detected read options written out."""
        return source.with_files(source.files, [file.read_used for file in self.files])
