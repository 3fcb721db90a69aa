"""A worker: it takes one job at a time from its standard input, until the server closes that."""

import contextlib
import os
import pickle
import signal
import sys
import time
import traceback
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import IO, Any, Literal, NamedTuple

from procova_core.core import cache, child_process
from procova_core.core.errors import InputError
from procova_core.core.progress import repeating

_SECONDS_BETWEEN = 0.15
# Below the server, yet with about a quarter of a core that another program wants in full.
_NICENESS = 5


class WorkerMessage(NamedTuple):
    """The server answers each "progress" with whether to go on. Any other kind ends the job."""

    kind: Literal["progress", "result", "error"]
    content: Any


def send(pipe: IO[bytes], message: object) -> None:
    pipe.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
    pipe.flush()


def _run(pipe: IO[bytes], work: Callable[..., Any], known: cache.Entries) -> WorkerMessage:
    due = 0.0

    def tell(share: float, step: str) -> None:
        nonlocal due
        if time.monotonic() >= due:
            send(pipe, WorkerMessage("progress", (share, step)))
            if not pickle.load(sys.stdin.buffer):
                raise CancelledError
            due = time.monotonic() + _SECONDS_BETWEEN

    try:
        cache.adopt(known)
        with cache.noting() as used, repeating(tell) as progress:
            return WorkerMessage("result", (work(progress=progress), used))
    except (InputError, CancelledError) as error:
        return WorkerMessage("error", error)
    except (EOFError, BrokenPipeError):
        raise
    except Exception:
        return WorkerMessage("error", RuntimeError(traceback.format_exc()))


def serve() -> None:
    pipe = child_process.pipe_to_parent()
    # Ctrl+C is for the server, whose end closes the pipe.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform != "win32":
        os.nice(_NICENESS)
    with contextlib.suppress(EOFError, BrokenPipeError):
        while True:
            send(pipe, _run(pipe, *pickle.load(sys.stdin.buffer)))
