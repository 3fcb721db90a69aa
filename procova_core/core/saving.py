"""Writing a file so that no input is replaced, and a failure leaves an existing one as it was."""

import os
import secrets
import shutil
import stat
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from procova_core.core.errors import InputError

Target = str | os.PathLike[str]
Inputs = Mapping[Path, str]
"""Files that must not be replaced, each with what it is, such as "the trial's data"."""


def same_file(one: Target, other: Target) -> bool:
    """Tell whether two paths lead to one file, by any link, and whether or not it exists yet."""
    try:
        return Path(one).samefile(other)
    except (OSError, ValueError):
        with suppress(OSError, ValueError):
            return len({os.path.normcase(os.path.realpath(path)) for path in (one, other)}) == 1
    return False


def check_target(path: Target, inputs: Inputs) -> None:
    """Call it before long work too, so that a refusal does not wait for it."""
    for file, role in inputs.items():
        if same_file(path, file):
            raise InputError(
                f'"{path}" is {role}, which writing there would destroy.', "Choose another name."
            )


def write_whole(path: Target, content: bytes, inputs: Inputs) -> None:
    check_target(path, inputs)
    try:
        if _is_stream(path):
            with Path(path).open("ab") as stream:
                stream.write(content)
        else:
            _replace(Path(os.path.realpath(path)), content)
    except (OSError, ValueError) as error:
        raise InputError(
            f'"{path}" cannot be written ({getattr(error, "strerror", None) or error}).',
            "Choose a "
            "folder that exists and that you may write to, and close the file if another program "
            "has it open.",
        ) from None


def _is_stream(path: Target) -> bool:
    """A pipe, a terminal or the like, or the file that this program's own output is going to."""
    try:
        found = Path(path).stat()
    except FileNotFoundError:
        return False
    if stat.S_ISBLK(found.st_mode):
        raise OSError("it is a disk")
    for output in (1, 2):
        with suppress(OSError):
            if os.path.samestat(found, os.fstat(output)):
                return True
    return not stat.S_ISREG(found.st_mode)


def _replace(target: Path, content: bytes) -> None:
    if target.is_file() and not os.access(target, os.W_OK):
        raise OSError("it is read-only")
    draft = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        with suppress(OSError):
            draft.unlink()
