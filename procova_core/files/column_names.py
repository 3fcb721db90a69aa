"""Which column a name means."""

from collections.abc import Mapping

from procova_core.core.errors import InputError, suggest_name
from procova_core.core.messages import Message
from procova_core.files.options import fold
from procova_core.files.wording import quoted


class NoSuchColumn(InputError):
    """`file_index` says which of several pooled files lacks it."""

    def __init__(self, message: str, column: str = "", file_index: int = 0) -> None:
        super().__init__(message)
        self.column, self.file_index = column, file_index


def columns_meant(name: str, labels: Mapping[str, str]) -> list[str]:
    """Find columns by the name itself, then in any case, then by label.

    `labels` has every column.
    """
    if name in labels or not (wanted := fold(name)):
        return [name] if name in labels else []
    return (
        [column for column in labels if fold(column) == wanted]
        or [column for column, label in labels.items() if fold(label) == wanted]
        or [column for column, label in labels.items() if wanted in _without_unit(label)]
    )


def find_column(name: str, labels: Mapping[str, str], file: str, file_index: int = 0) -> str:
    if len(meant := columns_meant(name, labels)) == 1:
        return meant[0]
    if meant:
        raise InputError(f'"{name}" fits {quoted(meant)} in "{file}".', "Give the exact name.")
    message = Message(f'"{file}" has no column "{name}".', suggest_name(name, labels))
    raise NoSuchColumn(message, name, file_index)


def _without_unit(label: str) -> tuple[str, ...]:
    """A label such as "Weight (kg)" also answers to "Weight" and "Weight kg"."""
    stem, bracket, unit = label.removesuffix(")").rpartition(" (")
    return (fold(stem), fold(f"{stem} {unit}")) if bracket else ()
