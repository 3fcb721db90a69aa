"""Writing a file so that a failure leaves an existing one as it was."""

import os
import secrets
import shutil
from contextlib import suppress
from pathlib import Path

from procova_core.errors import InputError


def write_whole(path: str | os.PathLike[str], content: bytes) -> None:
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(
            f'"{path}" cannot be written ({error.strerror or error}). Choose a folder that exists '
            "and that you may write to, and close the file if another program has it open."
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()
