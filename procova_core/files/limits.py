"""How large a file may be. Messages here follow the file's name: see `about_file`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from procova_core.core.errors import InputError
from procova_core.core.messages import Message

MB = 2**20
MAX_FILE_MB = 250
MAX_UNPACKED_MB = 1_000
MAX_ROWS = 5_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 100_000_000
MAX_READER_MB = 4_000
MAX_READER_SECONDS = 180

SAVE_LESS = "Save only the rows and columns that you need, and try again."


@contextmanager
def about_file(name: str) -> Iterator[None]:
    """Put the file's name before any refusal, so that no reader has to know it."""
    try:
        yield
    except InputError as error:
        raise InputError(Message.joined(f'Cannot read "{name}".', error.message)) from None


def damaged(kind: str) -> InputError:
    return InputError(
        f"It is damaged or cut off, or is not {kind}.",
        "Copy or export it again, or save it as CSV.",
    )


def check_file_size(n_bytes: int) -> None:
    if n_bytes > MAX_FILE_MB * MB:
        raise InputError(f"It is larger than the limit of {MAX_FILE_MB} MB.", SAVE_LESS)


def check_unpacked_size(n_bytes: int) -> None:
    if n_bytes > MAX_UNPACKED_MB * MB:
        raise InputError(f"It unpacks to more than the limit of {MAX_UNPACKED_MB:,} MB.", SAVE_LESS)


def check_shape(n_rows: int, n_columns: int) -> None:
    for count, limit, what in (
        (n_columns, MAX_COLUMNS, "columns"),
        (n_rows, MAX_ROWS, "rows"),
        (n_rows * n_columns, MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise InputError(f"It has {count:,} {what}, and the limit is {limit:,}.", SAVE_LESS)


def read_bytes(path: Path) -> bytes:
    """The content of a data file, refused before reading if it is absent or too large."""
    name = str(path)
    with about_file(name if len(name) <= 300 else f"{name[:200]}…{name[-60:]}"):
        try:
            if path.is_dir():
                raise InputError("It is a folder.", "Give the path of a data file.")
            size = path.stat().st_size
            check_file_size(size)
            with path.open("rb") as file:
                # A pipe reports no size, and may never end.
                content = file.read() if size else file.read(MAX_FILE_MB * MB + 1)
        except InputError:
            raise
        except (FileNotFoundError, ValueError):
            raise InputError("The file does not exist.", "Check the path.") from None
        except OSError as error:
            raise InputError(f"{error.strerror}.", "Check the path and its permissions.") from None
        check_file_size(len(content))
    return content
