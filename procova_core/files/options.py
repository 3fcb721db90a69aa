"""What users can say about how a file is read."""

import codecs
import unicodedata
from operator import not_
from typing import Any, Literal, Self

from pydantic import Field, PositiveInt, field_validator, model_validator

from procova_core.core.checked import CheckedModel
from procova_core.core.errors import InputError
from procova_core.core.messages import Message
from procova_core.files.values.column_options import ColumnOptions

PLAN_KEY = "history.read"
READING = {f"{PLAN_KEY}.": "How the file is read"}
"""The keys of a message that other read options may settle."""
SKIP_ROWS = f"the rows to skip ({PLAN_KEY}.skip_rows)"
KEEP_ROWS = f"the rows to keep ({PLAN_KEY}.keep_rows)"


class ReadOptions(CheckedModel):
    """How to read a file. Whatever is None is detected."""

    sheet: str | None = None
    """The sheet of a workbook, object of an R file or member of a transport file."""
    header_row: int | None = Field(default=None, ge=0, le=1_000)
    """The row that names the columns, counted from 1. With 0, no row does."""
    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    thousands: Literal[",", ".", ""] | None = None
    """The thousands mark, or "" for none. Spaces and apostrophes need no setting."""
    columns: dict[str, ColumnOptions] = Field(default_factory=dict)
    skip_rows: tuple[PositiveInt, ...] = Field(default=(), exclude_if=not_)
    """Rows of a text file or a sheet that are not patients, by their numbers in the file."""
    keep_rows: tuple[PositiveInt, ...] = Field(default=(), exclude_if=not_)
    """Rows that are patients as they stand, whatever they look like."""
    row_names: bool | None = Field(default=None, exclude_if=lambda given: given is None)
    """Whether each row of a text file starts with a name for which the header has no cell."""

    always_saved = (
        "sheet",
        "header_row",
        "encoding",
        "delimiter",
        "decimal",
        "thousands",
        "columns",
    )

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        if name is None:
            return None
        try:
            "a".encode(name)
            return codecs.lookup(name).name.replace("cp125", "windows-125")
        except (LookupError, ValueError):
            raise ValueError(
                f'The encoding "{name}" is not a known text encoding. '
                'Try "utf-8", "utf-16" or "windows-1252".'
            ) from None

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, mark: str | None) -> str | None:
        if mark in ("tab", "\\t"):
            return "\t"
        if mark is not None and not is_delimiter(mark):
            raise ValueError(
                f'The delimiter is "{mark}", but must be one mark, such as ",", ";", "|" or "tab".'
            )
        return mark

    @field_validator("columns")
    @classmethod
    def _in_order(cls, columns: dict[str, ColumnOptions]) -> dict[str, ColumnOptions]:
        # Checked models hash by their JSON, so equal options must list their columns alike.
        return dict(sorted(columns.items()))

    @field_validator("skip_rows", "keep_rows")
    @classmethod
    def _each_once(cls, rows: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(sorted(set(rows)))

    @model_validator(mode="after")
    def _rows_differ(self) -> Self:
        if both := set(self.skip_rows) & set(self.keep_rows):
            raise ValueError(
                f'Row {min(both)} is in both "skip_rows" and "keep_rows". Remove it from one.'
            )
        return self

    @model_validator(mode="after")
    def _marks_differ(self) -> Self:
        if self.decimal is not None and self.decimal == self.thousands:
            raise ValueError(
                f'The decimal and the thousands mark are both "{self.decimal}". Change one.'
            )
        return self

    def for_column(self, column: str) -> ColumnOptions:
        return self.columns.get(self._key(column), ColumnOptions())

    def with_column(self, column: str, **changes: Any) -> Self:
        """A copy in which some settings of one column are changed."""
        settled = self.for_column(column).replace(**changes)
        return self.replace(columns=self.columns | {self._key(column): settled})

    def _key(self, column: str) -> str:
        if column in self.columns:
            return column
        return next((key for key in self.columns if fold(key) == fold(column)), column)


class AmbiguousValues(InputError):
    """Values with more than one reading. Each choice is a label and the options that settle it."""

    def __init__(
        self,
        question: str,
        column: str,
        choices: tuple[tuple[str, ReadOptions], ...],
        advice: str = "",
    ) -> None:
        super().__init__(Message(question, advice, READING, page_remedy=""))
        self.column = column
        self.choices = choices

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.message.finding, self.column, self.choices, self.message.remedy)


def is_delimiter(mark: str) -> bool:
    return len(mark) == 1 and mark.isascii() and not mark.isalnum() and mark not in '"\r\n\0'


def fold(text: str) -> str:
    """The form in which names and values are compared: no case, no padding."""
    return " ".join(unicodedata.normalize("NFC", text).split()).casefold()
